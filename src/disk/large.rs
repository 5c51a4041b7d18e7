//! A file's tensor, in memory if it fits a budget and otherwise not.

use std::fmt;

use quesadilla_engine::plan::order;

use super::load::Loader;
use super::outside::{Outside, Request};
use super::parts::Reread;
use crate::Index;
use crate::io::budget::Budget;
use crate::io::bytes::replace::names_descriptor;
use crate::io::error::Result;
use crate::io::source::Source;
use crate::io::writable::{Sealed, Writable};
use crate::io::{AnyCoo, OpenFile, ReadOptions, Report, Symmetry, ValueType, WriteOptions};

/// An [`AnyCoo`] that may be larger than memory, from [`OpenFile::read_large`]. It can be counted and
/// written, each in a pass over its entries, and the file has the same bytes at any budget.
///
/// If the leading axis rests, a pass reads the input again, which must not change meanwhile.
///
/// ```
/// use quesadilla::disk::Budget;
/// use quesadilla::io::{FileFormat, ReadOptions, WriteOptions};
///
/// let reading = ReadOptions::new().budget(Budget::new(256 << 20));
/// let writing = WriteOptions::new().format(FileFormat::Tns);
/// let file = reading.open_from("1 2 3 7\n2 1 1 8\n".as_bytes())?;
/// let tensor = file.read_large([2, 0, 1], &writing)?;
///
/// let mut text = Vec::new();
/// writing.write_to(&mut text, &tensor)?;
/// assert_eq!(text, b"1 2 1 8\n3 1 2 7\n");
/// # Ok::<(), quesadilla::io::Error>(())
/// ```
pub struct LargeCoo {
    entries: Entries,
    /// The axis of the file that each axis comes from.
    axes: Vec<usize>,
    /// The most that the budget has room for.
    threads: usize,
}

enum Entries {
    Inside(Box<AnyCoo>),
    Outside(Box<Outside>),
}

impl OpenFile<'_> {
    /// Reads the entries within the [`budget`](ReadOptions::budget), transposed so that axis `k` is
    /// the file's `axes[k]`, and sorted as `writing` will need them.
    ///
    /// Faults that only sorting can find, such as duplicates that are refused, may come to light in
    /// the first pass over the result and not here.
    pub fn read_large(self, axes: impl AsRef<[usize]>, writing: &WriteOptions) -> Result<LargeCoo> {
        let path = self.path.clone();
        let tensor = LargeCoo::read(self, axes.as_ref(), writing);
        tensor.map_err(|error| path.iter().fold(error, |error, path| error.in_file(path)))
    }
}

impl LargeCoo {
    fn read(file: OpenFile<'_>, axes: &[usize], writing: &WriteOptions) -> Result<Self> {
        let budget = &file.options.budget.clone().unwrap_or_else(Budget::available);
        budget.check()?;
        order::check(axes, file.rank())?;
        let (order, policy) = (&writing.order_at(axes.len())?, file.options.duplicates);
        let path = file.path.clone().filter(|path| path.is_file() && !names_descriptor(path));
        let options = ReadOptions { progress: Default::default(), ..file.options.clone() };
        let reread = path.map(|path| Reread { path, options });

        let levels = order::picked(axes, order);
        let (mut loader, listing) = Loader::run(file, reread.as_ref(), &levels, budget)?;
        let entries = match loader.kept.take() {
            None => {
                let tensor = AnyCoo::new(listing, policy)?.into_transposed(axes)?;
                Entries::Inside(Box::new(tensor.into_order(order)?))
            }
            Some(kept) => {
                let is_compared = writing.symmetry != Symmetry::General;
                let request = Request { axes, order, budget, policy, is_compared };
                Entries::Outside(Box::new(Outside::new((loader, kept), listing, reread, request)?))
            }
        };
        Ok(Self { entries, axes: axes.to_vec(), threads: budget.threads(usize::MAX) })
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        self.source().shape()
    }

    /// The type of the values.
    pub fn value_type(&self) -> ValueType {
        self.source().ty()
    }

    /// The bytes of a coordinate in a `Coo` of the file's entries: 4 for `u32` or 8 for `u64`.
    pub fn index_size(&self) -> usize {
        let listed = match &self.entries {
            Entries::Inside(tensor) => return tensor.index_size(),
            Entries::Outside(tensor) => tensor.listed(),
        };
        if self.shape().iter().chain([&listed]).all(|&size| size <= u32::LIMIT) { 4 } else { 8 }
    }

    /// The number of entries. It takes a pass, unless the file was sorted or there has been one.
    pub fn nnz(&self) -> Result<usize> {
        self.source().nnz()
    }

    /// The number of nodes at each level of the tensor as a [`Csf`](crate::Csf), in a pass.
    pub fn nodes(&self) -> Result<Vec<usize>> {
        self.source().nodes()
    }

    /// How the file was read, in its own axes. Duplicates are in it once [`nnz`](Self::nnz) is known.
    pub fn report(&self) -> &Report {
        match &self.entries {
            Entries::Inside(tensor) => tensor.report(),
            Entries::Outside(tensor) => tensor.report(),
        }
    }
}

impl Writable for LargeCoo {}

impl Sealed for LargeCoo {
    fn source(&self) -> Source<'_> {
        match &self.entries {
            Entries::Inside(tensor) => tensor.source(),
            Entries::Outside(tensor) => Source::Streamed(&**tensor, None),
        }
    }

    fn written_order(&self) -> (Vec<usize>, bool) {
        (self.source().order().to_vec(), false)
    }

    fn origin(&self) -> Option<(&Report, &[usize])> {
        Some((self.report(), &self.axes))
    }

    fn threads(&self) -> Option<usize> {
        Some(self.threads)
    }
}

impl fmt::Debug for LargeCoo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("LargeCoo").field("shape", &self.shape()))
            .field("value_type", &self.value_type())
            .finish_non_exhaustive()
    }
}
