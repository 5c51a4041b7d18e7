//! The options of reading.

use super::choices::{Base, Decimal, Header, OnDuplicate};
use super::progress::Progress;
use crate::io::budget::Budget;
use crate::io::error::{Error, Result, joined};
use crate::io::remedy::Remedy;
use crate::io::tuning::CHUNK_BYTES;
use crate::io::values::types::ValueType;

/// How to read a file. Each option settles something that a file may leave open.
///
/// ```
/// use quesadilla::Coo;
/// use quesadilla::io::{Base, ReadOptions};
///
/// let edges = "source,target\n0,1\n2,1\n";
/// let options = ReadOptions::new().pattern(true).base(Base::Zero).shape([4, 4]);
/// let graph: Coo<()> = options.read_from(edges.as_bytes())?;
/// assert_eq!((graph.coords(0), graph.coords(1)), (&[0, 2][..], &[1, 1][..]));
/// # Ok::<(), quesadilla::io::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ReadOptions {
    pub(crate) base: Option<Base>,
    pub(crate) header: Option<Header>,
    pub(crate) pattern: bool,
    pub(crate) shape: Option<Vec<usize>>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) value_type: Option<ValueType>,
    /// The type that the caller's `Coo` has, or else `value_type`.
    pub(crate) wanted: Option<ValueType>,
    pub(crate) columns: Option<Vec<String>>,
    pub(crate) duplicates: Option<OnDuplicate>,
    pub(crate) progress: Progress,
    pub(crate) budget: Option<Budget>,
    pub(crate) chunk_bytes: usize,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl ReadOptions {
    /// Options that leave everything to the file, and sum duplicates.
    pub fn new() -> Self {
        Self {
            base: None,
            header: None,
            pattern: false,
            shape: None,
            decimal: None,
            value_type: None,
            wanted: None,
            columns: None,
            duplicates: None,
            progress: Progress::default(),
            budget: None,
            chunk_bytes: CHUNK_BYTES,
        }
    }

    /// Where the coordinates of a text file start.
    ///
    /// Unstated, Matrix Market is one-based, and so is a .tns that holds no 0. A .tns with a 0 is
    /// zero-based if it declares a shape or has a 0 on every axis, and otherwise ambiguous.
    pub fn base(self, base: Base) -> Self {
        Self { base: Some(base), ..self }
    }

    /// What stands above the entries of a .tns.
    ///
    /// Unstated, a header is known by having another number of fields than the entries, and a table
    /// that may be read in two ways is refused. Stating it, even as [`Header::None`], has the columns
    /// taken as they stand.
    pub fn header(self, header: Header) -> Self {
        Self { header: Some(header), ..self }
    }

    /// Whether every column of a .tns is a coordinate. Each entry then has the value 1.
    pub fn pattern(self, pattern: bool) -> Self {
        Self { pattern, ..self }
    }

    /// The columns of a table to read: the coordinates, and then the value. Each is a name, or a
    /// number counted from 1. The other columns may hold anything.
    ///
    /// With [`pattern`](Self::pattern), all are coordinates. For complex values, the last two are
    /// the real and the imaginary part.
    ///
    /// ```
    /// let table = "title,user,film,stars\nUp,2,1,4.5\n";
    /// let options = quesadilla::io::ReadOptions::new().columns(["film", "user", "stars"]);
    /// assert_eq!(options.read_from::<f64, u32>(table.as_bytes())?.get(&[0, 1]), Some(&4.5));
    /// # Ok::<(), quesadilla::io::Error>(())
    /// ```
    pub fn columns(self, columns: impl IntoIterator<Item: ToString>) -> Self {
        Self {
            columns: Some(columns.into_iter().map(|column| column.to_string()).collect()),
            ..self
        }
    }

    /// The shape, in place of the one that the file declares or its entries imply.
    pub fn shape(self, shape: impl AsRef<[usize]>) -> Self {
        Self { shape: Some(shape.as_ref().to_vec()), ..self }
    }

    /// The decimal mark of a text file. The other mark may then stand between thousands.
    ///
    /// Unstated, it is the mark that the numbers have. A file with both is ambiguous, and so is one
    /// whose every comma could mark thousands; between semicolons, every point.
    pub fn decimal(self, decimal: Decimal) -> Self {
        Self { decimal: Some(decimal), ..self }
    }

    /// The type of the values of an [`AnyCoo`](crate::io::AnyCoo), in place of
    /// the file's own. The methods that
    /// return a `Coo<T, I>` go by `T`. It also admits values under the banner of a pattern.
    pub fn value_type(self, value_type: ValueType) -> Self {
        Self { value_type: Some(value_type), wanted: Some(value_type), ..self }
    }

    /// What becomes of entries with the same coordinates.
    pub fn duplicates(self, duplicates: OnDuplicate) -> Self {
        Self { duplicates: Some(duplicates), ..self }
    }

    /// Calls `callback`, on the reading thread, with the bytes read so far and the file's length.
    pub fn progress(self, callback: impl Fn(u64, Option<u64>) + Send + Sync + 'static) -> Self {
        Self { progress: Progress::new(callback), ..self }
    }

    /// The memory that [`read_large`](crate::io::OpenFile::read_large) may take. Unstated, it is
    /// what is [available](Budget::available).
    pub fn budget(self, budget: Budget) -> Self {
        Self { budget: Some(budget), ..self }
    }

    /// Lets tests reach the borders between chunks with small files.
    #[doc(hidden)]
    pub fn chunk_bytes(self, bytes: usize) -> Self {
        Self { chunk_bytes: bytes.clamp(1, CHUNK_BYTES), ..self }
    }

    /// The shape to use for a file that may have `declared` one.
    pub(crate) fn shape_over(&self, declared: Option<&[usize]>) -> Result<Option<Vec<usize>>> {
        match (self.shape.as_deref(), declared) {
            (Some(given), Some(declared)) if given.len() != declared.len() => {
                let (given, declared) = (joined(given, " x "), joined(declared, " x "));
                let cause =
                    format!("the given shape {given} has another rank than the file's {declared}");
                Err(Error::damaged(cause))
            }
            (given, declared) => Ok(given.or(declared).map(<[usize]>::to_vec)),
        }
    }

    /// Refuses the option `columns` for a file that is no table.
    pub(crate) fn expect_no_columns(&self, format: &str) -> Result<()> {
        match self.columns {
            Some(_) => Err(Error::unsupported(format!(
                "columns can be picked from a table, but this is {format}"
            ))),
            None => Ok(()),
        }
    }

    /// Refuses the option `pattern` for a file that says that it has values.
    pub(crate) fn expect_values(&self) -> Result<()> {
        let drop = Remedy::value_type("with `pattern` to drop them");
        let cause = "every column was to be a coordinate, but the file declares values";
        if self.pattern { Err(Error::damaged(cause).remedy(drop)) } else { Ok(()) }
    }
}
