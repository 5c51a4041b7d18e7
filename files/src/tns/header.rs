//! What a table declares above its entries, in lines of numbers or in comments.

use quesadilla_formats::MAX_RANK;

use crate::error::Excerpt;
use crate::text::body::Count;
use crate::text::remarks::{Keyword, Remark, Remarks};
use crate::text::top::line::Line;
use crate::text::top::preamble::Preamble;
use crate::{Base, Error, Header, ReadOptions, Remedy, Result, ValueType};

/// What stands above the entries.
#[derive(Default)]
pub(crate) struct Declared {
    pub dialect: &'static str,
    /// The header, if it is one that can be written again, and its first line if it was guessed.
    pub header: Option<Header>,
    pub guessed: Option<Line>,
    pub shape: Option<Shape>,
    pub count: Option<Count>,
    pub base: Option<Base>,
    /// The type of the values. Octave spells a complex one as `(re,im)`.
    pub ty: Option<ValueType>,
    pub bracketed: bool,
}

/// A declared shape, and the line that has it.
pub(crate) struct Shape {
    pub lens: Vec<usize>,
    pub line: u64,
}

/// Takes the header from `preamble`.
pub(crate) fn read(preamble: &mut Preamble<'_>, options: &ReadOptions) -> Result<Declared> {
    if let Some(declared) = octave(&preamble.remarks)? {
        return Ok(declared);
    }
    let is_complex = preamble.remarks.all(Keyword::Values).any(Remark::is_complex);
    let base = preamble.remarks.all(Keyword::Base).find_map(Remark::base);
    let parts = if options.pattern { 0 } else { 1 + usize::from(is_complex) };
    let mut declared = Taker { preamble, options }.numbers(parts)?;
    declared.base = declared.base.or(base);
    declared.ty = is_complex.then_some(ValueType::ComplexF64);
    if declared.shape.is_none() {
        for remark in preamble.remarks.all(Keyword::Shape) {
            let shape = if options.shape.is_some() {
                remark.shape().unwrap_or_default()
            } else {
                remark.shape()?
            };
            if let Some(lens) = shape {
                declared.dialect = "shape in a comment";
                declared.shape = Some(Shape { lens, line: remark.place.line });
                break;
            }
        }
    }
    Ok(declared)
}

/// Octave's `save -text`, if these are its `remarks`.
fn octave(remarks: &Remarks) -> Result<Option<Declared>> {
    let Some(kind) = remarks.get(Keyword::Type) else { return Ok(None) };
    let ty = match kind.words().join(" ").trim_start_matches("global ") {
        "sparse matrix" => ValueType::F64,
        "sparse complex matrix" => ValueType::ComplexF64,
        "sparse bool matrix" => ValueType::Bool,
        other
            if remarks.get(Keyword::Name).is_some() && other.ends_with("matrix")
                || other == "scalar" =>
        {
            let cause = format!("this is Octave's `{other}`; only a sparse matrix can be read");
            return Err(Error::unsupported(cause).at(&kind.place));
        }
        _ => return Ok(None),
    };
    let size = |keyword, name| {
        let remark = remarks.get(keyword);
        let place = remark.unwrap_or(kind).place.clone();
        let Some(number) = remark.and_then(Remark::number) else {
            let cause = format!("Octave's sparse matrix needs `# {name}:` and a number");
            return Err(Error::damaged(cause).at(&place));
        };
        Ok(Count { number, place })
    };
    let rows = size(Keyword::Rows, "rows")?;
    let columns = size(Keyword::Columns, "columns")?;
    Ok(Some(Declared {
        dialect: "Octave",
        shape: Some(Shape { lens: vec![rows.number, columns.number], line: rows.place.line }),
        count: Some(size(Keyword::Nnz, "nnz")?),
        base: Some(Base::One),
        ty: Some(ty),
        bracketed: ty.words() == 2,
        ..Declared::default()
    }))
}

/// Takes the lines of a header one by one.
struct Taker<'a, 'b> {
    preamble: &'a mut Preamble<'b>,
    options: &'a ReadOptions,
}

impl Taker<'_, '_> {
    /// The header in lines of numbers, above entries that end in a value of so many `parts`.
    fn numbers(&mut self, parts: usize) -> Result<Declared> {
        let ahead = self.preamble.peek(3)?;
        let title = self
            .preamble
            .titles
            .last()
            .filter(|_| ahead.first().is_some_and(|line| line.width() == 1));
        if let Some((words, place)) = title.map(|title| (title.words(), title.place())) {
            match &Vec::from_iter(words.iter().map(String::as_str))[..] {
                ["sptensor", flags @ ..] => return self.toolbox(flags, &place),
                [kind @ ("tensor" | "ktensor" | "ttensor" | "matrix")]
                    if self.options.header.is_none() =>
                {
                    let cause = format!(
                        "this is Tensor Toolbox's dense `{kind}`; only `sptensor` can be read"
                    );
                    return Err(Error::unsupported(cause).at(&place));
                }
                _ => {}
            }
        }

        let header = match self.options.header {
            Some(header) => header,
            None if self.options.columns.is_some() => Header::None,
            None => self.guess(&ahead, parts)?,
        };
        let mut declared = self.take(header)?;
        if self.options.header.is_none() && header != Header::None {
            declared.guessed = ahead.into_iter().next();
        }
        Ok(declared)
    }

