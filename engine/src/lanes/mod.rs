//! The lane-wise kernel, for compressed matrices. A *lane* is a row of a `Csr`, or a column of a `Csc`.
//!
//! A stream costs microseconds to set up, and unpacks the lane of every entry. Neither is needed to
//! go from one compressed matrix to another. There, all the steps together are a [`Rule`] that sends
//! each entry nowhere, to one place or to two:
//!
//! - If lanes stay lanes, each is filtered and [`append`]ed to the result. So are those of a stack.
//! - Otherwise the entries are counted and [`scatter`]ed. So are raw entries that come in element
//!   order, as long as the lanes that they write to stay in cache.
//! - If that leaves lanes out of order, each is [`sort`]ed where it lies, and its duplicates merged.
//!
//! The kernel *declines*, with `None`, whatever does not suit it and whatever is wrong with a request.
//! The stream then does the work, or finds the error.

mod append;
#[allow(unsafe_code)]
mod room;
mod rule;
mod scatter;
mod sort;
mod tuning;

use quesadilla_formats::layouts::{AnyTensor, Outline, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef, Fallible};
use quesadilla_formats::{Index, by_width};

pub(crate) use self::append::{Piece, Strips};
use self::room::Output;
use self::rule::{Movement, Rule};
use self::tuning::{ELEMENT_PROBE, FEW_ENTRIES, FEW_LANES, SHORT_RAW_LANE};
use crate::assemble::Merge;
use crate::error::Error;
use crate::memory::Memory;
use crate::plan::Strategy;
use crate::request::Request;
use crate::sort::mix;
use crate::stream::Stream;
use crate::target::Target;
use crate::tuning::{BINS_PER_ENTRY, Path, Tuning};

/// The result of a `request`, unless the kernel declines it. An unchecked source is checked as far
/// as it is read. `sources` takes the position of each entry's value in the source, if that is wanted.
#[inline]
pub(crate) fn convert(
    request: &Request<'_>,
    memory: &mut Memory<'_>,
    sources: Option<&mut Array<'static>>,
) -> Result<Option<AnyTensor<'static>>, Error> {
    let source = request.source.pattern.outline();
    let suits = source.kind.is_compressed()
        && request.target.kind.is_compressed()
        && request.target.strategy == Strategy::Auto
        && request.index.element == source.index.element
        && request.source.values.element().is_lane();
    if !suits {
        return Ok(None);
    }
    by_width!(source.index.element, W => convert_as::<W>(request, memory, sources))
}

/// The `target` of a valid `pattern`, if that only exchanges the levels of a very small matrix.
#[inline(always)]
pub(crate) fn transpose_small(
    pattern: &Pattern<'_>,
    values: ArrayRef<'_>,
    target: Target<'_>,
) -> Option<Fallible<AnyTensor<'static>>> {
    let source = pattern.outline();
    let exchanges = match (target.axes, target.order, target.strategy) {
        (Some([1, 0]), None, Strategy::Auto) => target.kind == source.kind,
        (None, None, Strategy::Auto) => target.kind != source.kind,
        _ => false,
    };
    let &[outer, inner] = target.kind.order()? else { return None };
    let suits = exchanges
        && source.kind.is_compressed()
        && source.axes.len(1) <= FEW_LANES
        && source.entries <= FEW_LANES * FEW_LANES
        && values.element().is_lane();
    if !suits {
        return None;
    }
    let outline =
        Outline { kind: target.kind, axes: source.axes.exchanged([outer, inner]), ..*source };
    Some(
        by_width!(source.index.element, W => scatter::small::transposed::<W>(pattern, values, outline)),
    )
}

fn convert_as<W: Index>(
    request: &Request<'_>,
    memory: &mut Memory<'_>,
    mut sources: Option<&mut Array<'static>>,
) -> Result<Option<AnyTensor<'static>>, Error> {
    let table = &mut Vec::new();
    let Some(rule) = &Rule::<W>::new(request, table)? else { return Ok(None) };
    let tuning = &Tuning::get();
    let output = Output {
        outline: rule.outline(request),
        value: rule.values.element(),
        memory,
        sources: sources.as_deref_mut(),
    };
    let built = match rule.movement {
        Movement::Stay => append::apply(rule, output, tuning),
        _ => scatter::apply(rule, output, tuning),
    };
    let needs_check = !rule.is_checked && rule.movement == Movement::Stay;
    if !rule.scrambles && !needs_check {
        return built;
    }
    let Some(mut matrix) = built? else { return Ok(None) };
    if rule.scrambles {
        return Ok(sort::sort_lanes::<W>(matrix, sources, None, tuning)?);
    }
    // Lanes that were only copied are checked in the copy, which nobody else can change.
    let exec = tuning.exec(matrix.values.len());
    Ok(matrix.pattern.check(exec).ok().map(|()| matrix))
}

/// The `target` of a `stream` of raw entries, with duplicates merged, unless the kernel declines it.
/// It checks their bounds as it reads them.
pub(crate) fn assemble(
    stream: Stream<'_>,
    target: Target<'_>,
    merge: &Merge<'_>,
) -> Result<Option<AnyTensor<'static>>, Error> {
    let Some(values) = stream.values.filter(|values| values.element().is_lane()) else {
        return Ok(None);
    };
    if !target.kind.is_compressed() || target.strategy != Strategy::Auto {
        return Ok(None);
    }
    let (levels, outline) = stream.resolve(target)?;
    let column = |level: usize| stream.source.stored(levels[level]);
    let (Some(lanes), Some(coords)) = (column(0), column(1)) else { return Ok(None) };
    let entries = values.len();
    let suits = can_sort(entries, outline.axes.len(1))
        && entries / SHORT_RAW_LANE <= outline.axes.len(0)
        && outline.axes.extent(1).len() / BINS_PER_ENTRY <= entries
        && (entries <= FEW_ENTRIES || are_in_element_order(lanes, outline.axes.len(0)));
    if !suits {
        return Ok(None);
    }
    let tuning = &Tuning::get();
    let memory = &mut Memory::Fresh;
    let output = Output { outline, value: values.element(), memory, sources: None };
    by_width!(lanes.element(), W => {
        let grouped = scatter::group::<W>(lanes.words(), coords.words(), values, output, tuning)?;
        let Some(grouped) = grouped else { return Ok(None) };
        tuning.reach(Path::DirectAssembly);
        Ok(sort::sort_lanes::<W>(grouped, None, Some(merge), tuning)?)
    })
}

/// Whether the sort of lanes, which counts in 31 bits, can take so many `entries` and coordinates below
/// `len`.
fn can_sort(entries: usize, len: usize) -> bool {
    i32::try_from(len.max(entries.saturating_mul(2))).is_ok()
}

/// Whether raw entries that have these `lanes`, out of so many in `all`, seem to come element by element:
/// nearby ones share their lanes far more often than they would by chance.
fn are_in_element_order(lanes: ArrayRef<'_>, all: usize) -> bool {
    let probed = ELEMENT_PROBE.min(all / 2).min(lanes.len() / 2);
    let mut seen = [0u64; ELEMENT_PROBE / 4];
    for position in lanes.len() / 2..lanes.len() / 2 + probed {
        let hash = mix(lanes.index(position) as u64) as usize;
        seen[hash / 64 % seen.len()] |= 1 << (hash % 64);
    }
    let distinct: u32 = seen.iter().map(|word| word.count_ones()).sum();
    3 * distinct as usize <= 2 * probed
}
