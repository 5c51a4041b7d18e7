//! Properties of every format, against the oracle.

mod access;
mod blocks;
mod chain;
mod construction;
mod conversion;
mod elements;
mod in_place;
mod into_slices;
mod lanes;
mod loose;
mod maps;
mod matrix;
mod routes;
mod stack;
mod steps;
mod walk;

use crate::layout::{CompressedLayout, Orientation};
use crate::testing::{Draw, Sample};
use crate::{Coo, Csf, Index, Key, Layout, Lco, Tensor};

/// The longest axis of a matrix format, whose `pos` array follows it.
const LANES: usize = 3000;

/// A format's raw arrays, taken out and checked on the way back in.
trait Revalidate {
    fn revalidated(self) -> Self;
}

impl<I: Index> Revalidate for Coo<i64, I> {
    fn revalidated(self) -> Self {
        let (shape, order, coords, values) = self.into_parts();
        Self::from_parts(shape, order, coords, values).unwrap()
    }
}

impl<I: Index, O: Orientation> Revalidate for Tensor<CompressedLayout<I, O>, i64> {
    fn revalidated(self) -> Self {
        let (shape, pos, crd, values) = self.into_parts();
        Self::from_parts(shape, pos, crd, values).unwrap()
    }
}

impl<I: Index> Revalidate for Csf<i64, I> {
    fn revalidated(self) -> Self {
        let (shape, order, pos, crd, values) = self.into_parts();
        Self::from_parts(shape, order, pos, crd, values).unwrap()
    }
}

impl<I: Index, K: Key> Revalidate for Lco<i64, I, K> {
    fn revalidated(self) -> Self {
        let (shape, order, keys, values) = self.into_parts();
        Self::from_parts(shape, order, keys, values).unwrap()
    }
}

/// Whether keys of so many `bits` can number the places of `shape`.
fn keys_fit(shape: &[usize], bits: u32) -> bool {
    let append =
        |key: u128, &len: &usize| key.checked_mul(len as u128)?.checked_add(len as u128 - 1);
    shape.contains(&0)
        || shape.iter().try_fold(0, append).is_some_and(|k| k.leading_zeros() >= 128 - bits)
}

/// Runs `$body` with `$F` as each format that can hold `$shape`.
macro_rules! for_each_format {
    ($shape:expr, $I:ty, |$F:ident| $body:expr) => {{
        let matrix = $shape.len() == 2 && $shape.iter().all(|&len| len <= super::LANES);
        for_each_format!(@ true, $F = crate::Coo<i64, $I>, $body);
        for_each_format!(@ true, $F = crate::Csf<i64, $I>, $body);
        for_each_format!(@ matrix, $F = crate::Csr<i64, $I>, $body);
        for_each_format!(@ matrix, $F = crate::Csc<i64, $I>, $body);
        for_each_format!(@ super::keys_fit(&$shape, 64), $F = crate::Lco<i64, $I, u64>, $body);
        for_each_format!(@ super::keys_fit(&$shape, 128), $F = crate::Lco<i64, $I, u128>, $body);
    }};
    (@ $holds:expr, $F:ident = $format:ty, $body:expr) => {
        if $holds {
            type $F = $format;
            $body;
        }
    };
}
use for_each_format;

/// `sample` in the layout `L`, stored in any order that it can be.
fn stored<L: Layout>(sample: &Sample, draw: &mut Draw) -> Tensor<L, i64> {
    let tensor = sample.tensor::<L>();
    let order = L::LAYOUT_KIND.order().map_or_else(|| draw.order(tensor.rank()), Vec::from);
    tensor.convert().reordered(order).run().unwrap()
}
