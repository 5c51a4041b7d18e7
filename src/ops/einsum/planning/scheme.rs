//! Classifies the flattened operands, and chooses the kernel, its orientation and the order of
//! every group of indices.

use quesadilla_engine::plan::{Unsorted, order};

use super::expression::Expression;
use super::kernel::Kernel;
use crate::ops::tuning::HYPERSPARSE;

/// Which flattened lengths of an operand are hypersparse, were it the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sparsity {
    /// Neither.
    Sparse,
    /// That of the indices it shares.
    Row,
    /// That of its own indices.
    Column,
    /// Both.
    Index,
}

/// How to contract two operands.
#[derive(Debug)]
pub(crate) struct Scheme {
    /// Any but [`Kernel::Auto`].
    pub kernel: Kernel,
    /// Whether the table's rows are found in a `pos` array over all of them.
    pub compressed: bool,
    /// Whether the second operand is the streamed one.
    pub swapped: bool,
    /// The index at each level of the streamed operand. Those of the result lead, unless the
    /// kernel is [`Kernel::OuterProducts`].
    pub streamed: Vec<usize>,
    /// The index at each level of the table. The `shared` ones lead.
    pub table: Vec<usize>,
    pub shared: usize,
}

impl Scheme {
    /// The scheme with the fewest Quesadilla passes, each counted by the entries that it moves.
    /// Among equals it has the simplest kernel, as in table 3 of the paper.
    #[inline]
    pub(crate) fn choose(
        expression: &Expression,
        orders: [&[usize]; 2],
        entries: [usize; 2],
        asked: Kernel,
    ) -> Self {
        let sides = Side::both(expression, orders, entries);
        let (output, mut best) = (&expression.output, None);
        let (products, results) = estimate(expression, &sides);
        for swapped in [false, true] {
            let (streamed, table) = (&sides[usize::from(swapped)], &sides[usize::from(!swapped)]);
            let sparsity = table.sparsity(expression);
            let mut consider = |kernel, levels: [Vec<usize>; 2], result_passes: f64| {
                let passes = streamed.cost(expression, &levels[0])
                    + table.cost(expression, &levels[1])
                    + result_passes;
                if best.as_ref().is_none_or(|(least, _)| (passes, sparsity) < *least) {
                    let compressed = match kernel {
                        Kernel::Compressed => true,
                        Kernel::DoublyCompressed => false,
                        _ => matches!(sparsity, Sparsity::Sparse | Sparsity::Column),
                    };
                    let ([streamed, levels], shared) = (levels, table.shared.len());
                    let scheme =
                        Self { kernel, compressed, swapped, streamed, table: levels, shared };
                    best = Some(((passes, sparsity), scheme));
                }
            };
            let kernels = if asked == Kernel::Auto { sparsity.kernels() } else { &[asked] };
            // Lookups are local if the table's rows are in the order of the streamed entries.
            for (&kernel, shared) in pairs(kernels, &either(&streamed.shared, &table.shared)) {
                if kernel == Kernel::OuterProducts {
                    let levels = [streamed.needed.clone(), [&shared[..], &table.own].concat()];
                    consider(kernel, levels, products * output.len() as f64);
                    continue;
                }
                let sorting = if kernel == Kernel::NoAccumulator { products } else { 0. };
                let summed = only(&streamed.needed, &|index| !output.contains(index));
                let arrangements = |stored: &[usize]| {
                    either(
                        &only(output, &|i| stored.contains(i)),
                        &only(stored, &|i| output.contains(i)),
                    )
                };
                for (rows, own) in pairs(&arrangements(&streamed.needed), &arrangements(&table.own))
                {
                    let reordering = passes(expression, &[&rows[..], own].concat(), output);
                    let levels = [[&rows[..], &summed].concat(), [&shared[..], own].concat()];
                    consider(kernel, levels, sorting + results * reordering);
                }
            }
        }
        best.expect("every sparsity has a kernel").1
    }
}

