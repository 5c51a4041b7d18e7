//! Streams the coordinates of a tree's leaves, climbing from them a level at a time.
//!
//! A block keeps a mark on each entry, but its first, at which a node of the current level starts.
//! Going up clears the marks of the nodes that are not first children. No branch depends on how
//! many children a node has.

use std::ops::Range;

use super::is_numbered;
use crate::layouts::pos;
use crate::runtime::{Ahead, Array, ArrayMut, ArrayRef, Element, Fallible, Isa, marks, simd};
use crate::stream::{Buffer, Columns};
use crate::{Index, by_width, vectorised};

/// The `crd` array of `level`, if it has a node for each leaf and so is a column.
pub(in crate::layouts) fn stored<'a>(
    arrays: &'a [Array<'_>],
    level: usize,
) -> Option<ArrayRef<'a>> {
    let crd = &arrays[arrays.len() / 2..];
    let is_full = crd[level].len() == crd[crd.len() - 1].len();
    (is_full && !is_numbered(&crd[level])).then(|| crd[level].as_ref())
}

pub(in crate::layouts) fn unpack(
    arrays: &[Array<'_>],
    range: Range<usize>,
    wanted: Columns,
    buffer: &mut Buffer,
) -> Fallible {
    let (pos, crd) = arrays.split_at(arrays.len() / 2);
    let unstored = (0..crd.len()).take_while(|&level| stored(arrays, level).is_none()).count();
    let highest = wanted.span(unstored);
    if highest.is_empty() {
        return Ok(());
    }
    let isa = buffer.isa;
    let len = range.len();
    buffer.hints.resize(crd.len(), 0);
    let mut spare = std::mem::take(&mut buffer.spare);
    let [marks, flags] = &mut spare;
    let marks = marks.at_least(Element::integer::<u64>(), len.div_ceil(64))?.words();
    let flags = flags.at_least(Element::integer::<u8>(), len + 64)?.words();
    marks::set_first(marks, len);
    marks[0] &= !1;

    let mut children = range;
    for level in (highest.start..unstored).rev() {
        let pos = pos[level + 1].as_ref();
        let first = pos::parent(pos, children.start, buffer.hints[level]);
        let mut nodes = first..first + 1;
        if children.len() > 1 {
            nodes.end += by_width!(pos.element(), W => {
                flag_first_children(&pos.words::<W>()[first + 1..], children.clone(), flags)
            });
            if nodes.len() < children.len() {
                keep_flagged(marks, flags, isa);
            }
        }
        buffer.hints[level] = nodes.end - 1;
        if wanted.has(level) {
            write_level(
                &crd[level],
                nodes.clone(),
                marks,
                buffer.padded(level, pos.element())?,
                len,
                isa,
            );
        }
        children = nodes;
    }
    buffer.spare = spare;
    Ok(())
}

/// Writes to `out` the coordinates of `len` entries that lie under these `nodes`, of a level with
/// this `crd`. Each node but the first starts at one of the `marks`.
fn write_level(
    crd: &Array<'_>,
    nodes: Range<usize>,
    marks: &[u64],
    out: ArrayMut<'_>,
    len: usize,
    isa: Isa,
) {
    by_width!(out.as_ref().element(), W => {
        let out = out.words::<W>();
        if is_numbered(crd) {
            return spread_numbers(nodes.start, marks, out, isa);
        }
        let coords = &crd.words::<W>()[nodes.start..];
        match nodes.len() {
            1 => out[..len].fill(coords[0]),
            nodes if nodes == len => out[..len].copy_from_slice(&coords[..len]),
            _ => spread(coords, marks, out, isa),
        }
    });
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
/// ascend from there. Returns how many are. If that is all of them, it sets no flags.
fn flag_first_children<W: Index>(starts: &[W], children: Range<usize>, flags: &mut [u8]) -> usize {
    let flags = &mut flags[..children.len() - 1];
    let place = |start: W| start.as_usize().wrapping_sub(children.start + 1);
    // The lowest levels of a very sparse tensor have one child to nearly every node.
    if starts.get(flags.len() - 1).is_some_and(|&last| place(last) == flags.len() - 1) {
        return flags.len();
    }
    flags.fill(0);
    let mut flag = |&start: &W| flags.get_mut(place(start)).map(|flag| *flag = u8::MAX).is_some();
    let (eights, _) = starts.as_chunks::<8>();
    let whole = 8 * eights.iter().take_while(|eight| eight.iter().all(&mut flag)).count();
    whole + starts[whole..].iter().take_while(|start| flag(start)).count()
}

/// Keeps those of the `marks` whose one of the `flags` is set.
fn keep_flagged(marks: &mut [u64], flags: &[u8], isa: Isa) {
    vectorised!(isa, {
        let mut passed = 0;
        for word in marks {
            let kept = flags[passed..].first_chunk().map_or(0, simd::top_bits);
            passed += word.count_ones() as usize;
            *word = simd::deposit(kept, *word, isa);
        }
    });
}

/// Fills `out` with the first of `coords`, and with the next one from each mark on.
fn spread<W: Index>(coords: &[W], marks: &[u64], out: &mut [W], isa: Isa) {
    vectorised!(isa, {
        let mut node = 0;
        for (&word, out) in marks.iter().zip(out.as_chunks_mut().0) {
            simd::spread(&coords[node..], word, out, isa);
            node += word.count_ones() as usize;
        }
    });
}

/// [`spread`], for the numbers from `first` on.
fn spread_numbers<W: Index>(first: usize, marks: &[u64], out: &mut [W], isa: Isa) {
    let steps: [W; 72] = std::array::from_fn(W::of_usize);
    vectorised!(isa, {
        let mut node = first;
        for (&word, out) in marks.iter().zip(out.as_chunks_mut().0) {
            simd::spread(&steps, word, out, isa);
            out.iter_mut().for_each(|step| *step = W::of_usize(node + step.as_usize()));
            node += word.count_ones() as usize;
        }
    });
}
