//! A tensor as C lists and numbers its arrays, and the way to the engine's pattern and back.

use quesadilla_engine::check::check_sizes;
use quesadilla_engine::plan::order;
use quesadilla_engine::{blocks, one_based, tuning};
use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef, Element, Fallible};

use crate::failure::Result;
use crate::types::qs_format::{self, *};
use crate::values::ValueKind;

/// A BSR has the layout of its grid of blocks.
pub(crate) fn layout(format: qs_format) -> LayoutKind {
    match format {
        QS_COO => LayoutKind::Coo,
        QS_CSR | QS_BSR => LayoutKind::Csr,
        QS_CSC => LayoutKind::Csc,
        QS_CSF => LayoutKind::Csf,
        QS_LCO => LayoutKind::Lco(Element::integer::<u64>()),
        QS_LCO128 => LayoutKind::Lco(Element::integer::<u128>()),
    }
}

/// All that decides the lengths of a tensor's arrays.
pub(crate) struct Form {
    /// For a BSR, that of its grid.
    pub outline: Outline,
    /// For a CSF, the nodes of each level.
    pub nodes: Vec<usize>,
    pub block: Option<[usize; 2]>,
}

impl Form {
    /// That of a tensor which is neither a CSF nor a BSR.
    pub(crate) fn plain(outline: Outline) -> Self {
        Self { outline, nodes: Vec::new(), block: None }
    }

    pub(crate) fn format(&self) -> qs_format {
        match self.outline.kind {
            _ if self.block.is_some() => QS_BSR,
            LayoutKind::Coo => QS_COO,
            LayoutKind::Csr => QS_CSR,
            LayoutKind::Csc => QS_CSC,
            LayoutKind::Csf => QS_CSF,
            kind if kind == layout(QS_LCO) => QS_LCO,
            LayoutKind::Lco(_) => QS_LCO128,
        }
    }

    /// In rows and columns, even for a BSR.
    pub(crate) fn shape(&self) -> Vec<usize> {
        let shape = self.outline.axes.shape();
        match self.block {
            Some(block) => vec![shape[0] * block[0], shape[1] * block[1]],
            None => shape.to_vec(),
        }
    }

    /// The length of each `pos` array, and of each `crd` array.
    pub(crate) fn lens(&self) -> (Vec<usize>, Vec<usize>) {
        let Outline { kind, ref axes, entries, .. } = self.outline;
        match kind {
            LayoutKind::Coo => (Vec::new(), vec![entries; axes.rank()]),
            LayoutKind::Csr | LayoutKind::Csc => (vec![axes.len(0) + 1], vec![entries]),
            LayoutKind::Lco(_) => (Vec::new(), vec![entries]),
            LayoutKind::Csf => {
                let parents = [1].iter().chain(&self.nodes).take(axes.rank());
                (parents.map(|parents| parents + 1).collect(), self.nodes.clone())
            }
        }
    }

    pub(crate) fn crd_element(&self) -> Element {
        match self.outline.kind {
            LayoutKind::Lco(key) => key,
            _ => self.outline.index.element,
        }
    }

    /// The number of values.
    pub(crate) fn values(&self) -> usize {
        self.outline.entries.saturating_mul(self.block.map_or(1, blocks::area))
    }

    /// The length of its longest array.
    pub(crate) fn elements(&self) -> usize {
        let lanes = if self.outline.kind.is_compressed() { self.outline.axes.len(0) } else { 0 };
        self.values().max(lanes)
    }

    /// What its index arrays count from, for a caller with this `base`. Keys are no indices.
    fn base(&self, base: usize) -> usize {
        if matches!(self.outline.kind, LayoutKind::Lco(_)) { 0 } else { base }
    }
}

/// A caller's tensor. What its arrays hold has not been checked.
pub(crate) struct Input<'a> {
    pub form: Form,
    /// The `pos` arrays, and then the `crd` arrays. A COO lists them by axis.
    pub arrays: Vec<ArrayRef<'a>>,
    pub values: ArrayRef<'a>,
    pub kind: ValueKind,
    pub base: usize,
}

impl<'a> Input<'a> {
    pub(crate) fn pattern(&self) -> Result<Pattern<'a>> {
        let outline = self.form.outline.clone();
        let base = self.form.base(self.base);
        let arrays = self.arrays.iter().map(|&array| from_zero(array, base));
        let mut arrays = arrays.collect::<Fallible<Vec<_>>>()?;
        if outline.kind == LayoutKind::Coo {
            arrays = order::arranged(arrays, outline.axes.order());
        }
        Ok(Pattern::new(outline, arrays)?)
    }
}

/// A result, with its arrays as those of an [`Input`].
pub(crate) struct Output {
    pub form: Form,
    pub arrays: Vec<Array<'static>>,
    pub values: Array<'static>,
    pub kind: ValueKind,
}

impl Output {
    /// One without values, whose indices count from `base`.
    pub(crate) fn new(
        pattern: Pattern<'static>,
        block: Option<[usize; 2]>,
        base: usize,
    ) -> Result<Self> {
        let (outline, mut arrays) = pattern.into_parts();
        let mut form = Form { block, ..Form::plain(outline) };
        let axes = &form.outline.axes;
        match form.outline.kind {
            LayoutKind::Coo => arrays = order::arranged(arrays, &order::inverse(axes.order())),
            LayoutKind::Csf => form.nodes = arrays[axes.rank()..].iter().map(Array::len).collect(),
            _ => {}
        }
        if form.base(base) == 1 {
            check_room_for_base(form.outline.index, form.outline.entries)?;
            arrays.iter_mut().for_each(|array| one_based::shift(array.as_mut(), 1));
        }
        let values = ArrayRef::units(form.values()).into();
        Ok(Self { form, arrays, values, kind: ValueKind::NONE })
    }
}

/// A `pos` array that counts from 1 ends above the number of `entries`.
pub(crate) fn check_room_for_base(index: &IndexType, entries: usize) -> Result {
    Ok(check_sizes(index, &[], entries + 1)?)
}

/// `indices` that count from `base`, as ones that count from 0. One below the base stays invalid.
pub(crate) fn from_zero(indices: ArrayRef<'_>, base: usize) -> Fallible<Array<'_>> {
    if base == 0 {
        return Ok(indices.into());
    }
    one_based::shifted(indices, -1, tuning::exec(indices.len()))
}
