//! FROSTT's .tns, a line of coordinates and a value for each entry, and every other table.
//!
//! The `header` tells what a file declares. Where it declares nothing, the last column is the
//! value and the others are coordinates; all the reasons to think otherwise are in `doubts`.

mod comments;
mod doubts;
mod header;
pub(crate) mod read;
mod top;
pub(crate) mod write;
