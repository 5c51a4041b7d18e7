//! Conversion and transposition of sparse tensors that are distributed over MPI processes.
//!
//! ```no_run
//! use mpi::Threading;
//! use quesadilla::Csr;
//! use quesadilla_mpi::{Distributed, Ownership, Team};
//!
//! let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).expect("only once");
//! let team = Team::new(&universe.world())?;
//!
//! // Each process brings any entries, in global coordinates.
//! let rows = [team.process() as u32 % 100];
//! let columns = [7];
//! let a = Distributed::<Csr<f64>>::from_entries(&team, &[100, 50], &[rows, columns], &[1.], Ownership::Slices)?;
//!
//! let at = a.transposed([1, 0])?;
//! println!("rows {:?} have {} entries", at.range(), at.local().nnz());
//! # Ok::<(), quesadilla_mpi::Error>(())
//! ```
//!
//! A [`Distributed`] tensor is a block of slices on each process of a [`Team`]. To change its order,
//! splitters are drawn from a sample, each entry is sent once, and quesadilla's engine sorts what
//! arrives. [`Convert`] has all the choices, and [`Ownership`] says who gets what.
//!
//! A *rank* is a number of axes here, as in quesadilla. What MPI calls a rank is a *process*.
//!
//! # Collective calls
//!
//! Every call that returns an [`Error`] is collective: all processes of the team make it, in the same
//! order. It succeeds on all, or gives all the same error. That holds for bad data, a refused
//! allocation, a panic in a merge, and arguments or calls that differ between processes.

mod error;
mod exchange;
mod ownership;
mod share;
mod team;
mod tensor;
mod tuning;
mod untyped;

pub use error::{Error, ErrorKind};
pub use ownership::Ownership;
pub use team::{Team, Traffic};
pub use tensor::{Assembly, Convert, Distributed, Permutation, Value};

/// Compiles every Rust snippet of the manual.
#[cfg(doctest)]
#[doc = include_str!("../../docs/mpi.md")]
mod manual {}
