//! Results and maps, with the structs through which C looks into them.

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;
use std::ptr;

use quesadilla_engine::{Slices, tuning};
use quesadilla_formats::runtime::{Array, ArrayMut, ArrayRef, Fallible};

use crate::map::Map;
use crate::tensor::Output;
use crate::types::{qs_origins, qs_tensor};

/// A result, and a description that points into it and into the lists here. None of them changes.
pub(crate) struct Described {
    pub tensor: qs_tensor,
    pub output: Output,
    _shape: Vec<i64>,
    _order: Vec<c_int>,
    _nodes: Vec<i64>,
    _arrays: Vec<*const c_void>,
}

impl Described {
    pub(crate) fn new(output: Output) -> Self {
        let Output { form, values, kind, .. } = &output;
        let axes = &form.outline.axes;
        let shape = Vec::from_iter(form.shape().iter().map(|&len| len as i64));
        let order = Vec::from_iter(axes.order().iter().map(|&axis| axis as c_int));
        let nodes = Vec::from_iter(form.nodes.iter().map(|&count| count as i64));
        let arrays = Vec::from_iter(output.arrays.iter().map(start));
        let (pos, crd) = arrays.split_at(form.lens().0.len());
        let tensor = qs_tensor {
            format: MaybeUninit::new(form.format()),
            rank: axes.rank() as c_int,
            shape: first(&shape),
            order: first(&order),
            entries: form.outline.entries as i64,
            nodes: first(&nodes),
            block: form.block.unwrap_or_default().map(|side| side as i64),
            index_size: form.outline.index.element.size(),
            pos: first(pos),
            crd: first(crd),
            values: if kind.element.size() == 0 { ptr::null() } else { start(values) },
            value_size: kind.element.size(),
            value_type: MaybeUninit::new(kind.value_type),
        };
        Self { tensor, output, _shape: shape, _order: order, _nodes: nodes, _arrays: arrays }
    }
}

impl Output {
    /// Copies its arrays into `room` for just so many elements.
    pub(crate) fn copy_to(&self, room: Slices<'_>) -> Fallible {
        for (to, from) in room.indices.into_iter().zip(&self.arrays) {
            copy(from.as_ref(), to)?;
        }
        copy(self.values.as_ref(), room.values)
    }
}

fn copy(from: ArrayRef<'_>, mut to: ArrayMut<'_>) -> Fallible {
    let exec = tuning::exec(from.len());
    let mut shares =
        Vec::from_iter(exec.share_sizes(from.len()).iter().map(|&len| to.split_off(len)));
    exec.for_each_mut(&mut shares, &|thread, share| {
        share.copy_from(0, from.slice(exec.share(from.len(), thread)));
        Ok(())
    })
}

/// A map, and a description that points into it.
pub(crate) struct DescribedMap {
    pub origins: qs_origins,
    pub map: Map,
}

impl DescribedMap {
    pub(crate) fn new(map: Map) -> Self {
        let (sources, pos) = map.shown();
        let origins = qs_origins {
            inputs: map.inputs as i64,
            outputs: map.outputs() as i64,
            sources: start(sources),
            pos: pos.map_or(ptr::null(), start),
        };
        Self { origins, map }
    }
}

/// Hands a `handle` to C.
pub(crate) fn release<T>(handle: T) -> *mut T {
    Box::into_raw(Box::new(handle))
}

/// # Safety
/// `handle` is null, or is from [`release`] and is not used again.
pub(crate) unsafe fn free<T>(handle: *mut T) {
    if !handle.is_null() {
        // SAFETY: the caller's promise.
        drop(unsafe { Box::from_raw(handle) });
    }
}

fn start(array: &Array<'_>) -> *const c_void {
    array.as_ref().bytes().as_ptr().cast()
}

fn first<T>(list: &[T]) -> *const T {
    list.first().map_or(ptr::null(), |_| list.as_ptr())
}
