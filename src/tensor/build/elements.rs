//! Assembling the matrix of a finite-element mesh.

use std::fmt;
use std::marker::PhantomData;

use num_traits::Zero;
use quesadilla_engine::elements::{Assembled, Mesh, Storage};
use quesadilla_engine::tuning;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{CompressedLayout, LayoutKind, Orientation, Pattern};
use quesadilla_formats::runtime::ArrayRef;

use crate::error::Error;
use crate::tensor::types::{Tensor, Value};

/// The elements of a mesh. They give the pattern of its matrix, and assemble its values in place.
///
/// ```
/// use quesadilla::{Csr, Elements};
///
/// let springs = Elements::new(3, 2, &[0, 1, 1, 2])?; // 3 nodes, and 2 for each element
/// let mut k: Csr<f64> = springs.zeros()?;
/// springs.assemble(&mut k, |spring, matrix| {
///     let stiffness = [1., 5.][spring];
///     matrix.copy_from_slice(&[stiffness, -stiffness, -stiffness, stiffness]);
/// })?;
/// assert_eq!(k.values(), [1., -1., -1., 6., -5., -5., 5.]);
/// # Ok::<(), quesadilla::Error>(())
/// ```
///
/// An element may list its nodes in any order, and name one twice. A node that no element names has
/// no entries. It borrows nothing: it holds two `I` for each node of each element, and one for each
/// pair of nodes that share an element.
#[derive(Clone)]
pub struct Elements<I = u32> {
    mesh: Mesh,
    index: PhantomData<I>,
}

/// A matrix with indices `I` that [`Elements`] can assemble. The trait is sealed.
pub trait MeshMatrix<I>: sealed::Sealed<I, Self::Value> {
    /// The type of its values.
    type Value: Value;
}

pub(crate) mod sealed {
    use super::{Mesh, Pattern, Storage};

    pub trait Sealed<I, T>: Sized {
        const STORAGE: Storage;

        /// The pattern of a `mesh` in this storage, if this type can hold its matrix.
        fn pattern_of(mesh: &Mesh) -> Result<Pattern<'static>, crate::Error> {
            mesh.pattern(Self::STORAGE)
        }

        /// The matrix of a mesh's `pattern` in this storage, with so many `unknowns` at a node.
        fn of_mesh(pattern: Pattern<'static>, unknowns: usize, values: Vec<T>) -> Self;

        /// Its pattern and values, if it suits a mesh with so many `unknowns` at a node.
        fn for_mesh(
            &mut self,
            unknowns: usize,
        ) -> Result<(&Pattern<'static>, &mut [T]), crate::Error>;
    }
}

impl<T: Value, I: Index, O: Orientation> MeshMatrix<I> for Tensor<CompressedLayout<I, O>, T> {
    type Value = T;
}

impl<T, I: Index, O: Orientation> sealed::Sealed<I, T> for Tensor<CompressedLayout<I, O>, T> {
    const STORAGE: Storage =
        if matches!(O::LAYOUT_KIND, LayoutKind::Csr) { Storage::Csr } else { Storage::Csc };

    fn of_mesh(pattern: Pattern<'static>, _: usize, values: Vec<T>) -> Self {
        Self::new(pattern, values)
    }

    fn for_mesh(&mut self, _: usize) -> Result<(&Pattern<'static>, &mut [T]), Error> {
        Ok((&self.pattern, &mut self.values))
    }
}

impl<I: Index> Elements<I> {
    /// A mesh of so many `nodes`, whose `connectivity` lists so many `per_element` for one element
    /// after another. It finds which nodes share an element, in parallel and in time that follows
    /// the nodes and the pairs that the elements name.
    ///
    /// # Errors
    /// If a node is out of range, the connectivity is no whole number of elements, or a size is
    /// beyond `I`.
    pub fn new(nodes: usize, per_element: usize, connectivity: &[I]) -> Result<Self, Error> {
        let mesh = Mesh::new(I::INDEX_TYPE, nodes, per_element, ArrayRef::of(connectivity))?;
        Ok(Self { mesh, index: PhantomData })
    }

    /// [`new`](Self::new) for mixed elements: element `e` has the nodes
    /// `connectivity[pos[e]..pos[e + 1]]`.
    ///
    /// # Errors
    /// If a node is out of range, `pos` does not climb from 0 to the length of the connectivity, or
    /// a size is beyond `I`.
    pub fn ragged(nodes: usize, pos: &[I], connectivity: &[I]) -> Result<Self, Error> {
        let mesh =
            Mesh::ragged(I::INDEX_TYPE, nodes, ArrayRef::of(pos), ArrayRef::of(connectivity))?;
        Ok(Self { mesh, index: PhantomData })
    }

    /// Gives each node so many `unknowns`, instead of one. Unknown `u` of node `n` has the row and
    /// the column `n * unknowns + u`. O(1).
    #[must_use]
    #[doc(alias = "dofs")]
    pub fn unknowns(self, unknowns: usize) -> Self {
        Self { mesh: self.mesh.with_unknowns(unknowns), ..self }
    }

    /// The matrix with a zero at each place to which an element contributes. O(rows + nnz), in
    /// parallel.
    ///
    /// # Errors
    /// If a size of the matrix is beyond `I`, or it cannot be allocated.
    pub fn zeros<M: MeshMatrix<I, Value: Zero>>(&self) -> Result<M, Error> {
        let pattern = M::pattern_of(&self.mesh)?;
        let len = self.mesh.values();
        let values = tuning::exec(len).collect(len, |share, values| {
            values.extend(share.map(|_| M::Value::zero()));
            Ok(())
        })?;
        Ok(M::of_mesh(pattern, self.mesh.unknowns(), values))
    }

    /// Replaces the values of `matrix` with the sums of the elements' matrices.
    ///
    /// `compute` is called once for each element, in parallel, with its number and a matrix of zeros
    /// to fill, row by row. That has a row and a column for each unknown of the element's first
    /// node, then of its second, and so on.
    ///
    /// The sums have the bits that [`from_entries`](Tensor::from_entries) gives for the same entries
    /// in element order, on any number of threads. If `matrix` has more entries than
    /// [`zeros`](Self::zeros) gives, the others become zero. The time follows the values of the
    /// elements, and those that wait to be added take about an eighth of the matrix's at most.
    ///
    /// If `compute` panics, the matrix keeps its pattern, with a mix of old and new values.
    ///
    /// # Errors
    /// If `matrix` has another shape than `zeros` gives, or lacks one of its entries. It is then
    /// unchanged. Also if an allocation is refused.
    pub fn assemble<M: MeshMatrix<I, Value: Zero>>(
        &self,
        matrix: &mut M,
        compute: impl Fn(usize, &mut [M::Value]) + Sync,
    ) -> Result<(), Error> {
        let (pattern, values) = matrix.for_mesh(self.mesh.unknowns())?;
        let into = Assembled {
            storage: M::STORAGE,
            pattern: Some(pattern),
            values,
            zero: M::Value::zero(),
            add: std::ops::Add::add,
        };
        self.mesh.assemble(into, &compute)
    }
}

impl<I> fmt::Debug for Elements<I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Elements")
            .field("nodes", &self.mesh.nodes())
            .field("elements", &self.mesh.elements())
            .field("unknowns", &self.mesh.unknowns())
            .finish()
    }
}
