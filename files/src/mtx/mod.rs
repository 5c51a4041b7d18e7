//! Matrix Market, as "The Matrix Market Exchange Formats: Initial Design" by Boisvert, Pozo and
//! Remington defines it, with the `vector` and `tensor` objects that came later.

pub(crate) mod array;
mod banner;
pub(crate) mod read;
mod sizes;
mod verify;
pub(crate) mod write;
