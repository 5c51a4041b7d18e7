//! Files and archives in memory, as one type.

use std::io::{Read, Seek};

/// A reader that can seek.
pub(crate) trait Seekable: Read + Seek {}

impl<R: Read + Seek> Seekable for R {}
