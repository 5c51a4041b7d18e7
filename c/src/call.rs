//! What surrounds every call: its options, its threads, and the report of a failure or a panic.

use std::any::Any;
use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use quesadilla_engine::pools::{self, Pool};
use quesadilla_engine::tuning;

use crate::failure::{Failure, Result};
use crate::foreign;
use crate::types::qs_options;
use crate::types::qs_status::{self, *};

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// The checked options of a call.
#[derive(Clone, Copy, Default)]
pub(crate) struct Call {
    /// 0 stands for the number of cores.
    threads: usize,
    /// What the caller's indices count from.
    pub base: usize,
}

impl Call {
    /// Does `work` on arrays of about so many `elements`.
    pub(crate) fn run<R: Send>(
        self,
        elements: usize,
        work: impl FnOnce() -> Result<R> + Send,
    ) -> Result<R> {
        let threads = match self.threads {
            _ if tuning::is_serial(elements) => 1,
            0 => pools::cores(),
            threads => threads,
        };
        if threads == 1 {
            return pools::alone(work);
        }
        let pool =
            Pool::take(threads).map_err(|error| Failure::Own(QS_NO_MEMORY, error.to_string()))?;
        let result = pool.threads.install(work);
        pool.give_back();
        result
    }
}

/// Does the `work` of a call, and turns its failure or its panic into a status.
///
/// # Safety
/// `options` is null, or points to as many bytes as it says.
pub(crate) unsafe fn guarded(
    options: *const qs_options,
    work: impl FnOnce(Call) -> Result,
) -> qs_status {
    #[cfg(unix)]
    prepare_for_forks();
    let mut call = Call::default();
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        if !options.is_null() {
            // SAFETY: the caller's promise.
            call = checked(unsafe { foreign::growing("options", options) }?)?;
        }
        work(call)
    }));
    let (status, message) = match outcome {
        Ok(Ok(())) => return QS_OK,
        Ok(Err(failure)) => failure.told(call.base),
        Err(panic) => (QS_INTERNAL, format!("internal error: {}", text_of(&*panic))),
    };
    // A thread that is ending may have no place for it any more.
    _ = LAST_ERROR.try_with(|last| last.replace(CString::new(message).unwrap_or_default()));
    status
}

pub(crate) fn last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

fn checked(options: qs_options) -> Result<Call> {
    let threads = foreign::count("threads", options.threads)?;
    match options.base {
        0 | 1 => Ok(Call { threads, base: options.base as usize }),
        base => Err(Failure::argument(format!("base is {base}, but must be 0 or 1"))),
    }
}

fn text_of(panic: &(dyn Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    formatted.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic")
}

/// The engine finds its thresholds once, under a lock. This makes a fork wait until that is done,
/// or the child would inherit the lock without the thread that holds it.
#[cfg(unix)]
fn prepare_for_forks() {
    use std::sync::atomic::{AtomicBool, Ordering};

    type Handler = Option<extern "C" fn()>;
    unsafe extern "C" {
        safe fn pthread_atfork(before: Handler, parent: Handler, child: Handler)
        -> std::ffi::c_int;
    }
    extern "C" fn find_thresholds() {
        tuning::Tuning::get();
    }

    // Two threads may both register it, which does no harm. `Once` would be another such lock.
    static IS_REGISTERED: AtomicBool = AtomicBool::new(false);
    if !IS_REGISTERED.load(Ordering::Acquire) {
        let status = pthread_atfork(Some(find_thresholds), None, None);
        IS_REGISTERED.store(status == 0, Ordering::Release);
    }
}
