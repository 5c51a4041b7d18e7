//! CSR and CSC: a dense outer level over a compressed inner one.

use std::fmt::Debug;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::sync::Mutex;

use crate::memory::{self, Output, Scratch};
use crate::pos::{self, Childless};
use crate::sealed::Sealed;
use crate::{
    Block, Buffer, CooLayout, Defect, Exec, Grouped, Index, Layout, Levels, Pack, Unpack,
    vectorised,
};

/// Which axis of a matrix is the outer one: [`ByRow`] or [`ByColumn`]. The trait is sealed.
pub trait Orientation: Sealed + Copy + Debug + Eq + Send + Sync + 'static {
    /// The other orientation.
    type Flipped: Orientation<Flipped = Self>;
    /// The storage order.
    #[doc(hidden)]
    const ORDER: [usize; 2];
    /// The format's name.
    #[doc(hidden)]
    const NAME: &str;
}

/// The orientation of `Csr`: rows are the outer level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByRow {}

/// The orientation of `Csc`: columns are the outer level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByColumn {}

impl Sealed for ByRow {}
impl Orientation for ByRow {
    type Flipped = ByColumn;
    const ORDER: [usize; 2] = [0, 1];
    const NAME: &str = "Csr";
}

impl Sealed for ByColumn {}
impl Orientation for ByColumn {
    type Flipped = ByRow;
    const ORDER: [usize; 2] = [1, 0];
    const NAME: &str = "Csc";
}

/// The layout of `Csr` and `Csc`: lane `n` has the inner coordinates `crd[pos[n]..pos[n + 1]]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CompressedLayout<I, O> {
    pos: Vec<I>,
    crd: Vec<I>,
    orientation: PhantomData<O>,
}

#[doc(hidden)]
impl<I: Index, O: Orientation> CompressedLayout<I, O> {
    /// Checks the arrays.
    pub fn new(pos: Vec<I>, crd: Vec<I>, levels: &Levels<'_>) -> Result<Self, Defect> {
        Self::check(&pos, &crd, levels)?;
        Ok(Self::of(pos, crd))
    }

    /// Checks borrowed arrays.
    pub fn check(pos: &[I], crd: &[I], levels: &Levels<'_>) -> Result<(), Defect> {
        levels.check_length("crd", 1, levels.entries, crd.len())?;
        pos::check_level(levels, 1, levels.shape[O::ORDER[0]], (pos, crd), Childless::Allowed)
    }

    /// Adopts the arrays.
    ///
    /// # Safety
    /// They would pass [`CompressedLayout::check`].
    pub unsafe fn new_unchecked(pos: Vec<I>, crd: Vec<I>) -> Self {
        Self::of(pos, crd)
    }

    fn of(pos: Vec<I>, crd: Vec<I>) -> Self {
        Self { pos, crd, orientation: PhantomData }
    }

    /// The `pos` and `crd` arrays.
    pub fn parts(&self) -> (&[I], &[I]) {
        (&self.pos, &self.crd)
    }

    /// The `pos` and `crd` arrays.
    pub fn into_parts(self) -> (Vec<I>, Vec<I>) {
        (self.pos, self.crd)
    }

    /// The same arrays in the other orientation.
    pub fn flipped(self) -> CompressedLayout<I, O::Flipped> {
        CompressedLayout::of(self.pos, self.crd)
    }
}

impl<I, O> Sealed for CompressedLayout<I, O> {}

impl<I: Index, O: Orientation> Layout for CompressedLayout<I, O> {
    type Index = I;
    type Indexed<J: Index> = CompressedLayout<J, O>;
    const NAME: &str = O::NAME;
    const ORDER: Option<[usize; 2]> = Some(O::ORDER);

    fn unpacker(&self) -> impl Unpack<I> + Send {
        CompressedView::new(&self.pos, &self.crd)
    }

    fn packer(
        lens: &[usize],
        len: usize,
        exec: Exec,
    ) -> Result<impl Pack<I, Layout = Self> + use<I, O>, Defect> {
        let pos = PosPacker::new(lens[0], len, exec)?;
        Ok(CompressedPacker { pos, crd: Output::new(len), orientation: PhantomData })
    }

    fn find(&self, coords: &[usize]) -> Option<usize> {
        pos::find_child(&self.pos, &self.crd, coords[0], coords[1])
    }

    unsafe fn to_index_type<J: Index>(&self, exec: Exec) -> CompressedLayout<J, O> {
        CompressedLayout::of(memory::cast(exec, &self.pos), memory::cast(exec, &self.crd))
    }

    fn into_columns(self, exec: Exec) -> CooLayout<I> {
        Grouped { pos: self.pos, lower: vec![self.crd] }.into_columns(exec)
    }

    unsafe fn from_columns(coo: CooLayout<I>, lens: &[usize], exec: Exec) -> Result<Self, Defect> {
        let [lanes, crd] = <[_; 2]>::try_from(coo.columns).expect("a matrix has two levels");
        let pos = PosPacker::new(lens[0], crd.len(), exec)?;
        exec.map_shares(0..crd.len(), |_, share| {
            // SAFETY: the blocks are disjoint stretches of an ascending column.
            exec.blocks(share).for_each(|range| unsafe { pos.pack(range.start, &lanes[range]) });
        });
        // SAFETY: the shares cover every position.
        Ok(Self::of(unsafe { pos.finish() }, crd))
    }

    unsafe fn from_grouped(mut grouped: Grouped<I>, _: &[usize], _: Exec) -> Result<Self, Defect> {
        Ok(Self::of(grouped.pos, grouped.lower.swap_remove(0)))
    }
}

