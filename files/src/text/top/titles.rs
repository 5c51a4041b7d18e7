//! Lines of words above the entries. They are passed over, unless that may hide a mistake.

use super::line::Line;
use crate::error::{Excerpt, excerpt};
use crate::text::fields::{FAILED_CELLS, Separator};
use crate::text::number;
use crate::{Error, Remedy, Result};

const OF_VALUES: &str = "val vals value values count counts weight rating score stars sales amount \
                         total quantity freq frequency re real";
const OF_COORDINATES: &str =
    "j k l col cols column target dst dest destination to tonodeid node2 tail object";
/// What titles hold, and lists of names do not.
const OF_PROSE: &str = "a an the my our of for by in on and with \
                        sparse tensor matrix vector dataset table file report export example test";
/// What programs write for a cell that has no value.
const MISSING: &str = "na n/a null none nil missing ? - -- . \\n <na>";

#[inline(never)]
fn is_in(words: &str, word: &[u8]) -> bool {
    words.split(' ').any(|known| word.eq_ignore_ascii_case(known.as_bytes()))
}

pub(crate) fn names_value(name: &[u8]) -> bool {
    is_in(OF_VALUES, name)
}

pub(crate) fn names_coordinate(name: &[u8]) -> bool {
    is_in(OF_COORDINATES, name) || names_identifier(name)
}

/// Whether `name` is like `userId` or `user_id`, and not like `paid`.
fn names_identifier(name: &[u8]) -> bool {
    matches!(name, [.., b'a'..=b'z', b'I', b'd' | b'D'])
        || matches!(name, [.., b'_' | b'-' | b'.' | b' ', b'i' | b'I', b'd' | b'D'])
}

/// Whether `field` belongs in a row: a number, or the mark of a missing one.
fn is_datum(field: &[u8]) -> bool {
    number::is_number(field) || is_in(MISSING, field) || FAILED_CELLS.contains(&field)
}

/// The number of fields of `title`, if it is cut as `row` is.
pub(crate) fn width_above(title: &Line, row: &Line) -> usize {
    let separators = [row.cell_separator(), row.separator, title.separator];
    let widths = separators.map(|separator| title.fields_by(separator).count());
    if widths.contains(&row.width()) { row.width() } else { widths[0].max(title.width()) }
}

/// Whether `title` may be a damaged `row`.
fn may_be_row(title: &Line, row: &Line) -> bool {
    // Damage can make a line seem to have another separator than the rows.
    [row.separator, title.separator].into_iter().any(|separator| {
        let fields = title.fields_by(separator);
        let width = row.width();
        let count = fields.clone().count();
        let data = fields.clone().filter(|field| is_datum(field)).count();
        let leads = separator != Separator::Blank && fields.clone().next().is_some_and(is_datum);
        data >= width.min(count) || leads || (data > 0 && count == width)
    })
}

/// Whether `title` is a list of names for a table with this `row`, and not prose.
pub(crate) fn is_list_of_names(title: &Line, row: &Line) -> bool {
    let separator = row.cell_separator();
    let is_spaced = |line: &Line| memchr::memmem::find(&line.text, b", ").is_some();
    if separator != Separator::Blank
        && title.fields_by(separator).nth(1).is_some()
        && (is_spaced(row) || !is_spaced(title))
    {
        return !title.fields_by(separator).any(is_datum);
    }
    let is_word = |field: &[u8]| {
        let is_letter = |byte: &u8| byte.is_ascii_alphabetic() || !byte.is_ascii();
        field.first().is_some_and(is_letter)
            && field.iter().all(|byte| is_letter(byte) || b"0123456789_-. ".contains(byte))
    };
    let is_name = |field: &&[u8]| {
        field.len() == 1
            || names_value(field)
            || names_coordinate(field)
            || is_in("id row user item source from", field)
    };
    let count = title.width();
    let names = title.fields().filter(is_name).count();
    // Names are all written alike, whereas a sentence has one capital.
    let capitals = title.fields().filter(|field| field.first().is_some_and(u8::is_ascii_uppercase));
    let capitals = capitals.count();
    let is_alike = count > 2
        && count.abs_diff(row.width()) <= 1
        && (capitals != 1 || !title.text.trim_ascii_start()[0].is_ascii_uppercase())
        && !title.fields().any(|field| is_in(OF_PROSE, field));
    count > 1 && title.fields().all(is_word) && (2 * names > count || is_alike)
}