    /// Takes the lines of this kind of `header`.
    fn take(&mut self, header: Header) -> Result<Declared> {
        let mut declared =
            Declared { dialect: "FROSTT", header: Some(header), ..Declared::default() };
        match header {
            Header::None => {}
            Header::Names => self.preamble.skip_names()?,
            Header::Shape => {
                let (lens, place) = self.sizes("the shape", None)?;
                declared.dialect = "shape";
                declared.shape = Some(Shape { lens, line: place.line });
            }
            Header::ShapeNnz => {
                let (mut lens, place) = self.sizes("the shape and the number of entries", None)?;
                declared.dialect = "shape and count";
                declared.count = lens.pop().map(|number| Count { number, place: place.clone() });
                declared.shape = Some(Shape { lens, line: place.line });
            }
            Header::RankShape => {
                let rank = self.size("the rank")?.number;
                declared.dialect = "rank, shape";
                declared.shape = Some(self.shape(rank)?);
            }
            Header::RankNnzShape => {
                let (sizes, place) = self.sizes("the rank and the number of entries", Some(2))?;
                declared.dialect = "rank and count, shape";
                declared.count = Some(Count { number: sizes[1], place });
                declared.shape = Some(self.shape(sizes[0])?);
            }
            Header::Nnz => {
                declared.dialect = "count";
                declared.count = Some(self.size("the number of entries")?);
            }
            Header::Uci => {
                let (lines, _) = self.lone_numbers()?;
                let first = self.size("a length")?;
                let mut lens = vec![first.number];
                for _ in 2..lines {
                    lens.push(self.size("a length")?.number);
                }
                declared.dialect = "UCI";
                declared.shape = Some(Shape { lens, line: first.place.line });
                declared.count = Some(self.size("the number of entries")?);
            }
        }
        Ok(declared)
    }

    /// The header that explains why the first `lines` of numbers differ in width.
    fn guess(&mut self, lines: &[Line], parts: usize) -> Result<Header> {
        let decimal = self.options.decimal;
        let Some(Ok(first)) = lines.first().map(|line| line.sizes(decimal)) else {
            return Ok(Header::None);
        };
        if let (count @ 2.., Some(width)) = self.lone_numbers()?
            && count - 1 + parts == width
            && (count > 2 || first != [1])
        {
            return Ok(Header::Uci);
        }
        let widths: Vec<usize> = lines.iter().map(Line::width).collect();
        if widths.iter().all(|width| *width == widths[0]) {
            return Ok(Header::None);
        }
        let is_shape = |rank| widths[1] == rank && lines[1].sizes(decimal).is_ok();
        let entries_fit =
            |from: usize, rank: usize| widths[from..].iter().all(|&w| w == rank + parts);

        // A header of two lines, and whether the rest of the file agrees with it.
        let (long, long_fits) = match first[..] {
            [rank] if is_shape(rank) => (Header::RankShape, entries_fit(2, rank)),
            [rank, count] if is_shape(rank) => {
                let count_fits = (count > 0) == (lines.len() > 2);
                (Header::RankNnzShape, entries_fit(2, rank) && count_fits)
            }
            _ => (Header::None, false),
        };
        // A header of one line that the rest agrees with.
        let short = if !first.is_empty() && entries_fit(1, first.len()) {
            Some(Header::Shape)
        } else if first.len() > 1 && entries_fit(1, first.len() - 1) {
            Some(Header::ShapeNnz)
        } else {
            None
        };
        let may_be_count = first.len() == 1 && widths[1..].iter().all(|&width| width == widths[1]);
        match short {
            Some(_) if long_fits => {
                let remedy = Remedy::header("with `shape`, `rank-shape` or `rank-nnz-shape`");
                Err(lines[0].ambiguous("this line may give the rank or the shape", remedy))
            }
            Some(short) => Ok(short),
            None if may_be_count && !long_fits => Ok(Header::Nnz),
            None => Ok(long),
        }
    }

    /// How many lines of one number come next, and the width of the line after them.
    fn lone_numbers(&mut self) -> Result<(usize, Option<usize>)> {
        for count in 0..=MAX_RANK + 1 {
            match self.preamble.peek(count + 1)?.get(count).map(Line::width) {
                Some(1) => {}
                width => return Ok((count, width)),
            }
        }
        Ok((MAX_RANK + 1, None))
    }

    /// The next line, which should be `what` and may have to be of some `width`.
    fn sizes(&mut self, what: &str, width: Option<usize>) -> Result<(Vec<usize>, Excerpt)> {
        let line = self.preamble.take(what)?;
        let sizes = line.sizes(self.options.decimal)?;
        if width.is_some_and(|width| width != sizes.len()) {
            return Err(Error::damaged(format!("expected {what}")).at(&line.place()));
        }
        Ok((sizes, line.place()))
    }

    fn size(&mut self, what: &str) -> Result<Count> {
        let (sizes, place) = self.sizes(what, Some(1))?;
        Ok(Count { number: sizes[0], place })
    }

    fn shape(&mut self, rank: usize) -> Result<Shape> {
        let (lens, place) = self.sizes(&format!("a shape of {rank} axes"), Some(rank))?;
        Ok(Shape { lens, line: place.line })
    }

    /// Tensor Toolbox's header, after `sptensor` and its `flags`, which stand at this `place`.
    fn toolbox(&mut self, flags: &[&str], place: &Excerpt) -> Result<Declared> {
        let base = match flags {
            [] | ["indices-start-at-one"] => None,
            ["indices-start-at-zero"] => Some(Base::Zero),
            _ => {
                let cause = "only `indices-start-at-zero` or `-one` can follow `sptensor`";
                return Err(Error::unsupported(cause).at(place));
            }
        };
        let rank = self.size("the rank")?.number;
        let shape = Some(self.shape(rank)?);
        let count = Some(self.size("the number of entries")?);
        self.preamble.keyword_line = Some(place.line);
        Ok(Declared { dialect: "Tensor Toolbox", shape, count, base, ..Declared::default() })
    }
}
