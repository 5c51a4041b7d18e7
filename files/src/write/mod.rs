//! From a tensor to a file: the extension or an option tells the format.

pub(crate) mod contents;
pub(crate) mod source;
pub(crate) mod tensor_ref;

use std::cell::Cell;
use std::fs::File;
use std::io::{Seek, Write};
use std::path::Path;

use crate::bytes::replace;
use crate::error::{counted, joined};
use crate::tns::write::{implies_base, implies_shape};
use crate::{
    Contents, Error, FileFormat, Notice, NpzClass, NpzLayout, Remedy, Report, Result, Source,
    Symmetry, ValueType, WriteOptions,
};

impl WriteOptions {
    /// Writes a file beside `path`, and puts it in that place once it is whole. Devices and pipes are
    /// written directly.
    pub fn write(&self, path: &Path, contents: &Contents<'_>) -> Result<()> {
        // A tensor that is not in memory may yet find a fault in its own file.
        self.write_file(path, contents).map_err(|error| match error.path() {
            Some(_) => error,
            None => error.in_file(path),
        })
    }

    /// Writes to any `writer`, which need not be buffered. The format must be set.
    pub fn write_to(&self, writer: &mut dyn Write, contents: &Contents<'_>) -> Result<()> {
        self.write_stream((writer, None), contents, contents.source)
    }

    /// Refuses at once what writing would, as far as the `path` and the `shape` tell. It changes no file.
    pub fn check(&self, path: Option<&Path>, shape: Option<&[usize]>) -> Result<()> {
        let check = || {
            let options = path.map_or_else(|| Ok(self.clone()), |path| self.for_path(path))?;
            let mut bytes = 0;
            if let Some(shape) = shape {
                options.check_shape(shape)?;
                bytes = crate::mtx::array::least_bytes(shape, &options)?;
            }
            path.map_or(Ok(()), |path| {
                replace::check(path, if options.compress == Some(true) { 0 } else { bytes })
            })
        };
        check().map_err(|error| path.into_iter().fold(error, Error::in_file))
    }

    /// These options, made fit to write `tensor` over the file that it was read from.
    /// It is an error if something would be lost. Its entries must have been [counted](Contents::nnz).
    pub fn in_place_of(self, tensor: &Contents<'_>) -> Result<Self> {
        let Some(report) = tensor.origin.map(|origin| origin.report) else { return Ok(self) };
        let is_table = |format| matches!(format, FileFormat::Tns | FileFormat::Csv);
        let (format, style) = (self.format.unwrap_or(report.format), &report.style);
        let keeps_table = report.format == FileFormat::Tns
            && (format == FileFormat::Tns || format == FileFormat::Csv && style.gap == Some(","));
        let is_zero_based = report.format != FileFormat::Npz && report.bases.contains(&0);
        let loss = match &style.loss {
            Some(loss) => Some(loss.as_str()),
            None if is_zero_based
                && (report.bases.contains(&1) || report.format != FileFormat::Tns) =>
            {
                Some("the bases of its axes")
            }
            None if self.omit_values && tensor.source.ty() != ValueType::Pattern => {
                Some("its values")
            }
            None if !report.names.is_empty() && !is_table(format) => {
                Some("the names of its columns")
            }
            None if format == FileFormat::Csv
                && !keeps_table
                && !self.notices(tensor)?.is_empty() =>
            {
                Some("its shape or its base")
            }
            None => None,
        };
        if let Some(loss) = loss {
            return Err(Error::unsupported(format!(
                "to write over the input would lose {loss}: write to another path"
            )));
        }
        let mut options =
            Self { format: Some(if keeps_table { FileFormat::Tns } else { format }), ..self };
        if report.gzip && format != FileFormat::Npz {
            options.compress.get_or_insert(true);
        }
        if format == report.format || keeps_table {
            options.style = style.clone();
        }
        if report.format == FileFormat::Tns && is_table(format) {
            options.zero_based.get_or_insert(is_zero_based);
            options.omit_values |= style.pattern;
        }
        if keeps_table {
            options.names.get_or_insert_with(|| tensor.names());
        }
        Ok(options)
    }