/// Which of the `titles` above `row` names the columns; one must if that `is_stated`.
///
/// A title has not the fields of the rows, or stands above the names. Any other is refused.
pub(crate) fn find_names(titles: &[Line], row: &Line, is_stated: bool) -> Result<Option<usize>> {
    let fits = |title: &Line| width_above(title, row) == row.width();
    let may_be_names = |title: &Line| fits(title) && !may_be_row(title, row);
    let ends_in_name = |title: &Line| {
        title.fields().last().is_some_and(|name| names_value(name) || names_coordinate(name))
            || title.fields().all(|name| name.len() == 1)
    };
    let is_list = |title: &Line| may_be_names(title) && is_list_of_names(title, row);
    let is_cut = |title: &Line| {
        row.cell_separator() != Separator::Blank && title.cell_separator() == row.cell_separator()
    };
    let is_clearly_names = |title: &Line| is_list(title) && (is_cut(title) || ends_in_name(title));
    let mut names = titles.iter().position(is_clearly_names);
    names = names.or_else(|| titles.iter().rposition(may_be_names));
    if is_stated {
        names = names.or_else(|| titles.iter().position(fits)).or(titles.len().checked_sub(1));
    }
    let below = &titles[names.map_or(0, |at| at + 1)..];
    let is_rule = |title: &Line| title.text.iter().all(|byte| b"-=+|:,; \t".contains(byte));
    let has_number = |title: &Line| names.is_some() && title.fields().any(number::is_number);
    let is_stray = |title: &&Line| {
        may_be_row(title, row) || has_number(title) || (fits(title) && !is_rule(title))
    };
    let Some(stray) = below.iter().find(is_stray) else {
        return Ok(names);
    };
    let field = stray.fields().find(|field| !number::is_number(field)).unwrap_or_default();
    let cause = format!(
        "`{}` is not a number, so this is neither an entry nor clearly a title: mend it, or start it with #",
        excerpt(field)
    );
    let error = Error::damaged(cause).at(&stray.place());
    let remedy =
        Remedy::header("with `names` if it names the columns, or --columns to leave some out");
    Err(if names.is_none() { error.remedy(remedy) } else { error })
}

/// Refuses `names` that tell of a first column of row labels, as pandas and R write them.
pub(crate) fn check_not_labelled(names: &Line, row: &Line) -> Result<()> {
    let count = width_above(names, row);
    let width = row.width();
    let is_unnamed = count == width
        && !may_be_row(names, row)
        && row.cell_separator().cells(&names.text).next() == Some(b"");
    let is_quoted =
        row.text.starts_with(b"\"") && row.text.iter().filter(|&&byte| byte == b'"').count() == 2;
    let is_indented = row.cell_separator() == Separator::Tab
        && count + 1 == width
        && names.text.starts_with(b"\t");
    if (is_unnamed && !row.text.starts_with(b"\t"))
        || (count + 1 == width && is_quoted)
        || is_indented
    {
        let error = Error::damaged("the first column has no name, so it seems to number the rows");
        return Err(error.at(&names.place()).remedy(Remedy::COLUMNS));
    }
    Ok(())
}

/// Refuses a first `row` with an empty cell under one of the `names`. It would pass for a header,
/// or for an entry of a lower rank.
pub(crate) fn check_filled(names: &Line, row: &Line) -> Result<()> {
    let [above, below] = [names, row].map(|line| names.cell_separator().cells(&line.text));
    let is_missing = |(name, cell): &(&[u8], &[u8])| !name.is_empty() && cell.is_empty();
    match above.clone().zip(below.clone()).find(is_missing) {
        Some((name, _)) if above.count() == below.count() => {
            let cause = format!("the column `{}` is empty", excerpt(name));
            Err(Error::damaged(cause).at(&row.place()).remedy(Remedy::COLUMNS))
        }
        _ => Ok(()),
    }
}

/// Refuses the `titles` of a file with no entries, if they end like the rows of a table.
pub(crate) fn check_not_rows(titles: &[Line]) -> Result<()> {
    match titles {
        [.., above, last] if above.width() == last.width() && last.width() > 1 => {
            Err(Error::damaged("the rows hold words, but coordinates must be numbers")
                .at(&last.place())
                .remedy(Remedy::COLUMNS))
        }
        _ => Ok(()),
    }
}

/// Refuses a `title` that was a banner. Read as a .tns, its file would lose its symmetry.
pub(crate) fn check_not_banner(title: &Line) -> Result<()> {
    let words = title.words();
    if words.iter().any(|word| word.ends_with("matrixmarket")) && names_storage(&words) {
        return Err(broken_banner(&title.place()));
    }
    Ok(())
}

/// Whether one of the `words` is a format of Matrix Market.
pub(crate) fn names_storage(words: &[String]) -> bool {
    words.iter().any(|word| word == "coordinate" || word == "array")
}

pub(crate) fn broken_banner(place: &Excerpt) -> Error {
    Error::damaged("a Matrix Market banner must start with %%MatrixMarket").at(place)
}
