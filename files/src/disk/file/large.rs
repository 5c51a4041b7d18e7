//! A file's tensor, in memory if it fits a budget and otherwise not.

use quesadilla_engine::plan::order;

use super::load::load;
use super::outside::{Outside, Request};
use super::parts::Reread;
use crate::bytes::replace::names_descriptor;
use crate::listing::narrowest_index;
use crate::{
    AnyCoo, Budget, Contents, OpenFile, Origin, ReadOptions, Report, Result, Source, Streamed,
    Symmetry, WriteOptions,
};

/// An [`AnyCoo`] that may be larger than memory. Each pass over its entries may read its file again.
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
    /// Reads the entries within the budget, transposed so that axis `k` is the file's `axes[k]`, and
    /// sorted as `writing` will need them. Refused duplicates may come to light only in the first pass.
    pub fn read_large(self, axes: &[usize], writing: &WriteOptions) -> Result<LargeCoo> {
        self.named(|file| LargeCoo::read(file, axes, writing))
    }
}

impl LargeCoo {
    fn read(file: OpenFile<'_>, axes: &[usize], writing: &WriteOptions) -> Result<Self> {
        let budget = &file.options().budget.clone().unwrap_or_else(Budget::available);
        budget.check()?;
        order::check(axes, file.rank())?;
        let order = &writing.order_at(axes.len())?;
        let policy = file.options().duplicates;
        let path = file.path.clone().filter(|path| path.is_file() && !names_descriptor(path));
        let options = ReadOptions { progress: Default::default(), ..file.options().clone() };
        let reread = path.map(|path| Reread { path, options });

        let levels = order::picked(axes, order);
        let (listing, overflowed) = load(file, reread.as_ref(), &levels, budget)?;
        let entries = match overflowed {
            None => {
                let tensor = AnyCoo::new(listing, policy)?.into_transposed(axes)?;
                Entries::Inside(Box::new(tensor.into_order(order)?))
            }
            Some(entries) => {
                let is_compared = writing.symmetry != Symmetry::General;
                let request = Request { axes, order, budget, policy, is_compared };
                Entries::Outside(Box::new(Outside::new(entries, listing, reread, request)?))
            }
        };
        Ok(Self { entries, axes: axes.to_vec(), threads: budget.threads(usize::MAX) })
    }

    /// The bytes of a coordinate in a `Coo` of the file's entries: 4 for `u32` or 8 for `u64`.
    pub fn index_size(&self) -> usize {
        let index = match &self.entries {
            Entries::Inside(tensor) => tensor.tensor().pattern.outline().index,
            Entries::Outside(tensor) => {
                narrowest_index(&tensor.summary().shape, tensor.summary().listed)
            }
        };
        index.element.size()
    }

    /// How the file was read, in its own axes. Duplicates are in it once the entries have been counted.
    pub fn report(&self) -> &Report {
        match &self.entries {
            Entries::Inside(tensor) => tensor.report(),
            Entries::Outside(tensor) => tensor.report(),
        }
    }

    /// What to write, or to count.
    pub fn contents(&self) -> Contents<'_> {
        let source = match &self.entries {
            Entries::Inside(tensor) => Source::Whole(tensor.tensor()),
            Entries::Outside(tensor) => Source::Streamed(&**tensor, None),
        };
        let origin = Origin { report: self.report(), axes: &self.axes };
        let contents = Contents::from_file(source, source.order().to_vec(), origin);
        Contents { threads: Some(self.threads), ..contents }
    }
}
