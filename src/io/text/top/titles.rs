//! Lines of words above the entries. They are passed over, unless that may hide a mistake.

use super::line::{Line, is_number};
use crate::io::error::{Error, Excerpt, Result, excerpt};
use crate::io::text::fields::{self, Separator};

/// Refuses a `title` that may be a damaged entry, or that tells of a column of row labels.
pub(crate) fn check(title: &Line, first_entry: Option<&Line>) -> Result<()> {
    let width = first_entry.map_or(title.width(), Line::width);
    let is_labelled = first_entry.is_some_and(|entry| {
        let unnamed = title.width() == width && title.fields().next() == Some(b"");
        let quotes = entry.text.iter().filter(|&&byte| byte == b'"').count();
        unnamed || (title.width() + 1 == width && quotes == 2 && entry.text.starts_with(b"\""))
    });
    // Damage can make a line seem to have another separator than the entries.
    let resembles_entry = |separator: Separator| {
        let fields = separator.split(fields::content(&title.text));
        let numbers = fields.clone().filter(|field| is_number(field)).count();
        numbers >= width || (fields.count() == width && 2 * numbers >= width)
    };
    let cause = if is_labelled {
        "the first column has no name, so it seems to number the rows: save the table without it"
    } else if first_entry.into_iter().chain([title]).map(Line::separator).any(resembles_entry) {
        "this is neither an entry nor clearly a title: mend it, or start it with #"
    } else {
        return Ok(());
    };
    Err(Error::damaged(cause).at(&title.place()))
}

/// Refuses a first `row` with an empty cell under one of the `names`. It would pass for a header,
/// or for an entry of a lower rank.
pub(crate) fn check_filled(names: &Line, row: &Line) -> Result<()> {
    let [above, below] =
        [names, row].map(|line| Vec::from_iter(names.separator().cells(&line.text)));
    let is_missing = |(name, cell): &(&&[u8], &&[u8])| !name.is_empty() && cell.is_empty();
    match above.iter().zip(&below).find(is_missing) {
        Some((name, _)) if above.len() == below.len() => {
            let cause = format!("the column `{}` is empty", excerpt(name));
            Err(Error::damaged(cause).at(&row.place()))
        }
        _ => Ok(()),
    }
}

/// Refuses the `titles` of a file with no entries, if they end like the rows of a table.
pub(crate) fn check_not_rows(titles: &[Line]) -> Result<()> {
    match titles {
        [.., above, last] if above.width() == last.width() && last.width() > 1 => {
            Err(Error::damaged("the rows hold words, but coordinates must be numbers")
                .at(&last.place()))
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
