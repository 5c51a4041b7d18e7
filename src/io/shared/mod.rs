//! One text file, read or written by several processes, each of which holds only its share.
//!
//! Every process reads the header, and then the lines that start in its stretch of the bytes. What the
//! rules of a format ask of the whole file is gathered from all, so each comes to the same reading.

mod read;
mod tensor;
mod write;

pub use self::tensor::SharedCoo;
