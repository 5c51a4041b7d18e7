//! FROSTT's .tns, a line of coordinates and a value for each entry, and its dialects.

mod header;
mod names;

use std::io::Write;

use self::names::PATTERN;
use super::error::{Error, Remedy, Result, joined};
use super::listing::Listing;
use super::options::choices::{Base, FileFormat};
use super::options::read::ReadOptions;
use super::options::write::WriteOptions;
use super::report::Report;
use super::source::{Erased, Fetched};
use super::text::body::grammar::Grammar;
use super::text::body::{Body, Rules};
use super::text::fields::Separator;
use super::text::print::{Printer, print_entries};
use super::text::top::line::Line;
use super::text::top::preamble::Preamble;
use super::values::types::ValueType;

const SHAPE: Remedy =
    Remedy { method: "shape", flag: "--shape", advice: "if the tensor is meant to be empty" };

pub(crate) fn read(
    mut preamble: Preamble<'_>,
    options: &ReadOptions,
    mut report: Report,
) -> Result<Listing> {
    let is_complex = preamble.values.as_ref().is_some_and(|remark| remark.words == ["complex"]);
    let parts = if options.pattern { 0 } else { 1 + usize::from(is_complex) };
    let declared = header::read(&mut preamble, options, parts)?;
    let first = preamble.first_entry()?;

    let declared_shape = declared.shape.as_ref().map(|(shape, _)| &shape[..]);
    let shape = options.shape_over(declared_shape)?;
    let rank = match (&shape, &first) {
        (Some(shape), Some(first)) if parts == 1 && first.width() == shape.len() => {
            let cause =
                format!("the shape has {} axes, which leaves no field for a value", shape.len());
            return Err(Error::damaged(cause).at(&first.place()).remedy(PATTERN));
        }
        (Some(shape), _) => shape.len(),
        (None, Some(first)) if first.width() > parts => first.width() - parts,
        (None, Some(first)) => {
            let error = Error::damaged("an entry needs at least one coordinate and a value");
            return Err(error.at(&first.place()).remedy(PATTERN));
        }
        (None, None) => {
            let error = Error::damaged("the file holds no entries and no shape");
            return Err(match preamble.titles().first() {
                Some(title) => error.at(&title.place()),
                None => error.remedy(SHAPE),
            });
        }
    };

    let may_hide_header = options.header.is_none() && declared.shape.is_none();
    if let Some(names) = preamble.titles().last().filter(|_| may_hide_header && parts == 1) {
        names::check(names, rank)?;
    }

    report.format = FileFormat::Tns;
    report.dialect = declared.dialect.to_owned();
    report.titles = preamble.titles().len();
    let separator = first.as_ref().map_or(Separator::Blank, Line::separator);
    let grammar =
        Grammar { rank, parts, target: options.value_type, separator, decimal: options.decimal };
    let rules = Rules {
        grammar,
        shape,
        shape_line: declared
            .shape
            .as_ref()
            .filter(|_| options.shape.is_none())
            .map(|(_, line)| *line),
        declares_shape: declared.shape.is_some(),
        count: declared.count,
        base: options.base.or(declared.zero_based.then_some(Base::Zero)),
    };

    let body = Body::read(preamble, rules)?;

    if let Some(first) = first.filter(|_| may_hide_header)
        && let Ok(sizes) = first.sizes(options.decimal)
    {
        if body.is_described_by(&sizes) {
            let cause = "this line may be an entry, or the shape and the number of entries";
            let remedy = header::remedy("with `shape-nnz` or `none`");
            return Err(Error::ambiguous(cause, remedy).at(&first.place()));
        }
        // pandas numbers the columns that have no names.
        let is_numbering =
            first.fields().enumerate().all(|(k, field)| field == k.to_string().as_bytes());
        if is_numbering && sizes.len() > 2 && separator != Separator::Blank && report.titles == 0 {
            let cause = "this line may be an entry, or the numbers of the columns";
            let remedy = header::remedy("with `names` or `none`");
            return Err(Error::ambiguous(cause, remedy).at(&first.place()));
        }
    }
    body.into_listing(report)
}

pub(crate) fn write(
    out: &mut dyn Write,
    source: &dyn Erased,
    ty: ValueType,
    options: &WriteOptions,
) -> Result<()> {
    let mut head = String::new();
    if source.shape().is_empty() {
        head += "# shape: ()\n";
    } else if !implies_shape(source) {
        head += &format!("# shape: {}\n", joined(source.shape(), " "));
    }
    if ty.words() == 2 {
        head += "# values: complex\n";
    }
    // Other readers of .tns expect a value on every line.
    print_entries(out, &head, source, Printer { ty, ones: true, lower: false }, options)
}

/// Whether a reader would find the shape from the entries alone.
fn implies_shape(source: &dyn Erased) -> bool {
    // A lone entry can look like a header. The first of several cannot, as it is the least.
    if source.nnz() < 2 {
        return false;
    }
    let mut unreached: Vec<usize> = (0..source.shape().len()).collect();
    let mut fetched = Fetched::default();
    // The outermost axis reaches its end last, so the search starts there.
    Fetched::ranges(source.nnz()).rev().any(|range| {
        unreached.retain(|&axis| {
            source.fetch_axis(range.clone(), axis, &mut fetched);
            !fetched.columns[axis].contains(&(source.shape()[axis] as u64 - 1))
        });
        unreached.is_empty()
    })
}
