//! From the header to the matrix.

use quesadilla_formats::runtime::Array;

use super::arrays::{Arrays, indices};
use super::header::HbHeader;
use crate::error::Excerpt;
use crate::listing::overflow::Overflow;
use crate::listing::{Listing, Opened, coords, symmetry};
use crate::text::fields;
use crate::text::lines::Lines;
use crate::{Error, FileFormat, ReadOptions, Report, Result, Symmetry, ValueType};

pub(crate) fn open<'a>(
    mut lines: Lines<'a>,
    options: &'a ReadOptions,
    mut report: Report,
) -> Result<Opened<'a>> {
    options.expect_no_columns("Harwell-Boeing")?;
    let header = HbHeader::read(&mut lines)?;
    let shape = options.shape_over(Some(&[header.rows, header.columns]))?.unwrap_or_default();
    let is_square = header.rows == header.columns && shape[0] == shape[1];
    if header.symmetry != Symmetry::General && !is_square {
        let cause = format!("only a square matrix can be {}", header.symmetry);
        return Err(Error::damaged(cause).at(&header.sizes_place));
    }
    if header.ty != ValueType::Pattern {
        options.expect_values()?;
    }

    report.format = FileFormat::Hb;
    report.dialect = header.dialect.clone();
    report.symmetry = header.symmetry;
    report.bases = vec![1, 1];
    report.entries = header.entries;
    report.style.lose("its format, which is only read");
    if header.has_sides {
        report.notify(None, "the right-hand sides after the matrix were skipped", None);
    }
    // Values of the type `f32` are parsed as such, so that they are rounded once.
    let wants_f32 = options.wanted().map(ValueType::part) == Some(ValueType::F32);
    let ty = match header.ty {
        ValueType::F64 if wants_f32 => ValueType::F32,
        ValueType::ComplexF64 if wants_f32 => ValueType::ComplexF32,
        ty => ty,
    };
    let listing = Listing::new(vec![header.rows, header.columns], ty, report);
    Ok(Opened::shaped(FileFormat::Hb, shape, move |shape, overflow| {
        read(lines, &header, &shape, listing, overflow)
    }))
}

/// Fills an empty `listing`, or the `overflow`, and gives it this `shape`.
fn read(
    mut lines: Lines<'_>,
    header: &HbHeader,
    shape: &[usize],
    mut listing: Listing,
    overflow: &mut Overflow<'_>,
) -> Result<Listing> {
    let settle = |listing: &mut Listing| {
        listing.resize(shape.to_vec())?;
        symmetry::expand(listing, header.symmetry)
    };
    let pos = read_pos(&mut lines, header)?;
    let arrays = Arrays {
        lines: &mut lines,
        formats: &header.formats[1..],
        count: header.entries,
        rows: header.rows,
    };
    // To expand a symmetry, each entry needs its column as well as its row.
    let columns = if header.symmetry == Symmetry::General { 1 } else { 2 };
    let fits = overflow.announce(&listing, header.entries, columns);
    match overflow.budget().filter(|_| !fits) {
        None => arrays.read(pos, &mut listing)?,
        Some(budget) => {
            let staged = budget.temp_file()?;
            let len = overflow.room(&listing);
            let take = &mut |part: &mut Listing| overflow.drain(part, &settle);
            arrays.read_in_parts(pos.as_ref(), &staged, len, &mut listing, take)?;
        }
    }
    // Reading to the end also checks the checksum of a compressed file.
    while let Some((number, text)) = lines.next_line()? {
        if !header.has_sides && !fields::trim(text).is_empty() {
            let cause = "the matrix has ended above this line";
            return Err(Error::damaged(cause).at(&Excerpt::new(number, text)));
        }
        lines.skip_empty();
    }
    settle(&mut listing)?;
    Ok(listing)
}

fn read_pos(lines: &mut Lines<'_>, header: &HbHeader) -> Result<Array<'static>> {
    let format = &header.formats[0];
    let first_line = lines.count + 1;
    let count = header.columns.saturating_add(1);
    let max = header.entries.saturating_add(1);
    let pos = indices(lines, format, count, max, "column pointers", &mut |_| Ok(()))?;
    let Some(at) = coords::fault_in_pos(pos.as_ref(), header.entries) else { return Ok(pos) };
    let cause = format!(
        "the column pointers must rise from 1 to the number of entries plus 1, but number {} is {}",
        at + 1,
        pos.as_ref().index(at) + 1
    );
    Err(Error::damaged(cause).on_line(Some(first_line + format.line_of(at) as u64)))
}
