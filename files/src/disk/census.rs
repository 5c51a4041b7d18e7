//! What can be learnt of entries as they pass: their number, their extents, and how far they are sorted.

use std::cmp::Ordering;
use std::ops::Range;

use quesadilla_engine::plan::{Unsorted, order};
use quesadilla_engine::tuning;
use quesadilla_formats::layouts::{Ascent, ascent};
use quesadilla_formats::runtime::Array;

use super::batch::{Columns, key};
use super::extremes::Extremes;

pub(super) struct Census {
    pub len: usize,
    /// The least and the greatest coordinate of each level, and the same for the latest entries alone.
    pub extremes: Vec<Extremes>,
    pub latest: Vec<Extremes>,
    /// Those that no entry has broken, the one that leaves the least to sort first.
    orders: Vec<KeptOrder>,
    /// Whether the entries ascend strictly in some order.
    pub is_distinct: bool,
    last: Vec<usize>,
}

/// Some levels by which the entries may be in order.
struct KeptOrder {
    by: Vec<usize>,
    /// The levels by which they would then still need a stable sort.
    unsorted: Range<usize>,
    is_strict: bool,
}

impl Census {
    /// For entries whose level `l` has the axis `levels[l]` of their source.
    pub(super) fn new(levels: &[usize]) -> Self {
        let rank = levels.len();
        let natural = order::inverse(levels);
        let whole = |by: Vec<usize>| KeptOrder {
            unsorted: Unsorted::of(&order::inverse(&by), &|_| true).span(),
            by,
            is_strict: true,
        };
        let reversed = natural.iter().rev().copied().collect();
        let mut orders = Vec::from([(0..rank).collect(), natural, reversed].map(whole));
        if rank > 1 {
            let partial = |by: Range<usize>, unsorted| KeptOrder {
                by: by.collect(),
                unsorted,
                is_strict: false,
            };
            orders.extend([partial(1..rank, 0..1), partial(0..1, 1..rank)]);
        }
        orders.sort_by_key(|order| order.unsorted.len());
        let extremes = vec![Extremes::NONE; rank];
        Self { len: 0, extremes, latest: Vec::new(), orders, is_distinct: true, last: Vec::new() }
    }

    /// Takes the next entries: at least one, and few enough to stay in cache.
    pub(super) fn note(&mut self, columns: &Columns<'_>) {
        let len = columns[0].len();
        let exec = tuning::exec(0);
        self.latest.clear();
        for (all, column) in self.extremes.iter_mut().zip(columns) {
            let own = Extremes::of(*column);
            *all = all.union(own);
            self.latest.push(own);
        }
        let first = key(columns, 0);
        // The orders in which these entries are. That settles it for any that starts alike.
        let mut found = Vec::<(Vec<usize>, Ascent)>::new();
        self.orders.retain_mut(|KeptOrder { by, is_strict, .. }| {
            let within = match found.iter().find(|(other, _)| other.starts_with(by)) {
                Some(&(_, ascent)) => ascent,
                None => {
                    let levels =
                        Vec::from_iter(by.iter().map(|&level| Array::from(columns[level])));
                    ascent(&levels, len, exec)
                }
            };
            let from_last = match self.len {
                0 => Ordering::Less,
                _ => order::picked(&self.last, by).cmp(&order::picked(&first, by)),
            };
            *is_strict &= within == Ascent::Strict && from_last.is_lt();
            if within != Ascent::None {
                found.push((by.clone(), within));
            }
            within != Ascent::None && from_last.is_le()
        });
        self.is_distinct = self.orders.iter().any(|order| order.is_strict);
        self.len += len;
        self.last = key(columns, len - 1);
    }

    /// The levels by which a stable sort would put the entries so far in order.
    pub(super) fn unsorted(&self) -> Range<usize> {
        self.orders.first().map_or(0..self.extremes.len(), |order| order.unsorted.clone())
    }

    /// How many leading levels rest: no entry has to pass another that differs from it in those.
    pub(super) fn resting(&self) -> usize {
        let resting = |KeptOrder { unsorted, .. }: &KeptOrder| match unsorted.is_empty() {
            true => self.extremes.len(),
            false => unsorted.start,
        };
        self.orders.iter().map(resting).max().unwrap_or(0)
    }
}
