//! Builds a tree over sorted entries: [surveys](super::survey) them, and then writes its [`Nodes`].
//!
//! Mapping fresh memory is much of the cost. So a column that is spent becomes one of the tree's
//! arrays, and one that has a node for each entry is a `crd` array as it is.

use std::ops::Range;

use super::nodes::Nodes;
use super::survey::{Surveyed, Surveyor};
use crate::layouts::window::{Fill, Upper, Window};
use crate::layouts::{Outline, Pattern};
use crate::runtime::{Array, ArrayRef, Element, Exec, Fallible, Stock, Unfilled, memory};
use crate::tuning::COLUMN_SHARE;

/// The arrays of the tree that `fill` packs, and then its values. So many levels on top, none or
/// one, are [numbered](Pattern::is_numbered).
pub(in crate::layouts) fn tree(
    outline: &Outline,
    numbered: usize,
    value: Element,
    exec: Exec,
    stock: &mut Stock,
    fill: &mut Fill<'_>,
) -> Fallible<Vec<Array<'static>>> {
    let rank = outline.axes.rank();
    let mut leaves = stock.take_column(rank - 1, outline.index.element, outline.entries)?;
    let mut values = stock.take(value, outline.entries)?;
    let kept = numbered..rank - 1;
    let (nodes, crd) = survey(outline, kept, &mut leaves, &mut values, exec, stock, fill)?;
    let mut arrays = nodes.pos(rank, stock)?;
    arrays.extend(crd);
    arrays.extend([leaves.finish(), values.finish()]);
    Ok(arrays)
}

/// The arrays of the tree over the entries of `pattern`, whose lowest levels are columns.
pub(in crate::layouts) fn over_columns(
    pattern: Pattern<'_>,
    exec: Exec,
    stock: &mut Stock,
) -> Fallible<Vec<Array<'static>>> {
    let outline = pattern.outline();
    let rank = outline.axes.rank();
    let first_column = rank - outline.kind.columns(rank);
    let mut leaves = Unfilled::new(Element::NONE, outline.entries)?;
    let mut values = Unfilled::new(Element::NONE, outline.entries)?;
    let fill: &mut Fill<'_> = &mut |window| window.repack(&pattern, exec);
    let (nodes, mut crd) =
        survey(outline, 0..first_column, &mut leaves, &mut values, exec, stock, fill)?;

    let (_, columns) = pattern.into_parts();
    for (level, column) in columns.into_iter().enumerate().skip(first_column) {
        if nodes.is_full(level) {
            crd.push(column.into_owned(exec)?);
            continue;
        }
        crd.push(nodes.crd_from_column(level, column.as_ref(), stock)?);
        if let Ok(spent) = column.try_into_static() {
            stock.put(spent);
        }
    }
    let mut arrays = nodes.pos(rank, stock)?;
    arrays.append(&mut crd);
    Ok(arrays)
}

/// Has `fill` pack the entries, and with them the `values`, and the `leaves` unless those are `()`.
/// Returns the nodes, and the `crd` arrays down to the last of the `kept` levels.
fn survey(
    outline: &Outline,
    kept: Range<usize>,
    leaves: &mut Unfilled,
    values: &mut Unfilled,
    exec: Exec,
    stock: &mut Stock,
    fill: &mut Fill<'_>,
) -> Fallible<(Nodes, Vec<Array<'static>>)> {
    let rank = outline.axes.rank();
    let mut columns = new_columns(outline, &kept, stock)?;
    let has_column = Vec::from_iter(columns.iter().map(|column| column.element() != Element::NONE));
    let written_levels = if leaves.element() == Element::NONE { 0..0 } else { rank - 1..rank };
    let mut window = Window {
        range: 0..outline.entries,
        values: values.filler(),
        arrays: columns.iter_mut().chain([leaves]).map(Unfilled::filler).collect(),
        columns: written_levels,
        upper: Upper::Tree(Surveyor::new(kept.clone())),
        isa: exec.isa,
    };
    fill(&mut window)?;
    let parts = window.close();
    let mut surveys = memory::with_capacity(parts.len())?;
    let mut written = memory::with_capacity(parts.len())?;
    for Surveyed { survey, columns } in parts {
        surveys.push(survey);
        written.push(columns);
    }
    let nodes = Nodes::new(surveys, outline.index.element, exec);

    // There is none where the column will do.
    let mut moved = Vec::new();
    for level in 0..kept.end {
        moved.push(if level < kept.start {
            Some(ArrayRef::units(nodes.count(level)).into())
        } else if has_column[level] && nodes.is_full(level) {
            None
        } else {
            Some(nodes.crd_from_surveys(level, &|part| written[part][level], stock)?)
        });
    }
    let mut crd = Vec::new();
    for (moved, column) in moved.into_iter().zip(columns) {
        match moved {
            Some(moved) => {
                crd.push(moved);
                stock.put_unfilled(column);
            }
            None => crd.push(column.finish()),
        }
    }
    Ok((nodes, crd))
}

/// For each level above the leaves, a column in which the surveys set its coordinates aside. A
/// level that is not `kept`, or cannot have many nodes, gets values `()` instead, which take no
/// memory.
fn new_columns(
    outline: &Outline,
    kept: &Range<usize>,
    stock: &mut Stock,
) -> Fallible<Vec<Unfilled>> {
    let mut columns = Vec::new();
    let mut most_nodes = 1usize;
    for level in 0..outline.axes.rank() - 1 {
        most_nodes = most_nodes.saturating_mul(outline.axes.extent(level).len());
        columns.push(if kept.contains(&level) && most_nodes > outline.entries / COLUMN_SHARE {
            stock.take_column(level, outline.index.element, outline.entries)?
        } else {
            Unfilled::new(Element::NONE, outline.entries)?
        });
    }
    Ok(columns)
}
