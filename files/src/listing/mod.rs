//! A file's entries as it lists them, before they are sorted.
//!
//! A reader first gives an [`Opened`] file, of which only the header has been read. Text then
//! arrives as one [`EntryBlock`] after another, and a [`Listing`] collects them. If they outgrow a
//! memory budget, an [`Overflow`] takes them from it, a part at a time.

pub(crate) mod coords;
pub(crate) mod line_map;
pub(crate) mod overflow;
pub(crate) mod symmetry;

use quesadilla_engine::plan::order;
use quesadilla_formats::layouts::Pattern;
use quesadilla_formats::runtime::{Array, Isa};
use quesadilla_formats::stream::Reader;
use quesadilla_formats::{Index, IndexType, MAX_RANK};

use self::line_map::LineMap;
use self::overflow::Overflow;
use super::error::{joined, refused};
use super::values::arrays;
use crate::{Error, FileFormat, NpzLayout, Report, Result, ValueType};

/// A file whose header has been read.
pub(crate) struct Opened<'a> {
    pub format: FileFormat,
    pub rank: usize,
    /// `None` if it follows from the entries.
    pub shape: Option<Vec<usize>>,
    pub npz_layout: Option<NpzLayout>,
    /// The size of the blocks of BSR.
    pub block: Option<[usize; 2]>,
    /// The storage order, if the file declares one.
    pub order: Option<Vec<usize>>,
    /// Whether each entry has a line of the file, so that it can be read in [parts](crate::parts).
    pub is_divisible: bool,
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
            block: None,
            order: None,
            is_divisible: false,
            read: Box::new(|overflow| read(shape, overflow)),
        }
    }
}

/// Consecutive entries of a file, with their coordinates as it spells them.
#[derive(Clone, Copy)]
pub(crate) struct EntryBlock<'a> {
    pub len: usize,
    pub columns: &'a [Array<'static>],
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
pub struct Listing {
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// The coordinates on each axis, in 32 bits or 64.
    pub columns: Vec<Array<'static>>,
    /// The axis of a matrix whose column is a `pos` array instead.
    pub(crate) compressed: Option<usize>,
    /// The coordinates in place of the `columns`, if the file has them as a valid tensor.
    pub(crate) sorted: Option<Pattern<'static>>,
    /// Whether the coordinates are still as a text spells them, from bases that are not yet known.
    pub(crate) is_spelled: bool,
    /// The type of the values.
    pub ty: ValueType,
    /// They hold the [`element`](crate::values::element) of their type.
    pub values: Array<'static>,
    pub(crate) line_map: LineMap,
    /// How the file was read.
    pub report: Report,
}

pub(crate) fn check_rank(rank: usize) -> Result<()> {
    if rank > MAX_RANK {
        return Err(refused(quesadilla_engine::error::rank_too_high(rank)));
    }
    Ok(())
}

impl Listing {
    /// One with no entries yet.
    pub(crate) fn new(shape: Vec<usize>, ty: ValueType, report: Report) -> Self {
        Self {
            columns: coords::empty(shape.len()),
            shape,
            compressed: None,
            sorted: None,
            is_spelled: false,
            ty,
            values: Array::empty(arrays::element(ty)),
            line_map: LineMap::default(),
            report,
        }
    }

    /// The line of the entry at `position`, if the entries come from lines.
    pub fn line(&self, position: usize) -> Option<u64> {
        self.line_map.line(position)
    }

