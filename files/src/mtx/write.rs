//! A tensor as Matrix Market.

use std::io::Write;

use super::banner::{Banner, BannerField, Object};
use super::{array, verify};
use crate::error::joined;
use crate::text::print::{Printer, print_entries};
use crate::{Error, FileFormat, Result, Source, Symmetry, ValueType, WriteOptions};

/// Refuses a `shape` that cannot be written with these `options`, whatever its entries.
pub(crate) fn check(shape: &[usize], options: &WriteOptions) -> Result<()> {
    if options.first_coord() == 0 {
        return Err(Error::unsupported("Matrix Market is always one-based"));
    }
    let banner = Banner {
        object: Object::Tensor,
        dense: false,
        field: BannerField::Real,
        symmetry: options.symmetry,
    };
    banner.check_shape(shape).map_err(unsupported)?;
    array::least_bytes(shape, options).map(drop)
}

pub(crate) fn write(out: &mut dyn Write, source: Source<'_>, options: &WriteOptions) -> Result<()> {
    let shape = source.shape();
    let ty = if options.omit_values { ValueType::Pattern } else { source.ty() };
    let object = match shape.len() {
        1 if options.format == Some(FileFormat::Mtx) => Object::Vector,
        2 => Object::Matrix,
        _ => Object::Tensor,
    };
    let field = match ty {
        // The banner's check refuses this, which it could not once the entries are spelled as ones.
        ValueType::Pattern if options.symmetry == Symmetry::SkewSymmetric => BannerField::Pattern,
        // These forms need a number on each line.
        ValueType::Pattern if options.dense || shape.is_empty() => BannerField::Integer,
        ValueType::Pattern => BannerField::Pattern,
        ValueType::F32 | ValueType::F64 => BannerField::Real,
        ValueType::ComplexF32 | ValueType::ComplexF64 => BannerField::Complex,
        ValueType::U64 if exceeds_i64(source)? => BannerField::Unsigned,
        _ => BannerField::Integer,
    };
    // The format has `hermitian` only for complex values. For others it means the same as this.
    let symmetry = match options.symmetry {
        Symmetry::Hermitian if ty.words() < 2 => Symmetry::Symmetric,
        symmetry => symmetry,
    };
    // An array of rank 0 would have no line of sizes.
    let dense = options.dense && !shape.is_empty();
    let banner = Banner { object, dense, field, symmetry };
    banner.check().map_err(unsupported)?;

    let lower = symmetry != Symmetry::General;
    let count = match lower {
        true => verify::lower_count(source, ty, symmetry)?,
        false if dense => 0,
        false => source.nnz()?,
    };
    let mut head = format!("%%MatrixMarket {banner}\n").into_bytes();
    for comment in options.style.comments.split_inclusive(|&byte| byte == b'\n') {
        head.extend([&b"%"[..], comment.strip_prefix(b"%").unwrap_or(comment)].concat());
    }
    writeln!(head, "{}", joined(shape.iter().copied().chain((!dense).then_some(count)), " "))?;
    let printer = Printer { ty, ones: field != BannerField::Pattern, lower, base: 1, gap: " " };
    if dense {
        array::write(out, head, source, printer, options)
    } else {
        print_entries(out, head, source, printer, options)
    }
}

fn unsupported(error: Error) -> Error {
    Error::unsupported(error.to_string())
}

fn exceeds_i64(source: Source<'_>) -> Result<bool> {
    if let Source::Streamed(stream, _) = source
        && let Some(known) = stream.summary().exceeds_i64
    {
        return Ok(known);
    }
    let mut exceeds = false;
    source.survey(&mut |block| {
        exceeds |= block.values.words::<i64>().iter().any(|&bits| bits < 0);
        Ok(())
    })?;
    Ok(exceeds)
}
