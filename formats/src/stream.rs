//! The coordinate stream that joins any layout to any other.

use std::ops::Range;

use crate::memory::{Ahead, Output, Scratch};
use crate::{Defect, Exec, Index, Isa, Layout};

/// The set of levels that asks for all of them. Bit `l` of a set stands for level `l`.
pub const ALL_LEVELS: u64 = u64::MAX;

/// A source of coordinates that can start at any entry, so that threads can share the work.
///
/// # Safety
/// Every reading of an entry gives the same coordinates.
pub unsafe trait Unpack<I>: Sync {
    /// The number of levels.
    fn rank(&self) -> usize;

    /// The number of entries.
    fn entries(&self) -> usize;

    /// The coordinates of every entry at `level`, if they are stored that way.
    fn column(&self, level: usize) -> Option<&[I]>;

    /// Writes into `buffer` the coordinates of the entries in `range`, which is not empty, at
    /// each of the `wanted` levels that has no [`Unpack::column`].
    fn unpack(&self, range: Range<usize>, wanted: u64, buffer: &mut Buffer<I>);

    /// Notes the memory, other than columns, that unpacking the `wanted` levels of `range` will read. It is a hint, and
    /// may assume that `range` follows what `buffer` holds.
    fn expect(&self, _range: Range<usize>, _wanted: u64, _buffer: &Buffer<I>, _ahead: &mut Ahead) {}
}

/// A layout under construction. It takes blocks of sorted entries, in any order, from any thread.
pub trait Pack<I: Index>: Sync {
    /// What it builds.
    type Layout;

    /// Arrays of one element for each entry that the caller may use as scratch. A position's
    /// scratch is lost when that entry is packed.
    fn scratch(&self) -> Vec<Scratch<'_>>;

    /// The array for the coordinates of every entry at `level`, if they are stored that way.
    fn column(&self, level: usize) -> Option<&Output<I>>;

    /// [`Pack::pack`], at the levels that have no [`Pack::column`]. It reads no others.
    ///
    /// # Safety
    /// As for `pack`, and the caller writes these positions of the columns.
    unsafe fn pack_rest(&self, at: usize, block: Block<'_, I>);

    /// Packs the entries of `block`, which is not empty, at the positions from `at` on.
    ///
    /// # Safety
    /// No position is packed twice, and all the blocks together meet the invariants of a layout.
    unsafe fn pack(&self, at: usize, block: Block<'_, I>) {
        // SAFETY: no other block has these positions.
        unsafe {
            for level in 0..block.rank() {
                self.column(level).inspect(|column| column.copy_from(at, block.level(level)));
            }
            self.pack_rest(at, block);
        }
    }

    /// Completes the layout.
    ///
    /// # Safety
    /// Every position has been packed.
    unsafe fn finish(self) -> Self::Layout
    where
        Self: Sized;
}

/// One thread's space for a block of coordinates, a column for each level.
pub struct Buffer<I> {
    columns: Vec<I>,
    len: usize,
    rank: usize,
    /// Where an unpacker last was, in a matrix and at each level of a tree. The next block is
    /// usually near.
    pub(crate) lane: usize,
    pub(crate) hints: Vec<usize>,
    /// Working space for an unpacker.
    pub(crate) words: Vec<u64>,
    pub(crate) ends: [Vec<I>; 2],
    pub(crate) isa: Isa,
}

impl<I: Index> Buffer<I> {
    /// Elements after each column, so that a run can be filled a whole vector at a time.
    pub(crate) const SLACK: usize = 16;

    /// An empty buffer, which allocates on first use.
    pub fn new(rank: usize, isa: Isa) -> Self {
        Self {
            columns: Vec::new(),
            len: 0,
            rank,
            lane: 0,
            hints: Vec::new(),
            words: Vec::new(),
            ends: Default::default(),
            isa,
        }
    }

    /// Makes the block `len` entries long, with unspecified coordinates.
    #[inline]
    pub fn set_len(&mut self, len: usize) {
        self.len = len;
    }

    /// The column of `level`, to be written.
    #[inline]
    pub fn level_mut(&mut self, level: usize) -> &mut [I] {
        let len = self.len;
        &mut self.padded(level)[..len]
    }

    /// The column of `level` and the slack after it.
    #[inline]
    pub(crate) fn padded(&mut self, level: usize) -> &mut [I] {
        let stride = self.len + Self::SLACK;
        let end = (level + 1) * stride;
        if self.columns.len() < end {
            self.columns.resize(end, I::default());
        }
        &mut self.columns[end - stride..end]
    }

