//! The arrays of an archive, checked against each other.

use std::io::BufReader;

use zip::ZipArchive;
use zip::result::ZipError;

use super::failure::zip_error;
use super::npy::Npy;
use crate::io::bytes::seekable::Seekable;
use crate::io::error::{Error, Result};
use crate::io::listing::numbers::{Numbers, grow};
use crate::io::listing::{Listing, check_rank};
use crate::io::options::choices::{FileFormat, NpzLayout};
use crate::io::options::read::ReadOptions;
use crate::io::report::Report;
use crate::io::values::types::ValueWords;

pub(crate) fn read(
    input: &mut dyn Seekable,
    options: &ReadOptions,
    mut report: Report,
) -> Result<Listing> {
    options.expect_values()?;
    let mut archive = Archive(ZipArchive::new(BufReader::new(input)).map_err(failure)?);
    let layout = archive.layout()?;
    let shape = archive.shape()?;
    let (values, len) = archive.values("data")?;
    let columns = match (layout, shape.len()) {
        (NpzLayout::Coo, rank) if archive.has("coords") => archive.coords(rank, len)?,
        (NpzLayout::Coo, 2) => vec![archive.column("row", len)?, archive.column("col", len)?],
        (NpzLayout::Csr, 1) => {
            vec![archive.outer(1, len).and_then(|_| archive.column("indices", len))?]
        }
        (NpzLayout::Csr, 2) => vec![archive.outer(shape[0], len)?, archive.column("indices", len)?],
        (NpzLayout::Csc, 2) => vec![archive.column("indices", len)?, archive.outer(shape[1], len)?],
        (_, rank) => {
            return Err(Error::damaged(format!(
                "the arrays of this {layout} do not make a tensor of rank {rank}"
            )));
        }
    };
    let is_pydata = archive.has("fill_value");
    if is_pydata {
        let (fill, _) = archive.values("fill_value")?;
        if !fill.ty.is_zero(&fill.words) {
            let fill = fill.ty.show(&fill.words[..fill.ty.words()]);
            return Err(Error::unsupported(format!(
                "the fill value is {fill}, and only 0 can be read"
            )));
        }
    }

    report.format = FileFormat::Npz;
    report.dialect = format!("{} {layout}", if is_pydata { "pydata/sparse" } else { "SciPy" });
    report.npz_layout = Some(layout);
    report.bases = vec![0; shape.len()];
    report.entries = len;
    let wanted = options.shape_over(Some(&shape))?.unwrap_or_default();
    let mut listing = Listing::new(shape, columns, values, len, report);
    listing.resize(wanted)?;
    Ok(listing)
}

fn failure(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => Error::reading(error),
        error => zip_error(error),
    }
}

/// Room is made for this many times what has arrived, or for what a header claims if that is less.
const GROWTH: usize = 8;

struct Archive<'a>(ZipArchive<BufReader<&'a mut dyn Seekable>>);

impl Archive<'_> {
    fn has(&self, name: &str) -> bool {
        self.0.index_for_name(&format!("{name}.npy")).is_some()
    }

    fn open(&mut self, name: &'static str) -> Result<Npy<'_>> {
        match self.0.by_name(&format!("{name}.npy")) {
            Ok(member) => Npy::open(Box::new(member), name),
            Err(ZipError::FileNotFound) => Err(Error::unsupported(format!(
                "the archive has no array `{name}`, so it is not a sparse array as SciPy saves them"
            ))),
            Err(error) => Err(failure(error)),
        }
    }

    /// An array that must have this `shape`.
    fn open_shaped(&mut self, name: &'static str, shape: &[usize]) -> Result<Npy<'_>> {
        let array = self.open(name)?;
        if array.shape != shape {
            return Err(array.damaged(&format!("has the shape {:?}, not {shape:?}", array.shape)));
        }
        Ok(array)
    }

    fn layout(&mut self) -> Result<NpzLayout> {
        // Older versions of pydata/sparse do not name their format.
        if !self.has("format") && self.has("coords") {
            return Ok(NpzLayout::Coo);
        }
        match self.open("format")?.read_word()?.as_str() {
            "coo" => Ok(NpzLayout::Coo),
            "csr" => Ok(NpzLayout::Csr),
            "csc" => Ok(NpzLayout::Csc),
            other => Err(Error::unsupported(format!(
                "the sparse format `{other}` cannot be read: save the array as coo, csr or csc"
            ))),
        }
    }

    fn shape(&mut self) -> Result<Vec<usize>> {
        let mut array = self.open("shape")?;
        check_rank(array.len()?)?;
        let mut shape = Vec::new();
        array.read_naturals(&mut |lens| {
            shape.extend(lens.iter().map(|&len| len as usize));
            Ok(())
        })?;
        Ok(shape)
    }

    /// The values, and their number. From here on that number is known to be true.
    fn values(&mut self, name: &'static str) -> Result<(ValueWords, usize)> {
        let mut array = self.open(name)?;
        if array.shape.len() > 1 {
            return Err(array.damaged("has more than one axis"));
        }
        let (ty, len, mut words) = (array.value_type()?, array.len()?, Vec::new());
        array.read_words(&mut |more| {
            let needed = words.len() + more.len();
            grow(
                &mut words,
                needed,
                len.saturating_mul(ty.words()).min(needed.saturating_mul(GROWTH)),
            );
            words.extend_from_slice(more);
            Ok(())
        })?;
        Ok((ValueWords { ty, words }, len))
    }

    fn column(&mut self, name: &'static str, len: usize) -> Result<Numbers> {
        let mut column = Numbers::default();
        column.grow(len, len);
        self.open_shaped(name, &[len])?.read_naturals(&mut |coords| {
            column.extend_from_slice(coords);
            Ok(())
        })?;
        Ok(column)
    }

    /// The columns of `coords`, which has a row for each axis.
    fn coords(&mut self, rank: usize, len: usize) -> Result<Vec<Numbers>> {
        let mut array = self.open_shaped("coords", &[rank, len])?;
        let run = if array.fortran_order { 1 } else { len };
        let mut columns = vec![Numbers::default(); rank];
        let mut done = 0;
        array.read_naturals(&mut |mut coords| {
            while !coords.is_empty() {
                let (same_axis, rest) = coords.split_at(coords.len().min(run - done % run));
                let column = &mut columns[done / run % rank];
                column.grow(len, len);
                column.extend_from_slice(same_axis);
                (coords, done) = (rest, done + same_axis.len());
            }
            Ok(())
        })?;
        Ok(columns)
    }

    /// The coordinates that `indptr` stands for, on an axis of so many `lanes`.
    fn outer(&mut self, lanes: usize, len: usize) -> Result<Numbers> {
        let mut array = self.open_shaped("indptr", &[lanes.saturating_add(1)])?;
        let mut column = Numbers::default();
        column.grow(len, len);
        let fault = |index: u64, end: u64| {
            Error::damaged(format!(
                "the array `indptr` must rise from 0 to the number of values, {len}, but holds \
                 {end} at position {index}"
            ))
        };
        let mut index = 0;
        array.read_naturals(&mut |ends| {
            for &end in ends {
                let least = if index == lanes as u64 { len } else { column.len() };
                let most = if index == 0 { 0 } else { len };
                if !(least as u64..=most as u64).contains(&end) {
                    return Err(fault(index, end));
                }
                let lane = index.saturating_sub(1);
                column.extend(std::iter::repeat_n(lane, end as usize - column.len()), lane);
                index += 1;
            }
            Ok(())
        })?;
        Ok(column)
    }
}