    /// Where the entries start that a symmetric file only implies.
    pub fn first_mirror_image(&self) -> Option<usize> {
        self.line_map.first_mirror_image()
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    /// Appends `block`. It makes `room` for no more entries than so many, unless it must.
    fn append(&mut self, block: EntryBlock<'_>, room: usize) -> Result<()> {
        let needed = self.len() + block.len;
        let expected = block.expected.min(room.saturating_add(2 * block.len));
        self.line_map.append(block.line_map, self.len(), block.lines)?;
        for (column, more) in self.columns.iter_mut().zip(block.columns) {
            coords::reserve(column, more.element(), needed, expected)?;
            column.append(more.as_ref());
        }
        self.widen(block.ty);
        self.values.reserve(needed, expected)?;
        self.ty.append(&mut self.values, block.words, block.len);
        Ok(())
    }

    /// Converts the values as [`arrays::widen`] does.
    pub(crate) fn widen(&mut self, to: ValueType) {
        if to != self.ty {
            arrays::widen(self.values.as_mut().words(), self.ty, to);
            self.ty = to;
        }
    }

    /// Drops the entries, and takes values of the type `ty` from here on.
    pub(crate) fn clear(&mut self, ty: ValueType) {
        self.columns.iter_mut().for_each(|column| column.truncate(0));
        self.values.truncate(0);
        if ty != self.ty {
            self.values = Array::empty(arrays::element(ty));
        }
        self.ty = ty;
        self.line_map = LineMap::default();
    }

    /// Frees the arrays of an empty listing.
    pub(crate) fn release(&mut self) {
        self.columns.iter_mut().chain([&mut self.values]).for_each(|array| array.shrink(0));
    }

    /// Makes room to [`push`](Self::push) so many `more` entries within the shape.
    pub(crate) fn reserve(&mut self, more: usize, expected: usize) -> Result<()> {
        let needed = self.len().saturating_add(more);
        let element = self.index_type().element;
        for column in &mut self.columns {
            coords::reserve(column, element, needed, expected)?;
        }
        Ok(self.values.reserve(needed, expected)?)
    }

    #[inline]
    pub(crate) fn push(&mut self, coords: &[u64], value: [u64; 2]) {
        self.columns.iter_mut().zip(coords).for_each(|(column, &coord)| column.push(coord));
        self.ty.append(&mut self.values, &value, 1);
    }

    /// Replaces a `pos` array with a coordinate for each entry.
    pub(crate) fn decompress(&mut self) -> Result<()> {
        if let Some(axis) = self.compressed.take() {
            self.columns[axis] = coords::lane_of_each(self.columns[axis].as_ref(), 0..self.len())?;
        }
        Ok(())
    }

    /// The coordinates of the entry at `position`, as the file has them.
    pub(crate) fn show_coords(&self, position: usize) -> String {
        if let Some(pattern) = &self.sorted {
            let mut reader = Reader::new(pattern, Isa::widest());
            let levels = order::inverse(pattern.axes().order()).into_iter();
            return show_coords(levels.flat_map(|level| reader.coord(position, level)), &[]);
        }
        let coords = self.columns.iter().enumerate().map(|(axis, column)| match self.compressed {
            Some(outer) if outer == axis => coords::count_up_to(column.as_ref(), position) - 1,
            _ => column.as_ref().index(position),
        });
        show_coords(coords, if self.is_spelled { &[] } else { &self.report.bases })
    }

    /// Puts the entries in a `shape` of the same rank, and checks that they lie within it.
    pub(crate) fn resize(&mut self, shape: Vec<usize>) -> Result<()> {
        if shape != self.shape {
            self.decompress()?;
        }
        for axis in (0..shape.len()).filter(|&axis| self.compressed != Some(axis)) {
            if let Some(position) =
                coords::find_at_least(self.columns[axis].as_ref(), shape[axis] as u64)
            {
                let coords = self.show_coords(position);
                let shape = joined(&shape, " x ");
                return Err(Error::damaged(format!(
                    "the entry at {coords} is outside the shape {shape}"
                )));
            }
        }
        self.shape = shape;
        Ok(())
    }

    pub(crate) fn cast(&mut self, ty: ValueType) -> Result<()> {
        if ty != self.ty {
            self.values = self.ty.cast(self.values.as_ref(), ty, &|position| {
                let value = self.ty.show(&self.ty.get(self.values.as_ref(), position));
                let coords = self.show_coords(position);
                Error::out_of_range(format!("the value `{value}` at {coords} does not fit {ty}"))
                    .on_line(self.line_map.line(position))
            })?;
            self.ty = ty;
        }
        Ok(())
    }

    pub(crate) fn index_type(&self) -> &'static IndexType {
        narrowest_index(&self.shape, self.len())
    }
}

/// The narrowest index that holds every length of a `shape`, and the number of `entries`.
pub(crate) fn narrowest_index(shape: &[usize], entries: usize) -> &'static IndexType {
    let is_narrow = shape.iter().chain([&entries]).all(|&size| size <= u32::LIMIT);
    if is_narrow { IndexType::of::<u32>() } else { IndexType::of::<u64>() }
}

/// `coords` as a file with these `bases` has them.
pub fn show_coords(coords: impl IntoIterator<Item = usize>, bases: &[usize]) -> String {
    let written = coords.into_iter().enumerate();
    format!("({})", joined(written.map(|(axis, at)| at + bases.get(axis).unwrap_or(&0)), ", "))
}
