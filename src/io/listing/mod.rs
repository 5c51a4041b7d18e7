//! A file's entries as it lists them, before they are sorted.
//!
//! A reader first gives an [`Opened`] file, of which only the header has been read. Text then
//! arrives as one [`EntryBlock`] after another, and a [`Listing`] collects them. If they outgrow a
//! memory budget, an [`Overflow`] takes them from it, a part at a time.

pub(crate) mod line_map;
pub(crate) mod overflow;
pub(crate) mod share;
pub(crate) mod symmetry;

use std::ops::Range;

use self::line_map::LineMap;
use self::overflow::Overflow;
use super::error::{Error, Result, joined, refused};
use super::options::choices::{FileFormat, NpzLayout};
use super::report::Report;
use super::values::array::ValueArray;
use super::values::numbers::Numbers;
use super::values::types::ValueType;
use crate::{Index, MAX_RANK};

/// A file whose header has been read.
pub(crate) struct Opened<'a> {
    pub format: FileFormat,
    pub rank: usize,
    /// `None` if it follows from the entries.
    pub shape: Option<Vec<usize>>,
    pub npz_layout: Option<NpzLayout>,
    pub read: Box<ReadRest<'a>>,
}

type ReadRest<'a> = dyn FnOnce(&mut Overflow<'_>) -> Result<Listing> + 'a;

impl<'a> Opened<'a> {
    pub(crate) fn shaped(
        format: FileFormat,
        shape: Vec<usize>,
        read: impl FnOnce(Vec<usize>, &mut Overflow<'_>) -> Result<Listing> + 'a,
    ) -> Self {
        Self {
            format,
            rank: shape.len(),
            shape: Some(shape.clone()),
            npz_layout: None,
            read: Box::new(|overflow| read(shape, overflow)),
        }
    }
}

/// Consecutive entries of a file, with their coordinates as it spells them.
#[derive(Clone, Copy)]
pub(crate) struct EntryBlock<'a> {
    pub len: usize,
    pub columns: &'a [Numbers],
    /// The type of the `words`. Later blocks may widen it from `I64` to `U64` or `F64`.
    pub ty: ValueType,
    pub words: &'a [u64],
    /// The line of each, counted from the end of so many `lines`.
    pub line_map: &'a LineMap,
    pub lines: u64,
    /// How many entries to make room for, and a guess at their final number if there is ground for one.
    pub expected: usize,
    pub estimate: Option<usize>,
}

/// Entries in the order of their file. Once a reader returns them, the coordinates are zero-based
/// and within the shape.
pub(crate) struct Listing {
    pub shape: Vec<usize>,
    pub columns: Vec<Numbers>,
    /// The axis of a matrix whose column is a `pos` array instead.
    pub compressed: Option<usize>,
    /// Whether the coordinates are still as a text spells them, from bases that are not yet known.
    pub is_spelled: bool,
    pub values: ValueArray,
    pub len: usize,
    pub line_map: LineMap,
    pub report: Report,
}

pub(crate) fn check_rank(rank: usize) -> Result<()> {
    if rank > MAX_RANK {
        return Err(refused(crate::error::rank_too_high(rank)));
    }
    Ok(())
}

impl Listing {
    /// One with no entries yet.
    pub(crate) fn new(shape: Vec<usize>, ty: ValueType, report: Report) -> Self {
        let (columns, values) = (vec![Numbers::default(); shape.len()], ValueArray::new(ty));
        Self {
            shape,
            columns,
            compressed: None,
            is_spelled: false,
            values,
            len: 0,
            line_map: LineMap::default(),
            report,
        }
    }

    /// Appends `block`. It makes `room` for no more entries than so many, unless it must.
    fn append(&mut self, block: EntryBlock<'_>, room: usize) -> Result<()> {
        let expected = block.expected.min(room.saturating_add(2 * block.len));
        self.line_map.append(block.line_map, self.len, block.lines)?;
        self.values.widen(block.ty);
        for (column, more) in self.columns.iter_mut().zip(block.columns) {
            column.set_width(column.width().max(more.width()))?;
            column.grow(self.len + block.len, expected)?;
            column.append(more, 0..block.len);
        }
        self.len += block.len;
        self.values.grow(self.len, expected)?;
        self.values.words.extend(block.words);
        Ok(())
    }

    /// Drops the entries, and takes values of the type `ty` from here on.
    pub(crate) fn clear(&mut self, ty: ValueType) {
        self.columns.iter_mut().for_each(Numbers::clear);
        self.values.words.clear();
        if ty != self.values.ty {
            self.values = ValueArray::new(ty);
        }
        (self.len, self.line_map) = (0, LineMap::default());
    }

