//! Messages straight from one array into another, whose elements have no MPI datatype.

use std::ffi::c_int;

use mpi::ffi;
use mpi::traits::{AsRaw, Communicator};
use quesadilla_formats::runtime::{ArrayRef, Filler};

use super::Team;
use crate::tuning::MOST_BYTES;

/// Sends each of `sends` to its process, fills each of `receives` from its process, and waits for all.
/// Those between two processes are matched in order.
///
/// # Safety
/// For each filler, its process sends an array that is as long, and has the same element.
pub(crate) unsafe fn transfer(
    team: &Team,
    sends: &[(usize, ArrayRef<'_>)],
    receives: &mut [(usize, Filler<'_>)],
) {
    team.count(|traffic| {
        traffic.sent += sends.iter().map(|(_, array)| array.bytes().len() as u64).sum::<u64>();
        traffic.received +=
            receives.iter().map(|(_, filler)| filler.addresses().len() as u64).sum::<u64>();
    });
    // A failure cannot unwind, as MPI may still be using the arrays.
    let check = |code: c_int| {
        if code != ffi::MPI_SUCCESS as c_int {
            team.comm.abort(code)
        }
    };
    // SAFETY: these are constants.
    let (byte, null) = unsafe { (ffi::RSMPI_UINT8_T, ffi::RSMPI_REQUEST_NULL) };
    let raw = team.comm.as_raw();
    let mut requests = Vec::new();
    for (process, filler) in &mut *receives {
        for part in filler.scratch().chunks_mut(MOST_BYTES) {
            let start = part.as_mut_ptr().cast();
            let len = part.len() as c_int;
            let mut request = null;
            // SAFETY: the memory is borrowed exclusively, and left alone until the wait below.
            check(unsafe {
                ffi::MPI_Irecv(start, len, byte, *process as c_int, 0, raw, &mut request)
            });
            requests.push(request);
        }
    }
    for &(process, array) in sends {
        for part in array.bytes().chunks(MOST_BYTES) {
            let start = part.as_ptr().cast();
            let len = part.len() as c_int;
            let mut request = null;
            // SAFETY: the memory is borrowed until the wait below.
            check(unsafe {
                ffi::MPI_Isend(start, len, byte, process as c_int, 0, raw, &mut request)
            });
            requests.push(request);
        }
    }
    // SAFETY: so many requests are pending. Once they are done, each slot holds a copy of an element,
    // by the caller's promise.
    unsafe {
        let count = requests.len() as c_int;
        check(ffi::MPI_Waitall(count, requests.as_mut_ptr(), ffi::RSMPI_STATUSES_IGNORE));
        receives.iter_mut().for_each(|(_, filler)| filler.advance(filler.vacant()));
    }
}
