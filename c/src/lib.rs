//! The C interface of quesadilla. `include/quesadilla.h` documents it.
//!
//! A function of [`api`] has `foreign` turn the caller's pointers into checked borrows. Safe code
//! then makes a request of the engine, on the threads that `call` gives it. What C may look into
//! afterwards is kept by `handles`.

#[allow(unsafe_code)]
pub mod api;
#[allow(unsafe_code)]
mod call;
mod convert;
mod failure;
#[allow(unsafe_code)]
mod foreign;
#[allow(unsafe_code)]
mod handles;
mod map;
mod mesh;
mod tensor;
pub mod types;
#[allow(unsafe_code)]
mod values;
