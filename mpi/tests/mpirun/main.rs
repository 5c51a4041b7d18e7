//! Every test here starts itself again under `mpirun`, and compares with the serial library.
#![allow(unreachable_pub, reason = "the benchmark shares a module")]

mod assembly;
mod balance;
mod conversion;
mod failures;
mod harness;
#[path = "../common/launch.rs"]
mod launch;
mod oracle;
mod traffic;
