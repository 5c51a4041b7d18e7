//! Sources of entries, and reading them a block at a time.

use std::ops::Range;

use super::columns::{Columns, VALUES};
use crate::runtime::{
    Ahead, Array, ArrayMut, ArrayRef, Element, Exec, Fallible, Filler, Integer, Isa, Unfilled,
    WorkArray,
};

/// A source of entries that can start at any one, so that threads can share the work.
///
/// Every reading of an entry must give the same columns: a scatter fills just the places that an
/// earlier count has set aside. So no source calls a user's closure while it is read.
pub trait Unpack: Sync {
    /// The number of levels.
    fn rank(&self) -> usize;

    /// The number of entries.
    fn entries(&self) -> usize;

    /// What a `column` holds.
    fn element(&self, column: usize) -> Element;

    /// A `column` of every entry, if it is stored that way.
    fn stored(&self, column: usize) -> Option<ArrayRef<'_>>;

    /// Writes into `buffer` the `wanted` columns that are not stored, for the entries in `range`.
    /// That is not empty, and as long as the buffer.
    fn unpack(&self, range: Range<usize>, wanted: Columns, buffer: &mut Buffer) -> Fallible;

    /// Notes the memory, other than stored columns, that unpacking `range` will read. It is a hint,
    /// and may assume that `range` follows what `buffer` holds.
    fn expect(&self, _range: Range<usize>, _wanted: Columns, _buffer: &Buffer, _ahead: &mut Ahead) {
    }
}

/// A source, with all the others that it reads.
pub type Source<'a> = Box<dyn Unpack + 'a>;

impl dyn Unpack + '_ {
    /// Those of the `wanted` columns that it has, and does not store.
    pub fn unstored(&self, wanted: Columns) -> Columns {
        let mut unstored = Columns::default();
        for number in 0..=self.rank() {
            let column = if number == self.rank() { VALUES } else { number };
            if wanted.has(column) && self.stored(column).is_none() {
                unstored = unstored | Columns::one(column);
            }
        }
        unstored
    }

    /// A `column` of every entry: lent if it is stored, and otherwise unpacked in parallel.
    pub fn whole_column(&self, column: usize, exec: Exec) -> Fallible<Array<'_>> {
        if let Some(stored) = self.stored(column) {
            return Ok(stored.into());
        }
        Unfilled::new(self.element(column), self.entries())?.by_shares(exec, &|share, out| {
            self.for_each_of(column, share, exec, &mut |block| out.copy(block))
        })
    }

    /// Shows `visit` one `column` of the entries in `range`: whole if it is stored, and otherwise a
    /// block at a time.
    pub fn for_each_of(
        &self,
        column: usize,
        range: Range<usize>,
        exec: Exec,
        visit: &mut dyn FnMut(ArrayRef<'_>),
    ) -> Fallible {
        if let Some(stored) = self.stored(column) {
            visit(stored.slice(range));
            return Ok(());
        }
        let mut reader = Reader::new(self, exec.isa);
        for block in exec.blocks(range) {
            visit(reader.read(block, Columns::one(column))?.column(column));
        }
        Ok(())
    }
}

/// One thread's space for a block. It allocates on first use.
pub struct Buffer {
    levels: Vec<Array<'static>>,
    values: WorkArray,
    len: usize,
    /// The vector instructions to unpack with.
    pub isa: Isa,
    /// The node of each level at which an unpacker last was. The next block is usually near.
    pub(crate) hints: Vec<usize>,
    /// Working space for an unpacker.
    pub(crate) spare: [Array<'static>; 2],
    /// The buffer through which an adapter reads its own source.
    inner: Option<Box<Buffer>>,
}

impl Buffer {
    /// Elements after each column, so that it can be written 64 at a time.
    pub(crate) const SLACK: usize = 64;

    /// An empty buffer.
    pub fn new(isa: Isa) -> Self {
        Self {
            levels: Vec::new(),
            values: WorkArray::default(),
            len: 0,
            isa,
            hints: Vec::new(),
            spare: Default::default(),
            inner: None,
        }
    }

    /// Makes the block `len` entries long, with unspecified columns.
    #[inline]
    pub fn set_len(&mut self, len: usize) {
        self.len = len;
    }

    /// The column of a `level` and the slack after it, to be written.
    pub(crate) fn padded(&mut self, level: usize, element: Element) -> Fallible<ArrayMut<'_>> {
        assert!(level != VALUES, "values are written by a filler");
        if self.levels.len() <= level {
            self.levels.resize_with(level + 1, Array::default);
        }
        self.levels[level].at_least(element, self.len + Self::SLACK)
    }

