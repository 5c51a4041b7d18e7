//! A table, from its header to its entries.

use super::top::Top;
use super::{comments, doubts, header};
use crate::error::{counted, excerpt};
use crate::listing::overflow::Overflow;
use crate::listing::{Listing, Opened, check_rank};
use crate::text::body::grammar::{Grammar, Picks};
use crate::text::body::signs::Signs;
use crate::text::body::{Body, Rules};
use crate::text::fields::{self, Separator};
use crate::text::top::line::Line;
use crate::text::top::preamble::Preamble;
use crate::{Error, ErrorKind, FileFormat, Header, ReadOptions, Remedy, Report, Result};

/// The most bytes of names that a report holds.
const MAX_NAMES: usize = 16 << 10;

/// `is_named_mtx` tells whether the file's extension is that of Matrix Market.
pub(crate) fn open<'a>(
    mut preamble: Preamble<'a>,
    options: &'a ReadOptions,
    mut report: Report,
    is_named_mtx: bool,
) -> Result<Opened<'a>> {
    let declared = header::read(&mut preamble, options)?;
    let first = preamble.first_entry()?;
    preamble.describe(&mut report);
    let picks = pick(&preamble, first.as_ref(), &mut report)?;
    let top = Top {
        options,
        rows: preamble.peek(3)?,
        title: preamble.titles.last().cloned(),
        names: preamble.names().cloned(),
        comment: preamble.last_comment(),
        is_named_mtx,
        declared,
    };
    let declared = &top.declared;

    let shape = options.shape_over(declared.shape.as_ref().map(|shape| &shape.lens[..]))?;
    let fields = match &picks {
        Some(picks) => picks.columns.len(),
        None => first.as_ref().map_or(0, Line::width),
    };
    let parts = top.parts(fields, shape.as_ref().map(Vec::len), &report.names);
    let rank = rank(&top, shape.as_deref(), fields, parts)?;
    check_rank(rank).map_err(|error| Line::blame(first.as_ref(), error))?;
    doubts::check_top(&top, rank, parts, &mut report)?;
    describe(&top, rank, parts, &mut report);

    let target = options.wanted().or(declared.ty.filter(|_| parts > 0));
    let shape_line = declared.shape.as_ref().map(|shape| shape.line);
    let grammar = Grammar::new(rank, parts, first.as_ref(), options);
    let rules = Rules {
        grammar: Grammar { target, picks, bracketed: declared.bracketed && parts == 2, ..grammar },
        shape: shape.clone(),
        shape_line: shape_line.filter(|_| options.shape.is_none()),
        declares_shape: declared.shape.is_some(),
        count: declared.count.clone(),
        base: options.base.or(declared.base),
        signs: Signs::of_table(top.wants_complex()),
    };
    let read = move |overflow: &mut Overflow<'_>| {
        let mut listing = rules.listing(report);
        let settle = |listing: &mut Listing| listing.cast(target.unwrap_or(listing.ty));
        let body =
            Body::read(preamble, rules, overflow.division, overflow.threads(), &mut |block| {
                overflow.append(block, &mut listing, &settle)?;
                Ok(overflow.flow())
            })
            .map_err(|error| advise(error, &top))?;
        doubts::check_body(&top, &body, parts, &mut listing.report)?;
        overflow.drain(&mut listing, &settle)?;
        let remarks = body.remarks().clone();
        body.finish(&mut listing)?;
        comments::check(&remarks, options, parts, &mut listing)?;
        comments::notify_hints(&remarks, &top, &mut listing);
        settle(&mut listing)?;
        Ok(listing)
    };
    Ok(Opened {
        format: FileFormat::Tns,
        rank,
        shape,
        npz_layout: None,
        block: None,
        order: None,
        is_divisible: true,
        read: Box::new(read),
    })
}

