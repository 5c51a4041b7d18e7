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
        let output = &expression.output;
        let estimate = Estimate::new(expression, &sides);
        let mut best: Option<(f64, Sparsity, Self)> = None;
        for swapped in [false, true] {
            let streamed = &sides[usize::from(swapped)];
            let table = &sides[usize::from(!swapped)];
            let sparsity = table.sparsity(expression);
            let mut consider =
                |kernel, streamed_levels: Vec<_>, table_levels: Vec<_>, more: f64| {
                    let cost = streamed.cost(expression, &streamed_levels)
                        + table.cost(expression, &table_levels)
                        + more;
                    let is_best = best
                        .as_ref()
                        .is_none_or(|&(least, simplest, _)| (cost, sparsity) < (least, simplest));
                    if is_best {
                        let scheme = Self {
                            kernel,
                            compressed: sparsity.finds_rows_in_pos(kernel),
                            swapped,
                            streamed: streamed_levels,
                            table: table_levels,
                            shared: table.shared.len(),
                        };
                        best = Some((cost, sparsity, scheme));
                    }
                };
            // The indices of the result, in the result's order or in the operand's.
            let arrangements = |stored: &[usize]| {
                let as_wanted = only(output, &|index| stored.contains(index));
                let as_stored = only(stored, &|index| output.contains(index));
                either(&as_wanted, &as_stored)
            };
            let row_orders = arrangements(&streamed.needed);
            let column_orders = arrangements(&table.own);
            let summed = only(&streamed.needed, &|index| !output.contains(index));
            let kernels = if asked == Kernel::Auto { sparsity.kernels() } else { &[asked] };
            // Lookups are local if the table's rows are in the order of the streamed entries.
            for (&kernel, shared) in pairs(kernels, &either(&streamed.shared, &table.shared)) {
                if kernel == Kernel::OuterProducts {
                    let table_levels = [&shared[..], &table.own].concat();
                    let sorting = estimate.products * output.len() as f64;
                    consider(kernel, streamed.needed.clone(), table_levels, sorting);
                    continue;
                }
                let sorting = if kernel == Kernel::NoAccumulator { estimate.products } else { 0. };
                for (rows, columns) in pairs(&row_orders, &column_orders) {
                    let streamed_levels = [&rows[..], &summed].concat();
                    let table_levels = [&shared[..], columns].concat();
                    let passes = passes(expression, &[&rows[..], columns].concat(), output);
                    let more = sorting + estimate.results * passes;
                    consider(kernel, streamed_levels, table_levels, more);
                }
            }
        }
        let (_, _, scheme) = best.expect("every sparsity has a kernel");
        scheme
    }
}

impl Sparsity {
    /// Whether a `kernel` finds the rows of such a table in a `pos` array over all of them.
    #[inline]
    fn finds_rows_in_pos(self, kernel: Kernel) -> bool {
        match kernel {
            Kernel::Compressed => true,
            Kernel::DoublyCompressed => false,
            _ => matches!(self, Self::Sparse | Self::Column),
        }
    }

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
        expression: &Expression,
        orders: [&[usize]; 2],
        entries: [usize; 2],
    ) -> [Self; 2] {
        let Expression { inputs, output, .. } = expression;
        [0, 1].map(|side| {
            let levels = order::picked(&inputs[side], orders[side]);
            let other = &inputs[1 - side];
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

/// Guesses at the size of a contraction.
struct Estimate {
    products: f64,
    /// The entries of the result.
    results: f64,
}

impl Estimate {
    /// Entries that were spread evenly would hardly meet on a hypersparse length, but real ones do.
    #[inline]
    fn new(expression: &Expression, sides: &[Side; 2]) -> Self {
        let [a, b] = sides;
        let even = a.entries * b.entries / expression.flattened(&a.shared).max(1.);
        let products = even.max(a.entries.min(b.entries));
        Self { products, results: products.min(expression.flattened(&expression.output)) }
    }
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