    /// The column of a `level`, to be written in any order.
    pub fn column_mut(&mut self, level: usize, element: Element) -> Fallible<ArrayMut<'_>> {
        let len = self.len;
        Ok(self.padded(level, element)?.split_off(len))
    }

    /// A `column`, to be written from left to right.
    pub fn filler(&mut self, column: usize, element: Element) -> Fallible<Filler<'_>> {
        self.part_filler(column, element, 0..self.len)
    }

    /// [`Buffer::filler`], for a `part` of the entries. The parts come in order, from the first on.
    pub fn part_filler(
        &mut self,
        column: usize,
        element: Element,
        part: Range<usize>,
    ) -> Fallible<Filler<'_>> {
        if column != VALUES {
            let mut slots = self.column_mut(column, element)?;
            slots.split_off(part.start);
            return Ok(slots.split_off(part.len()).into());
        }
        if part.start == 0 {
            self.values.clear(element, self.len)?;
        }
        Ok(self.values.append(part))
    }

    /// Lends an adapter's `work` this buffer, and a second one that lasts as long.
    pub fn with_inner(
        &mut self,
        work: &mut dyn FnMut(&mut Self, &mut Self) -> Fallible,
    ) -> Fallible {
        let mut inner = self.inner.take().unwrap_or_else(|| Box::new(Self::new(self.isa)));
        let outcome = work(self, &mut inner);
        self.inner = Some(inner);
        outcome
    }

    /// The second buffer, if an adapter has used one.
    pub fn inner(&self) -> Option<&Self> {
        self.inner.as_deref()
    }

    /// The columns written so far.
    #[inline]
    pub fn block(&self) -> Block<'_> {
        Block { buffer: self, source: None, start: 0, skipped: 0, len: self.len }
    }

    /// The `wanted` columns of the entries of `range` in `source`. Stored ones are lent.
    pub fn read<'a>(
        &'a mut self,
        source: &'a dyn Unpack,
        range: Range<usize>,
        wanted: Columns,
    ) -> Fallible<Block<'a>> {
        assert!(range.start < range.end && range.end <= source.entries());
        self.len = range.len();
        source.unpack(range.clone(), wanted, self)?;
        Ok(Block {
            buffer: self,
            source: Some(source),
            start: range.start,
            skipped: 0,
            len: range.len(),
        })
    }

    /// Notes the memory that reading the `wanted` columns of `range` in `source` next will need.
    pub fn expect(
        &self,
        source: &dyn Unpack,
        range: Range<usize>,
        wanted: Columns,
        ahead: &mut Ahead,
    ) {
        let mut unpacked = false;
        let columns = wanted.span(source.rank()).chain([VALUES]);
        for column in columns.filter(|&column| wanted.has(column)) {
            match source.stored(column) {
                Some(stored) => ahead.expect(stored, range.clone()),
                None => unpacked = true,
            }
        }
        if unpacked {
            source.expect(range, wanted, self, ahead);
        }
    }
}

/// Consecutive entries, at least one.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    buffer: &'a Buffer,
    source: Option<&'a dyn Unpack>,
    /// Where the buffer starts in the source, and where the block starts in the buffer.
    start: usize,
    skipped: usize,
    len: usize,
}

impl<'a> Block<'a> {
    /// The number of entries.
    #[inline]
    pub fn entries(self) -> usize {
        self.len
    }

    /// Some of the entries.
    #[inline]
    pub fn slice(self, range: Range<usize>) -> Self {
        assert!(range.end <= self.len);
        Self { skipped: self.skipped + range.start, len: range.len(), ..self }
    }

    /// A `column`, which must be one that was asked for.
    pub fn column(&self, column: usize) -> ArrayRef<'a> {
        let (array, start) = match self.source.and_then(|source| source.stored(column)) {
            Some(stored) => (stored, self.start + self.skipped),
            None if column == VALUES => (self.buffer.values.as_ref(), self.skipped),
            None => (self.buffer.levels[column].as_ref(), self.skipped),
        };
        array.slice(start..start + self.len)
    }

    /// [`Block::column`], as integers.
    #[inline]
    pub fn words<W: Integer>(&self, column: usize) -> &'a [W] {
        self.column(column).words()
    }
}

/// One thread's access to one source.
pub struct Reader<'a> {
    source: &'a dyn Unpack,
    buffer: Buffer,
}

impl<'a> Reader<'a> {
    /// A reader of `source`.
    pub fn new(source: &'a dyn Unpack, isa: Isa) -> Self {
        Self { source, buffer: Buffer::new(isa) }
    }

    /// [`Buffer::read`]. The `range` is not empty.
    #[inline]
    pub fn read(&mut self, range: Range<usize>, wanted: Columns) -> Fallible<Block<'_>> {
        self.buffer.read(self.source, range, wanted)
    }

    /// [`Reader::read`], which also makes `ahead` expect as many entries again.
    pub fn read_before(
        &mut self,
        range: Range<usize>,
        wanted: Columns,
        ahead: &mut Ahead,
    ) -> Fallible<Block<'_>> {
        let block = self.buffer.read(self.source, range.clone(), wanted)?;
        ahead.clear();
        block.buffer.expect(self.source, range.end..range.end + range.len(), wanted, ahead);
        Ok(block)
    }

    /// The coordinate of one `entry` at one `level`.
    pub fn coord(&mut self, entry: usize, level: usize) -> Fallible<usize> {
        Ok(self.read(entry..entry + 1, Columns::one(level))?.column(level).index(0))
    }

    /// The coordinates of one `entry` at these `levels`.
    pub fn coords(&mut self, entry: usize, levels: &[usize]) -> Fallible<Vec<usize>> {
        let block = self.read(entry..entry + 1, Columns::of(levels))?;
        Ok(levels.iter().map(|&level| block.column(level).index(0)).collect())
    }

    /// [`Buffer::expect`].
    #[inline]
    pub fn expect(&self, range: Range<usize>, wanted: Columns, ahead: &mut Ahead) {
        self.buffer.expect(self.source, range, wanted, ahead);
    }
}
