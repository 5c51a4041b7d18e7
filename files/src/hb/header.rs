//! The four or five lines above the arrays.

use super::format::FortranFormat;
use crate::error::Excerpt;
use crate::text::lines::{Lines, split_line};
use crate::{Error, Result, Symmetry, ValueType};

/// The most that is read of one of these lines. The format allows 80 columns.
const LINE_BYTES: usize = 256;

/// Whether the text that starts with `head` is in this format: its third line starts with a type
/// such as `RUA`, and its fourth with a Fortran format.
pub(crate) fn is_announced(head: &[u8]) -> bool {
    let (_, rest) = split_line(head);
    let (_, rest) = split_line(rest);
    let (third, rest) = split_line(rest);
    let &[field, symmetry, storage, b' ' | b'\t', ..] = third.trim_ascii_start() else {
        return false;
    };
    b"RCPIQ".contains(&field.to_ascii_uppercase())
        && b"SUHZR".contains(&symmetry.to_ascii_uppercase())
        && b"AE".contains(&storage.to_ascii_uppercase())
        && rest.trim_ascii_start().starts_with(b"(")
}

pub(super) struct HbHeader {
    /// The name of the format, and the type of the matrix.
    pub dialect: String,
    pub rows: usize,
    pub columns: usize,
    pub entries: usize,
    /// The line that gives those three.
    pub sizes_place: Excerpt,
    pub ty: ValueType,
    pub symmetry: Symmetry,
    /// Those of the pointers, of the row indices, and of any values.
    pub formats: Vec<FortranFormat>,
    /// Whether right-hand sides follow the matrix.
    pub has_sides: bool,
}

impl HbHeader {
    pub(super) fn read(lines: &mut Lines<'_>) -> Result<Self> {
        let _title = Line::read(lines)?;
        let counts = Line::read(lines)?;
        let sizes = Line::read(lines)?;
        let formats = Line::read(lines)?;

        let counts = numbers(&counts.text)
            .ok_or_else(|| Error::damaged("expected the numbers of lines").at(&counts.place))?;
        let has_sides = counts.get(4).is_some_and(|&lines| lines > 0);
        if has_sides {
            Line::read(lines)?;
        }

        let unreadable = || {
            let cause = "expected a type, and the numbers of rows, columns and entries";
            Error::damaged(cause).at(&sizes.place)
        };
        let (kind, rest) = sizes.text.trim_start().split_at_checked(3).ok_or_else(unreadable)?;
        let kind = kind.to_ascii_uppercase();
        let &[field, symmetry, storage] = kind.as_bytes() else { return Err(unreadable()) };
        let Some(&[rows, columns, entries, ..]) = numbers(rest).as_deref() else {
            return Err(unreadable());
        };
        if storage == b'E' {
            let cause =
                "this Harwell-Boeing matrix is elemental, and only assembled ones can be read";
            return Err(Error::unsupported(cause).at(&sizes.place));
        }
        let ty = value_type(field);
        Ok(Self {
            dialect: format!(
                "{}-Boeing {kind}",
                if counts.len() > 4 { "Harwell" } else { "Rutherford" }
            ),
            rows,
            columns,
            entries,
            sizes_place: sizes.place,
            ty,
            symmetry: symmetry_of(symmetry),
            formats: formats.formats(if ty == ValueType::Pattern { 2 } else { 3 })?,
            has_sides,
        })
    }
}

struct Line {
    text: String,
    place: Excerpt,
}

impl Line {
    fn read(lines: &mut Lines<'_>) -> Result<Self> {
        let Some((number, text)) = lines.next_line()? else {
            return Err(Error::damaged("the file ends within its header"));
        };
        let start = String::from_utf8_lossy(&text[..text.len().min(LINE_BYTES)]);
        Ok(Self { text: start.into_owned(), place: Excerpt::new(number, text) })
    }

    /// Its first `count` formats, of which the first two must be for integers.
    fn formats(&self, count: usize) -> Result<Vec<FortranFormat>> {
        let formats =
            Vec::from_iter(split_formats(&self.text).take(count).map_while(FortranFormat::parse));
        if formats.len() < count || !formats[0].is_integer() || !formats[1].is_integer() {
            let cause =
                format!("expected {count} plain Fortran formats, such as (10I8) and (4E20.12)");
            return Err(Error::unsupported(cause).at(&self.place));
        }
        Ok(formats)
    }
}

fn numbers(text: &str) -> Option<Vec<usize>> {
    text.split_whitespace().map(|word| word.parse().ok()).collect()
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
