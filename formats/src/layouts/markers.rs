//! The layouts as types. They hold nothing: each only names a [`LayoutKind`] and an index type.

use std::fmt::Debug;
use std::marker::PhantomData;

use super::outline::LayoutKind;
use crate::runtime::Element;
use crate::sealed::Sealed;
use crate::{Index, Key};

/// The arrangement of a format's index arrays: the `L` of `Tensor<L, T>`.
///
/// Use it as a bound, to write a function for every format. The trait is sealed.
pub trait Layout: Sealed + Clone + Eq + Send + Sync + 'static {
    /// The type of coordinates and positions.
    type Index: Index;

    /// The same format with the index type `J`.
    type Indexed<J: Index>: Layout<Index = J>;

    /// The layout, as a run-time value.
    #[doc(hidden)]
    const LAYOUT_KIND: LayoutKind;
}

/// A layout that holds any rank in any storage order: that of `Coo`, `Csf` or `Lco`.
pub trait Reorderable: Layout {}

/// Which axis of a matrix is the outer one: [`ByRow`] or [`ByColumn`]. The trait is sealed.
pub trait Orientation: Sealed + Copy + Debug + Eq + Send + Sync + 'static {
    /// The other orientation.
    type Flipped: Orientation<Flipped = Self>;

    /// The layout that has it.
    #[doc(hidden)]
    const LAYOUT_KIND: LayoutKind;
}

/// The orientation of `Csr`: rows are the outer level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByRow {}

/// The orientation of `Csc`: columns are the outer level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByColumn {}

impl Sealed for ByRow {}
impl Orientation for ByRow {
    type Flipped = ByColumn;
    const LAYOUT_KIND: LayoutKind = LayoutKind::Csr;
}

impl Sealed for ByColumn {}
impl Orientation for ByColumn {
    type Flipped = ByRow;
    const LAYOUT_KIND: LayoutKind = LayoutKind::Csc;
}

/// The layout of `Coo`: entry `e` has the coordinate `columns[l][e]` at level `l`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CooLayout<I>(PhantomData<I>);

impl<I> Sealed for CooLayout<I> {}
impl<I: Index> Reorderable for CooLayout<I> {}
impl<I: Index> Layout for CooLayout<I> {
    type Index = I;
    type Indexed<J: Index> = CooLayout<J>;
    const LAYOUT_KIND: LayoutKind = LayoutKind::Coo;
}

/// The layout of `Csr` and `Csc`: lane `n` has the inner coordinates `crd[pos[n]..pos[n + 1]]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CompressedLayout<I, O>(PhantomData<(I, O)>);

impl<I, O> Sealed for CompressedLayout<I, O> {}
impl<I: Index, O: Orientation> Layout for CompressedLayout<I, O> {
    type Index = I;
    type Indexed<J: Index> = CompressedLayout<J, O>;
    const LAYOUT_KIND: LayoutKind = O::LAYOUT_KIND;
}

/// The layout of `Csf`: node `n` of level `l - 1` has the children `pos[l][n]..pos[l][n + 1]`,
/// whose coordinates are in `crd[l]`. Level 0 hangs from one root, and the leaves are the entries.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CsfLayout<I>(PhantomData<I>);

impl<I> Sealed for CsfLayout<I> {}
impl<I: Index> Reorderable for CsfLayout<I> {}
impl<I: Index> Layout for CsfLayout<I> {
    type Index = I;
    type Indexed<J: Index> = CsfLayout<J>;
    const LAYOUT_KIND: LayoutKind = LayoutKind::Csf;
}

/// The layout of `Lco`: ascending mixed-radix keys, whose most significant digit is level 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LcoLayout<I, K>(PhantomData<(I, K)>);

impl<I, K> Sealed for LcoLayout<I, K> {}
impl<I: Index, K: Key> Reorderable for LcoLayout<I, K> {}
impl<I: Index, K: Key> Layout for LcoLayout<I, K> {
    type Index = I;
    type Indexed<J: Index> = LcoLayout<J, K>;
    const LAYOUT_KIND: LayoutKind = LayoutKind::Lco(Element::integer::<K>());
}
