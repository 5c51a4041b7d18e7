//! One process's part in reading a text file.

use std::cell::Cell;
use std::fs::File;

use crate::io::peers::Peers;

/// A plain text `file` of so many `bytes`, of which this process reads one stretch.
pub(crate) struct Share<'a> {
    pub peers: &'a dyn Peers,
    pub file: File,
    pub bytes: u64,
    /// The rank that the header tells.
    pub rank: usize,
    /// The lines of the processes before this one, once they are known. Its own line numbers lack them.
    pub skipped: Cell<u64>,
}
