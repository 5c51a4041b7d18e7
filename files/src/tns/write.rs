//! A tensor as a table.

use std::io::Write;

use crate::error::joined;
use crate::text::print::{Printer, print_entries};
use crate::{FileFormat, Header, Result, Source, ValueType, WriteOptions};

/// `names` are those of the columns: of the coordinates, or of the value too.
pub(crate) fn write(
    out: &mut dyn Write,
    source: Source<'_>,
    names: &[String],
    options: &WriteOptions,
) -> Result<()> {
    let shape = source.shape();
    let style = &options.style;
    let is_csv = options.format == Some(FileFormat::Csv);
    let gap = style.gap.unwrap_or(if is_csv { "," } else { " " });
    let ty = if options.omit_values { ValueType::Pattern } else { source.ty() };
    // Other readers of .tns expect a value on every line.
    let printer =
        Printer { ty, ones: !options.omit_values, lower: false, base: options.first_coord(), gap };

    let mut head = style.comments.clone();
    let rank = shape.len();
    let nnz = || source.nnz();
    let lines = match style.header {
        Some(Header::Shape) => vec![shape.to_vec()],
        Some(Header::ShapeNnz) => vec![[shape, &[nnz()?]].concat()],
        Some(Header::RankShape) => vec![vec![rank], shape.to_vec()],
        Some(Header::RankNnzShape) => vec![vec![rank, nnz()?], shape.to_vec()],
        Some(Header::Nnz) => vec![vec![nnz()?]],
        Some(Header::Uci) => shape.iter().chain([&nnz()?]).map(|&size| vec![size]).collect(),
        _ => Vec::new(),
    };
    let has_shape =
        !matches!(style.header, None | Some(Header::None | Header::Names | Header::Nnz));
    if !is_csv {
        // A lone entry can look like a header. The first of several cannot, as it is the least.
        if !has_shape && (!source.has_several() || !implies_shape(source)?) {
            let lens = if rank == 0 { "()".to_owned() } else { joined(shape, " ") };
            writeln!(head, "# shape: {lens}")?;
        }
        if ty.words() == 2 {
            writeln!(head, "# values: complex")?;
        }
        // Without the comment, a zero-based vector could be a list of edges.
        if printer.base == 0 && (rank == 1 || !implies_base(source)?) {
            writeln!(head, "# base: 0")?;
        }
    }
    lines.iter().try_for_each(|line| writeln!(head, "{}", joined(line, gap)))?;
    if !names.is_empty() || (is_csv && options.names.is_none()) {
        let parts = if options.omit_values { 0 } else { ty.words().max(1) };
        writeln!(
            head,
            "{}",
            joined(complete(names, rank, parts).iter().map(|name| quoted(name, gap)), gap)
        )?;
    }
    print_entries(out, head, source, printer, options)
}

/// A name for each of `rank` coordinates and so many `parts` of a value, from those `given`.
fn complete(given: &[String], rank: usize, parts: usize) -> Vec<String> {
    let axes = (0..rank).map(|axis| match given.get(axis) {
        Some(name) => name.clone(),
        None if rank <= 4 => "ijkl"[axis..=axis].to_owned(),
        None => format!("i{axis}"),
    });
    let value = match given.get(rank..) {
        Some(value) if value.len() == parts => value.to_vec(),
        _ => [&[][..], &["value"], &["re", "im"]][parts]
            .iter()
            .map(|&name| name.to_owned())
            .collect(),
    };
    axes.chain(value).collect()
}

fn quoted(name: &str, gap: &str) -> String {
    let is_bare =
        !name.is_empty() && !name.contains(gap) && !name.contains([',', ';', '|', '"', '\t']);
    if is_bare { name.to_owned() } else { format!("\"{}\"", name.replace('"', "\"\"")) }
}

/// Whether a reader would find the shape from the entries alone.
pub(crate) fn implies_shape(source: Source<'_>) -> Result<bool> {
    source.every_axis_holds(&|len| len - 1)
}

/// Whether a reader would find that the coordinates start at 0, if they were written so.
pub(crate) fn implies_base(source: Source<'_>) -> Result<bool> {
    source.every_axis_holds(&|_| 0)
}
