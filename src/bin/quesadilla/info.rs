//! The description of a tensor.

use std::fmt;

use quesadilla::io::{Error, Report, ValueType};
use quesadilla::{Key, Lco};
use quesadilla_files::disk::LargeCoo;

pub(crate) struct Info {
    shape: Vec<usize>,
    entries: usize,
    /// `None` if the tensor has no elements.
    density: Option<f64>,
    value_type: ValueType,
    index_type: &'static str,
    report: Report,
    /// The size of the arrays of each format; `None` where it cannot hold the tensor.
    bytes: [(&'static str, Option<u64>); 6],
}

impl Info {
    pub(crate) fn of(tensor: &LargeCoo) -> Result<Self, Error> {
        let contents = tensor.contents();
        let nodes = contents.nodes()?;
        let entries = contents.nnz()?;
        let shape = contents.shape();
        let nnz = entries as u128;
        let index_type = if tensor.index_size() == 4 { "u32" } else { "u64" };
        // Each level of a `Csf` has a `crd` for its nodes, and a `pos` for their parents and one more.
        let mut tree = 0;
        let mut parents = 1;
        for &nodes in &nodes {
            tree += nodes + parents + 1;
            parents = nodes;
        }
        let index = tensor.index_size() as u128;
        let value = contents.value_type().size() as u128;
        let elements = match shape.contains(&0) {
            true => Some(0),
            false => {
                shape.iter().try_fold(1_u128, |product, &len| product.checked_mul(len as u128))
            }
        };
        let compressed =
            |axis: usize| (shape.len() == 2).then(|| (shape[axis] as u128 + 1 + nnz) * index);
        let key = key_size::<u64>(shape).or_else(|| key_size::<u128>(shape));
        let with_values = |indices: Option<u128>| indices.map(|bytes| bytes + nnz * value);
        let bytes = [
            ("coo", with_values(Some(shape.len() as u128 * nnz * index))),
            ("csr", with_values(compressed(0))),
            ("csc", with_values(compressed(1))),
            ("csf", with_values(Some(tree as u128 * index))),
            ("lco", with_values(key.map(|key| key * nnz))),
            ("dense", elements.and_then(|elements| elements.checked_mul(value.max(1)))),
        ];
        Ok(Self {
            shape: shape.to_vec(),
            entries,
            density: (elements != Some(0))
                .then(|| nnz as f64 / shape.iter().map(|&len| len as f64).product::<f64>()),
            value_type: contents.value_type(),
            index_type,
            report: tensor.report().clone(),
            bytes: bytes
                .map(|(format, bytes)| (format, bytes.and_then(|bytes| bytes.try_into().ok()))),
        })
    }

    pub(crate) fn json(&self) -> String {
        let report = &self.report;
        let file = [
            ("bases", format!("{:?}", report.bases)),
            ("dialect", string(&report.dialect)),
            ("encoding", or_null(report.encoding.map(string))),
            ("entries", report.entries.to_string()),
            ("format", string(&report.format.to_string())),
            ("gzip", report.gzip.to_string()),
            ("separator", or_null(report.separator.map(string))),
            ("symmetry", string(&report.symmetry.to_string())),
            ("titles", report.titles.to_string()),
        ];
        let bytes = self
            .bytes
            .map(|(format, bytes)| (format, or_null(bytes.map(|bytes| bytes.to_string()))));
        let whole = [
            ("bytes", object(&bytes, "  ")),
            ("density", or_null(self.density.map(|density| format!("{density:?}")))),
            ("duplicates_merged", report.duplicates.to_string()),
            ("entries", self.entries.to_string()),
            ("file", object(&file, "  ")),
            ("index_type", string(self.index_type)),
            ("rank", self.shape.len().to_string()),
            ("shape", format!("{:?}", self.shape)),
            ("value_type", string(&self.value_type.to_string())),
        ];
        object(&whole, "")
    }

    /// How the file was read, in a few words.
    fn reading(&self) -> String {
        let report = &self.report;
        let base = match &report.bases[..] {
            bases if !bases.contains(&0) => "one-based".to_owned(),
            bases if !bases.contains(&1) => "zero-based".to_owned(),
            bases => format!("axes starting at {bases:?}"),
        };
        let notes = [
            Some(format!("{} ({})", report.format, report.dialect)),
            report.compression.map(str::to_owned),
            report.encoding.filter(|name| name.starts_with("UTF")).map(str::to_owned),
            Some(base),
            report.separator.map(|separator| format!("separated by {separator}")),
            (report.titles > 0).then(|| format!("lines of words passed over: {}", report.titles)),
        ];
        Vec::from_iter(notes.into_iter().flatten()).join(", ")
    }
}

/// The bytes of a key of the type `K`, if an `Lco` with such keys can have this `shape`.
fn key_size<K: Key>(shape: &[usize]) -> Option<u128> {
    let order = Vec::from_iter(0..shape.len());
    let empty = Lco::<(), usize, K>::from_parts(shape, order, Vec::new(), Vec::new());
    empty.is_ok().then_some(size_of::<K>() as u128)
}

/// A JSON string, for words of our own: they need no escapes.
fn string(words: &str) -> String {
    format!("\"{words}\"")
}

fn or_null(value: Option<String>) -> String {
    value.unwrap_or_else(|| "null".to_owned())
}

fn object(fields: &[(&str, String)], indent: &str) -> String {
    let fields =
        Vec::from_iter(fields.iter().map(|(name, value)| format!("{indent}  \"{name}\": {value}")));
    format!("{{\n{}\n{indent}}}", fields.join(",\n"))
}

/// `1,234,567 bytes (1.23 MB)`
fn size(bytes: u64) -> String {
    let digits = bytes.to_string();
    let groups = Vec::from_iter(digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy));
    match ["kB", "MB", "GB", "TB", "PB", "EB"].get(groups.len().wrapping_sub(2)) {
        Some(unit) => format!(
            "{} bytes ({:.2} {unit})",
            groups.join(","),
            bytes as f64 / 1000_f64.powi(groups.len() as i32 - 1)
        ),
        None => format!("{bytes} bytes"),
    }
}

impl fmt::Display for Info {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shape = Vec::from_iter(self.shape.iter().map(usize::to_string)).join(" x ");
        writeln!(f, "shape       {}", if shape.is_empty() { "()" } else { &shape })?;
        writeln!(f, "entries     {}", self.entries)?;
        match self.density {
            Some(density) if density >= 1e-3 => writeln!(f, "density     {density:.4}")?,
            Some(density) => writeln!(f, "density     {density:.2e}")?,
            None => writeln!(f, "density     undefined")?,
        }
        writeln!(f, "duplicates  {} merged", self.report.duplicates)?;
        writeln!(f, "types       {} values, {} coordinates", self.value_type, self.index_type)?;
        write!(f, "read as     {}", self.reading())?;
        for (format, bytes) in self.bytes {
            if let Some(bytes) = bytes {
                write!(f, "\nas {format:<9}{}", size(bytes))?;
            }
        }
        Ok(())
    }
}
