//! Where keys wait between their distribution and their sort: in the target's own index arrays.
//!
//! A key is sliced into *planes*, one for each array. The leading bits that a whole bucket shares
//! are left out, which often saves a plane. Only what still does not fit is allocated.

use std::ops::Range;

use quesadilla_formats::memory::{Output, Scratch};
use quesadilla_formats::{Exec, Index, Isa};

use super::histogram::{Histogram, Lane, scatter_pair};
use super::keys::{Field, Keys, top_mask};
use super::rank::grown;

/// Evaluates `$body` with the room of a [`Scratch`], whatever its width, as `$int`.
macro_rules! with_room {
    ($scratch:expr, |$room:ident: $int:ident| $body:expr) => {
        match $scratch {
            Scratch::U16($room) => with_room!(@ $int = u16, $body),
            Scratch::U32($room) => with_room!(@ $int = u32, $body),
            Scratch::U64($room) => with_room!(@ $int = u64, $body),
        }
    };
    (@ $int:ident = $type:ty, $body:expr) => {{
        type $int = $type;
        $body
    }};
}

/// The arrays that hold the planes of one segment.
pub(super) struct Storage<'a> {
    lent: Vec<Scratch<'a>>,
    wide: Vec<Output<u64>>,
    medium: Option<Output<u32>>,
    narrow: Option<Output<u16>>,
    bits: u32,
}

impl<'a> Storage<'a> {
    /// The fewest arrays for the keys of `segment`. Of their `bits`, it costs nothing to leave out
    /// `cheap`, and leaving out `most` is still better than allocating.
    pub(super) fn new(
        lendable: Vec<Scratch<'a>>,
        segment: &Range<usize>,
        bits: u32,
        (cheap, most): (u32, u32),
    ) -> Self {
        let (mut lent, mut missing) = (Vec::new(), bits);
        for scratch in lendable {
            if missing > cheap || lent.is_empty() {
                lent.push(scratch.narrowed(segment.clone()));
                missing = missing.saturating_sub(scratch.bits());
            }
        }
        let missing = missing.saturating_sub(most).max(lent.is_empty().into());
        let (rest, len) = (missing % 64, segment.len());
        Self {
            lent,
            wide: (0..missing / 64 + u32::from(rest > 32)).map(|_| Output::new(len)).collect(),
            medium: (17..=32).contains(&rest).then(|| Output::new(len)),
            narrow: (1..=16).contains(&rest).then(|| Output::new(len)),
            bits,
        }
    }

    pub(super) fn planes(&self, isa: Isa) -> Planes<'_> {
        let arrays: Vec<_> = (self.lent.iter().copied())
            .chain(self.wide.iter().map(|array| Scratch::U64(array.room())))
            .chain(self.medium.iter().map(|array| Scratch::U32(array.room())))
            .chain(self.narrow.iter().map(|array| Scratch::U16(array.room())))
            .collect();
        let shared = self.bits.saturating_sub(arrays.iter().map(|array| array.bits()).sum());
        let mut start = shared;
        let planes = arrays.into_iter().map(|array| {
            let field = Field { start, bits: array.bits().min(self.bits - start) };
            start = field.end();
            (field, array)
        });
        Planes { planes: planes.collect(), shared, isa }
    }
}

/// The planes of one segment's keys, by position in the segment.
pub(super) struct Planes<'a> {
    /// At least one.
    planes: Vec<(Field, Scratch<'a>)>,
    /// How many leading bits are in no plane.
    pub shared: u32,
    isa: Isa,
}

/// One thread's working space for [`Planes::scatter`].
#[derive(Default)]
pub(super) struct Staging<C> {
    slices: Vec<u64>,
    places: Vec<C>,
}

impl Planes<'_> {
    /// Scatters a block of keys and values to their `buckets`.
    ///
    /// # Safety
    /// As for [`scatter_pair`]: there is a key and a value for each of `buckets`.
    pub(super) unsafe fn scatter<C: Index, T: Copy>(
        &self,
        cursors: &mut Histogram<C>,
        buckets: &[u16],
        (keys, values): (&Keys, Lane<'_, T>),
        Staging { slices, places }: &mut Staging<C>,
    ) {
        let len = buckets.len();
        for (number, &(field, array)) in self.planes.iter().enumerate() {
            with_room!(array, |to: Int| {
                let slices: &mut [Int] = &mut bytemuck::cast_slice_mut(grown(slices, len))[..len];
                field.extract((keys, 0..len), |bits| bits as Int, slices, self.isa);
                let (lane, bins) = (Lane { from: slices, to }, buckets.iter().map(|&b| b.into()));
                // SAFETY: the caller's promise.
                unsafe {
                    if number == 0 {
                        let places = (self.planes.len() > 1).then_some(&mut *places);
                        scatter_pair(cursors, bins, (values, lane), places);
                    } else {
                        lane.follow(places);
                    }
                }
            });
        }
    }

    /// Reassembles the keys at `range`, whose shared bits are those of `like`.
    ///
    /// # Safety
    /// They have been scattered, and nothing writes those positions meanwhile.
    pub(super) unsafe fn load(&self, range: Range<usize>, like: u64, keys: &mut Keys, exec: Exec) {
        keys.reserve(range.len());
        for block in exec.blocks(range.clone()) {
            let at = block.start - range.start;
            if self.shared > 0 {
                keys.words[0][at..at + block.len()].fill(like & top_mask(self.shared));
            }
            for &(field, array) in &self.planes {
                with_room!(array, |room: Int| {
                    // SAFETY: the caller's promise.
                    let slices = unsafe { room.written(block.clone()) };
                    field.insert(slices, <Int as Into<u64>>::into, (keys, at), self.isa);
                });
            }
        }
    }
}
