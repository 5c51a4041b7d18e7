//! Streams the coordinates of a tree's leaves, climbing from them a level at a time.
//!
//! A block keeps a mark on each entry, but its first, at which a node of the current level starts.
//! Going up clears the marks of the nodes that are not first children. No branch depends on how
//! many children a node has.

use std::ops::Range;

use crate::layouts::pos;
use crate::runtime::{Ahead, Array, ArrayRef, Element, Fallible, Isa, marks, simd};
use crate::stream::{Buffer, Columns};
use crate::{Index, by_width, vectorised};

/// The `crd` array of `level`, if it has a node for each leaf and so is a column.
pub(in crate::layouts) fn stored<'a>(
    arrays: &'a [Array<'_>],
    level: usize,
) -> Option<ArrayRef<'a>> {
    let crd = &arrays[arrays.len() / 2..];
    (crd[level].len() == crd[crd.len() - 1].len()).then(|| crd[level].as_ref())
}

pub(in crate::layouts) fn unpack(
    arrays: &[Array<'_>],
    range: Range<usize>,
    wanted: Columns,
    buffer: &mut Buffer,
) -> Fallible {
    let ((pos, crd), isa, len) = (arrays.split_at(arrays.len() / 2), buffer.isa, range.len());
    let levels = wanted.span(crd.len()).start
        ..crd.iter().take_while(|level| level.len() < crd[crd.len() - 1].len()).count();
    if wanted.span(levels.end).is_empty() {
        return Ok(());
    }
    buffer.hints.resize(crd.len(), 0);
    let mut spare = std::mem::take(&mut buffer.spare);
    let [marks, flags] = &mut spare;
    let marks = marks.at_least(Element::integer::<u64>(), len.div_ceil(64))?.words();
    let flags = flags.at_least(Element::integer::<u8>(), len + 64)?.words();
    marks.fill(u64::MAX);
    marks[marks.len() - 1] = marks::first(len - 64 * (marks.len() - 1));
    marks[0] &= !1;
    let mut children = range;
    for level in levels.rev() {
        let (pos, crd) = (pos[level + 1].as_ref(), crd[level].as_ref());
        let first = pos::parent(pos, children.start, buffer.hints[level]);
        let mut later = 0;
        if children.len() > 1 {
            later = by_width!(pos.element(), W => flag_first_children(&pos.words::<W>()[first + 1..], children, flags));
            keep_flagged(marks, flags, isa);
        }
        (children, buffer.hints[level]) = (first..first + 1 + later, first + later);
        if wanted.has(level) && later == 0 {
            buffer.filler(level, crd.element())?.repeat(crd.index(first), len);
        } else if wanted.has(level) {
            let out = buffer.padded(level, crd.element())?;
            by_width!(crd.element(), W => spread(&crd.words::<W>()[first..], marks, out.words(), isa));
        }
    }
    buffer.spare = spare;
    Ok(())
}

pub(in crate::layouts) fn expect(
    arrays: &[Array<'_>],
    len: usize,
    wanted: Columns,
    buffer: &Buffer,
    ahead: &mut Ahead,
) {
    let (pos, crd) = arrays.split_at(arrays.len() / 2);
    for level in wanted.span(crd.len()).start..buffer.hints.len() {
        if stored(arrays, level).is_none() {
            let share = crd[level].len() as f32 / crd[crd.len() - 1].len() as f32;
            let nodes = buffer.hints[level]..buffer.hints[level] + (len as f32 * share) as usize;
            ahead.expect(pos[level + 1].as_ref(), nodes.clone());
            if wanted.has(level) {
                ahead.expect(crd[level].as_ref(), nodes);
            }
        }
    }
}

/// Sets a flag for each of the `children` after the first: whether it is among the `starts`, which
/// ascend from there. Returns how many are.
fn flag_first_children<W: Index>(starts: &[W], children: Range<usize>, flags: &mut [u8]) -> usize {
    let flags = &mut flags[..children.len() - 1];
    flags.fill(0);
    let mut flag = |start: &W| {
        flags
            .get_mut(start.as_usize().wrapping_sub(children.start + 1))
            .map(|flag| *flag = u8::MAX)
            .is_some()
    };
    let whole = 8 * starts
        .as_chunks::<8>()
        .0
        .iter()
        .take_while(|eight| eight.iter().all(&mut flag))
        .count();
    whole + starts[whole..].iter().take_while(|start| flag(start)).count()
}

/// Keeps those of the `marks` whose one of the `flags` is set.
fn keep_flagged(marks: &mut [u64], flags: &[u8], isa: Isa) {
    vectorised!(
        isa,
        marks.iter_mut().fold(0, |passed, word| {
            let (next, count) =
                (flags[passed..].first_chunk().map_or(0, simd::top_bits), word.count_ones());
            *word = simd::deposit(next, *word, isa);
            passed + count as usize
        })
    );
}

/// Fills `out` with the first of `coords`, and with the next one from each mark on.
fn spread<W: Index>(coords: &[W], marks: &[u64], out: &mut [W], isa: Isa) {
    vectorised!(
        isa,
        marks.iter().zip(out.as_chunks_mut().0).fold(0, |node, (&word, out)| {
            simd::spread(&coords[node..], word, out, isa);
            node + word.count_ones() as usize
        })
    );
}
