//! Packs sorted entries into a new tensor of any layout.
//!
//! This allocates the layout's arrays, and lends them to the caller as one [`Window`].

use super::compressed::PosPacker;
use super::csf;
use super::lco::Radices;
use super::outline::{LayoutKind, Outline};
use super::pattern::{AnyTensor, Pattern};
use super::window::{Fill, Upper, Window};
use crate::Defect;
use crate::runtime::{Array, Element, Exec, Fallible, Refused, Stock, Unfilled};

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
        let mut arrays = match self.kind {
            LayoutKind::Lco(key) => self.pack_keys(key, value, exec, stock, fill)?,
            LayoutKind::Csf if self.axes.rank() > 0 => {
                csf::pack::tree(&self, 0, value, exec, stock, fill)?
            }
            _ => self.pack_columns(0, value, exec, stock, fill)?,
        };
        let values = arrays.pop().expect("the values come last");
        Ok(AnyTensor { pattern: Pattern::new(self, arrays)?, values })
    }

    /// [`Outline::pack`], for a tree whose level 0 is [numbered](Pattern::is_numbered).
    pub fn pack_numbered(
        self,
        value: Element,
        exec: Exec,
        stock: &mut Stock,
        fill: &mut Fill<'_>,
    ) -> Result<AnyTensor<'static>, Defect> {
        assert!(self.kind == LayoutKind::Csf && self.axes.rank() > 1);
        let mut arrays = csf::pack::tree(&self, 1, value, exec, stock, fill)?;
        let values = arrays.pop().expect("the values come last");
        Ok(AnyTensor { pattern: Pattern::new(self, arrays)?, values })
    }

    /// The keys of an `Lco`, and then the values.
    fn pack_keys(
        &self,
        key: Element,
        value: Element,
        exec: Exec,
        stock: &mut Stock,
        fill: &mut Fill<'_>,
    ) -> Result<Vec<Array<'static>>, Defect> {
        let radices = Radices::new(&self.axes.lens(), key)?;
        let levels = Vec::from_iter(0..self.axes.rank());
        let mut keys = stock.take(key, self.entries)?;
        let mut values = stock.take(value, self.entries)?;
        let mut window = Window {
            range: 0..self.entries,
            values: values.filler(),
            arrays: vec![keys.filler()],
            columns: 0..0,
            upper: Upper::Keys { radices: &radices, levels: &levels },
            isa: exec.isa,
        };
        fill(&mut window)?;
        window.close();
        Ok(vec![keys.finish(), values.finish()])
    }

    /// The arrays of a `Coo`, `Csr` or `Csc`, and then the values. So many of the lowest columns
    /// are `given`, and left out.
    fn pack_columns(
        &self,
        given: usize,
        value: Element,
        exec: Exec,
        stock: &mut Stock,
        fill: &mut Fill<'_>,
    ) -> Fallible<Vec<Array<'static>>> {
        let rank = self.axes.rank();
        let element = self.index.element;
        let mut pos = None;
        if self.kind.is_compressed() {
            let too_long = Refused::new(usize::MAX, element.size());
            let len = self.axes.len(0).checked_add(1).ok_or(too_long)?;
            pos = Some(stock.take_column(0, element, len)?);
        }
        let columns = rank - self.kind.columns(rank)..rank - given;
        let mut arrays = Vec::new();
        for level in 0..columns.end {
            arrays.push(if columns.contains(&level) {
                stock.take_column(level, element, self.entries)?
            } else {
                Unfilled::new(Element::NONE, self.entries)?
            });
        }
        let mut values = stock.take(value, self.entries)?;

        let mut window = Window {
            range: 0..self.entries,
            values: values.filler(),
            arrays: arrays.iter_mut().map(Unfilled::filler).collect(),
            columns: columns.clone(),
            upper: pos.as_mut().map_or(Upper::None, |pos| Upper::Pos(PosPacker::new(pos.filler()))),
            isa: exec.isa,
        };
        fill(&mut window)?;
        window.close();
        let filled = pos.into_iter().chain(arrays.drain(columns)).chain([values]);
        Ok(filled.map(Unfilled::finish).collect())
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
        let from = self.outline().kind;
        let outline = Outline { kind, ..self.outline().clone() };
        if kind == from || kind.is_compressed() && from.is_compressed() {
            let index = outline.index;
            let (_, arrays) = self.into_parts();
            return Ok(Pattern::new(outline, arrays)?.into_owned(index, exec)?);
        }
        let rank = self.axes().rank();
        let given = kind.columns(rank).min(from.columns(rank));
        let repack: &mut Fill<'_> = &mut |window| window.repack(&self, exec);
        if given == 0 {
            return Ok(outline.pack(Element::NONE, exec, stock, repack)?.pattern);
        }
        if kind == LayoutKind::Csf {
            return Pattern::new(outline, csf::pack::over_columns(self, exec, stock)?);
        }
        let mut packed = outline.pack_columns(given, Element::NONE, exec, stock, repack)?;
        packed.pop(); // A pattern has no values.
        let (_, mut arrays) = self.into_parts();
        for column in arrays.drain(arrays.len() - given..) {
            packed.push(column.into_owned(exec)?);
        }
        Pattern::new(outline, packed)
    }
}