/// Finds the columns that an option picks, and reports their names.
fn pick(
    preamble: &Preamble<'_>,
    first: Option<&Line>,
    report: &mut Report,
) -> Result<Option<Picks>> {
    let picker = preamble.picker.as_ref();
    let by_name = picker.and_then(|picker| picker.names.as_ref());
    let picked = picker.map(|picker| picker.finish(first, &preamble.titles)).transpose()?;
    let width = first.map_or(0, Line::width);

    if let Some((line, first)) = by_name.or(preamble.names()).zip(first) {
        let separators = [line.separator, first.cell_separator(), first.separator];
        let cells = |by: Separator| {
            by.cells(if picker.is_some() { &line.text } else { fields::content(&line.text) })
        };
        match separators.into_iter().find(|&by| cells(by).count() == width) {
            Some(by) if line.text.len() <= MAX_NAMES && width <= MAX_NAMES / 32 => {
                let names = Vec::from_iter(
                    cells(by).map(|name| String::from_utf8_lossy(name).replace("\"\"", "\"")),
                );
                report.names = match &picked {
                    Some(picked) => picked.iter().map(|&at| names[at].clone()).collect(),
                    None => names,
                };
            }
            None if by_name.is_some() => {
                let cause = format!(
                    "line {} has {}, but the names are not as many",
                    first.number,
                    counted(width, "field")
                );
                return Err(line.ambiguous(cause, Remedy::columns("with their numbers")));
            }
            _ => {}
        }
        // Names in a comment would stay behind when their axes move.
        let is_comment = preamble.names().is_none();
        if report.names.is_empty() || is_comment || str::from_utf8(&line.text).is_err() {
            report.style.lose("the names of its columns");
        }
    }
    if let Some(picked) = picked.as_ref().filter(|picked| !picked.iter().copied().eq(0..width)) {
        report.style.lose("its columns as they stand");
        let left = (0..width).filter(|at| !picked.contains(at)).count();
        if left > 0 {
            report.notify(None, format!("{} of {width} left out", counted(left, "column")), None);
        }
    }
    Ok(picked.map(|columns| Picks { width, columns }))
}

/// The rank of entries of so many `fields`, of which so many `parts` make the value.
fn rank(top: &Top<'_>, shape: Option<&[usize]>, fields: usize, parts: usize) -> Result<usize> {
    let is_picked = top.options.columns.is_some();
    let error = match (shape.map(<[usize]>::len), &top.rows[..]) {
        (Some(rank), [_, ..]) if parts == 1 && fields == rank => {
            Error::damaged(format!("the shape has {rank} axes, which leaves no field for a value"))
                .remedy(Remedy::PATTERN)
        }
        (Some(rank), _) if is_picked && fields != rank + parts => Error::damaged(format!(
            "{} are picked, but the shape has {rank} axes",
            counted(fields, "column")
        )),
        (Some(rank), _) => return Ok(rank),
        (None, [_, ..]) if fields > parts => return Ok(fields - parts),
        (None, [_]) if fields == parts && parts > 0 => return Ok(0),
        (None, [_, ..]) => Error::damaged("an entry needs at least one coordinate and a value")
            .remedy(Remedy::PATTERN),
        (None, []) => Error::damaged("the file holds no entries and no shape")
            .remedy(Remedy::shape("if the tensor is meant to be empty")),
    };
    Err(Line::blame(top.rows.first().or(top.title.as_ref()), error))
}

fn describe(top: &Top<'_>, rank: usize, parts: usize, report: &mut Report) {
    report.format = FileFormat::Tns;
    report.dialect = top.declared.dialect.to_owned();
    report.style.pattern = parts == 0;
    report.style.gap = top.rows.first().map(|row| row.cell_separator().text());
    report.style.header = top.declared.header;
    if top.declared.header.is_none() {
        report.style.lose(format!("the header of {}", top.declared.dialect));
    }
    if rank == 0 && top.declared.shape.is_none() {
        report.notify(None, "a lone number was taken for a scalar", Some(Remedy::PATTERN));
    }
    if let Some(names) = top.names.as_ref().filter(|_| top.options.columns.is_none()) {
        let roles = match report.names.get(rank..) {
            Some(value @ [_, ..]) => {
                format!(", with the value in `{}`", excerpt(value.join("` and `").as_bytes()))
            }
            _ => String::new(),
        };
        report.notify(
            Some(names.number),
            format!("taken for the names of the columns{roles}"),
            None,
        );
    }
}

/// Names the option that helps if the `error` comes of a wrong idea of the whole table.
fn advise(error: Error, top: &Top<'_>) -> Error {
    let Some(first) = top.rows.first().filter(|_| error.kind() == ErrorKind::Damaged) else {
        return error;
    };
    let is_ragged = top.rows.get(1).is_some_and(|row| row.width() < first.width());
    if is_ragged
        && top.options.header.is_none()
        && let Err(lost) = doubts::check_not_matrix_market(top, first)
    {
        return lost;
    }
    let is_early =
        top.rows.iter().any(|row| Some(row.number) == error.line() && row.width() == first.width());
    match top.declared.header {
        Some(Header::RankShape | Header::Shape)
            if top.declared.guessed.as_ref().is_some_and(|line| line.width() == 1) =>
        {
            error.remedy(Remedy::header("with `nnz` if the first line counts the entries"))
        }
        Some(Header::None)
            if is_early
                && top.options.columns.is_none()
                && top.declared.shape.is_none()
                && first.width() > 3 =>
        {
            error.remedy(Remedy::COLUMNS)
        }
        _ => error,
    }
}
