//! The headers that programs put above the entries of a .tns.

use crate::io::error::{Error, Excerpt, Remedy, Result};
use crate::io::options::choices::Header;
use crate::io::options::read::ReadOptions;
use crate::io::text::top::line::Line;
use crate::io::text::top::preamble::Preamble;

pub(crate) const fn remedy(advice: &'static str) -> Remedy {
    Remedy { method: "header", flag: "--header", advice }
}

/// What stands above the entries.
#[derive(Default)]
pub(crate) struct Declared {
    pub dialect: &'static str,
    /// The shape and its line.
    pub shape: Option<(Vec<usize>, u64)>,
    pub count: Option<(usize, Excerpt)>,
    pub zero_based: bool,
}

/// Takes the header from `preamble`. Entries end in a value of so many `parts`.
pub(crate) fn read(
    preamble: &mut Preamble<'_>,
    options: &ReadOptions,
    parts: usize,
) -> Result<Declared> {
    let ahead = preamble.peek(3)?;
    let keywords = preamble.titles().last().map(Line::words).unwrap_or_default();
    let starts_with_rank = ahead.first().is_some_and(|line| line.width() == 1);
    let mut taker = Taker { preamble, options };
    match &keywords.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["sptensor", flags @ ..] if starts_with_rank => return taker.toolbox(flags),
        [kind @ ("tensor" | "ktensor" | "ttensor" | "matrix")]
            if starts_with_rank && options.header.is_none() =>
        {
            let cause =
                format!("this is Tensor Toolbox's dense `{kind}`; only `sptensor` can be read");
            return Err(Error::unsupported(cause).at(&taker.preamble.titles()[0].place()));
        }
        _ => {}
    }

    let header = options.header.map_or_else(|| guess(&ahead, options, parts), Ok)?;
    let (dialect, shape, count) = match header {
        Header::None | Header::Names => {
            if header == Header::Names {
                taker.preamble.skip_names()?;
            }
            match commented_shape(taker.preamble) {
                Some(shape) => ("shape in a comment", Some(shape), None),
                None => ("FROSTT", None, None),
            }
        }
        Header::Shape => {
            let (shape, place) = taker.sizes("the shape", None)?;
            ("shape", Some((shape, place.line)), None)
        }
        Header::ShapeNnz => {
            let (mut shape, place) = taker.sizes("the shape and the number of entries", None)?;
            let count = shape.pop().map(|count| (count, place.clone()));
            ("shape and count", Some((shape, place.line)), count)
        }
        Header::RankShape => {
            let (rank, _) = taker.sizes("the rank", Some(1))?;
            ("rank, shape", Some(taker.shape(rank[0])?), None)
        }
        Header::RankNnzShape => {
            let (sizes, place) = taker.sizes("the rank and the number of entries", Some(2))?;
            ("rank and count, shape", Some(taker.shape(sizes[0])?), Some((sizes[1], place)))
        }
    };
    Ok(Declared { dialect, shape, count, zero_based: false })
}

/// The header that explains why the first `lines` of numbers differ in width.
fn guess(lines: &[Line], options: &ReadOptions, parts: usize) -> Result<Header> {
    let widths: Vec<usize> = lines.iter().map(Line::width).collect();
    if widths.iter().all(|width| *width == widths[0]) {
        return Ok(Header::None);
    }
    let Ok(first) = lines[0].sizes(options.decimal) else { return Ok(Header::None) };
    let is_shape = |rank| widths[1] == rank && lines[1].sizes(options.decimal).is_ok();
    let entries_fit = |from: usize, rank: usize| widths[from..].iter().all(|&w| w == rank + parts);

    // A header of two lines, and whether the rest of the file agrees with it.
    let long = match first[..] {
        [rank] if is_shape(rank) => Some((Header::RankShape, entries_fit(2, rank))),
        [rank, count] if is_shape(rank) => {
            Some((Header::RankNnzShape, entries_fit(2, rank) && (count > 0) == (lines.len() > 2)))
        }
        _ => None,
    };
    let short = [(Header::Shape, first.len()), (Header::ShapeNnz, first.len() - 1)]
        .into_iter()
        .find(|&(_, rank)| rank > 0 && entries_fit(1, rank));
    match (long, short) {
        (Some((_, true)), Some(_)) => {
            let cause = "this line may give the rank or the shape";
            let advice = "with `shape`, `rank-shape` or `rank-nnz-shape`";
            Err(Error::ambiguous(cause, remedy(advice)).at(&lines[0].place()))
        }
        (_, Some((header, _))) | (Some((header, _)), None) => Ok(header),
        (None, None) => Ok(Header::None),
    }
}

/// The shape in a comment such as `# shape: 3 4`, `# shape: 3 x 4` or `# shape: (3, 4)`.
fn commented_shape(preamble: &Preamble<'_>) -> Option<(Vec<usize>, u64)> {
    let remark = preamble.shape.as_ref().filter(|remark| !remark.words.is_empty())?;
    let lens = remark.words.iter().flat_map(|word| word.split(['(', ')', '[', ']', 'x', '×']));
    let shape = lens.filter(|len| !len.is_empty()).map(|len| len.parse().ok());
    Some((shape.collect::<Option<_>>()?, remark.place.line))
}

/// Takes the lines of a header one by one.
struct Taker<'a, 'b> {
    preamble: &'a mut Preamble<'b>,
    options: &'a ReadOptions,
}

impl Taker<'_, '_> {
    /// The next line, which should be `what` and may have to be of some `width`.
    fn sizes(&mut self, what: &str, width: Option<usize>) -> Result<(Vec<usize>, Excerpt)> {
        let line = self.preamble.take(what)?;
        let sizes = line.sizes(self.options.decimal)?;
        if width.is_some_and(|width| width != sizes.len()) {
            return Err(Error::damaged(format!("expected {what}")).at(&line.place()));
        }
        Ok((sizes, line.place()))
    }

    fn shape(&mut self, rank: usize) -> Result<(Vec<usize>, u64)> {
        let (shape, place) = self.sizes(&format!("a shape of {rank} axes"), Some(rank))?;
        Ok((shape, place.line))
    }

    /// Tensor Toolbox's header, after `sptensor` and its `flags`.
    fn toolbox(&mut self, flags: &[&str]) -> Result<Declared> {
        let zero_based = match flags {
            [] | ["indices-start-at-one"] => false,
            ["indices-start-at-zero"] => true,
            _ => {
                let cause = "only `indices-start-at-zero` or `-one` can follow `sptensor`";
                let place = self.preamble.titles().last().map(Line::place);
                return Err(place.iter().fold(Error::unsupported(cause), Error::at));
            }
        };
        let (rank, _) = self.sizes("the rank", Some(1))?;
        let shape = Some(self.shape(rank[0])?);
        let (count, place) = self.sizes("the number of entries", Some(1))?;
        Ok(Declared {
            dialect: "Tensor Toolbox",
            shape,
            count: Some((count[0], place)),
            zero_based,
        })
    }
}