/// Borrowed `pos` and `crd` arrays. `pos` may have a type of its own, and may start above zero:
/// `crd` then starts at that position.
pub struct CompressedView<'a, P, I> {
    pos: &'a [P],
    crd: &'a [I],
}

impl<'a, P: Index, I: Index> CompressedView<'a, P, I> {
    /// A view of arrays whose `pos` does not decrease and is not empty.
    pub fn new(pos: &'a [P], crd: &'a [I]) -> Self {
        Self { pos, crd }
    }

    /// A view of which only the top level is read.
    pub(crate) fn top(pos: &'a [P]) -> Self {
        Self::new(pos, &[])
    }
}

// SAFETY: the arrays are borrowed, and an ascending `pos` gives each entry one lane.
unsafe impl<P: Index, I: Index> Unpack<I> for CompressedView<'_, P, I> {
    fn rank(&self) -> usize {
        2
    }

    fn entries(&self) -> usize {
        self.pos[self.pos.len() - 1].as_usize() - self.pos[0].as_usize()
    }

    fn column(&self, level: usize) -> Option<&[I]> {
        (level == 1).then_some(self.crd)
    }

    fn unpack(&self, range: Range<usize>, wanted: u64, buffer: &mut Buffer<I>) {
        if wanted & 1 == 0 {
            return;
        }
        let (start, len) = (self.pos[0].as_usize() + range.start, range.len());
        let first = pos::parent(self.pos, start, buffer.lane);
        let last = pos::parent(self.pos, start + len - 1, first);
        buffer.lane = last;
        let ends = self.pos[first + 1..last + 2].iter().map(|end| len.min(end.as_usize() - start));
        let (isa, out) = (buffer.isa, buffer.padded(0));
        vectorised!(isa, pos::fill_runs::<I, 16>(out, 0, (first..).map(I::of_usize).zip(ends)));
    }
}

struct CompressedPacker<I, O> {
    pos: PosPacker<I>,
    crd: Output<I>,
    orientation: PhantomData<O>,
}

impl<I: Index, O: Orientation> Pack<I> for CompressedPacker<I, O> {
    type Layout = CompressedLayout<I, O>;

    fn scratch(&self) -> Vec<Scratch<'_>> {
        vec![self.crd.scratch()]
    }

    fn column(&self, level: usize) -> Option<&Output<I>> {
        (level == 1).then_some(&self.crd)
    }

    unsafe fn pack_rest(&self, at: usize, block: Block<'_, I>) {
        // SAFETY: the caller's promise.
        unsafe { self.pos.pack(at, block.level(0)) }
    }

    unsafe fn finish(self) -> Self::Layout {
        // SAFETY: the caller's promise.
        unsafe { CompressedLayout::of(self.pos.finish(), self.crd.into_vec()) }
    }
}

/// Builds `pos` from blocks of ascending lane numbers. A block alone knows where the lanes after
/// its first start; the lanes between two blocks are filled at the end.
struct PosPacker<I> {
    pos: Output<I>,
    /// Of each block: its position, first lane and last lane.
    seams: Mutex<Vec<[usize; 3]>>,
    lanes: usize,
    entries: usize,
    exec: Exec,
}

impl<I: Index> PosPacker<I> {
    fn new(lanes: usize, entries: usize, exec: Exec) -> Result<Self, Defect> {
        let len = lanes.checked_add(1).ok_or(memory::too_large::<I>(lanes as u128 + 1))?;
        Ok(Self { pos: Output::try_new(len)?, seams: Mutex::default(), lanes, entries, exec })
    }

    /// # Safety
    /// As for [`Pack::pack`].
    unsafe fn pack(&self, at: usize, lanes: &[I]) {
        let (first, last) = (lanes[0].as_usize(), lanes[lanes.len() - 1].as_usize());
        self.seams.lock().expect("a push does not panic").push([at, first, last]);
        // SAFETY: lanes ascend across blocks, so no other block spans one of these lane starts.
        let starts = unsafe { self.pos.slots(first + 1..last + 1) };
        starts.fill(MaybeUninit::new(I::default()));
        // A lane starts where the last entry before it ends. Noting every entry's end, and then
        // carrying the ends over empty lanes, takes no branch on the data.
        let before_last = lanes.partition_point(|lane| lane.as_usize() < last);
        for (lane, end) in lanes[..before_last].iter().zip(at + 1..) {
            starts[lane.as_usize() - first].write(I::of_usize(end));
        }
        let mut start = I::default();
        for slot in starts {
            // SAFETY: filled above.
            start = start.max(unsafe { slot.assume_init() });
            slot.write(start);
        }
    }

    /// # Safety
    /// As for [`Pack::finish`].
    unsafe fn finish(self) -> Vec<I> {
        let mut seams = self.seams.into_inner().expect("a push does not panic");
        seams.push([self.entries, self.lanes, self.lanes]);
        seams.sort_unstable();
        self.exec.map_shares(0..seams.len(), |_, share| {
            for seam in share {
                let [at, first, _] = seams[seam];
                let after = seam.checked_sub(1).map_or(0, |before| seams[before][2] + 1);
                // SAFETY: these lanes start between two blocks, so they belong to this seam alone.
                unsafe { self.pos.slots(after..first + 1) }.fill(MaybeUninit::new(I::of_usize(at)));
            }
        });
        // SAFETY: every lane starts inside a block or at a seam.
        unsafe { self.pos.into_vec() }
    }
}
