//! From the header to the matrix.

use super::arrays::{Arrays, indices};
use super::format::FortranFormat;
use crate::error::Excerpt;
use crate::listing::{Listing, Opened, coords, symmetry};
use crate::text::fields;
use crate::text::lines::{Lines, split_line};
use crate::{Error, FileFormat, ReadOptions, Report, Result, Symmetry, ValueType};

/// Whether the text that starts with `head` is in this format: its third line starts with a type
/// such as `RUA`, and its fourth with a Fortran format.
pub(crate) fn is_announced(head: &[u8]) -> bool {
    let (_, rest) = split_line(split_line(head).1);
    let (third, rest) = split_line(rest);
    let is_kind = |kind: &[u8]| {
        kind.iter()
            .zip(["RCPIQ", "SUHZR", "AE"])
            .all(|(letter, known)| known.as_bytes().contains(&letter.to_ascii_uppercase()))
    };
    matches!(third.trim_ascii_start().split_at_checked(3), Some((kind, [b' ' | b'\t', ..])) if is_kind(kind))
        && rest.trim_ascii_start().starts_with(b"(")
}

pub(crate) fn open<'a>(
    mut lines: Lines<'a>,
    options: &'a ReadOptions,
    mut report: Report,
) -> Result<Opened<'a>> {
    options.expect_no_columns("Harwell-Boeing")?;
    let mut next = || match lines.next_line()? {
        Some((number, text)) => Ok((
            String::from_utf8_lossy(&text[..text.len().min(256)]).into_owned(),
            Excerpt::new(number, text),
        )),
        None => Err(Error::damaged("the file ends within its header")),
    };
    let [_title, (cards, cards_place), (sizes, sizes_place), (formats, formats_place)] =
        [next()?, next()?, next()?, next()?];

    let numbers = |text: &str| {
        text.split_whitespace().map(|word| word.parse().ok()).collect::<Option<Vec<usize>>>()
    };
    let cards = numbers(&cards)
        .ok_or_else(|| Error::damaged("expected the numbers of lines").at(&cards_place))?;
    let has_sides = cards.get(4).is_some_and(|&lines| lines > 0);
    if has_sides {
        next()?;
        report.notify(None, "the right-hand sides after the matrix were skipped", None);
    }

    let (kind, sizes) = sizes.trim_start().split_at_checked(3).unwrap_or_default();
    let kind = kind.to_ascii_uppercase();
    let (Some(&[rows, columns, count, ..]), &[field, symmetry, storage]) =
        (numbers(sizes).as_deref(), kind.as_bytes())
    else {
        return Err(Error::damaged(
            "expected a type, and the numbers of rows, columns and entries",
        )
        .at(&sizes_place));
    };
    let ty = value_type(field);
    let symmetry = symmetry_of(symmetry);
    if storage == b'E' {
        return Err(Error::unsupported(
            "this Harwell-Boeing matrix is elemental, and only assembled ones can be read",
        )
        .at(&sizes_place));
    }
    let shape = options.shape_over(Some(&[rows, columns]))?.unwrap_or_default();
    if symmetry != Symmetry::General && (rows != columns || shape[0] != shape[1]) {
        return Err(
            Error::damaged(format!("only a square matrix can be {symmetry}")).at(&sizes_place)
        );
    }
    if ty != ValueType::Pattern {
        options.expect_values()?;
    }
    let wanted = if ty == ValueType::Pattern { 2 } else { 3 };
    let formats =
        split_formats(&formats).take(wanted).map(FortranFormat::parse).collect::<Option<Vec<_>>>();
    let formats = formats.filter(|formats| {
        formats.len() == wanted && formats[0].is_integer() && formats[1].is_integer()
    });
    let formats = formats.ok_or_else(|| {
        Error::unsupported(format!(
            "expected {wanted} plain Fortran formats, such as (10I8) and (4E20.12)"
        ))
        .at(&formats_place)
    })?;

    report.format = FileFormat::Hb;
    report.dialect =
        format!("{}-Boeing {kind}", if cards.len() > 4 { "Harwell" } else { "Rutherford" });
    report.symmetry = symmetry;
    report.bases = vec![1, 1];
    report.entries = count;
    report.style.lose("its format, which is only read");
    Ok(Opened::shaped(FileFormat::Hb, shape, move |shape, overflow| {
        // Values of the type `f32` are parsed as such, so that they are rounded once.
        let ty = match (ty, options.wanted().map(ValueType::part)) {
            (ValueType::F64, Some(ValueType::F32)) => ValueType::F32,
            (ValueType::ComplexF64, Some(ValueType::F32)) => ValueType::ComplexF32,
            _ => ty,
        };
        let mut listing = Listing::new(vec![rows, columns], ty, report);
        let start = lines.count + 1;
        let pointers = columns.saturating_add(1);
        let max = count.saturating_add(1);
        let pos =
            indices(&mut lines, &formats[0], pointers, max, "column pointers", &mut |_| Ok(()))?;
        if let Some(at) = coords::fault_in_pos(pos.as_ref(), count) {
            let cause = format!(
                "the column pointers must rise from 1 to the number of entries plus 1, but number {} is {}",
                at + 1,
                pos.as_ref().index(at) + 1
            );
            return Err(Error::damaged(cause).on_line(Some(start + formats[0].line_of(at) as u64)));
        }
        let settle = |listing: &mut Listing| {
            listing.resize(shape.clone()).and_then(|()| symmetry::expand(listing, symmetry))
        };
        let arrays = Arrays { lines: &mut lines, formats: &formats[1..], count, rows };
        let fits =
            overflow.announce(&listing, count, 1 + usize::from(symmetry != Symmetry::General));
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
            if !has_sides && !fields::trim(text).is_empty() {
                return Err(Error::damaged("the matrix has ended above this line")
                    .at(&Excerpt::new(number, text)));
            }
            lines.skip_empty();
        }
        settle(&mut listing).map(|()| listing)
    }))
}

fn value_type(letter: u8) -> ValueType {
    match letter {
        b'R' => ValueType::F64,
        b'C' => ValueType::ComplexF64,
        b'I' => ValueType::I64,
        _ => ValueType::Pattern,
    }
}

fn symmetry_of(letter: u8) -> Symmetry {
    match letter {
        b'S' => Symmetry::Symmetric,
        b'H' => Symmetry::Hermitian,
        b'Z' => Symmetry::SkewSymmetric,
        _ => Symmetry::General,
    }
}

/// The outermost pairs of brackets in `line`.
fn split_formats(line: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let formats = line.split_inclusive(move |c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ')' && depth == 0
    });
    formats.map(str::trim)
}
