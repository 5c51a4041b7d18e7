//! The course of a contraction: plan, flatten, match, and hand over to a kernel.

use quesadilla_engine::check::{empty, outline};
use quesadilla_formats::layouts::Types;

use super::factor::Factor;
use super::kernels::outer::ProductList;
use super::kernels::rowwise;
use super::matching::directory::Directory;
use super::matching::flatten::Flat;
use super::matching::products::{Factors, Matches, Products};
use super::planning::expression::Expression;
use super::planning::kernel::Kernel;
use super::planning::scheme::{Scheme, levels_of};
use super::settings::Settings;
use crate::error::Error;
use crate::ops::operand::{Computed, Operand};

pub(super) fn contract<T: Factor>(
    text: &str,
    mut operands: [Operand<'_, T>; 2],
    settings: Settings<'_>,
) -> Result<Computed<T>, Error> {
    let [a, b] = operands.each_ref().map(|operand| operand.pattern.outline());
    let expression = &Expression::new(text, [a.axes.shape(), b.axes.shape()])?;
    // A layout that cannot have the result's rank is refused before any work.
    let types = Types { kind: settings.kind, index: a.index };
    let result = outline(types, &expression.shape(), None, 0)?;
    if a.entries == 0 || b.entries == 0 {
        return Ok((empty(result)?, Vec::new()));
    }

    let asked = settings.kernel;
    let orders = [a.axes.order(), b.axes.order()];
    let scheme = Scheme::choose(expression, orders, [a.entries, b.entries], asked);
    let mut inputs = expression.inputs.each_ref();
    if scheme.swapped {
        operands.reverse();
        inputs.reverse();
    }
    let [streamed, table] = operands;
    let mut streamed = Flat::new(streamed, inputs[0], &scheme.streamed)?;
    (settings.checkpoint)();
    let table = Flat::new(table, inputs[1], &scheme.table)?;
    let directory = Directory::new(&table.operand.pattern, scheme.shared, scheme.compressed)?;

    // A scheme of outer products leaves the streamed operand in no rows.
    let mut in_rows = scheme.kernel != Kernel::OuterProducts;
    let mut may_list = matches!(asked, Kernel::Auto | Kernel::OuterProducts);
    loop {
        (settings.checkpoint)();
        let levels = levels_of(&streamed.indices, &scheme.table[..scheme.shared]);
        let found = directory.look_up(&streamed.operand.pattern, &levels)?;
        let products = Products {
            expression,
            streamed: streamed.indexed(),
            table: table.indexed(),
            shared: scheme.shared,
            matches: Matches::new(found.as_ref()),
        };
        let factors = Factors {
            streamed: &streamed.operand.values,
            table: &table.operand.values,
            swapped: scheme.swapped,
        };
        if may_list {
            let most = match asked {
                Kernel::OuterProducts => usize::MAX,
                _ => ProductList::longest_that_pays(&products, !in_rows),
            };
            if let Some(listing) = ProductList::new(products.matches, most)? {
                return listing.multiply(&products, factors, settings.kind);
            }
        }
        if in_rows {
            let accumulates =
                matches!(scheme.kernel, Kernel::Compressed | Kernel::DoublyCompressed);
            let kernel = if accumulates { asked } else { Kernel::NoAccumulator };
            return rowwise::multiply(&products, factors, Settings { kernel, ..settings });
        }
        // The entries cluster, and meet far more often than their number suggested.
        streamed = streamed.led_by(&expression.output)?;
        in_rows = true;
        may_list = false;
    }
}
