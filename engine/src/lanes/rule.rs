//! All the steps of a request, as one rule for each entry of a compressed matrix.
//!
//! An entry's *outer* index is the number of its lane, and its *inner* one is its `crd`.

use std::ops::Range;

use quesadilla_formats::Index;
use quesadilla_formats::layouts::{Axes, Outline};
use quesadilla_formats::runtime::{ArrayRef, Fallible, memory, simd};

use super::can_sort;
use super::tuning::{LANE_LOOKAHEAD, SHORT_LANE, STRIDE};
use crate::request::Request;
use crate::steps::Triangle;
use crate::tuning::CELLS_PER_LOOKUP;

/// A matrix, and what becomes of each of its entries.
#[derive(Clone, Copy)]
pub(super) struct Rule<'a, W> {
    pub pos: &'a [W],
    pub crd: &'a [W],
    pub values: ArrayRef<'a>,
    /// Whether `pos` and `crd` are known to be valid.
    pub is_checked: bool,
    /// The source's lane for each outer index, if they are selected.
    pub picks: Option<&'a [usize]>,
    /// The new inner index for each old one, if they are selected. A dropped one has all ones.
    pub table: Option<&'a [W]>,
    /// A bit for each entry, if they have been filtered.
    pub kept: Option<&'a [u64]>,
    /// The triangle that is wanted, after the selections.
    pub side: Option<Side>,
    pub movement: Movement,
    /// Whether the table leaves the result's lanes out of order.
    pub scrambles: bool,
    /// The lengths of the outer and the inner level, after the selections.
    pub lens: [usize; 2],
    /// Whether the inner level of the source is the outer one of the result.
    pub exchanges: bool,
}

/// Where an entry goes, once it has been renumbered.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Movement {
    /// It stays in its lane.
    Stay,
    /// Its inner index becomes its lane.
    Exchange,
    /// It is of a symmetric matrix, which has the `stored` side, and goes to the side that is wanted.
    Fold { stored: Side },
    /// It is of such a matrix, and goes to both sides. If the values are `paired`, its mirror image has
    /// its own.
    Mirror { stored: Side, paired: bool },
}

/// A triangle, in the terms of lanes.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Side {
    pub inner_is_lesser: bool,
    pub is_strict: bool,
}

impl Side {
    fn of(triangle: Triangle, inner_axis: usize) -> Self {
        Self { inner_is_lesser: triangle.lesser() == inner_axis, is_strict: triangle.is_strict() }
    }

    /// The first inner index after its edge, in the lane `outer`. It has those on one side of that.
    #[inline(always)]
    pub(super) fn edge(self, outer: usize) -> usize {
        outer + usize::from(self.inner_is_lesser != self.is_strict)
    }

    /// Whether it has all the ascending `inners` of the lane `outer`.
    #[inline(always)]
    pub(super) fn has_all<W: Index>(self, outer: usize, inners: &[W]) -> bool {
        match inners {
            [.., last] if self.inner_is_lesser => last.as_usize() < self.edge(outer),
            [first, ..] => first.as_usize() >= self.edge(outer),
            [] => true,
        }
    }

    /// Its part of a `range` that its edge cuts at `border`.
    #[inline(always)]
    pub(super) fn part(self, range: Range<usize>, border: usize) -> Range<usize> {
        if self.inner_is_lesser { range.start..border } else { border..range.end }
    }
}

