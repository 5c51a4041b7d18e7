//! From a tensor to a file: the extension or an option tells the format.

pub(crate) mod contents;
mod in_place;
mod kept;
pub(crate) mod source;
pub(crate) mod tensor_ref;

use std::cell::Cell;
use std::io::{Seek, Write};
use std::path::Path;

use quesadilla_engine::plan::order;

use crate::bytes::replace::{self, NewFile};
use crate::error::{counted, joined};
#[cfg(feature = "npz")]
use crate::npz::{self, Destination};
use crate::tns::write::{implies_base, implies_shape};
use crate::{
    Contents, Error, FileFormat, Notice, NpzClass, NpzLayout, Remedy, Report, Result, Source,
    Symmetry, WriteOptions,
};

/// What an .npz is written as.
#[derive(Clone, Copy)]
pub(crate) struct NpzForm {
    pub layout: NpzLayout,
    pub class: NpzClass,
}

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
        self.write_stream(writer, None, contents, contents.source)
    }

    /// Writes Binsparse, whatever the format, to a caller's own container.
    #[cfg(feature = "npz")]
    pub fn write_group(
        &self,
        group: &mut dyn crate::NewGroup,
        contents: &Contents<'_>,
    ) -> Result<()> {
        let format = Some(FileFormat::Binsparse);
        let options = Self { format, threads: contents.threads, ..self.clone() };
        options.check_shape(contents.shape())?;
        let form = options.npz_form(&contents.order, contents.layout, None);
        contents.source.in_order(&options.storage_order_for(&contents.order, form)?, |source| {
            npz::write::write(Destination::Group(group), None, source, form, &options)
        })
    }

    /// Refuses at once what writing would, as far as the `path` and the `shape` tell. It changes no file.
    pub fn check(&self, path: Option<&Path>, shape: Option<&[usize]>) -> Result<()> {
        let outcome = match path {
            Some(path) => self.check_file(path, shape),
            None => shape.map_or(Ok(()), |shape| self.check_shape(shape).map(drop)),
        };
        outcome.map_err(|error| error.in_any_file(path))
    }

    fn check_file(&self, path: &Path, shape: Option<&[usize]>) -> Result<()> {
        let options = self.for_path(path)?;
        let mut least_bytes = 0;
        if let Some(shape) = shape {
            options.check_shape(shape)?;
            if options.compress != Some(true) {
                least_bytes = crate::mtx::array::least_bytes(shape, &options)?;
            }
        }
        replace::check(path, least_bytes)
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
        let has_extension =
            |name| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(name));
        if options.is_binsparse() && ["h5", "hdf5", "zarr"].into_iter().any(has_extension) {
            return Err(Error::unsupported(
                "Binsparse in HDF5 or zarr is written from Python, by quesadilla_sparse.write or \
                 convert_file: here, write a .bsp.npz",
            ));
        }
        if has_extension("gz") {
            if options.format.is_some_and(FileFormat::is_archive) {
                return Err(Error::unsupported("an .npz is compressed already: leave out the .gz"));
            }
            options.compress.get_or_insert(true);
        }
        Ok(options)
    }

    /// Refuses options that do not suit each other or the `shape`, and gives the format.
    fn check_shape(&self, shape: &[usize]) -> Result<FileFormat> {
        let remedy = Remedy::format("with `tns`, `csv`, `mtx`, `ttx`, `npz` or `binsparse`");
        let format = self.format.ok_or_else(|| {
            Error::ambiguous("no known extension tells the format to write", remedy)
        })?;
        if let Some(order) = &self.storage_order {
            order::check(order, shape.len()).map_err(|error| {
                Error::unsupported(format!("the storage order is wrong: {error}"))
            })?;
        }
        let names = self.names.as_deref().unwrap_or_default();
        let rank = shape.len();
        let is_table = format.is_table();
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
            _ => return npz::write::check(shape, self).map(|()| format),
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
        replace::replace(path, &mut |mut file, new| {
            // Most files have no duplicates. To start again if one has takes less than to count first.
            if let Source::Streamed(stream, _) = source
                && new.is_some()
            {
                let has_guessed = Cell::new(false);
                let guessing = Source::Streamed(stream, Some(&has_guessed));
                let outcome = options.write_stream(&mut file, new, tensor, guessing);
                if !guessing.has_guessed_wrong() {
                    return outcome;
                }
                file.set_len(0)?;
                file.rewind()?;
            }
            options.write_stream(&mut file, new, tensor, source)
        })
    }

    /// Writes the `source` of `tensor` to `out`, which may be a `new` file in some folder.
    #[cfg_attr(not(feature = "npz"), expect(unused_variables))]
    fn write_stream(
        &self,
        out: &mut dyn Write,
        new: Option<NewFile<'_>>,
        tensor: &Contents<'_>,
        source: Source<'_>,
    ) -> Result<()> {
        let format = self.check_shape(source.shape())?;
        let kept = tensor.origin.and_then(|origin| origin.report.npz_class);
        let form = self.npz_form(&tensor.order, tensor.layout, kept);
        let order = self.storage_order_for(&tensor.order, form)?;
        let names = match &self.names {
            Some(names) => names.clone(),
            None if format == FileFormat::Csv => tensor.names(),
            None => Vec::new(),
        };
        let options = &Self { threads: tensor.threads, ..self.clone() };
        source.in_order(&order, |source| match format {
            FileFormat::Mtx | FileFormat::Ttx => crate::mtx::write::write(out, source, options),
            #[cfg(feature = "npz")]
            FileFormat::Npz | FileFormat::Binsparse => {
                npz::write::write(Destination::Archive(out), new, source, form, options)
            }
            _ => crate::tns::write::write(out, source, &names, options),
        })?;
        Ok(out.flush()?)
    }

    /// The storage order in which a file's tensor of this `rank` is written.
    pub fn order_at(&self, rank: usize) -> Result<Vec<usize>> {
        // A layout can be meant only for an .npz, whose extension may be yet to come.
        let format = self.format.or(self.stated_layout().map(|_| FileFormat::Npz));
        let options = Self { format: format.or(Some(FileFormat::Ttx)), ..self.clone() };
        let natural = Vec::from_iter(0..rank);
        let order = options
            .storage_order_for(&natural, options.npz_form(&natural, NpzLayout::Coo, None))?;
        match order::check(&order, rank) {
            Ok(()) => Ok(order),
            Err(error) => Err(options.check_shape(&vec![1; rank]).err().unwrap_or(error.into())),
        }
    }

    /// The form of an .npz, for a tensor with its `own` order and `layout`, whose file may have had a class.
    fn npz_form(&self, own: &[usize], layout: NpzLayout, had: Option<NpzClass>) -> NpzForm {
        let is_compressed = matches!(layout, NpzLayout::Csr | NpzLayout::Csc);
        let order = self.storage_order.as_deref().unwrap_or(own);
        let layout = self.stated_layout().unwrap_or(match order {
            _ if layout == NpzLayout::Csf && self.is_binsparse() => layout,
            _ if self.stated_class() == Some(NpzClass::Pydata) => NpzLayout::Coo,
            [0, 1] if is_compressed => NpzLayout::Csr,
            [1, 0] if is_compressed => NpzLayout::Csc,
            _ => NpzLayout::Coo,
        });
        let had = had.filter(|_| !self.is_binsparse());
        let kept = had.filter(|&class| class != NpzClass::Pydata || layout == NpzLayout::Coo);
        NpzForm { layout, class: self.stated_class().or(kept).unwrap_or(NpzClass::Array) }
    }

    /// The order to write a tensor in: the one that the format needs, the stated one, or its `own`.
    fn storage_order_for(&self, own: &[usize], form: NpzForm) -> Result<Vec<usize>> {
        let is_npz = self.format.is_some_and(FileFormat::is_archive);
        let is_by_row = matches!(form.layout, NpzLayout::Csr | NpzLayout::Bsr);
        let needed = if self.dense {
            (0..own.len()).rev().collect()
        } else if is_npz && form.layout == NpzLayout::Csc {
            vec![1, 0]
        } else if is_npz && (is_by_row || form.class == NpzClass::Pydata) {
            (0..own.len()).collect()
        } else {
            return Ok(self.storage_order.as_deref().unwrap_or(own).to_vec());
        };
        match &self.storage_order {
            Some(stated) if *stated != needed => Err(Error::unsupported(format!(
                "this form is stored in the order {needed:?}, not {stated:?}"
            ))),
            _ => Ok(needed),
        }
    }
}