    /// The columns written so far.
    #[inline]
    pub fn block(&self) -> Block<'_, I> {
        Block { buffer: self, source: None, start: 0, skipped: 0, len: self.len, rank: self.rank }
    }
}

/// The coordinates of consecutive entries.
#[derive(Clone, Copy)]
pub struct Block<'a, I> {
    buffer: &'a Buffer<I>,
    source: Option<&'a dyn Unpack<I>>,
    /// Where the buffer starts in the source, and where the block starts in the buffer.
    start: usize,
    skipped: usize,
    len: usize,
    rank: usize,
}

impl<'a, I: Index> Block<'a, I> {
    /// The number of entries.
    #[inline]
    pub fn entries(self) -> usize {
        self.len
    }

    /// Some of the entries.
    #[inline]
    pub fn narrowed(self, range: Range<usize>) -> Self {
        assert!(range.end <= self.len);
        Self { skipped: self.skipped + range.start, len: range.len(), ..self }
    }

    /// The number of levels.
    #[inline]
    pub fn rank(self) -> usize {
        self.rank
    }

    /// The first so many `levels`.
    #[inline]
    pub fn top(self, levels: usize) -> Self {
        Self { rank: self.rank.min(levels), ..self }
    }

    /// The coordinates at `level`, which must be one that was asked for.
    #[inline]
    pub fn level(self, level: usize) -> &'a [I] {
        let stride = self.buffer.len + Buffer::<I>::SLACK;
        match self.source.and_then(|source| source.column(level)) {
            Some(column) => &column[self.start + self.skipped..][..self.len],
            None if self.len == 0 => &[],
            None => &self.buffer.columns[level * stride + self.skipped..][..self.len],
        }
    }
}

/// One thread's access to a source. Stored columns are lent, and the others unpacked.
pub struct Reader<'a, I> {
    source: &'a dyn Unpack<I>,
    buffer: Buffer<I>,
}

impl<'a, I: Index> Reader<'a, I> {
    /// A reader of `source`.
    pub fn new(source: &'a dyn Unpack<I>, isa: Isa) -> Self {
        Self { source, buffer: Buffer::new(source.rank(), isa) }
    }

    /// Notes the memory that reading the `wanted` levels of `range` next will need.
    pub fn expect(&self, range: Range<usize>, wanted: u64, ahead: &mut Ahead) {
        let levels = (0..self.buffer.rank).filter(|level| wanted >> level & 1 == 1);
        let mut unpacked = false;
        levels.for_each(|level| match self.source.column(level) {
            Some(column) => ahead.expect(column, range.clone()),
            None => unpacked = true,
        });
        if unpacked {
            self.source.expect(range, wanted, &self.buffer, ahead);
        }
    }

    /// The entries of `range`, at every level.
    #[inline]
    pub fn read(&mut self, range: Range<usize>) -> Block<'_, I> {
        self.read_levels(range, ALL_LEVELS)
    }

    /// The entries of `range`, at the `wanted` levels.
    #[inline]
    pub fn read_levels(&mut self, range: Range<usize>, wanted: u64) -> Block<'_, I> {
        self.buffer.read(self.source, range, wanted)
    }
}

impl<I: Index> Buffer<I> {
    /// The entries of `range` in `source`, at the `wanted` levels.
    #[inline]
    pub fn read<'a>(
        &'a mut self,
        source: &'a dyn Unpack<I>,
        range: Range<usize>,
        wanted: u64,
    ) -> Block<'a, I> {
        assert!(range.end <= source.entries());
        self.set_len(range.len());
        if !range.is_empty() {
            source.unpack(range.clone(), wanted, self);
        }
        Block {
            buffer: self,
            source: Some(source),
            start: range.start,
            skipped: 0,
            len: range.len(),
            rank: self.rank,
        }
    }
}

/// Streams `source`, which is in order already, into a new layout.
///
/// # Safety
/// `source` meets the invariants of a layout with these `lens`.
pub unsafe fn repack<L: Layout>(
    source: &dyn Unpack<L::Index>,
    lens: &[usize],
    exec: Exec,
) -> Result<L, Defect> {
    let packer = L::packer(lens, source.entries(), exec)?;
    exec.map_shares(0..source.entries(), |_, share| {
        let mut reader = Reader::new(source, exec.isa);
        for range in exec.blocks(share) {
            // SAFETY: the blocks are disjoint, and the caller vouches for their contents.
            unsafe { packer.pack(range.start, reader.read(range)) };
        }
    });
    // SAFETY: the shares cover every position.
    Ok(unsafe { packer.finish() })
}
