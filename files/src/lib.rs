#![doc = include_str!("../README.md")]

mod budget;
mod bytes;
#[cfg(feature = "cli")]
pub mod command;
pub mod disk;
pub mod duplicates;
mod error;
mod hb;
mod listing;
mod mtx;
#[cfg(feature = "npz")]
mod npz;
mod options;
mod read;
mod remedy;
mod report;
mod text;
mod tns;
mod tuning;
pub mod values;
mod write;

pub use self::budget::{Budget, Phase};
pub use self::bytes::replace::{Replacement, behind_links, is_stream};
pub(crate) use self::error::Result;
pub use self::error::{Error, ErrorKind};
#[cfg(feature = "npz")]
pub use self::npz::binsparse::{DESCRIPTOR, Group, NewGroup};
pub use self::options::axes::order_of;
pub use self::options::choices::{
    Base, Decimal, FileFormat, Header, NpzClass, NpzLayout, OnDuplicate, Symmetry,
};
pub use self::options::progress::Progress;
pub use self::options::read::ReadOptions;
pub use self::options::words;
pub use self::options::write::WriteOptions;
pub use self::read::any::AnyCoo;
pub use self::read::assemble::arranged;
pub use self::read::{OpenFile, parts};
pub(crate) use self::remedy::Remedy;
pub use self::report::{Notice, Report};
pub use self::text::lines::MAX_LINE;
pub use self::values::types::ValueType;
pub use self::write::contents::{Contents, Origin};
pub(crate) use self::write::source::Source;
pub use self::write::source::{Pull, Streamed, Summary};
pub use self::write::tensor_ref::{MatrixEntry, TensorRef};