impl Sparsity {
    /// The kernels whose time and memory follow no hypersparse length of such a table.
    #[inline]
    fn kernels(self) -> &'static [Kernel] {
        match self {
            Self::Sparse => &[Kernel::Compressed],
            Self::Row => &[Kernel::DoublyCompressed],
            Self::Column => &[Kernel::NoAccumulator],
            Self::Index => &[Kernel::OuterProducts, Kernel::NoAccumulator],
        }
    }
}

/// An operand's distinct indices, each group in storage order.
pub(crate) struct Side {
    all: Vec<usize>,
    /// Those that the other operand or the result has. The rest are summed first.
    needed: Vec<usize>,
    /// The needed ones that the other operand has, and those that it has not.
    shared: Vec<usize>,
    own: Vec<usize>,
    entries: f64,
}

impl Side {
    #[inline]
    pub(crate) fn both(
        Expression { inputs, output, .. }: &Expression,
        orders: [&[usize]; 2],
        entries: [usize; 2],
    ) -> [Self; 2] {
        [0, 1].map(|side| {
            let (levels, other) = (order::picked(&inputs[side], orders[side]), &inputs[1 - side]);
            let all = order::picked(&levels, &first_levels(&levels));
            let needed = only(&all, &|index| other.contains(index) || output.contains(index));
            let (shared, own) = needed.iter().partition(|index| other.contains(index));
            Self { all, needed, shared, own, entries: entries[side] as f64 }
        })
    }

    #[inline]
    pub(crate) fn sparsity(&self, expression: &Expression) -> Sparsity {
        let hypersparse = |indices| expression.flattened(indices) > HYPERSPARSE * self.entries;
        match (hypersparse(&self.shared), hypersparse(&self.own)) {
            (false, false) => Sparsity::Sparse,
            (true, false) => Sparsity::Row,
            (false, true) => Sparsity::Column,
            (true, true) => Sparsity::Index,
        }
    }

    /// The entries moved to store the needed indices at these `levels`, above all the others.
    #[inline]
    fn cost(&self, expression: &Expression, levels: &[usize]) -> f64 {
        let target = [levels, &only(&self.all, &|index| !levels.contains(index))].concat();
        self.entries * passes(expression, &self.all, &target)
    }
}

/// The levels whose index no level above them has.
#[inline]
pub(crate) fn first_levels(indices: &[usize]) -> Vec<usize> {
    (0..indices.len()).filter(|&level| order::level_of(indices, indices[level]) == level).collect()
}

/// Guesses at the multiplications, and at the entries of the result. Entries that were spread
/// evenly would hardly meet on a hypersparse length, but real ones do.
#[inline]
fn estimate(expression: &Expression, [a, b]: &[Side; 2]) -> (f64, f64) {
    let even = a.entries * b.entries / expression.flattened(&a.shared).max(1.);
    let products = even.max(a.entries.min(b.entries));
    (products, products.min(expression.flattened(&expression.output)))
}

/// The Quesadilla passes from one order of some indices to another.
#[inline]
fn passes(expression: &Expression, source: &[usize], target: &[usize]) -> f64 {
    let levels = levels_of(source, target);
    Unsorted::of(&levels, &|level| expression.lens[target[level]] > 1).passes().count() as f64
}

/// The first level of each of the `wanted` indices, given the index at each of the `levels`.
#[inline]
pub(crate) fn levels_of(levels: &[usize], wanted: &[usize]) -> Vec<usize> {
    wanted.iter().map(|&index| order::level_of(levels, index)).collect()
}

#[inline]
pub(crate) fn only(indices: &[usize], keep: &dyn Fn(&usize) -> bool) -> Vec<usize> {
    indices.iter().copied().filter(keep).collect()
}

/// Both orders, or the one if they are the same.
#[inline]
fn either(first: &[usize], second: &[usize]) -> Vec<Vec<usize>> {
    let second = (first != second).then_some(second);
    std::iter::once(first).chain(second).map(<[usize]>::to_vec).collect()
}

#[inline]
fn pairs<'a, A, B>(a: &'a [A], b: &'a [B]) -> impl Iterator<Item = (&'a A, &'a B)> {
    a.iter().flat_map(move |a| b.iter().map(move |b| (a, b)))
}
