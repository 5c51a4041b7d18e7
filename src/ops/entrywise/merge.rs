//! The parallel merge of two ascending streams of coordinates.
//!
//! A first sweep compares them, and notes in two bytes where each entry goes. The size of the
//! result is then known, and its columns and values are written without another comparison.

use std::cmp::Ordering;
use std::ops::{Mul, Range};

use num_traits::Zero;
use quesadilla_engine::check::check_sizes;
use quesadilla_engine::plan::order;
use quesadilla_engine::tuning;
use quesadilla_formats::by_width;
use quesadilla_formats::layouts::{Cut, Outline, Pattern, Radices, Window};
use quesadilla_formats::runtime::{ArrayMut, ArrayRef, Element, Exec, Fallible, Stock, memory};
use quesadilla_formats::stream::{Block, Buffer, Columns, Reader, Unpack};

use crate::error::Error;
use crate::ops::tuning::MERGE_BLOCK;
use crate::tensor::Value;

/// Which coordinates the result has.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Keep {
    /// Those of either stream.
    Either,
    /// Those of both.
    Both,
}

/// How the entries of two streams line up.
pub(super) struct Interleaving<'a> {
    sources: [&'a Pattern<'a>; 2],
    keep: Keep,
    /// The portions of each thread, none of them empty.
    shares: Vec<Vec<Overlap>>,
    /// The entries of the result that each thread has.
    sizes: Vec<usize>,
    exec: Exec,
}

/// A stretch of each stream, and the `len` entries that they merge into.
struct Overlap {
    ranges: [Range<usize>; 2],
    /// With [`Keep::Either`], the place in the result of each entry of each stretch. With
    /// [`Keep::Both`], the place in each stretch of each entry of the result. There are none if
    /// each stretch is either empty or has just the coordinates of the result.
    places: Option<[Vec<u16>; 2]>,
    len: usize,
}

impl<'a> Interleaving<'a> {
    /// Lines up two valid `sources` that have one shape and storage order.
    pub(super) fn new(sources: [&'a Pattern<'a>; 2], keep: Keep) -> Fallible<Self> {
        let total = sources[0].entries() + sources[1].entries();
        let exec = tuning::exec(total);
        let exec = exec.with_block(exec.block().min(MERGE_BLOCK));
        let radices = Radices::new(&sources[0].axes().lens(), Element::integer::<u64>()).ok();
        let mut merge = Self { sources, keep, shares: Vec::new(), sizes: Vec::new(), exec };
        merge.shares = exec.map(exec.threads(), &|thread| {
            let share = exec.share(total, thread);
            merge.portions(merge.cut(share.start)?, merge.cut(share.end)?, radices.as_ref())
        })?;
        merge.sizes = merge
            .shares
            .iter()
            .map(|share| share.iter().map(|portion| portion.len).sum())
            .collect();
        Ok(merge)
    }

    fn readers(&self) -> [Reader<'a>; 2] {
        [Reader::new(self.sources[0], self.exec.isa), Reader::new(self.sources[1], self.exec.isa)]
    }

    /// How many of the least `count` entries each stream has. Equal entries are never parted.
    fn cut(&self, count: usize) -> Fallible<[usize; 2]> {
        let [mut left, mut right] = self.readers();
        let rank = self.sources[0].rank();
        let n = self.sources[0].entries();
        let m = self.sources[1].entries();
        let mut compare = |i: usize, j: usize| -> Fallible<_> {
            let a = left.read(i..i + 1, Columns::LEVELS)?;
            let b = right.read(j..j + 1, Columns::LEVELS)?;
            Ok(compare(&columns([a, b], rank), 0, 0))
        };
        let mut low = count.saturating_sub(m);
        let mut high = count.min(n);
        while low < high {
            let middle = low.midpoint(high);
            match compare(middle, count - middle - 1)? {
                Ordering::Greater => high = middle,
                _ => low = middle + 1,
            }
        }
        let i = low;
        let j = count - low;
        Ok([i, j + usize::from(i > 0 && j < m && compare(i - 1, j)?.is_eq())])
    }

    /// Merges the entries from `at` up to `end`. They are compared as keys, if there are `radices`.
    fn portions(
        &self,
        mut at: [usize; 2],
        end: [usize; 2],
        radices: Option<&Radices>,
    ) -> Fallible<Vec<Overlap>> {
        let [mut left, mut right] = self.readers();
        let mut portions = Vec::new();
        let mut keys = Vec::new();
        loop {
            let lens = [0, 1].map(|side| self.exec.block().min(end[side] - at[side]));
            let portion = match (lens, self.keep) {
                ([0, 0], _) | ([0, _] | [_, 0], Keep::Both) => return Ok(portions),
                ([0, _] | [_, 0], _) => Overlap::aligned(at, lens),
                _ => {
                    let blocks = [
                        left.read(at[0]..at[0] + lens[0], Columns::LEVELS)?,
                        right.read(at[1]..at[1] + lens[1], Columns::LEVELS)?,
                    ];
                    self.merge_blocks(at, blocks, radices, &mut keys)?
                }
            };
            at = [portion.ranges[0].end, portion.ranges[1].end];
            if portion.len > 0 {
                memory::push(&mut portions, portion)?;
            }
        }
    }

