//! The values that options take.

use std::fmt;
use std::path::Path;

use quesadilla_formats::layouts::LayoutKind;

use super::words;

/// A format of files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FileFormat {
    /// FROSTT's .tns and its dialects.
    #[default]
    Tns,
    /// Matrix Market. Rank 1 is written as a `vector`, 2 as a `matrix` and any other as a `tensor`.
    Mtx,
    /// Matrix Market as tensor compilers read it: a `matrix` at rank 2, and otherwise a `tensor`.
    Ttx,
    /// SciPy's .npz. It needs the feature `npz`.
    Npz,
    /// A .tns for spreadsheets: commas, a line of names and no comments, so it holds no shape. It
    /// is read as [`Tns`](Self::Tns).
    Csv,
    /// Harwell-Boeing and Rutherford-Boeing, which are only read.
    Hb,
    /// Binsparse, in an .npz whose name ends in .bsp.npz. It needs the feature `npz`.
    Binsparse,
}

impl FileFormat {
    pub(crate) fn is_table(self) -> bool {
        matches!(self, Self::Tns | Self::Csv)
    }

    pub(crate) fn is_archive(self) -> bool {
        matches!(self, Self::Npz | Self::Binsparse)
    }

    /// The format that the extension of `path` names, in any letter case and before any `.gz`.
    /// `.mm` counts as `.mtx`, and `.bsp.npz` and `.bsp.h5` are Binsparse.
    ///
    /// ```
    /// # use quesadilla_files::FileFormat;
    ///
    /// assert_eq!(FileFormat::from_path("data/WEB.MTX.gz"), Some(FileFormat::Mtx));
    /// assert_eq!(FileFormat::from_path("notes.txt"), None);
    /// ```
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        let name = path.as_ref().file_name()?.to_string_lossy().to_ascii_lowercase();
        let (stem, extension) = name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?;
        match extension {
            "npz" | "h5" | "hdf5" | "zarr" if stem.ends_with(".bsp") => Some(Self::Binsparse),
            "tns" => Some(Self::Tns),
            "mtx" | "mm" => Some(Self::Mtx),
            "ttx" => Some(Self::Ttx),
            "npz" => Some(Self::Npz),
            "csv" => Some(Self::Csv),
            _ => None,
        }
    }
}

/// The extension without its dot, or `binsparse`.
impl fmt::Display for FileFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// Where the coordinates of a text file start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Base {
    /// At 1 on every axis.
    One,
    /// At 0 on every axis.
    Zero,
    /// At 0 on each axis that holds a 0, and at 1 on the others, as SPLATT reads them.
    PerAxis,
}

/// The lines of numbers above the entries of a .tns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Header {
    /// There are none.
    None,
    /// One line names the columns, even if it does so with numbers. The names are not looked at.
    Names,
    /// One line gives the shape.
    Shape,
    /// One line gives the shape and then the number of entries, as COMET writes.
    ShapeNnz,
    /// One line gives the rank and the next the shape, as ParTI writes.
    RankShape,
    /// One line gives the rank and the number of entries, and the next the shape, as MLIR writes.
    RankNnzShape,
    /// One line gives the number of entries.
    Nnz,
    /// Each length and then the number of entries has a line, as in UCI's bags of words.
    Uci,
}

/// The decimal mark of a text file. The other mark may then stand between thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Decimal {
    /// `1234.5` or `1,234.5`.
    Point,
    /// `1234,5` or `1.234,5`.
    Comma,
}

/// What becomes of a file's entries that have the same coordinates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OnDuplicate {
    /// They are summed in the order of the file. A sum that overflows an integer is an error.
    #[default]
    Sum,
    /// The first is kept.
    First,
    /// The last is kept.
    Last,
    /// They are an error.
    Error,
}

/// How the upper triangle of a Matrix Market file follows from the lower.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Symmetry {
    /// It does not: every entry is in the file.
    #[default]
    General,
    /// `a[j, i] = a[i, j]`
    Symmetric,
    /// `a[j, i] = -a[i, j]`
    SkewSymmetric,
    /// `a[j, i] = conj(a[i, j])`
    Hermitian,
}

/// The word of a Matrix Market banner.
impl fmt::Display for Symmetry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(words::word_for(*self, words::SYMMETRY))
    }
}

/// The arrays inside an .npz, be it SciPy's or Binsparse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NpzLayout {
    /// `coo_array`, of any rank.
    Coo,
    /// `csr_array`.
    Csr,
    /// `csc_array`.
    Csc,
    /// `bsr_array`, which needs the size of its blocks. Binsparse has none.
    Bsr,
    /// A tree, which only Binsparse holds.
    Csf,
}

impl NpzLayout {
    /// The one that has the arrays of `kind`, or else `Coo`.
    pub(crate) fn of(kind: LayoutKind) -> Self {
        match kind {
            LayoutKind::Csr => Self::Csr,
            LayoutKind::Csc => Self::Csc,
            LayoutKind::Csf => Self::Csf,
            _ => Self::Coo,
        }
    }
}

/// SciPy's name for it.
impl fmt::Display for NpzLayout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// The Python class that an .npz loads as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NpzClass {
    /// One of SciPy's arrays, such as `csr_array`.
    Array,
    /// One of SciPy's matrices, such as `csr_matrix`, on which `*` is the matrix product.
    Matrix,
    /// The `COO` of pydata/sparse. SciPy loads it too, as a `coo_array`: from 1.17 on, unless it is a matrix.
    Pydata,
}
