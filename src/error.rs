//! The error type, and the panic of a call that cannot return one.

pub use quesadilla_engine::Error;
pub(crate) use quesadilla_engine::error::*;

/// The value, or a panic with the error's message.
#[track_caller]
#[inline]
pub(crate) fn or_panic<A>(result: Result<A, impl Into<Error>>) -> A {
    #[cold]
    #[track_caller]
    fn fail(error: Error) -> ! {
        panic!("{error}")
    }
    match result {
        Ok(value) => value,
        Err(error) => fail(error.into()),
    }
}
