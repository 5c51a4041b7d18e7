//! The lines of a file, divided among the processes by even shares of its bytes.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use quesadilla_files::parts::{Division, Findings};

use crate::peers::Peers;

/// A `file` of so many `bytes`. A line belongs to the process in whose share it starts.
pub(crate) struct EvenShares<'a> {
    peers: &'a Peers<'a>,
    file: File,
    bytes: u64,
    lines_before: Cell<u64>,
}

impl<'a> EvenShares<'a> {
    pub(crate) fn open(path: &Path, peers: &'a Peers<'a>) -> io::Result<Self> {
        let file = File::open(path)?;
        let bytes = file.metadata()?.len();
        if peers.each(&bytes)?.iter().any(|&other| other != bytes) {
            return Err(io::Error::other("the processes find files of different lengths"));
        }
        Ok(Self { peers, file, bytes, lines_before: Cell::new(0) })
    }

    /// Where the lines of a `process` start, of those from the byte `first` on.
    fn start_of(&self, process: usize, first: u64) -> io::Result<u64> {
        let all = u128::from(self.bytes.saturating_sub(first));
        match (all * process as u128 / self.peers.processes() as u128) as u64 {
            0 => Ok(first),
            ahead => end_of_line(&self.file, first + ahead - 1),
        }
    }
}

impl Division for EvenShares<'_> {
    fn own_part(&self) -> usize {
        self.peers.process()
    }

    fn lines(&self, first: u64) -> io::Result<io::Take<Box<dyn Read + '_>>> {
        let start = self.start_of(self.own_part(), first)?;
        let end = self.start_of(self.own_part() + 1, first)?;
        (&self.file).seek(SeekFrom::Start(start))?;
        let input: Box<dyn Read> = Box::new(&self.file);
        Ok(input.take(end - start))
    }

    fn gather(&self, own: Findings) -> io::Result<Vec<Findings>> {
        let all = self.peers.each(&own)?;
        self.lines_before.set(all[..self.own_part()].iter().map(Findings::lines).sum());
        Ok(all)
    }

    fn meet(&self) -> io::Result<()> {
        self.peers.meet()
    }

    fn lines_before(&self) -> u64 {
        self.lines_before.get()
    }
}

/// Where the line ends that has the byte at `position`. One that is too long is left to the process
/// in whose share it starts, which alone can tell its number.
fn end_of_line(mut file: &File, mut position: u64) -> io::Result<u64> {
    file.seek(SeekFrom::Start(position))?;
    let mut bytes = BufReader::new(file).bytes();
    while let Some(byte) = bytes.next().transpose()? {
        position += 1;
        match byte {
            b'\n' => break,
            b'\r' => return Ok(position + u64::from(bytes.next().transpose()? == Some(b'\n'))),
            _ => {}
        }
    }
    Ok(position)
}