impl<'a, W: Index> Rule<'a, W> {
    /// The rule of a `request` from a compressed matrix to another, if it has one. It keeps its
    /// `table` in the caller's vector.
    #[inline(always)]
    pub(super) fn new(request: &Request<'a>, table: &'a mut Vec<W>) -> Fallible<Option<Self>> {
        let Some(mut rule) = Self::without_selections(request) else { return Ok(None) };
        let source = request.source.pattern.axes();
        let mut selections = [None; 2];
        for &(axis, indices) in &request.steps.selected {
            if axis > 1 || indices.len() > request.index.limit {
                return Ok(None);
            }
            selections[axis ^ source.order()[0]] = Some(indices);
        }
        let [outers, inners] = selections;
        if request.steps.symmetric.is_some() {
            // Both levels are renumbered by the one table. Without any, a fold is a mere copy.
            let only_copies = inners.is_none() && rule.side.is_some();
            if only_copies || !are_same(outers, inners) {
                return Ok(None);
            }
        } else if let Some(picks) = outers {
            if picks.iter().any(|&lane| lane >= source.len(0)) {
                return Ok(None);
            }
            rule.picks = outers;
        }
        rule.lens[0] = outers.map_or(source.len(0), <[usize]>::len);
        if let Some(indices) = inners {
            let read = rule.entries_read();
            if !rule.is_checked || source.len(1) / CELLS_PER_LOOKUP > read + indices.len() {
                return Ok(None);
            }
            rule.lens[1] = indices.len();
            rule.scrambles = rule.movement != Movement::Exchange && !indices.is_sorted();
            let sorts_well = read / SHORT_LANE <= rule.outers()
                && can_sort(read, indices.len().max(rule.crd.len()));
            if rule.scrambles && !sorts_well {
                return Ok(None);
            }
            let Some(inverse) = inverse(indices, source.len(1))? else { return Ok(None) };
            *table = inverse;
            rule.table = Some(table);
        }
        Ok(Some(rule))
    }

    #[inline(always)]
    fn without_selections(request: &Request<'a>) -> Option<Self> {
        let Request { source, steps, target, index } = *request;
        let Outline { axes, entries, .. } = source.pattern.outline();
        let (&[outer_axis, inner_axis], [pos, crd]) = (axes.order(), source.pattern.arrays())
        else {
            return None;
        };
        let natural = target.kind.order()?;
        let transposes = match target.axes {
            None | Some([0, 1]) => false,
            Some([1, 0]) => true,
            Some(_) => return None,
        };
        let exchanges = transposes == (natural[0] == outer_axis);
        let side = steps.triangle.map(|triangle| Side::of(triangle, inner_axis));
        let movement = match steps.symmetric.map(|stored| Side::of(stored, inner_axis)) {
            None if exchanges => Movement::Exchange,
            None => Movement::Stay,
            Some(_) if axes.len(0) != axes.len(1) => return None,
            Some(stored) if side.is_none() => Movement::Mirror { stored, paired: steps.paired },
            Some(_) if steps.paired => return None,
            Some(stored) => Movement::Fold { stored },
        };
        let kept = match &steps.kept {
            Some(kept) => Some(&kept.as_ref().ok()?.marks[..]),
            None => None,
        };
        let is_checked = source.merge.is_none();
        let is_plain = side.is_none() && kept.is_none() && steps.symmetric.is_none();
        let fits = target.order.is_none_or(|order| order == natural)
            && axes.len(0).max(axes.len(1)).max(*entries) <= index.limit
            && (pos.len().wrapping_sub(1), crd.len()) == (axes.len(0), *entries);
        if !fits || !is_checked && !is_plain {
            return None;
        }
        Some(Self {
            pos: pos.words(),
            crd: crd.words(),
            values: source.values,
            is_checked,
            picks: None,
            table: None,
            kept,
            side,
            movement,
            scrambles: false,
            lens: [axes.len(0), axes.len(1)],
            exchanges,
        })
    }

    /// The outline of the result, as yet without entries.
    #[inline]
    pub(super) fn outline(&self, request: &Request<'_>) -> Outline {
        let kind = request.target.kind;
        let order = kind.order().expect("the target is compressed");
        let mut shape = [0; 2];
        for level in 0..2 {
            shape[order[level]] = self.lens[level ^ usize::from(self.exchanges)];
        }
        let mut axes = Axes::new(&shape, order);
        let is_renumbered = [self.picks.is_some(), self.table.is_some()];
        for level in (0..2).filter(|&level| !is_renumbered[level]) {
            if self.is_checked && matches!(self.movement, Movement::Stay | Movement::Exchange) {
                let extent = request.source.pattern.axes().extent(level);
                axes.set_extent(level ^ usize::from(self.exchanges), extent);
            }
        }
        Outline { kind, index: request.index, axes, entries: 0 }
    }

