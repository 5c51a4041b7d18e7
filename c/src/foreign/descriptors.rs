//! Borrowing what the structs of the header describe.

use std::ffi::c_void;

use quesadilla_engine::check::{self, check_sizes};
use quesadilla_engine::{Slices, Triangle, blocks, error};
use quesadilla_formats::layouts::{LayoutKind, Types};
use quesadilla_formats::runtime::{ArrayRef, Element};
use quesadilla_formats::{IndexType, MAX_RANK};

use super::ledger::{Ledger, Name};
use super::{axes, choice, count, counts, index_type, list};
use crate::convert::{Conversion, Selection};
use crate::failure::{Failure, Result};
use crate::mesh::{Elements, Extent};
use crate::tensor::{Form, Input, layout};
use crate::types::qs_format::QS_BSR;
use crate::types::qs_status::QS_BAD_INDEX;
use crate::types::{qs_arrays, qs_elements, qs_request, qs_tensor, qs_triangle};
use crate::values::ValueKind;

impl<'a> Ledger<'a> {
    pub(crate) unsafe fn tensor(&mut self, tensor: &qs_tensor, base: usize) -> Result<Input<'a>> {
        // SAFETY: the caller's promise.
        let form = unsafe { form(tensor) }?;
        let element = form.outline.index.element;
        let (pos_lens, crd_lens) = form.lens();
        let mut arrays = Vec::with_capacity(pos_lens.len() + crd_lens.len());

        // SAFETY: the caller's promise.
        unsafe {
            for (name, start, len) in listed("pos", tensor.pos, &pos_lens)? {
                let pos = self.input(name, start, len, element)?;
                check_start(name, pos, form.outline.index, base)?;
                arrays.push(pos);
            }
            for (name, start, len) in listed("crd", tensor.crd, &crd_lens)? {
                arrays.push(self.input(name, start, len, form.crd_element())?);
            }
            let given =
                ValueKind::new(choice("value_type", tensor.value_type)?, tensor.value_size)?;
            let kind = if tensor.values.is_null() { ValueKind::NONE } else { given };
            let values = self.input("values", tensor.values, form.values(), kind.element)?;
            Ok(Input { form, arrays, values, kind, base })
        }
    }

    /// What a `request` asks of a `source`.
    pub(crate) unsafe fn request(
        &mut self,
        request: &qs_request,
        source: &Form,
    ) -> Result<Conversion<'a>> {
        let rank = source.outline.axes.rank();
        let index = source.outline.index;
        let selection_count = count("selection_count", request.selection_count)?;
        let mut selections: Vec<Selection<'a>> = Vec::new();

        // SAFETY: the caller's promise.
        unsafe {
            for (number, given) in
                list("selections", request.selections, selection_count)?.iter().enumerate()
            {
                let axis = count("the axis of a selection", given.axis)?;
                if selections.iter().any(|earlier| earlier.axis == axis) {
                    return Err(Failure::argument(format!("axis {axis} is selected twice")));
                }
                let name = Name { list: "selections", number: Some(number) };
                let len = count("the count of a selection", given.count)?;
                let indices = self.input(name, given.indices, len, index.element)?;
                selections.push(Selection { axis, indices });
            }
            let format = choice("the format of the request", request.format)?;
            Ok(Conversion {
                duplicates: choice("duplicates", request.duplicates)?,
                symmetric: triangle(choice("symmetric", request.symmetric)?),
                selections,
                triangle: triangle(choice("triangle", request.triangle)?),
                axes: axes("axes", request.axes, rank)?,
                order: axes("order", request.order, rank)?,
                kind: layout(format),
                block: (format == QS_BSR).then(|| block(request.block)).transpose()?,
                index: if request.index_size == 0 {
                    index
                } else {
                    index_type(request.index_size)?
                },
            })
        }
    }

    /// Room for a result of this `form`, whose values have this `element`.
    pub(crate) unsafe fn room(
        &mut self,
        out: &qs_arrays,
        form: &Form,
        element: Element,
    ) -> Result<Slices<'a>> {
        let (pos_lens, crd_lens) = form.lens();
        let mut indices = Vec::with_capacity(pos_lens.len() + crd_lens.len());

        // SAFETY: the caller's promise.
        unsafe {
            for (name, start, len) in listed("the output pos", out.pos, &pos_lens)? {
                indices.push(self.output(name, start, len, form.outline.index.element)?);
            }
            for (name, start, len) in listed("the output crd", out.crd, &crd_lens)? {
                indices.push(self.output(name, start, len, form.crd_element())?);
            }
            let values = self.output("the output values", out.values, form.values(), element)?;
            Ok(Slices { indices, values })
        }
    }

    pub(crate) unsafe fn elements(
        &mut self,
        given: &qs_elements,
        base: usize,
    ) -> Result<Elements<'a>> {
        let index = index_type(given.index_size)?;
        let elements = count("elements", given.elements)?;
        let (extent, len) = if given.pos.is_null() {
            let per_element = count("per_element", given.per_element)?;
            (Extent::Each(per_element), elements.saturating_mul(per_element))
        } else {
            // SAFETY: the caller's promise.
            let pos = unsafe { self.input("pos", given.pos, elements + 1, index.element) }?;
            (Extent::Pos(pos), span(pos, index, base)?)
        };
        check_sizes(index, &[], len)?;
        // SAFETY: the caller's promise.
        let connectivity =
            unsafe { self.input("connectivity", given.connectivity, len, index.element) }?;
        let nodes = count("nodes", given.nodes)?;
        let unknowns = count("unknowns", given.unknowns)?;
        if unknowns == 0 {
            return Err(Failure::argument("unknowns is 0, but a node has at least 1".into()));
        }
        Ok(Elements { index, nodes, unknowns, extent, connectivity, base })
    }

    /// The number of entries that the `pos` array of a matrix with so many `rows` tells.
    pub(crate) unsafe fn entries(
        &mut self,
        pos: *const c_void,
        rows: i64,
        index_size: usize,
        base: usize,
    ) -> Result<usize> {
        let index = index_type(index_size)?;
        let rows = count("rows", rows)?;
        check_sizes(index, &[rows], 0)?;
        // SAFETY: the caller's promise.
        span(unsafe { self.input("pos", pos, rows + 1, index.element) }?, index, base)
    }
}

