//! serde: a tensor is a struct of the arguments of its `from_parts`, which checks them on the way in.

use quesadilla_engine::check::natural_order;
use quesadilla_formats::layouts::{CompressedLayout, Orientation};
use quesadilla_formats::{Index, Key};
use serde::de::Error as _;
use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::{self, Error};
use crate::tensor::{Bsr, Coo, Csf, Lco, Tensor};

/// Implements both directions for one format. Each of its index arrays has a name, the type in
/// which it is read, and the expression that lends it.
macro_rules! parts {
    (
        $name:literal, [$($generic:ident: $bound:path),*] [$($data:ident)*] $Format:ty, |$tensor:ident|
        $($array:ident: $Array:ty = $lent:expr,)*; $from_parts:expr
    ) => {
        /// A struct of `shape`, `order`, the index arrays as `from_parts` names them, and `values`.
        impl<T: Serialize, $($generic: $bound),*> Serialize for $Format
        where
            $($data: Serialize),*
        {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let $tensor = self;
                let fields = 3 + [$(stringify!($array)),*].len();
                let mut parts = serializer.serialize_struct($name, fields)?;
                parts.serialize_field("shape", self.shape())?;
                parts.serialize_field("order", self.order())?;
                $(parts.serialize_field(stringify!($array), &$lent)?;)*
                parts.serialize_field("values", self.values())?;
                parts.end()
            }
        }

        /// Checks every rule of the format, as `from_parts` does.
        impl<'de, T: Deserialize<'de>, $($generic: $bound),*> Deserialize<'de> for $Format
        where
            $($data: Deserialize<'de>),*
        {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                #[derive(Deserialize)]
                #[serde(rename = $name, deny_unknown_fields)]
                struct Serialised<T, $($data),*> {
                    shape: Vec<usize>,
                    order: Vec<usize>,
                    $($array: $Array,)*
                    values: Vec<T>,
                }
                let Serialised::<T, $($data),*> { shape, order, $($array,)* values } = Serialised::deserialize(deserializer)?;
                $from_parts(shape, order, $($array,)* values).map_err(D::Error::custom)
            }
        }
    };
}

parts! {
    "Coo", [I: Index] [I] Coo<T, I>, |coo|
    coords: Vec<Vec<I>> = Vec::from_iter((0..coo.rank()).map(|axis| coo.coords(axis))),;
    Self::from_parts
}

parts! {
    "Compressed", [I: Index, O: Orientation] [I] Tensor<CompressedLayout<I, O>, T>, |matrix|
    pos: Vec<I> = matrix.pos(),
    crd: Vec<I> = matrix.crd(),;
    compressed
}

parts! {
    "Csf", [I: Index] [I] Csf<T, I>, |csf|
    pos: Vec<Vec<I>> = Vec::from_iter((0..csf.rank()).map(|level| csf.pos(level))),
    crd: Vec<Vec<I>> = Vec::from_iter((0..csf.rank()).map(|level| csf.crd(level))),;
    Self::from_parts
}

parts! {
    "Lco", [I: Index, K: Key] [K] Lco<T, I, K>, |lco|
    keys: Vec<K> = lco.keys(),;
    Self::from_parts
}

/// The arguments of [`Bsr::from_parts`], owned or lent.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Bsr", deny_unknown_fields)]
struct BlockParts<Indices, Values> {
    shape: [usize; 2],
    block: [usize; 2],
    pos: Indices,
    crd: Indices,
    values: Values,
}

/// A struct of `shape`, `block`, `pos`, `crd` and `values`.
impl<T: Serialize, I: Index + Serialize> Serialize for Bsr<T, I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let parts = BlockParts {
            shape: self.shape(),
            block: self.block(),
            pos: self.pos(),
            crd: self.crd(),
            values: self.values(),
        };
        parts.serialize(serializer)
    }
}

/// Checks every rule of the format, as `from_parts` does.
impl<'de, T: Deserialize<'de>, I: Index + Deserialize<'de>> Deserialize<'de> for Bsr<T, I> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let BlockParts { shape, block, pos, crd, values } = BlockParts::deserialize(deserializer)?;
        Self::from_parts(shape, block, pos, crd, values).map_err(D::Error::custom)
    }
}

/// The matrix of these parts, if `order` is its own: a square `Csr` is not read as a `Csc`.
fn compressed<T, I: Index, O: Orientation>(
    shape: Vec<usize>,
    order: Vec<usize>,
    pos: Vec<I>,
    crd: Vec<I>,
    values: Vec<T>,
) -> Result<Tensor<CompressedLayout<I, O>, T>, Error> {
    if order != natural_order(O::LAYOUT_KIND, shape.len())? {
        return Err(error::fixed_order(O::LAYOUT_KIND.name(), order));
    }
    Tensor::<CompressedLayout<I, O>, T>::from_parts([shape[0], shape[1]], pos, crd, values)
}
