//! Where each entry of a matrix goes under its rule, worked out once for both the count and the scatter.
//!
//! That takes a few flat loops without a branch on the data, which vectorise.

use quesadilla_formats::runtime::{Fallible, Isa, memory};
use quesadilla_formats::{Index, vectorised};

use crate::lanes::rule::{Movement, Rule, Side};
use crate::lanes::tuning::STRIDE;

/// The lane of an entry that is dropped. It is also what a table holds for a dropped index.
const DROPPED: u32 = u32::MAX;

/// A lane and a coordinate for each entry of a matrix.
pub(super) struct Staged {
    pub lanes: Vec<u32>,
    pub coords: Vec<u32>,
    /// Whether two of these in a row share each value.
    pub shares_values: bool,
}

impl Staged {
    /// Those of a valid matrix whose lanes are not picked. It declines lengths beyond 32 bits, and an
    /// entry of a symmetric matrix that is outside its triangle.
    pub(super) fn new<W: Index>(rule: &Rule<'_, W>, isa: Isa) -> Fallible<Option<Self>> {
        if rule.picks.is_some() || rule.lens[0].max(rule.lens[1]) >= DROPPED as usize {
            return Ok(None);
        }
        let Some(mut outers) = outers(rule)? else { return Ok(None) };
        let mut inners = memory::with_capacity(rule.crd.len())?;
        let crd = rule.crd.iter().map(|inner| inner.as_usize());
        match rule.table {
            Some(table) => inners.extend(crd.map(|inner| table[inner].as_usize() as u32)),
            None => inners.extend(crd.map(|inner| inner as u32)),
        }
        if rule.kept.is_some() {
            for (position, inner) in inners.iter_mut().enumerate() {
                *inner = if rule.keeps(position) { *inner } else { DROPPED };
            }
        }
        let pairs = inners.iter_mut().zip(&mut outers);
        match (rule.movement, rule.side) {
            (Movement::Mirror { paired, .. }, _) => {
                let [lanes, coords] =
                    if rule.exchanges { [inners, outers] } else { [outers, inners] };
                return Self::mirrored(&lanes, &coords, paired).map(Some);
            }
            (Movement::Fold { .. }, Some(side)) => {
                vectorised!(isa, fold(pairs, side, rule.exchanges))
            }
            (_, Some(side)) => vectorised!(isa, keep_side(pairs, side)),
            (_, None) => {}
        }
        Ok(Some(Self { lanes: inners, coords: outers, shares_values: false }))
    }

    /// Each entry that has these `lanes` and `coords`, and then its mirror image. They share a value
    /// unless the values are `paired`.
    fn mirrored(lanes: &[u32], coords: &[u32], paired: bool) -> Fallible<Self> {
        let mut both = Self {
            lanes: memory::with_capacity(2 * lanes.len())?,
            coords: memory::with_capacity(2 * lanes.len())?,
            shares_values: !paired,
        };
        for (&lane, &coord) in lanes.iter().zip(coords) {
            let own = if coord == DROPPED { DROPPED } else { lane };
            let image = if lane == DROPPED || lane == coord { DROPPED } else { coord };
            both.lanes.extend([own, image]);
            both.coords.extend([coord, lane]);
        }
        Ok(both)
    }
}

/// The outer index of each entry. In a symmetric matrix it is renumbered as the inner ones are, and
/// every lane must be on the stored side.
fn outers<W: Index>(rule: &Rule<'_, W>) -> Fallible<Option<Vec<u32>>> {
    let stored = match rule.movement {
        Movement::Fold { stored } | Movement::Mirror { stored, .. } => Some(stored),
        Movement::Stay | Movement::Exchange => None,
    };
    let table = stored.and(rule.table);
    let mut outers = memory::filled(rule.crd.len() + 2 * STRIDE, 0)?;
    for (lane, ends) in rule.pos.windows(2).enumerate() {
        let run = ends[0].as_usize()..ends[1].as_usize();
        if stored.is_some_and(|side| !side.has_all(lane, &rule.crd[run.clone()])) {
            return Ok(None);
        }
        let outer = table.map_or(lane, |table| table[lane].as_usize()) as u32;
        // Most lanes take one store, whose excess the next lane overwrites.
        let mut start = run.start;
        while start < run.end {
            outers[start..start + 2 * STRIDE].fill(outer);
            start += 2 * STRIDE;
        }
    }
    outers.truncate(rule.crd.len());
    Ok(Some(outers))
}

/// Turns each inner and outer index into the lane and the coordinate that it has on the wanted `side`,
/// after the levels have been exchanged if they are.
#[inline(always)]
fn fold<'a>(pairs: impl Iterator<Item = (&'a mut u32, &'a mut u32)>, side: Side, exchanges: bool) {
    let lane_is_greater = side.inner_is_lesser != exchanges;
    for (inner, outer) in pairs {
        let lesser = (*inner).min(*outer);
        let greater = (*inner).max(*outer);
        let is_dropped = (greater == DROPPED) | (side.is_strict & (lesser == greater));
        let (lane, coord) = if lane_is_greater { (greater, lesser) } else { (lesser, greater) };
        *inner = if is_dropped { DROPPED } else { lane };
        *outer = coord;
    }
}

/// Drops each inner index that is not on this `side` of its outer one.
#[inline(always)]
fn keep_side<'a>(pairs: impl Iterator<Item = (&'a mut u32, &'a mut u32)>, side: Side) {
    for (inner, outer) in pairs {
        let is_before_edge = *inner < side.edge(*outer as usize) as u32;
        *inner = if is_before_edge == side.inner_is_lesser { *inner } else { DROPPED };
    }
}
