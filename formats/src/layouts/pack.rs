//! Packs sorted entries into a new tensor of any layout, from many threads.

use std::ops::Range;

use super::compressed::PosPacker;
use super::csf::pack::{Nodes, Survey, Surveys};
use super::lco::Radices;
use super::outline::{LayoutKind, Outline};
use super::pattern::{AnyTensor, Pattern};
use crate::Defect;
use crate::runtime::{
    Array, Element, Exec, Fallible, Filler, Isa, Refused, Stock, Unfilled, memory,
};
use crate::stream::{Block, Columns, Reader, Unpack, VALUES};

/// Consecutive positions of a tensor under construction. It either takes their entries, in order,
/// or is [split](Window::split) among several tasks.
pub struct Window<'a> {
    /// The positions that it has yet to take.
    range: Range<usize>,
    values: Filler<'a>,
    /// The index arrays that have a slot for each entry. Those of the `columns` are at their levels.
    arrays: Vec<Filler<'a>>,
    /// The levels that are written as they come.
    columns: Range<usize>,
    upper: Upper<'a>,
    isa: Isa,
}

/// What becomes of the levels above the columns.
enum Upper<'a> {
    None,
    Pos(PosPacker<'a>),
    /// Its own survey, and those of the parts that it has joined.
    Tree(Survey, Surveys<'a>),
    Keys(&'a Radices, &'a [usize]),
}

/// Where a part of a [`Window`] ends.
#[derive(Clone, Copy, Default)]
pub struct Cut {
    /// The entries in the part.
    pub len: usize,
    /// A coordinate of level 0 that no entry of the part is above, and no later entry below. Only a
    /// window that [needs it](Window::needs_tops) looks at it, and not for the last part.
    pub top: usize,
}

impl<'a> Window<'a> {
    /// The positions that it has yet to take.
    #[inline]
    pub fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    /// Whether its cuts must tell their [`top`](Cut::top).
    pub fn needs_tops(&self) -> bool {
        matches!(self.upper, Upper::Pos(_))
    }

    /// The values, and then each index array that has a slot for each entry, as
    /// [scratch](Filler::scratch). Those that the result is sure to need come first.
    pub fn fillers(&mut self) -> impl Iterator<Item = &mut Filler<'a>> {
        std::iter::once(&mut self.values).chain(self.arrays.iter_mut().rev())
    }

    /// The filler of the values.
    #[inline]
    pub fn values(&mut self) -> &mut Filler<'a> {
        &mut self.values
    }

    /// The filler of `level`, if the result stores that as a column.
    pub fn column(&mut self, level: usize) -> Option<&mut Filler<'a>> {
        self.arrays.get_mut(level).filter(|_| self.columns.contains(&level))
    }

    /// Takes the next entries, whose values and [columns](Window::column) the caller has written. It reads
    /// only the other levels of `block`.
    pub fn pack_upper(&mut self, block: Block<'_>) -> Fallible {
        let at = self.range.start;
        self.range.start += block.entries();
        match &mut self.upper {
            Upper::None => {}
            Upper::Pos(pos) => pos.pack(at, block.column(0)),
            Upper::Tree(survey, _) => {
                survey.add(block, self.range.len(), &mut self.arrays, self.isa)?
            }
            Upper::Keys(radices, levels) => {
                radices.linearise(block, levels, &mut self.arrays[0], self.isa)
            }
        }
        Ok(())
    }

    /// Takes the coordinates of the next entries. The caller writes their values.
    pub fn pack_coords(&mut self, block: Block<'_>) -> Fallible {
        for level in self.columns.clone() {
            self.arrays[level].copy(block.column(level));
        }
        self.pack_upper(block)
    }

    /// Takes the next entries.
    pub fn pack(&mut self, block: Block<'_>) -> Fallible {
        self.values.copy(block.column(VALUES));
        self.pack_coords(block)
    }

    /// Hands all its positions to parts, at least one, which must be [joined](Window::join) again.
    pub fn split(&mut self, cuts: &[Cut]) -> Fallible<Vec<Self>> {
        let mut parts = memory::with_capacity(cuts.len())?;
        for (number, &Cut { len, top }) in cuts.iter().enumerate() {
            let upper = match &mut self.upper {
                Upper::None => Upper::None,
                Upper::Pos(pos) => Upper::Pos(pos.split_off(if number + 1 < cuts.len() {
                    top
                } else {
                    usize::MAX
                })),
                Upper::Tree(..) => Upper::Tree(Survey::default(), Vec::new()),
                Upper::Keys(radices, levels) => Upper::Keys(radices, levels),
            };
            let (range, values) =
                (self.range.start..self.range.start + len, self.values.split_off(len));
            let arrays = self.arrays.iter_mut().map(|array| array.split_off(len)).collect();
            self.range.start = range.end;
            parts.push(Self {
                range,
                values,
                arrays,
                columns: self.columns.clone(),
                upper,
                isa: self.isa,
            });
        }
        assert!(self.range.is_empty(), "the parts cover the window");
        Ok(parts)
    }

    /// Takes back the next of its parts, which is full.
    pub fn join(&mut self, mut part: Self) -> Fallible {
        let mut found = part.close()?;
        if let Upper::Tree(_, surveys) = &mut self.upper {
            memory::reserve(surveys, found.len())?;
            surveys.append(&mut found);
        }
        Ok(())
    }

    /// Splits it, has `work` fill each part in parallel, and joins them.
    pub fn fill_parts(
        &mut self,
        cuts: &[Cut],
        exec: Exec,
        work: &(dyn Fn(usize, &mut Window<'a>) -> Fallible + Sync),
    ) -> Fallible {
        if cuts.len() == 1 {
            return work(0, self);
        }
        let mut parts = self.split(cuts)?;
        exec.for_each_mut(&mut parts, work)?;
        parts.into_iter().try_for_each(|part| self.join(part))
    }

    /// Fills it with the entries of `source`, which are in order and at the same positions.
    pub fn repack(&mut self, source: &dyn Unpack, exec: Exec) -> Fallible {
        let (all, mut cuts, mut reader) = (self.range(), Vec::new(), Reader::new(source, exec.isa));
        for share in (0..exec.threads()).map(|thread| exec.share(all.len(), thread)) {
            let known = self.needs_tops() && share.end > 0 && share.end < all.len();
            let top = if known {
                reader.coord(all.start + share.end - 1, 0)?
            } else {
                usize::MAX * usize::from(share.end > 0)
            };
            cuts.push(Cut { len: share.len(), top });
        }
        self.fill_parts(&cuts, exec, &|_, window| {
            let mut reader = Reader::new(source, exec.isa);
            exec.blocks(window.range())
                .try_for_each(|block| window.pack(reader.read(block, Columns::ALL)?))
        })
    }

    fn close(&mut self) -> Fallible<Surveys<'a>> {
        assert!(self.range.is_empty(), "every position is packed");
        match &mut self.upper {
            Upper::Pos(pos) => pos.close(self.range.end),
            Upper::Tree(own, _) if !own.is_empty() => {
                return Ok(vec![(
                    std::mem::take(own),
                    self.arrays.iter().map(Filler::written).collect(),
                )]);
            }
            Upper::Tree(_, joined) => return Ok(std::mem::take(joined)),
            _ => {}
        }
        Ok(Vec::new())
    }
}