    /// Whether it does nothing to an entry but exchange its two indices.
    #[inline]
    pub(super) fn only_exchanges(&self) -> bool {
        let Self { picks, table, kept, side, .. } = self;
        self.movement == Movement::Exchange
            && picks.is_none()
            && table.is_none()
            && kept.is_none()
            && side.is_none()
    }

    /// How many lanes are read: those that are picked, or else all the source's.
    #[inline]
    pub(super) fn outers(&self) -> usize {
        self.picks.map_or(self.pos.len() - 1, <[usize]>::len)
    }

    /// How many entries they have, if the picked lanes have the mean length.
    #[inline]
    pub(super) fn entries_read(&self) -> usize {
        let Some(picks) = self.picks else { return self.crd.len() };
        (self.crd.len() as f64 * picks.len() as f64 / (self.pos.len() - 1) as f64) as usize
    }

    /// The source's entries in the lane `outer`, of those that are read.
    #[inline(always)]
    pub(super) fn run(&self, outer: usize) -> Range<usize> {
        let lane = self.picks.map_or(outer, |picks| picks[outer]);
        self.pos[lane].as_usize()..self.pos[lane + 1].as_usize()
    }

    /// If lanes are picked, asks for the memory of some that come after `outer`.
    #[inline(always)]
    pub(super) fn fetch_ahead(&self, outer: usize) {
        let upcoming = outer + LANE_LOOKAHEAD..outer + 2 * LANE_LOOKAHEAD;
        let Some(&[next, .., last]) = self.picks.and_then(|picks| picks.get(upcoming)) else {
            return;
        };
        simd::prefetch(simd::address(self.pos, last));
        // The start, the middle and the end of a lane are all the lines of a short one. A copy reads
        // whole strides, and so up to a stride past that end.
        let start = self.pos[next].as_usize();
        let len = self.pos[next + 1].as_usize().wrapping_sub(start);
        let end = start.wrapping_add(len.div_ceil(STRIDE).wrapping_mul(STRIDE));
        let value_size = self.values.element().size();
        for position in [start, start.midpoint(end), end.wrapping_sub(1)] {
            simd::prefetch(simd::address(self.crd, position));
            simd::prefetch(self.values.address().wrapping_add(position.wrapping_mul(value_size)));
        }
    }

    /// The inner indices that are wanted in the lane `outer`.
    #[inline(always)]
    pub(super) fn wanted(&self, outer: usize) -> Range<usize> {
        let len = self.lens[1];
        self.side.map_or(0..len, |side| side.part(0..len, side.edge(outer).min(len)))
    }

    /// The new number of an inner `index`. It is beyond the level if the index is dropped.
    #[inline(always)]
    pub(super) fn renumbered(&self, index: usize) -> usize {
        self.table.map_or(index, |table| table[index].as_usize())
    }

    /// Whether the filter keeps the entry at `position`.
    #[inline(always)]
    pub(super) fn keeps(&self, position: usize) -> bool {
        self.kept.is_none_or(|kept| kept[position / 64] >> (position % 64) & 1 == 1)
    }
}

/// Whether `index` is in `range`, by one comparison and no branch.
#[inline(always)]
pub(super) fn is_within(index: usize, range: &Range<usize>) -> bool {
    index.wrapping_sub(range.start) < range.end - range.start
}

fn are_same(first: Option<&[usize]>, second: Option<&[usize]>) -> bool {
    first.zip(second).is_some_and(|(first, second)| std::ptr::eq(first, second)) || first == second
}

/// The place in `indices` of each of `0..len`, or all ones. `None` if one is beyond it, or repeats.
fn inverse<W: Index>(indices: &[usize], len: usize) -> Fallible<Option<Vec<W>>> {
    let dropped = W::of_usize(usize::MAX);
    let mut table = memory::filled(len, dropped)?;
    for (place, &index) in indices.iter().enumerate() {
        let Some(cell) = table.get_mut(index) else { return Ok(None) };
        *cell = W::of_usize(place);
    }
    // Counting afterwards spares each of those writes a wait for its cell.
    let named = table.iter().filter(|&&place| place != dropped).count();
    Ok((named == indices.len()).then_some(table))
}
