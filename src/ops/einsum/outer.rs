//! Sorted outer products: list every product with its coordinates, and assemble them as any
//! entries are. The sort makes the order of the list immaterial, so the streamed operand stays as
//! it is stored.

use std::ops::Range;

use quesadilla_formats::Index;
use quesadilla_formats::memory::Parts;

use super::products::Products;
use super::{Kernel, Scalar, flatten, room};
use crate::plan::order;
use crate::{Coo, Error, tuning};

/// Whether listing the products beats working by rows, now that they can be counted.
///
/// If the route spared the streamed operand a sort, the list may be as long as the operands. If not,
/// it pays where most entries meet nothing, so that even finding their rows would be a waste.
pub(super) fn pays<T: Scalar, I: Index>(products: &Products<'_, T, I>) -> bool {
    let most = match products.route.kernel {
        Kernel::OuterProducts => products.spans.len() + products.table.values().len(),
        _ => products.spans.len() / 2,
    };
    room::total(counts(products)) <= most.min(I::LIMIT)
}

/// The number of products of each block of streamed entries.
fn counts<T: Scalar, I: Index>(products: &Products<'_, T, I>) -> Vec<usize> {
    let (exec, all) = (tuning::exec(products.spans.len()), 0..products.spans.len());
    let count = |block: Range<usize>| room::total(block.map(|entry| products.span(entry).len()));
    exec.map_items(exec.blocks(all).collect(), count)
}

pub(super) fn multiply<T: Scalar, I: Index>(
    products: &Products<'_, T, I>,
) -> Result<Coo<T, I>, Error> {
    let (Products { streamed, table, .. }, output) = (products, &products.expression.output);
    let counts = counts(products);
    let listed = room::total(counts.iter().copied());
    // The list, its sorted copy and their sums.
    room::check::<T, I>(listed, output.len(), 3)?;

    let origin = |index: &usize| {
        let repeats = streamed.indices.contains(index);
        let flat = if repeats { streamed } else { table };
        (repeats, flatten::column(flat.source(), order::level_of(&flat.indices, *index)))
    };
    let origins: Vec<_> = output.iter().map(origin).collect();
    let columns = output.iter().map(|_| Parts::try_new(counts.iter().copied()));
    let columns = columns.collect::<Result<Vec<_>, _>>()?;
    let (values, terms) = (Parts::try_new(counts.iter().copied())?, products.terms(&[]));

    let exec = tuning::exec(products.spans.len().saturating_add(listed));
    let blocks: Vec<_> = exec.blocks(0..products.spans.len()).collect();
    exec.for_each_with(blocks.len(), Vec::new, |matched, block| {
        matched.clear();
        matched.extend(blocks[block].clone().filter(|&entry| !products.span(entry).is_empty()));
        let mut values = values.claim(block);
        for &entry in &*matched {
            // The other kernels start each sum from zero, which turns -0 into 0.
            values.extend(terms.products(entry).map(|product| T::zero() + product));
        }
        for (column, (repeats, origin)) in columns.iter().zip(&origins) {
            let mut column = column.claim(block);
            for (entry, span) in matched.iter().map(|&entry| (entry, products.span(entry))) {
                match repeats {
                    true => column.extend(std::iter::repeat_n(origin[entry], span.len())),
                    false => column.extend_from_slice(&origin[span]),
                }
            }
        }
    });
    let columns = columns.into_iter().map(Parts::finish).collect();
    Coo::from_entries(&products.shape(), columns, values.finish())
}