/// Fills a window with entries that ascend.
pub type Fill<'f> = dyn FnMut(&mut Window<'_>) -> Fallible + 'f;

impl Outline {
    /// The tensor that `fill` packs, whose values have the element `value`. Its arrays come from
    /// `stock` where they can.
    pub fn pack(
        self,
        value: Element,
        exec: Exec,
        stock: &mut Stock,
        fill: &mut Fill<'_>,
    ) -> Result<AnyTensor<'static>, Defect> {
        let mut packed = self.pack_above(0, value, exec, stock, fill)?;
        let values = std::mem::take(&mut packed.values);
        Ok(AnyTensor { pattern: packed.finish(self, exec, stock)?, values })
    }

    /// Packs all but so many of the lowest columns, which the caller has.
    fn pack_above(
        &self,
        given: usize,
        value: Element,
        exec: Exec,
        stock: &mut Stock,
        fill: &mut Fill<'_>,
    ) -> Result<Packed, Defect> {
        let (rank, element, entries) = (self.axes.rank(), self.index.element, self.entries);
        let (columns, levels) =
            (rank - self.kind.columns(rank)..rank - given, Vec::from_iter(0..rank));
        let (mut radices, mut pos, mut arrays) = (None, None, Vec::new());
        let is_tree = self.kind == LayoutKind::Csf && rank > 0;
        if let LayoutKind::Lco(key) = self.kind {
            radices = Some(Radices::new(&self.axes.lens(), key)?);
            arrays.push(stock.take(key, entries)?);
        } else if self.kind.is_compressed() {
            let len =
                self.axes.len(0).checked_add(1).ok_or(Refused::new(usize::MAX, element.size()))?;
            pos = Some(stock.take_column(0, element, len)?);
        }
        for level in (0..rank).rev().filter(|_| radices.is_none()) {
            let used = columns.contains(&level) || is_tree && level + 1 < rank;
            let array = match used {
                true => stock.take_column(level, element, entries),
                false => Unfilled::new(Element::NONE, entries),
            };
            arrays.insert(0, array?);
        }
        let mut values = stock.take(value, entries)?;

        let upper = match (&radices, &mut pos) {
            (Some(radices), _) => Upper::Keys(radices, &levels),
            (_, Some(pos)) => Upper::Pos(PosPacker::new(pos.filler())),
            _ if is_tree => Upper::Tree(Survey::default(), Vec::new()),
            _ => Upper::None,
        };
        let fillers = arrays.iter_mut().map(|array| array.filler()).collect();
        let mut window = Window {
            range: 0..entries,
            values: values.filler(),
            arrays: fillers,
            columns: columns.clone(),
            upper,
            isa: exec.isa,
        };
        fill(&mut window)?;
        let surveys = window.close()?;
        drop(window);
        let nodes =
            if is_tree { Some(Nodes::new(surveys, rank - 1, element, exec, stock)?) } else { None };

        let mut packed = Packed {
            arrays: Vec::from_iter(pos.map(|pos| pos.finish())),
            nodes,
            values: values.finish(),
        };
        for (level, array) in arrays.into_iter().enumerate() {
            if columns.contains(&level) || radices.is_some() {
                packed.arrays.push(array.finish());
            } else {
                stock.put_unfilled(array);
            }
        }
        Ok(packed)
    }
}

