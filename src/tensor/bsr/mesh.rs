//! The matrix of a finite-element mesh, with a block for each pair of nodes that share an element.

use quesadilla_engine::blocks;
use quesadilla_engine::elements::{Mesh, Storage};
use quesadilla_formats::Index;
use quesadilla_formats::layouts::Pattern;

use super::Bsr;
use crate::error::{self, Error};
use crate::tensor::build::elements::{MeshMatrix, sealed};
use crate::tensor::types::Value;

/// Its blocks have a row and a column for each unknown of a node.
impl<T: Value, I: Index> MeshMatrix<I> for Bsr<T, I> {
    type Value = T;
}

impl<T, I: Index> sealed::Sealed<I, T> for Bsr<T, I> {
    const STORAGE: Storage = Storage::Bsr;

    fn pattern_of(mesh: &Mesh) -> Result<Pattern<'static>, Error> {
        // The sizes that must fit `I` are those of the `Csr`.
        let side = mesh.outline(Storage::Csr)?.axes.len(0);
        blocks::grid_shape([side; 2], [mesh.unknowns(); 2])?;
        mesh.pattern(Storage::Bsr)
    }

    fn of_mesh(pattern: Pattern<'static>, unknowns: usize, values: Vec<T>) -> Self {
        Self::of([unknowns; 2], (pattern, values))
    }

    fn for_mesh(&mut self, unknowns: usize) -> Result<(&Pattern<'static>, &mut [T]), Error> {
        if self.block != [unknowns; 2] {
            return Err(error::block_mismatch(self.block, unknowns));
        }
        Ok((&self.grid, &mut self.values))
    }
}