    /// Merges two `blocks`, from the positions `at`, until one runs out. `keys` is room for theirs.
    fn merge_blocks(
        &self,
        at: [usize; 2],
        blocks: [Block<'_>; 2],
        radices: Option<&Radices>,
        keys: &mut Vec<u64>,
    ) -> Fallible<Overlap> {
        let rank = self.sources[0].rank();
        let lens = blocks.map(|block| block.entries());
        let columns = columns(blocks, rank);
        // All blocks start alike if the patterns are the same.
        let shorter = lens[0].min(lens[1]);
        if columns.iter().rev().all(|[a, b]| a.slice(0..shorter) == b.slice(0..shorter)) {
            return Ok(Overlap::aligned(at, [shorter; 2]));
        }
        let Some(radices) = radices else {
            return Ok(Overlap::new(at, lens, self.keep, |i, j| {
                let ordering = compare(&columns, i, j);
                (ordering.is_le(), ordering.is_ge())
            }));
        };
        let levels = order::identity(rank).unwrap_or_default();
        let keys = memory::at_least(keys, lens[0] + lens[1])?;
        let mut out = ArrayMut::of(keys).into();
        for block in blocks {
            radices.linearise(block, levels, &mut out, self.exec.isa);
        }
        drop(out);
        let a = &keys[..lens[0]];
        let b = &keys[lens[0]..][..lens[1]];
        Ok(Overlap::new(at, lens, self.keep, |i, j| (a[i] <= b[j], b[j] <= a[i])))
    }

    /// The pattern of the result, in the layout of the left source.
    pub(super) fn pattern(&self) -> Result<Pattern<'static>, Error> {
        let mut outline =
            Outline { entries: self.sizes.iter().sum(), ..self.sources[0].outline().clone() };
        check_sizes(outline.index, &[], outline.entries)?;
        for level in (0..outline.axes.rank()).filter(|_| self.keep == Keep::Either) {
            let a = outline.axes.extent(level);
            let b = self.sources[1].axes().extent(level);
            outline.axes.set_extent(level, a.start.min(b.start)..a.end.max(b.end));
        }
        let stock = &mut Stock::default();
        let packed = outline.pack(Element::NONE, self.exec, stock, &mut |window| {
            let cuts = self.cuts(window.needs_tops())?;
            let pack =
                |thread: usize, window: &mut Window<'_>| self.pack(&self.shares[thread], window);
            window.fill_parts(&cuts, self.exec, &pack)
        })?;
        Ok(packed.pattern)
    }

    /// Each thread's part of the result, perhaps `with_tops`: its last coordinate at level 0.
    fn cuts(&self, with_tops: bool) -> Fallible<Vec<Cut>> {
        let mut readers = self.readers();
        let mut cuts = Vec::new();
        let mut top = 0;
        for (share, &len) in self.shares.iter().zip(&self.sizes) {
            if with_tops && let Some(last) = share.last() {
                for (reader, range) in readers.iter_mut().zip(&last.ranges) {
                    if range.end > 0 {
                        top = top.max(reader.coord(range.end - 1, 0)?);
                    }
                }
            }
            cuts.push(Cut { len, top });
        }
        Ok(cuts)
    }

    fn pack(&self, portions: &[Overlap], window: &mut Window<'_>) -> Fallible {
        let mut readers = self.readers();
        let mut merged = Buffer::new(self.exec.isa);
        let sides = if self.keep == Keep::Either { 2 } else { 1 };
        for Overlap { ranges, places, len } in portions {
            window.values().copy(ArrayRef::units(*len));
            let Some(places) = places else {
                let side = usize::from(ranges[0].is_empty());
                window.pack_coords(readers[side].read(ranges[side].clone(), Columns::LEVELS)?)?;
                continue;
            };
            merged.set_len(*len);
            for side in (0..sides).filter(|&side| !ranges[side].is_empty()) {
                let block = readers[side].read(ranges[side].clone(), Columns::LEVELS)?;
                for level in 0..self.sources[0].rank() {
                    let from = block.column(level);
                    let places = places[side].iter().map(|&place| usize::from(place));
                    let to = merged.column_mut(level, from.element())?;
                    by_width!(from.element(), W => {
                        let from = from.words::<W>();
                        let to = to.words::<W>();
                        if self.keep == Keep::Either {
                            places.zip(from).for_each(|(place, &coord)| to[place] = coord);
                        } else {
                            places.zip(to).for_each(|(place, coord)| *coord = from[place]);
                        }
                    });
                }
            }
            window.pack_coords(merged.block())?;
        }
        Ok(())
    }