/// The arrays of a tensor, but for the upper levels of a tree.
struct Packed {
    arrays: Vec<Array<'static>>,
    nodes: Option<Nodes>,
    values: Array<'static>,
}

impl Packed {
    fn finish(
        mut self,
        outline: Outline,
        exec: Exec,
        stock: &mut Stock,
    ) -> Result<Pattern<'static>, Defect> {
        if let Some(nodes) = self.nodes {
            self.arrays = nodes.over(self.arrays.remove(0), exec, stock)?;
        }
        Pattern::new(outline, self.arrays)
    }
}

impl Pattern<'_> {
    /// The same entries in the same order, in the layout `kind`. The columns that both layouts have
    /// move, unless they are borrowed.
    pub fn into_layout(
        self,
        kind: LayoutKind,
        exec: Exec,
        stock: &mut Stock,
    ) -> Result<Pattern<'static>, Defect> {
        let (from, rank, outline) =
            (self.outline().kind, self.axes().rank(), Outline { kind, ..self.outline().clone() });
        let index = outline.index;
        if kind == from || kind.is_compressed() && from.is_compressed() {
            return Ok(Pattern::new(outline, self.into_parts().1)?.into_owned(index, exec)?);
        }
        let given = kind.columns(rank).min(from.columns(rank));
        let mut packed = outline.pack_above(given, Element::NONE, exec, stock, &mut |window| {
            window.repack(&self, exec)
        })?;
        let (_, mut arrays) = self.into_parts();
        for column in arrays.drain(arrays.len() - given..) {
            packed.arrays.push(column.into_owned(exec)?);
        }
        packed.finish(outline, exec, stock)
    }
}
