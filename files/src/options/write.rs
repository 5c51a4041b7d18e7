//! The options of writing.

use crate::report::Style;
use crate::{FileFormat, NpzClass, NpzLayout, Progress, Symmetry};

/// How to write a file.
///
/// The methods of `quesadilla::io::WriteOptions` tell what happens where one is unstated.
#[derive(Clone, Debug, Default)]
pub struct WriteOptions {
    /// The format, in place of the one that the extension names.
    pub format: Option<FileFormat>,
    /// Whether text is compressed with gzip, and the arrays of an .npz with deflate.
    pub compress: Option<bool>,
    /// The symmetry by which Matrix Market gets only the lower triangle.
    pub symmetry: Symmetry,
    /// Whether Matrix Market gets a line for each element, zeros included.
    pub dense: bool,
    /// The layout of an .npz, be it SciPy's or Binsparse.
    pub npz_layout: Option<NpzLayout>,
    /// The rows and the columns of a block of BSR.
    pub block: Option<[usize; 2]>,
    /// The Python class that an .npz loads as.
    pub npz_class: Option<NpzClass>,
    /// The axes to sort the entries by, outermost first.
    pub storage_order: Option<Vec<usize>>,
    /// Whether the coordinates of a table start at 0.
    pub zero_based: Option<bool>,
    /// The names of a table's columns.
    pub names: Option<Vec<String>>,
    /// Whether to write the coordinates alone.
    pub omit_values: bool,
    /// It is told the work done so far, and the work in all.
    pub progress: Progress,
    /// That of a file that is written again in its own place.
    pub(crate) style: Style,
    /// The most that the budget of the tensor has room for.
    pub(crate) threads: Option<usize>,
}

impl WriteOptions {
    pub(crate) fn is_binsparse(&self) -> bool {
        self.format == Some(FileFormat::Binsparse)
    }

    /// The class that is asked for. Binsparse has none.
    pub(crate) fn stated_class(&self) -> Option<NpzClass> {
        self.npz_class.filter(|_| !self.is_binsparse())
    }

    /// The layout that is asked for, by its name or by the size of its blocks.
    pub(crate) fn stated_layout(&self) -> Option<NpzLayout> {
        self.npz_layout.or(self.block.map(|_| NpzLayout::Bsr))
    }

    /// The first coordinate of each axis.
    pub(crate) fn first_coord(&self) -> u64 {
        u64::from(self.zero_based != Some(true))
    }
}