    /// The values for [`Keep::Either`]: `op(left, right)`, with zero for a missing left one.
    pub(super) fn union<T: Value + Zero>(
        &self,
        values: [&[T]; 2],
        op: impl Fn(T, T) -> T + Sync,
    ) -> Fallible<Vec<T>> {
        self.exec.collect_parts(&self.sizes, |thread, out| {
            let mut merged = Vec::new();
            for portion in &self.shares[thread] {
                let [left, right] = portion.of(values);
                merged.clear();
                memory::reserve(&mut merged, portion.len)?;
                if let Some([lefts, rights]) = &portion.places {
                    merged.resize(portion.len, T::zero());
                    for (&place, &value) in lefts.iter().zip(left) {
                        merged[usize::from(place)] = value;
                    }
                    for (&place, &value) in rights.iter().zip(right) {
                        let slot = &mut merged[usize::from(place)];
                        *slot = op(*slot, value);
                    }
                } else {
                    merged.extend_from_slice(left);
                    merged.resize(portion.len, T::zero());
                    for (slot, &value) in merged.iter_mut().zip(right) {
                        *slot = op(*slot, value);
                    }
                }
                out.extend(merged.iter().copied());
            }
            Ok(())
        })
    }

    /// The products, for [`Keep::Both`].
    pub(super) fn intersection<T: Value + Mul<Output = T>>(
        &self,
        values: [&[T]; 2],
    ) -> Fallible<Vec<T>> {
        self.exec.collect_parts(&self.sizes, |thread, out| {
            for portion in &self.shares[thread] {
                let [left, right] = portion.of(values);
                let Some([lefts, rights]) = &portion.places else {
                    out.extend(left.iter().zip(right).map(|(&a, &b)| a * b));
                    continue;
                };
                let pairs = lefts.iter().zip(rights);
                out.extend(pairs.map(|(&i, &j)| left[usize::from(i)] * right[usize::from(j)]));
            }
            Ok(())
        })
    }
}

impl Overlap {
    /// Its stretch of the `values` of each stream.
    fn of<'v, T>(&self, values: [&'v [T]; 2]) -> [&'v [T]; 2] {
        [&values[0][self.ranges[0].clone()], &values[1][self.ranges[1].clone()]]
    }

    /// Stretches of these `lens`, from the positions `at`, that need no merging.
    fn aligned(at: [usize; 2], lens: [usize; 2]) -> Self {
        let [n, m] = lens;
        Self { ranges: [at[0]..at[0] + n, at[1]..at[1] + m], places: None, len: n.max(m) }
    }

    /// Merges blocks of these `lens`, from the positions `at`, until one runs out.
    /// `least(i, j)` tells of each of two entries whether it is the least. No branch depends on it.
    #[inline]
    fn new(
        at: [usize; 2],
        lens: [usize; 2],
        keep: Keep,
        least: impl Fn(usize, usize) -> (bool, bool),
    ) -> Self {
        let [n, m] = lens;
        let mut left = vec![0; n];
        let mut right = vec![0; m];
        let mut i = 0;
        let mut j = 0;
        let mut len = 0;
        while i < n && j < m {
            let (first, second) = least(i, j);
            if keep == Keep::Either {
                left[i] = len as u16;
                right[j] = len as u16;
            } else {
                left[len] = i as u16;
                right[len] = j as u16;
            }
            len += usize::from((keep == Keep::Either) | (first & second));
            i += usize::from(first);
            j += usize::from(second);
        }
        for (places, taken) in [(&mut left, i), (&mut right, j)] {
            places.truncate(if keep == Keep::Either { taken } else { len });
            places.shrink_to_fit();
        }
        Self { ranges: [at[0]..at[0] + i, at[1]..at[1] + j], places: Some([left, right]), len }
    }
}

/// The column of each of two `blocks`, at each of `rank` levels.
fn columns(blocks: [Block<'_>; 2], rank: usize) -> Vec<[ArrayRef<'_>; 2]> {
    (0..rank).map(|level| [blocks[0].column(level), blocks[1].column(level)]).collect()
}

/// Compares entry `i` of the first `columns` with entry `j` of the second.
fn compare(columns: &[[ArrayRef<'_>; 2]], i: usize, j: usize) -> Ordering {
    let mut orderings = columns.iter().map(|[a, b]| a.index(i).cmp(&b.index(j)));
    orderings.find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
}
