//! An archive from one pass over a tensor that is not in memory.
//!
//! The archive has one array after another, but a pass yields them side by side. Where their sizes
//! are known, each is written straight to its place. Otherwise each goes to a temporary file, and
//! these are joined at the end.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io::{self, Write};

use flate2::Crc;
use quesadilla_formats::runtime::{ArrayRef, memory};

use super::container::{Container, Destination, Row};
use super::pack::packer;
use crate::budget::{TempFile, write_at};
use crate::bytes::output::{Coding, Encoder, Part};
use crate::bytes::replace::NewFile;
use crate::tuning::ARRAY_BYTES;
use crate::{Budget, Result, Source};

/// Writes to a `destination`, which may be a `new` file in some folder.
pub(super) fn write(
    destination: Destination<'_>,
    new: Option<NewFile<'_>>,
    container: &Container<'_>,
    source: Source<'_>,
    budget: &Budget,
) -> Result<()> {
    let rows = container.rows();
    if let Some(new) = new
        && container.coding == (Coding::Member { deflated: false })
    {
        return write_in_place(new.file, container, source);
    }
    let temp_file = || new.map_or_else(|| budget.temp_file(), |new| TempFile::new_in(new.folder));
    let mut files = rows.iter().map(|_| temp_file()).collect::<Result<Vec<_>>>()?;
    let parts = pass(container, source, files.iter_mut().map(|file| file as _).collect())?;
    let mut parts = parts.iter().zip(files);
    let mut buffer = memory::filled(ARRAY_BYTES, 0)?;
    container.write(destination, source.most(), &mut |_, stream| {
        let (part, file) = parts.next().expect("one for each row");
        let out = stream.include(part);
        (0..file.len()).step_by(ARRAY_BYTES).try_for_each(|start| {
            let bytes = &mut buffer[..(file.len() - start).min(ARRAY_BYTES as u64) as usize];
            file.read_at(bytes, start)?;
            Ok(out.write_all(bytes)?)
        })
    })
}

fn write_in_place(file: &File, container: &Container<'_>, source: Source<'_>) -> Result<()> {
    let nnz = source.nnz()?;
    let bytes = |row| container.len(row, nnz) as u64 * container.element(row).size() as u64;
    let blank = Vec::from_iter(
        container.rows().into_iter().map(|row| Part { crc: Crc::new(), len: bytes(row) }),
    );
    let starts = frame(None, container, nnz, &blank)?;
    let mut places = Vec::from_iter(starts.into_iter().map(|next| Place { file, next }));
    let parts = pass(container, source, places.iter_mut().map(|place| place as _).collect())?;
    frame(Some(file), container, nnz, &parts).map(drop)
}

/// Writes the elements of each row to one of `outs`.
fn pass(
    container: &Container<'_>,
    source: Source<'_>,
    outs: Vec<&mut dyn Write>,
) -> Result<Vec<Part>> {
    let streams =
        outs.into_iter().map(|out| Encoder::new(out, container.coding, container.options.threads));
    let mut streams = streams.collect::<Result<Vec<_>>>()?;
    let rows = container.rows();
    let mut packer = packer(container);
    let mut done = 0;
    source.for_each(&mut |block| {
        for (&row, stream) in rows.iter().zip(&mut streams).filter(|(row, _)| !row.is_packed()) {
            container.write_row(row, block, stream, &|_| ())?;
        }
        packer.pass(block, &mut emitter(container, &rows, &mut streams))?;
        done += block.nnz() as u64;
        container.options.progress.tell(done, Some(source.most() as u64));
        Ok(())
    })?;
    packer.finish(&mut emitter(container, &rows, &mut streams))?;
    Ok(streams.into_iter().map(Encoder::into_part).collect())
}

/// What writes elements of any of these `rows` to its own among the `streams`.
fn emitter(
    container: &Container<'_>,
    rows: &[Row],
    streams: &mut [Encoder<'_>],
) -> impl FnMut(Row, ArrayRef<'_>) -> Result<()> {
    move |row, elements| {
        let at = rows.iter().position(|&known| known == row).expect("the archive has that row");
        container.write_elements(row, elements, &mut streams[at], &|_| ())
    }
}

/// Writes to `file`, if there is one, all of the archive but its `parts`, and tells where each starts.
fn frame(
    file: Option<&File>,
    container: &Container<'_>,
    nnz: usize,
    parts: &[Part],
) -> Result<Vec<u64>> {
    let frame = Frame { file: file.into(), next: 0.into() };
    let mut starts = Vec::new();
    let blank = memory::filled(ARRAY_BYTES, 0)?;
    container.write_archive(&mut &frame, nnz, &mut |_, stream| {
        let part @ Part { len, .. } = &parts[starts.len()];
        starts.push(frame.next.get());
        // The archive's writer must count these bytes, though they go nowhere.
        let out = stream.include(part);
        let file = frame.file.take();
        for start in (0..*len).step_by(ARRAY_BYTES) {
            out.write_all(&blank[..(len - start).min(ARRAY_BYTES as u64) as usize])?;
        }
        frame.file.replace(file);
        Ok(())
    })?;
    Ok(starts)
}

/// Writes one stretch of a file.
struct Place<'a> {
    file: &'a File,
    next: u64,
}

impl Write for Place<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        write_at(self.file, bytes, self.next)?;
        self.next += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Counts bytes, and writes them while it has a file.
struct Frame<'a> {
    file: RefCell<Option<&'a File>>,
    next: Cell<u64>,
}

impl Write for &Frame<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let start = self.next.replace(self.next.get() + bytes.len() as u64);
        self.file.borrow().map_or(Ok(()), |file| write_at(file, bytes, start)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