/// All of a `tensor` but its arrays.
unsafe fn form(tensor: &qs_tensor) -> Result<Form> {
    let rank = count("rank", tensor.rank)?;
    if rank > MAX_RANK {
        return Err(error::rank_too_high(rank).into());
    }
    // SAFETY: the caller's promise.
    let format = unsafe { choice("format", tensor.format) }?;
    let types = Types { kind: layout(format), index: index_type(tensor.index_size)? };
    // SAFETY: the caller's promise.
    let shape = unsafe { counts("shape", tensor.shape, rank) }?;
    let order = match types.kind.order() {
        Some(_) => None,
        // SAFETY: the caller's promise.
        None => unsafe { axes("order", tensor.order, rank) }?,
    };
    let entries = count("entries", tensor.entries)?;
    let mut form = Form::plain(check::outline(types, &shape, order.as_deref(), entries)?);
    if types.kind == LayoutKind::Csf {
        // SAFETY: the caller's promise.
        form.nodes = unsafe { counts("nodes", tensor.nodes, rank) }?;
    }
    if format == QS_BSR {
        let block = block(tensor.block)?;
        let grid = blocks::grid_shape([shape[0], shape[1]], block)?;
        form.outline = check::outline(types, &grid, None, entries)?;
        form.block = Some(block);
        check_sizes(types.index, &[], form.values())?;
    }
    Ok(form)
}

/// The name, the start and the length of each array in a list of them.
unsafe fn listed<P: Copy + 'static>(
    name: &'static str,
    starts: *const P,
    lens: &[usize],
) -> Result<impl Iterator<Item = (Name, P, usize)>> {
    // SAFETY: the caller's promise.
    let starts = unsafe { list(name, starts, lens.len()) }?;
    Ok((0..lens.len()).map(move |at| {
        let number = (lens.len() > 1).then_some(at);
        (Name { list: name, number }, starts[at], lens[at])
    }))
}

/// The engine would say that `pos` must start at 0, whatever the base.
fn check_start(name: Name, pos: ArrayRef<'_>, index: &IndexType, base: usize) -> Result {
    let start = index.exact(pos, 0);
    if start == base as i128 {
        return Ok(());
    }
    Err(Failure::Own(QS_BAD_INDEX, format!("{name} starts at {start}, but the base is {base}")))
}

/// How many items a `pos` array spans.
fn span(pos: ArrayRef<'_>, index: &IndexType, base: usize) -> Result<usize> {
    check_start("pos".into(), pos, index, base)?;
    let end = index.exact(pos, pos.len() - 1);
    usize::try_from(end - base as i128)
        .map_err(|_| Failure::Own(QS_BAD_INDEX, format!("pos ends at {end}, below its start")))
}

fn block(sides: [i64; 2]) -> Result<[usize; 2]> {
    Ok([count("block[0]", sides[0])?, count("block[1]", sides[1])?])
}

fn triangle(triangle: qs_triangle) -> Option<Triangle> {
    match triangle {
        qs_triangle::QS_WHOLE => None,
        qs_triangle::QS_UPPER => Some(Triangle::Upper),
        qs_triangle::QS_LOWER => Some(Triangle::Lower),
        qs_triangle::QS_STRICTLY_UPPER => Some(Triangle::StrictlyUpper),
        qs_triangle::QS_STRICTLY_LOWER => Some(Triangle::StrictlyLower),
    }
}