    /// Frees the arrays of an empty listing.
    pub(crate) fn release(&mut self) {
        self.columns.iter_mut().for_each(|column| *column = Numbers::of_width(column.width()));
        self.values = ValueArray::new(self.values.ty);
    }

    /// Makes room to [`push`](Self::push) so many `more` entries within the shape.
    pub(crate) fn reserve(&mut self, more: usize, expected: usize) -> Result<()> {
        let (needed, width) = (self.len.saturating_add(more), self.index_size());
        for column in &mut self.columns {
            column.set_width(column.width().max(width))?;
            column.grow(needed, expected)?;
        }
        self.values.grow(needed, expected)
    }

    #[inline]
    pub(crate) fn push(&mut self, coords: &[u64], value: [u64; 2]) {
        self.columns.iter_mut().zip(coords).for_each(|(column, &coord)| column.push(coord));
        self.values.push(value);
        self.len += 1;
    }

    /// Replaces a `pos` array with a coordinate for each entry.
    pub(crate) fn decompress(&mut self) -> Result<()> {
        if let Some(axis) = self.compressed.take() {
            self.columns[axis] = lane_of_each(&self.columns[axis], 0..self.len)?;
        }
        Ok(())
    }

    /// The coordinates of the entry at `position`, as the file has them.
    pub(crate) fn show_coords(&self, position: usize) -> String {
        let coords = self.columns.iter().enumerate().map(|(axis, column)| match self.compressed {
            Some(outer) if outer == axis => {
                (1..column.len()).take_while(|&end| column.get(end) <= position as u64).count()
            }
            _ => column.get(position) as usize,
        });
        show_coords(coords, if self.is_spelled { &[] } else { &self.report.bases })
    }

    /// Puts the entries in a `shape` of the same rank, and checks that they lie within it.
    pub(crate) fn resize(&mut self, shape: Vec<usize>) -> Result<()> {
        if shape != self.shape {
            self.decompress()?;
        }
        for axis in (0..shape.len()).filter(|&axis| self.compressed != Some(axis)) {
            if let Some(position) = self.columns[axis].find_at_least(shape[axis] as u64) {
                let (coords, shape) = (self.show_coords(position), joined(&shape, " x "));
                return Err(Error::damaged(format!(
                    "the entry at {coords} is outside the shape {shape}"
                )));
            }
        }
        self.shape = shape;
        Ok(())
    }

    pub(crate) fn cast(&mut self, ty: ValueType) -> Result<()> {
        if ty != self.values.ty {
            self.values = self.values.cast(self.len, ty, &|position| {
                let (value, coords) = (self.values.show(position), self.show_coords(position));
                Error::out_of_range(format!("the value `{value}` at {coords} does not fit {ty}"))
                    .on_line(self.line_map.line(position))
            })?;
        }
        Ok(())
    }

    /// The bytes of the narrowest index that holds every length and the number of entries.
    pub(crate) fn index_size(&self) -> usize {
        let is_narrow =
            self.shape.iter().chain([&self.len]).all(|&size| size <= <u32 as Index>::LIMIT);
        if is_narrow { 4 } else { 8 }
    }
}

/// The lane that each of some `entries` lies in, by a sound `pos` array.
pub(crate) fn lane_of_each(pos: &Numbers, entries: Range<usize>) -> Result<Numbers> {
    let mut column = Numbers::for_coords(entries.len(), pos.len() - 1)?;
    let mut lane = pos.count_up_to(entries.start as u64) - 1;
    while column.len() < entries.len() {
        column.fill_to(entries.end.min(pos.get(lane + 1) as usize) - entries.start, lane as u64);
        lane += 1;
    }
    Ok(column)
}

/// The first position at which `pos` fails to rise from 0 to `entries`.
pub(crate) fn fault_in_pos(pos: &Numbers, entries: usize) -> Option<usize> {
    (0..pos.len()).find(|&at| {
        let (least, most) = if at == 0 { (0, 0) } else { (pos.get(at - 1), entries as u64) };
        let least = if at + 1 == pos.len() { entries as u64 } else { least };
        !(least..=most).contains(&pos.get(at))
    })
}

/// `coords` as a file with these `bases` has them.
pub(crate) fn show_coords(coords: impl IntoIterator<Item = usize>, bases: &[usize]) -> String {
    let written = coords.into_iter().enumerate();
    format!("({})", joined(written.map(|(axis, at)| at + bases.get(axis).unwrap_or(&0)), ", "))
}
