//! The options of reading.

use std::io::Read;
use std::path::Path;

use quesadilla_files::{self as files, Budget, Progress};
use quesadilla_formats::IndexType;

use super::{
    AnyCoo, Base, Decimal, Error, Header, OnDuplicate, OpenFile, Scalar, ValueType, scalar,
};
use crate::{Coo, Index, Layout, Tensor};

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
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions(files::ReadOptions);

impl ReadOptions {
    /// Options that leave everything to the file, and sum duplicates.
    pub fn new() -> Self {
        Self::default()
    }

    /// Where the coordinates of a text file start.
    ///
    /// Unstated, Matrix Market is one-based, and so is a .tns that holds no 0. A .tns with a 0 is
    /// zero-based if it declares a shape or has a 0 on every axis, and otherwise ambiguous.
    pub fn base(mut self, base: Base) -> Self {
        self.0.base = Some(base);
        self
    }

    /// What stands above the entries of a .tns.
    ///
    /// Unstated, a header is known by having another number of fields than the entries, and a table
    /// that may be read in two ways is refused. Stating it, even as [`Header::None`], has the columns
    /// taken as they stand.
    pub fn header(mut self, header: Header) -> Self {
        self.0.header = Some(header);
        self
    }

    /// Whether every column of a .tns is a coordinate. Each entry then has the value 1.
    pub fn pattern(mut self, pattern: bool) -> Self {
        self.0.pattern = pattern;
        self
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
    pub fn columns(mut self, columns: impl IntoIterator<Item: ToString>) -> Self {
        self.0.columns = Some(columns.into_iter().map(|column| column.to_string()).collect());
        self
    }

    /// The shape, in place of the one that the file declares or its entries imply.
    pub fn shape(mut self, shape: impl AsRef<[usize]>) -> Self {
        self.0.shape = Some(shape.as_ref().to_vec());
        self
    }

    /// The decimal mark of a text file. The other mark may then stand between thousands.
    ///
    /// Unstated, it is the mark that the numbers have. A file with both is ambiguous, and so is one
    /// whose every comma could mark thousands; between semicolons, every point.
    pub fn decimal(mut self, decimal: Decimal) -> Self {
        self.0.decimal = Some(decimal);
        self
    }

    /// The type of the values of an [`AnyCoo`], in place of the file's own. The methods that return a
    /// `Coo<T, I>` go by `T`. It also admits values under the banner of a pattern.
    pub fn value_type(mut self, value_type: ValueType) -> Self {
        self.0.value_type = Some(value_type);
        self
    }

    /// What becomes of entries with the same coordinates.
    pub fn duplicates(mut self, duplicates: OnDuplicate) -> Self {
        self.0.duplicates = Some(duplicates);
        self
    }

    /// Calls `callback`, on the reading thread, with the bytes read so far and the file's length.
    pub fn progress(mut self, callback: impl Fn(u64, Option<u64>) + Send + Sync + 'static) -> Self {
        self.0.progress = Progress::new(callback);
        self
    }

    /// The memory that [`read_large`](crate::io::OpenFile::read_large) may take. Unstated, it is
    /// what is [available](Budget::available).
    pub fn budget(mut self, budget: Budget) -> Self {
        self.0.budget = Some(budget);
        self
    }

    /// The bytes of text that a thread parses at a time, up to 256 KiB, which is the default. It never
    /// changes the result.
    pub fn chunk_bytes(mut self, bytes: usize) -> Self {
        self.0.chunk_bytes = Some(bytes);
        self
    }

    /// Reads the file at `path`, in time linear in the file and memory linear in the entries.
    ///
    /// A float type `T` takes the nearest value, and `()` drops the values. For any other type,
    /// and for `I`, a number that does not fit exactly is an error.
    pub fn read<T: Scalar, I: Index>(&self, path: impl AsRef<Path>) -> Result<Coo<T, I>, Error> {
        self.wanting(T::TYPE).open(path.as_ref())?.read_coo(IndexType::of::<I>()).map(scalar::typed)
    }

    /// As [`read`](Self::read), into any format that can hold the file's shape.
    ///
    /// Binsparse keeps its storage order if the format allows, so a `Csf` comes back without a sort.
    pub fn read_as<L: Layout, T: Scalar>(
        &self,
        path: impl AsRef<Path>,
    ) -> Result<Tensor<L, T>, Error> {
        self.wanting(T::TYPE).open(path.as_ref())?.read_as(Tensor::<L, T>::TYPES).map(scalar::typed)
    }

    /// As [`read`](Self::read), from any reader; it need not be buffered. An archive is held whole.
    pub fn read_from<T: Scalar, I: Index>(&self, reader: impl Read) -> Result<Coo<T, I>, Error> {
        let options = self.wanting(T::TYPE);
        options.open_from(Box::new(reader))?.read_coo(IndexType::of::<I>()).map(scalar::typed)
    }

    /// As [`read`](Self::read), with the types that the file calls for.
    pub fn read_any(&self, path: impl AsRef<Path>) -> Result<AnyCoo, Error> {
        self.open(path)?.read_any()
    }

    /// As [`read_from`](Self::read_from), with the types that the file calls for.
    pub fn read_any_from(&self, reader: impl Read) -> Result<AnyCoo, Error> {
        self.open_from(reader)?.read_any()
    }

    /// Reads the header of the file at `path`, in time that does not follow the entries.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<OpenFile<'_>, Error> {
        self.0.open(path.as_ref()).map(OpenFile)
    }

    /// As [`open`](Self::open), from any reader.
    pub fn open_from<'a>(&'a self, reader: impl Read + 'a) -> Result<OpenFile<'a>, Error> {
        self.0.open_from(Box::new(reader)).map(OpenFile)
    }

    fn wanting(&self, ty: ValueType) -> files::ReadOptions {
        let mut options = self.0.clone();
        options.target_type = Some(ty);
        options
    }
}
