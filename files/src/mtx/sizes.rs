//! The line of sizes, which some files have in a comment or not at all.

use super::banner::{Banner, BannerField, Object};
use crate::error::Excerpt;
use crate::text::remarks::Keyword;
use crate::text::top::line::Line;
use crate::text::top::preamble::Preamble;
use crate::{Error, ReadOptions, Remedy, Report, Result};

/// What a file says of its size.
pub(super) struct Sizes {
    pub shape: Vec<usize>,
    /// The number of entries, which only the coordinate form states.
    pub count: Option<usize>,
    /// Where they stand, or should.
    pub place: Excerpt,
    pub line: Option<Line>,
}

/// Takes the line of sizes from `preamble`. If there is none, the option `shape` may stand in for it.
pub(super) fn read(
    banner: Banner,
    preamble: &mut Preamble<'_>,
    options: &ReadOptions,
    report: &mut Report,
) -> Result<Sizes> {
    let lines = preamble.peek(2)?;
    if let Some(first) = lines.first().filter(|_| !banner.dense) {
        let remarks = preamble.remarks.all(Keyword::Numbers);
        let comment = remarks.filter(|remark| remark.place.line < first.number).last();
        let commented = comment.map(|remark| (remark.numbers(), remark.place.clone()));
        let commented = commented.filter(|(sizes, _)| sizes.len() > 1);
        match (&options.shape, commented) {
            (Some(shape), commented) if look_like_entries(banner, &lines, shape.len()) => {
                let commented = commented.filter(|(sizes, _)| lengths(sizes) == shape);
                let own = first.sizes(options.decimal).unwrap_or_default();
                let may_be_sizes = own.len() == shape.len() + 1 && commented.is_none()
                    || own.starts_with(shape) && (commented.is_none() || own.len() > shape.len());
                if !may_be_sizes {
                    let text = "taken for the first entry, as there is no line of sizes";
                    report.notify(Some(first.number), text, None);
                    let count = commented.as_ref().map(|(sizes, _)| sizes[shape.len()]);
                    let place = commented.map_or_else(|| first.place(), |(_, place)| place);
                    return Ok(Sizes { shape: shape.clone(), count, place, line: None });
                }
            }
            (None, Some((sizes, place)))
                if lacks_sizes(banner, &lines, sizes.len() - 1, options) =>
            {
                let cause = "there is no line of sizes, though this comment may be meant for one";
                return Err(Error::damaged(cause).at(&place).remedy(Remedy::shape("to give them")));
            }
            _ => {}
        }
    }
    let line = preamble.take("the line of sizes")?;
    let mut shape = line.sizes(options.decimal)?;
    let count = if banner.dense { None } else { shape.pop() };
    Ok(Sizes { shape, count, place: line.place(), line: Some(line) })
}

/// All `sizes` but the last, which counts the entries.
fn lengths(sizes: &[usize]) -> &[usize] {
    &sizes[..sizes.len() - 1]
}

/// Whether the first `lines` are entries of this `rank`, and cannot be anything else.
fn lacks_sizes(banner: Banner, lines: &[Line], rank: usize, options: &ReadOptions) -> bool {
    let is_sizes = lines[0].sizes(options.decimal).is_ok_and(|sizes| sizes.len() == rank + 1);
    banner.object != Object::Tensor && look_like_entries(banner, lines, rank) && !is_sizes
}

/// Whether all `lines` have the fields of an entry of this `rank`.
fn look_like_entries(banner: Banner, lines: &[Line], rank: usize) -> bool {
    let suits_object = match banner.object {
        Object::Matrix => rank == 2,
        Object::Vector => rank == 1,
        Object::Tensor => rank > 0 && lines.len() > 1,
    };
    // Values may stand under the banner of a pattern. They are refused later, unless an option allows them.
    let width = lines[0].width();
    let suits_field = match banner.field {
        BannerField::Pattern => (rank..=rank + 2).contains(&width),
        field => width == rank + field.parts(),
    };
    suits_object && suits_field && lines.iter().all(|line| line.width() == width)
}
