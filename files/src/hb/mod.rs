//! Harwell-Boeing and Rutherford-Boeing, as Duff, Grimes and Lewis define them: a header, and then
//! the `pos`, `crd` and values of a matrix by columns, each in a Fortran format of its own.

mod arrays;
mod format;
mod fortran;
pub(crate) mod header;
pub(crate) mod read;
