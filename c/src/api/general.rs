//! The calls on descriptors and handles.

use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;
use std::ptr;

use quesadilla_engine::Error;
use quesadilla_formats::layouts::LayoutKind;

use crate::call::{self, Call, guarded};
use crate::failure::{Failure, Result};
use crate::foreign::{Ledger, answer, blank, choice, count, growing, reference};
use crate::handles::{Described, DescribedMap, free, release};
use crate::mesh::StoredMesh;
use crate::types::*;
use crate::values::{Numbers, ValueKind};

#[unsafe(no_mangle)]
pub extern "C" fn qs_last_error() -> *const c_char {
    call::last_error()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn qs_convert(
    options: *const qs_options,
    source: *const qs_tensor,
    request: *const qs_request,
    result: *mut *mut qs_result,
    map: *mut *mut qs_map,
) -> qs_status {
    let work = |call: Call| unsafe {
        let map = (!map.is_null()).then(|| answer("map", map)).transpose()?;
        let result = answer("result", result)?;
        let mut ledger = Ledger::new();
        let input = ledger.tensor(reference("source", source)?, call.base)?;
        let conversion = ledger.request(&growing("request", request)?, &input.form)?;
        let elements = conversion.elements(&input);
        let output = if let Some(map) = map {
            let (output, made) = call.run(elements, || conversion.run_mapped(&input))?;
            map.write(release(qs_map(DescribedMap::new(made))));
            output
        } else {
            call.run(elements, || conversion.run(&input))?
        };
        result.write(release(qs_result(Described::new(output))));
        Ok(())
    };
    unsafe { blank(&[result.cast(), map.cast()]) };
    unsafe { guarded(options, work) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn qs_convert_into(
    options: *const qs_options,
    source: *const qs_tensor,
    request: *const qs_request,
    out: *const qs_arrays,
    entries: *mut i64,
) -> qs_status {
    let work = |call: Call| unsafe {
        // The count is written last, as its variable may be a field of `source` or `out`.
        answer("entries", entries)?;
        let source = reference("source", source)?;
        let outcome =
            convert_into(call, source, &growing("request", request)?, reference("out", out)?);
        if let Ok(needed) | Err(Failure::Engine(Error::SliceTooShort { needed, .. })) = outcome {
            entries.write(needed as i64);
        }
        outcome.map(drop)
    };
    unsafe { guarded(options, work) }
}

/// [`qs_convert_into`], which gives the number of entries.
pub(super) unsafe fn convert_into(
    call: Call,
    source: &qs_tensor,
    request: &qs_request,
    out: &qs_arrays,
) -> Result<usize> {
    let mut ledger = Ledger::new();
    let input = unsafe { ledger.tensor(source, call.base) }?;
    let conversion = unsafe { ledger.request(request, &input.form) }?;
    let kind = conversion.kind;
    if conversion.block.is_some() || !(kind == LayoutKind::Coo || kind.is_compressed()) {
        let message = "only a COO, CSR or CSC is built in the caller's arrays: use qs_convert";
        return Err(Failure::argument(message.into()));
    }
    let capacity = count("capacity", out.capacity)?.min(conversion.index.limit);
    let form = conversion.form(&input, capacity)?;
    let room = unsafe { ledger.room(out, &form, input.kind.element) }?;
    call.run(conversion.elements(&input), || conversion.run_into(&input, room))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn qs_result_tensor(result: *const qs_result) -> *const qs_tensor {
    unsafe { result.as_ref() }.map_or(ptr::null(), |result| &result.0.tensor)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn qs_result_copy(
    options: *const qs_options,
    result: *const qs_result,
    out: *const qs_arrays,
) -> qs_status {
    let work = |call: Call| unsafe {
        let output = &reference("result", result)?.0.output;
        let out = reference("out", out)?;
        let capacity = count("capacity", out.capacity)?;
        let entries = output.form.outline.entries;
        if capacity < entries {
            let message = format!("capacity is {capacity}, but the result has {entries} entries");
            return Err(Failure::Own(qs_status::QS_TOO_SHORT, message));
        }
        let mut ledger = Ledger::new();
        for array in output.arrays.iter().chain([&output.values]) {
            ledger.reads("the result", array.as_ref())?;
        }
        let room = ledger.room(out, &output.form, output.kind.element)?;
        call.run(output.form.elements(), || Ok(output.copy_to(room)?))
    };
    unsafe { guarded(options, work) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn qs_result_free(result: *mut qs_result) {
    unsafe { free(result) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn qs_map_apply(
    options: *const qs_options,
    map: *const qs_map,
    values: *const c_void,
    value_size: usize,
    value_type: MaybeUninit<qs_type>,
    out_values: *mut c_void,
) -> qs_status {
    let work = |call: Call| unsafe {
        let map = &reference("map", map)?.0.map;
        let kind = ValueKind::new(choice("value_type", value_type)?, value_size)?;
        let mut ledger = Ledger::new();
        let (sources, pos) = map.shown();
        for array in [sources].into_iter().chain(pos) {
            ledger.reads("the map", array.as_ref())?;
        }
        let input = ledger.input("values", values, map.inputs, kind.element)?;
        let output = ledger.output("out_values", out_values, map.outputs(), kind.element)?;
        call.run(sources.len(), || map.apply(kind, input, output))
    };
    unsafe { guarded(options, work) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn qs_map_origins(map: *const qs_map) -> *const qs_origins {
    unsafe { map.as_ref() }.map_or(ptr::null(), |map| &map.0.origins)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn qs_map_free(map: *mut qs_map) {
    unsafe { free(map) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn qs_mesh_create(
    options: *const qs_options,
    elements: *const qs_elements,
    format: MaybeUninit<qs_format>,
    mesh: *mut *mut qs_mesh,
    pattern: *mut *mut qs_result,
    map: *mut *mut qs_map,
) -> qs_status {
    let work = |call: Call| unsafe {
        let map = (!map.is_null()).then(|| answer("map", map)).transpose()?;
        let mesh = answer("mesh", mesh)?;
        let pattern = answer("pattern", pattern)?;
        let format = choice("format", format)?;
        let elements = Ledger::new().elements(reference("elements", elements)?, call.base)?;

        let stored = call.run(elements.pairs(), || StoredMesh::new(&elements, format))?;
        let output = call.run(stored.mesh.values(), || stored.pattern(call.base))?;
        if let Some(map) = map {
            let made = call.run(stored.mesh.element_values(), || stored.map(&elements))?;
            map.write(release(qs_map(DescribedMap::new(made))));
        }
        pattern.write(release(qs_result(Described::new(output))));
        mesh.write(release(qs_mesh(stored)));
        Ok(())
    };
    unsafe { blank(&[mesh.cast(), pattern.cast(), map.cast()]) };
    unsafe { guarded(options, work) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn qs_mesh_assemble(
    options: *const qs_options,
    mesh: *const qs_mesh,
    matrices: *const c_void,
    value_type: MaybeUninit<qs_type>,
    out_values: *mut c_void,
) -> qs_status {
    let work = |call: Call| unsafe {
        let stored = &reference("mesh", mesh)?.0;
        let kind = ValueKind::new(choice("value_type", value_type)?, 0)?;
        let mut ledger = Ledger::new();
        let input =
            ledger.input("matrices", matrices, stored.mesh.element_values(), kind.element)?;
        let output = ledger.output("out_values", out_values, stored.mesh.values(), kind.element)?;
        let numbers = Numbers::new(kind, input, output)?;
        call.run(input.len(), || stored.assemble(numbers))
    };
    unsafe { guarded(options, work) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn qs_mesh_free(mesh: *mut qs_mesh) {
    unsafe { free(mesh) }
}
