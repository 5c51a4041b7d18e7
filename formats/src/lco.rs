//! LCO: one linearised key for each entry.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Range;

use crate::memory::{self, Ahead, Output, Scratch};
use crate::sealed::Sealed;
use crate::{
    Block, Buffer, CooLayout, Defect, Exec, Index, Isa, Key, Layout, Levels, Pack, Radices,
    Reorderable, Unpack,
};

/// The layout of `Lco`: ascending mixed-radix keys, whose most significant digit is level 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LcoLayout<I, K> {
    keys: Vec<K>,
    radices: Radices,
    index: PhantomData<I>,
}

#[doc(hidden)]
impl<I: Index, K: Key> LcoLayout<I, K> {
    /// Checks the keys.
    pub fn new(keys: Vec<K>, levels: &Levels<'_>) -> Result<Self, Defect> {
        let radices = Radices::new::<K>(&levels.lens())?;
        if keys.len() != levels.entries {
            return Err(Defect::KeyCount { expected: levels.entries, found: keys.len() });
        }
        let defect = |position: usize| {
            let value = keys[position].as_u128();
            if !radices.contains(value) {
                return Some(Defect::KeyOutOfBounds { position, value });
            }
            let previous = keys[position.checked_sub(1)?].as_u128();
            (previous >= value).then_some(Defect::KeyNotIncreasing { position, value, previous })
        };
        match levels.first(keys.len(), |mut share| share.find_map(defect)) {
            Some(defect) => Err(defect),
            None => Ok(Self { keys, radices, index: PhantomData }),
        }
    }

    /// Adopts the keys.
    ///
    /// # Safety
    /// Under `radices`, they meet the invariants of a layout.
    pub unsafe fn new_unchecked(keys: Vec<K>, radices: Radices) -> Self {
        Self { keys, radices, index: PhantomData }
    }

    /// The keys.
    pub fn keys(&self) -> &[K] {
        &self.keys
    }

    /// The keys.
    pub fn into_keys(self) -> Vec<K> {
        self.keys
    }
}

impl<I, K> Sealed for LcoLayout<I, K> {}
impl<I: Index, K: Key> Reorderable for LcoLayout<I, K> {}

impl<I: Index, K: Key> Layout for LcoLayout<I, K> {
    type Index = I;
    type Indexed<J: Index> = LcoLayout<J, K>;
    const NAME: &str = "Lco";
    const COLUMNAR: bool = false;

    fn unpacker(&self) -> impl Unpack<I> + Send {
        self
    }

    fn packer(
        lens: &[usize],
        len: usize,
        exec: Exec,
    ) -> Result<impl Pack<I, Layout = Self> + use<I, K>, Defect> {
        Ok(LcoPacker { radices: Radices::new::<K>(lens)?, keys: Output::new(len), isa: exec.isa })
    }

    fn find(&self, coords: &[usize]) -> Option<usize> {
        self.keys.binary_search(&self.radices.key(coords)).ok()
    }

    unsafe fn to_index_type<J: Index>(&self, exec: Exec) -> LcoLayout<J, K> {
        let keys = memory::copied(exec, &self.keys);
        LcoLayout { keys, radices: self.radices.clone(), index: PhantomData }
    }

    fn into_columns(self, exec: Exec) -> CooLayout<I> {
        CooLayout::unpacked(&&self, self.radices.rank(), exec)
    }
}

// SAFETY: the keys are borrowed, and each splits in one way.
unsafe impl<I: Index, K: Key> Unpack<I> for &LcoLayout<I, K> {
    fn rank(&self) -> usize {
        self.radices.rank()
    }

    fn entries(&self) -> usize {
        self.keys.len()
    }

    fn column(&self, _: usize) -> Option<&[I]> {
        None
    }

    fn unpack(&self, range: Range<usize>, wanted: u64, buffer: &mut Buffer<I>) {
        self.radices.split(&self.keys[range], wanted, buffer, 0);
    }

    fn expect(&self, range: Range<usize>, _: u64, _: &Buffer<I>, ahead: &mut Ahead) {
        ahead.expect(&self.keys, range);
    }
}

struct LcoPacker<K> {
    keys: Output<K>,
    radices: Radices,
    isa: Isa,
}

impl<I: Index, K: Key> Pack<I> for LcoPacker<K> {
    type Layout = LcoLayout<I, K>;

    fn scratch(&self) -> Vec<Scratch<'_>> {
        vec![self.keys.scratch()]
    }

    fn column(&self, _: usize) -> Option<&Output<I>> {
        None
    }

    unsafe fn pack_rest(&self, at: usize, block: Block<'_, I>) {
        // SAFETY: no other block has these positions, and the slots are filled before the cast.
        let keys = unsafe {
            let slots = self.keys.slots(at..at + block.entries());
            slots.fill(MaybeUninit::new(K::default()));
            &mut *(std::ptr::from_mut(slots) as *mut [K])
        };
        self.radices.linearise(block, 0..block.rank(), keys, self.isa);
    }

    unsafe fn finish(self) -> LcoLayout<I, K> {
        // SAFETY: every position has been packed.
        let keys = unsafe { self.keys.into_vec() };
        LcoLayout { keys, radices: self.radices, index: PhantomData }
    }
}
