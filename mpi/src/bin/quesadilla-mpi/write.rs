//! Each process prints its share, and writes it at its place in one new file.

use std::fs::{File, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use quesadilla_files::{
    Error, FileFormat, Replacement, Symmetry, WriteOptions, behind_links, is_stream,
};

use crate::peers::Peers;
use crate::tensor::SharedCoo;

/// The largest page of common machines. NFS may widen a write to its page, and so put zeros over what
/// another machine has written there. So each page of the output has one writer.
const PAGE_BYTES: u64 = 64 << 10;

/// Refuses what cannot be written in shares, as far as the `path` and the `options` tell.
pub(crate) fn check(path: &Path, options: &WriteOptions) -> Result<(), Error> {
    let options = options.for_path(path)?;
    let what = match options.format {
        Some(FileFormat::Npz | FileFormat::Binsparse) => "an .npz",
        _ if options.compress == Some(true) => "compressed text",
        _ if options.dense => "Matrix Market's array form",
        _ if options.symmetry != Symmetry::General => "one triangle",
        _ if is_stream(path) || path.is_dir() => "a device or a pipe",
        _ => return Ok(()),
    };
    let cause = io::Error::other(format!("{what} cannot be written in shares"));
    Err(Error::from(cause).in_file(path))
}

/// Has all `peers` write one file. Each holds the text of its share meanwhile.
pub(crate) fn write(
    path: &Path,
    tensor: SharedCoo,
    options: &WriteOptions,
    peers: &Peers<'_>,
) -> Result<(), Error> {
    check(path, options)?;
    let mut text = Text::default();
    options.for_path(path)?.write_to(&mut text, &tensor.contents())?;
    drop(tensor);
    text.write_in_place_of(path, peers)
}

/// Bytes in the portions that they came in, so that none is copied to make room.
#[derive(Default)]
struct Text(Vec<Vec<u8>>);

impl Text {
    /// Process 0 makes the new file, and puts it in the place of `path` once all have written.
    fn write_in_place_of(mut self, path: &Path, peers: &Peers<'_>) -> Result<(), Error> {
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
            fill(&OpenOptions::new().write(true).open(new.path())?)?;
            return new.commit();
        }
        let name = peers.each(&None::<String>)?.swap_remove(0).unwrap_or_default();
        let file = OpenOptions::new().write(true).open(behind_links(path).with_file_name(name));
        let unseen =
            |error| io::Error::other(format!("open the file that process 0 has made: {error}"));
        Ok(fill(&file.map_err(unseen)?)?)
    }

    /// Hands the bytes before this share's first whole page to the process in whose share their page
    /// starts, and takes those of others. Tells where in the file the share then starts.
    fn align(&mut self, peers: &Peers<'_>) -> io::Result<u64> {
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
        self.0.push(peers.hand_over(owner.unwrap_or(0), &head)?);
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
