//! One text file, of which each of several readers takes a part.
//!
//! Every reader opens the file, and so reads its header. Each then reads only its own lines. The rules
//! of a format look at the whole file, so the readers trade their [`Findings`], and all come to the same
//! shape, base and type. To sort the entries of all parts together is the caller's job.

pub use crate::listing::symmetry::both_triangles;
pub use crate::listing::{Listing, show_coords};
pub use crate::text::body::parts::Findings;

use std::io::{self, Read};

use crate::listing::overflow::Overflow;
use crate::{Error, OpenFile, Result};

/// How the lines of a file are divided, as one of its readers sees it.
pub trait Division {
    /// The number of this reader's part, from 0.
    fn own_part(&self) -> usize;

    /// This reader's whole lines, of those that follow the byte `start`.
    fn lines(&self, start: u64) -> io::Result<io::Take<Box<dyn Read + '_>>>;

    /// The findings of all readers in the order of their parts, given this one's `own`.
    fn gather(&self, own: Findings) -> io::Result<Vec<Findings>>;

    /// Waits for the others, and fails if one of them has.
    fn meet(&self) -> io::Result<()>;

    /// The sum of [`Findings::lines`] over the earlier parts, once they have been gathered.
    fn lines_before(&self) -> u64;
}

impl OpenFile<'_> {
    /// This reader's entries, with the shape and the report of the whole file.
    pub fn read_part(self, division: &dyn Division) -> Result<Listing> {
        if !self.opened.is_divisible {
            return Err(Error::unsupported(
                "only a table or Matrix Market can be read in shares, from an uncompressed file in \
                 ASCII or UTF-8, and not in the array form",
            ));
        }
        let mut listing = self.list(&mut Overflow::divided(division)).map_err(|error| {
            let line = error.line().map(|line| line + division.lines_before());
            error.on_line(line)
        })?;
        listing.line_map.shift(division.lines_before());
        Ok(listing)
    }
}
