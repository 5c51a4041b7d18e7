//! Matrix Market, as "The Matrix Market Exchange Formats: Initial Design" by Boisvert, Pozo and
//! Remington defines it, with the `vector` and `tensor` objects that came later.

mod array;
mod banner;
mod symmetry;

use std::io::Write;

use self::banner::{Banner, BannerField, Object};
use super::error::{Error, Result, joined};
use super::listing::{Listing, WIDER, check_rank};
use super::options::choices::{Base, FileFormat, Symmetry};
use super::options::read::ReadOptions;
use super::options::write::WriteOptions;
use super::report::Report;
use super::source::{Erased, Fetched};
use super::text::body::grammar::Grammar;
use super::text::body::{Body, Rules};
use super::text::fields::Separator;
use super::text::print::{Printer, print_entries};
use super::text::top::line::Line;
use super::text::top::preamble::{Preamble, Remark};
use super::values::types::ValueType;

pub(crate) fn read(
    remark: &Remark,
    mut preamble: Preamble<'_>,
    options: &ReadOptions,
    mut report: Report,
) -> Result<Listing> {
    let banner = Banner::parse(&remark.words).map_err(|error| error.at(&remark.place))?;
    if banner.field != BannerField::Pattern {
        options.expect_values()?;
    }
    let size_line = preamble.take("the line of sizes")?;
    let place = size_line.place();
    let mut declared = size_line.sizes(options.decimal)?;
    let count = if banner.dense { None } else { declared.pop() };
    let shape = options.shape_over(Some(&declared))?.unwrap_or_default();
    let count = check_rank(declared.len())
        .and_then(|()| banner.check_shape(&declared))
        .and_then(|()| banner.check_shape(&shape))
        .and_then(|()| count.map_or_else(|| array::len(&declared, banner.symmetry), Ok))
        .map_err(|error| error.at(&place))?;

    let (rank, parts) = (if banner.dense { 0 } else { shape.len() }, banner.field.parts());
    let first = preamble.first_entry()?;
    // A lone number tells nothing, and its comma may be a decimal mark.
    let telling = if rank + parts == 1 { Some(&size_line) } else { first.as_ref() };
    let separator = telling.map_or(Separator::Blank, Line::separator);
    let target = options.value_type.or(Some(banner.field.value_type()));
    report.format = if banner.object == Object::Tensor { FileFormat::Ttx } else { FileFormat::Mtx };
    report.dialect = banner.to_string();
    report.symmetry = banner.symmetry;
    report.titles = preamble.titles().len();
    let rules = Rules {
        grammar: Grammar { rank, parts, target, separator, decimal: options.decimal },
        shape: Some(shape[..rank].to_vec()),
        shape_line: options.shape.is_none().then_some(place.line),
        declares_shape: true,
        count: Some((count, place)),
        base: options.base.or(Some(Base::One)),
    };

    let mut listing = Body::read(preamble, rules)?.into_listing(report)?;
    if banner.dense {
        listing = array::sparsify(listing, declared, banner.symmetry);
        listing.resize(shape)?;
    }
    if options.value_type.is_none() {
        listing.cast(banner.field.value_type()).map_err(|error| error.remedy(WIDER))?;
    }
    symmetry::expand(&mut listing, banner.symmetry)?;
    Ok(listing)
}

pub(crate) fn write(
    out: &mut dyn Write,
    source: &dyn Erased,
    ty: ValueType,
    format: FileFormat,
    options: &WriteOptions,
) -> Result<()> {
    let shape = source.shape();
    let object = match shape.len() {
        1 if format == FileFormat::Mtx => Object::Vector,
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
        ValueType::U64 if exceeds_i64(source) => BannerField::Unsigned,
        _ => BannerField::Integer,
    };
    // An array of rank 0 would have no line of sizes.
    let dense = options.dense && !shape.is_empty();
    let banner = Banner { object, dense, field, symmetry: options.symmetry };
    let unsupported = |error: Error| Error::unsupported(error.to_string());
    banner.check().and_then(|()| banner.check_shape(shape)).map_err(unsupported)?;

    let lower = banner.symmetry != Symmetry::General;
    let count = if lower { symmetry::verify(source, ty, banner.symmetry)? } else { source.nnz() };
    let sizes = shape.iter().copied().chain((!dense).then_some(count));
    let head = format!("%%MatrixMarket {banner}\n{}\n", joined(sizes, " "));
    let printer = Printer { ty, ones: field != BannerField::Pattern, lower };
    if dense {
        array::write(out, &head, source, printer, options)
    } else {
        print_entries(out, &head, source, printer, options)
    }
}

fn exceeds_i64(source: &dyn Erased) -> bool {
    let mut fetched = Fetched::default();
    Fetched::ranges(source.nnz()).any(|range| {
        source.fetch_values(range, &mut fetched);
        fetched.words.iter().any(|&word| i64::try_from(word).is_err())
    })
}
