//! Each process prints its share, and writes it at its place in one new file.

use std::fs::{File, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use super::tensor::SharedCoo;
use crate::io::bytes::replace::{self, Replacement};
use crate::io::error::{Error, Result};
use crate::io::options::choices::{FileFormat, Symmetry};
use crate::io::options::write::WriteOptions;
use crate::io::peers::{Peers, stopped};

/// The largest page of common machines. NFS may widen a write to its page, and so put zeros over what
/// another machine has written there. So each page of the output has one writer.
const PAGE_BYTES: u64 = 64 << 10;

impl WriteOptions {
    /// Refuses what [`write_shared`](Self::write_shared) would, as far as the `path` and the options tell.
    #[doc(hidden)]
    pub fn check_shared(&self, path: &Path) -> Result<()> {
        let options = self.for_path(path)?;
        let is_special = replace::is_stream(path) || path.is_dir();
        let what = match options.format {
            Some(FileFormat::Npz) => "an .npz",
            _ if options.compress == Some(true) => "compressed text",
            _ if options.dense => "Matrix Market's array form",
            _ if options.symmetry != Symmetry::General => "one triangle",
            _ if is_special => "a device or a pipe",
            _ => return Ok(()),
        };
        Err(Error::unsupported(format!("{what} cannot be written in shares")).in_file(path))
    }

    /// [`write`](Self::write), by all `peers` together. Each holds the text of its share meanwhile.
    #[doc(hidden)]
    pub fn write_shared(&self, path: &Path, tensor: SharedCoo, peers: &dyn Peers) -> Result<()> {
        self.check_shared(path)?;
        let mut text = Text::default();
        let printed = self.for_path(path).and_then(|options| options.write_to(&mut text, &tensor));
        drop(tensor);
        printed
            .and_then(|()| text.write_in_place_of(path, peers))
            .map_err(|error| error.in_file(path))
    }
}

/// Bytes in the portions that they came in, so that none is copied to make room.
#[derive(Default)]
struct Text(Vec<Vec<u8>>);

impl Text {
    /// Process 0 makes the new file, and puts it in the place of `path` once all have written.
    fn write_in_place_of(mut self, path: &Path, peers: &dyn Peers) -> Result<()> {
        let start = self.align(peers)?;
        let fill = |mut file: &File| {
            file.seek(SeekFrom::Start(start))?;
            self.0.iter().try_for_each(|portion| file.write_all(portion))?;
            // Some file systems report a full disk only now.
            file.sync_data()?;
            peers.meet()
        };
        if peers.process() == 0 {
            let new = Replacement::file(path)?;
            peers.each(&new.path().file_name().map(|name| name.to_string_lossy().into_owned()))?;
            fill(&new.open()?)?;
            return new.commit();
        }
        let name = peers.each(&None::<String>)?.swap_remove(0).unwrap_or_default();
        let file =
            OpenOptions::new().write(true).open(replace::behind_links(path).with_file_name(name));
        fill(&file.map_err(|error| Error::system("open the file that process 0 has made", error))?)
    }

    /// Hands the bytes before this share's first whole page to the process in whose share their page
    /// starts, and takes those of others. Tells where in the file the share then starts.
    fn align(&mut self, peers: &dyn Peers) -> Result<u64> {
        let lens = peers.each(&self.0.iter().map(|portion| portion.len() as u64).sum::<u64>())?;
        let start: u64 = lens[..peers.process()].iter().sum();
        let page = start - start % PAGE_BYTES;
        let mut end = 0;
        let owner = lens.iter().position(|len| {
            end += len;
            end > page
        });
        let aligned = start.next_multiple_of(PAGE_BYTES);
        let head = self.take_front((aligned - start) as usize);
        self.0.push(peers.hand_over(owner.unwrap_or(0), &head).ok_or_else(stopped)?);
        Ok(aligned)
    }

    /// Removes the first `len` bytes, or as many as there are.
    fn take_front(&mut self, len: usize) -> Vec<u8> {
        let mut front = Vec::new();
        for portion in &mut self.0 {
            front.extend(portion.drain(..portion.len().min(len - front.len())));
        }
        front
    }
}

impl Write for Text {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut portion = Vec::new();
        portion.try_reserve_exact(bytes.len())?;
        portion.extend_from_slice(bytes);
        self.0.push(portion);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
