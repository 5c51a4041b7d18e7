//! A file's tensor within a budget.
//!
//! `load` reads the file once, and finds where its entries must be kept. If that is `outside` memory,
//! each pass over them merges the sorted runs on disk, or reads the file again and sorts its `slices`.

pub(super) mod large;
mod load;
mod outside;
mod parts;
mod slices;
mod spelling;
