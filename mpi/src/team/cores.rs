//! How many threads a process should run, among the others on its machine.

use std::num::NonZeroUsize;

use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};

/// This process's part of the cores that it may run on: `RAYON_NUM_THREADS` if that is set.
/// It is collective.
pub(super) fn threads(comm: &SimpleCommunicator) -> usize {
    let own = allowed();
    let machine = comm.split_shared(0);
    let mut claims = vec![0; own.len()];
    machine.all_reduce_into(&own[..], &mut claims[..], SystemOperation::sum());
    let asked = std::env::var("RAYON_NUM_THREADS").ok().and_then(|text| text.parse().ok());
    asked.map_or_else(|| fair_part(&own, &claims, available()), NonZeroUsize::get)
}

/// The cores that this process may use, within the quota of its container.
fn available() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get)
}

/// For each core, 1 if this process may run on it.
#[cfg(target_os = "linux")]
fn allowed() -> Vec<u32> {
    use rustix::thread::{CpuSet, sched_getaffinity};
    let set = sched_getaffinity(None).ok();
    (0..CpuSet::MAX_CPU).map(|core| set.is_none_or(|set| set.is_set(core)).into()).collect()
}

/// Elsewhere all the processes of a machine are taken to share all its cores.
#[cfg(not(target_os = "linux"))]
fn allowed() -> Vec<u32> {
    vec![1]
}

/// Each of its `own` cores is divided among the processes that have `claims` on it.
fn fair_part(own: &[u32], claims: &[u32], available: usize) -> usize {
    let parts = own.iter().zip(claims).filter(|(own, _)| **own == 1);
    let parts = Vec::from_iter(parts.map(|(_, &claims)| 1. / f64::from(claims)));
    let mean = parts.iter().sum::<f64>() / parts.len() as f64;
    // Thirds must add up to a whole.
    ((mean * available as f64 + 1e-6) as usize).max(1)
}

#[cfg(test)]
mod tests {
    use super::fair_part;

    #[test]
    fn cores_are_divided_among_those_that_may_use_them() {
        assert_eq!(fair_part(&[1, 1, 0, 0], &[1, 1, 1, 1], 2), 2, "bound to cores of its own");
        assert_eq!(fair_part(&[1; 6], &[3; 6], 6), 2, "three on a socket");
        assert_eq!(fair_part(&[1; 2], &[8; 2], 2), 1, "more processes than cores");
        assert_eq!(fair_part(&[1; 64], &[2; 64], 8), 4, "two under one quota");
    }
}