    /// What a reader of the file would have to be told about `tensor`, in linear time at most. Only
    /// [`FileFormat::Csv`] can leave something out.
    pub fn notices(&self, tensor: &Contents<'_>) -> Result<Vec<Notice>> {
        let source = tensor.source;
        let mut report = Report::default();
        if self.format == Some(FileFormat::Csv) {
            if !implies_shape(source)? {
                let text = format!(
                    "the entries do not show that the shape is {}",
                    joined(source.shape(), " x ")
                );
                report.notify(None, text, Some(Remedy::shape("to read the file back")));
            }
            if self.first_coord() == 0 && !implies_base(source)? {
                report.notify(
                    None,
                    "the entries do not show that they are zero-based",
                    Some(Remedy::base("with `zero` to read the file back")),
                );
            }
        }
        Ok(report.notices)
    }

    /// These options, with what the extension of `path` says.
    pub fn for_path(&self, path: &Path) -> Result<Self> {
        let mut options = self.clone();
        options.format = self.format.or_else(|| FileFormat::from_path(path));
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
            if options.format == Some(FileFormat::Npz) {
                return Err(Error::unsupported("an .npz is compressed already: leave out the .gz"));
            }
            options.compress.get_or_insert(true);
        }
        Ok(options)
    }

    /// Refuses options that do not suit each other or the `shape`, and gives the format.
    fn check_shape(&self, shape: &[usize]) -> Result<FileFormat> {
        let remedy = Remedy::format("with `tns`, `csv`, `mtx`, `ttx` or `npz`");
        let format = self.format.ok_or_else(|| {
            Error::ambiguous("no known extension tells the format to write", remedy)
        })?;
        if let Some(order) = &self.storage_order {
            quesadilla_engine::plan::order::check(order, shape.len()).map_err(|error| {
                Error::unsupported(format!("the storage order is wrong: {error}"))
            })?;
        }
        let (names, rank) = (self.names.as_deref().unwrap_or_default(), shape.len());
        let is_table = matches!(format, FileFormat::Tns | FileFormat::Csv);
        let cause = match format {
            FileFormat::Hb => {
                return Err(Error::unsupported("Harwell-Boeing is only read").remedy(remedy));
            }
            _ if !names.is_empty() && !is_table => "only a table has names".to_owned(),
            _ if !names.is_empty() && !(rank..=rank + 2).contains(&names.len()) => {
                format!("{} cannot name the columns at rank {rank}", counted(names.len(), "name"))
            }
            _ if names.iter().any(|name| name.contains(['\n', '\r'])) => {
                "a name cannot hold a line end".to_owned()
            }
            FileFormat::Mtx | FileFormat::Ttx => {
                return crate::mtx::write::check(shape, self).map(|()| format);
            }
            _ if self.dense || self.symmetry != Symmetry::General => {
                "only Matrix Market has a dense form and symmetries".to_owned()
            }
            _ if is_table && self.omit_values && rank == 0 => {
                "a scalar without its value leaves nothing to write".to_owned()
            }
            _ if is_table => return Ok(format),
            #[cfg(feature = "npz")]
            _ => return crate::npz::write::check(shape, self).map(|()| format),
            #[cfg(not(feature = "npz"))]
            _ => "writing .npz needs the feature `npz` of quesadilla".to_owned(),
        };
        Err(Error::unsupported(cause))
    }

    fn write_file(&self, path: &Path, tensor: &Contents<'_>) -> Result<()> {
        let options = self.for_path(path)?;
        let source = tensor.source;
        if self.dense {
            self.check(Some(path), Some(source.shape()))?;
        }
        replace::replace(path, &mut |mut file, folder| {
            let new = folder.map(|folder| (file, folder));
            // Most files have no duplicates. To start again if one has takes less than to count first.
            if let (Source::Streamed(stream, _), Some(_)) = (source, new) {
                let has_guessed = Cell::new(false);
                let guessing = Source::Streamed(stream, Some(&has_guessed));
                let outcome = options.write_stream((&mut file, new), tensor, guessing);
                if !guessing.has_guessed_wrong() {
                    return outcome;
                }
                file.set_len(0).and_then(|()| file.rewind())?;
            }
            options.write_stream((&mut file, new), tensor, source)
        })
    }

    /// Writes the `source` of `tensor` to `out`, which may be a `new` file in some folder.
    #[cfg_attr(not(feature = "npz"), expect(unused_variables))]
    fn write_stream(
        &self,
        (out, new): (&mut dyn Write, Option<(&File, &Path)>),
        tensor: &Contents<'_>,
        source: Source<'_>,
    ) -> Result<()> {
        let format = self.check_shape(source.shape())?;
        let kept = tensor.origin.and_then(|origin| origin.report.npz_class);
        let (order, form) = self.arrangement((tensor.order.clone(), tensor.is_compressed), kept)?;
        let names = match &self.names {
            Some(names) => names.clone(),
            None if format == FileFormat::Csv => tensor.names(),
            None => Vec::new(),
        };
        let options = &Self { threads: tensor.threads, ..self.clone() };
        source.in_order(&order, |source| match format {
            FileFormat::Mtx | FileFormat::Ttx => crate::mtx::write::write(out, source, options),
            #[cfg(feature = "npz")]
            FileFormat::Npz => crate::npz::write::write((out, new), source, form, options),
            _ => crate::tns::write::write(out, source, &names, options),
        })?;
        Ok(out.flush()?)
    }

    /// The storage order in which a file's tensor of this `rank` is written.
    pub fn order_at(&self, rank: usize) -> Result<Vec<usize>> {
        // A layout can be meant only for an .npz, whose extension may be yet to come.
        let format = self.format.or(self.npz_layout.map(|_| FileFormat::Npz));
        let options = Self { format: format.or(Some(FileFormat::Ttx)), ..self.clone() };
        let (order, _) = options.arrangement(((0..rank).collect(), false), None)?;
        match quesadilla_engine::plan::order::check(&order, rank) {
            Ok(()) => Ok(order),
            Err(error) => Err(options.check_shape(&vec![1; rank]).err().unwrap_or(error.into())),
        }
    }

    /// The storage order that a tensor is written in, and the layout and class of an .npz, given its
    /// own order, whether it is compressed, and the class that its own file had.
    fn arrangement(
        &self,
        (own, is_compressed): (Vec<usize>, bool),
        kept: Option<NpzClass>,
    ) -> Result<(Vec<usize>, (NpzLayout, NpzClass))> {
        let (natural, stated) = (Vec::from_iter(0..own.len()), self.storage_order.as_ref());
        let layout = self.npz_layout.unwrap_or(match stated.unwrap_or(&own)[..] {
            _ if self.npz_class == Some(NpzClass::Pydata) => NpzLayout::Coo,
            [0, 1] if is_compressed => NpzLayout::Csr,
            [1, 0] if is_compressed => NpzLayout::Csc,
            _ => NpzLayout::Coo,
        });
        let kept = kept.filter(|&class| class != NpzClass::Pydata || layout == NpzLayout::Coo);
        let class = self.npz_class.or(kept).unwrap_or(NpzClass::Array);
        let needed = match (self.format, layout) {
            _ if self.dense => Some(natural.into_iter().rev().collect()),
            (Some(FileFormat::Npz), NpzLayout::Csc) => Some(vec![1, 0]),
            (Some(FileFormat::Npz), _) if layout == NpzLayout::Csr || class == NpzClass::Pydata => {
                Some(natural)
            }
            _ => None,
        };
        match (needed, stated) {
            (Some(needed), Some(stated)) if needed != *stated => Err(Error::unsupported(format!(
                "this form is stored in the order {needed:?}, not {stated:?}"
            ))),
            (needed, _) => Ok((needed.or(stated.cloned()).unwrap_or(own), (layout, class))),
        }
    }
}
