//! Finite elements.

use std::sync::atomic::{AtomicBool, Ordering};

use quesadilla_engine::assemble::{Add, Overflow, RawEntries, WithAdd};
use quesadilla_engine::check::check_sizes;
use quesadilla_engine::elements::{Assembled, Mesh, Storage};
use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::pos;
use quesadilla_formats::runtime::{Array, ArrayRef};

use crate::failure::{Failure, Result};
use crate::map::Map;
use crate::tensor::{Output, from_zero};
use crate::types::qs_duplicates::QS_SUM;
use crate::types::qs_format::{self, *};
use crate::values::{self, Numbers};

/// Which part of the connectivity each element has.
#[derive(Clone, Copy)]
pub(crate) enum Extent<'a> {
    Each(usize),
    Pos(ArrayRef<'a>),
}

/// A caller's `qs_elements`. What its arrays hold has not been checked.
pub(crate) struct Elements<'a> {
    pub index: &'static IndexType,
    pub nodes: usize,
    pub unknowns: usize,
    pub extent: Extent<'a>,
    pub connectivity: ArrayRef<'a>,
    pub base: usize,
}

impl Elements<'_> {
    /// About how many pairs of nodes they have. It is less if they differ in size.
    pub(crate) fn pairs(&self) -> usize {
        let len = self.connectivity.len();
        len.saturating_mul(match self.extent {
            Extent::Each(per_element) => per_element,
            Extent::Pos(pos) => len / pos.len(),
        })
    }
}

/// A mesh, and how its matrix is stored.
pub(crate) struct StoredMesh {
    pub mesh: Mesh,
    storage: Storage,
}

impl StoredMesh {
    pub(crate) fn new(elements: &Elements<'_>, format: qs_format) -> Result<Self> {
        let storage = match format {
            QS_CSR => Storage::Csr,
            QS_CSC => Storage::Csc,
            QS_BSR => Storage::Bsr,
            _ => return Err(Failure::argument("the matrix of a mesh is a CSR, CSC or BSR".into())),
        };
        let Elements { index, nodes, unknowns, base, .. } = *elements;
        let connectivity = from_zero(elements.connectivity, base)?;
        let mesh = match elements.extent {
            Extent::Each(per_element) => {
                Mesh::new(index, nodes, per_element, connectivity.as_ref())
            }
            Extent::Pos(pos) => {
                Mesh::ragged(index, nodes, from_zero(pos, base)?.as_ref(), connectivity.as_ref())
            }
        };
        let mesh = mesh?.with_unknowns(unknowns);
        check_sizes(index, &[nodes.saturating_mul(unknowns)], mesh.values())?;
        Ok(Self { mesh, storage })
    }

    pub(crate) fn pattern(&self, base: usize) -> Result<Output> {
        Output::new(self.mesh.pattern(self.storage)?, self.block(), base)
    }

    /// The map from the matrices of its `elements`. It is that of their entries, as triplets.
    pub(crate) fn map(&self, elements: &Elements<'_>) -> Result<Map> {
        let Elements { index, unknowns, base, .. } = *elements;
        let inputs = self.mesh.element_values();
        check_sizes(index, &[], inputs)?;
        let mut rows = Array::with_capacity(index.element, inputs)?;
        let mut columns = Array::with_capacity(index.element, inputs)?;
        for element in 0..self.mesh.elements() {
            let extent = match elements.extent {
                Extent::Each(len) => element * len..(element + 1) * len,
                Extent::Pos(pos) => {
                    let extent = pos::children(pos, element);
                    extent.start - base..extent.end - base
                }
            };
            let nodes = extent.map(|at| elements.connectivity.index(at) - base);
            let lanes = nodes.flat_map(|node| node * unknowns..(node + 1) * unknowns);
            for row in lanes.clone() {
                for column in lanes.clone() {
                    rows.push(row as u64);
                    columns.push(column as u64);
                }
            }
        }
        let types = self.mesh.outline(self.storage)?.types();
        let shape = [elements.nodes * unknowns; 2];
        let (pattern, origins) =
            RawEntries::new(types, &shape, vec![rows, columns], inputs)?.map()?;
        let map = Map::new(origins, inputs, QS_SUM)?;
        match self.block() {
            Some(block) => map.blocked(&pattern, block)?.1.counting_from(index, base),
            None => map.counting_from(index, base),
        }
    }

    /// Sums the matrices of the elements, which are the input of `numbers`.
    pub(crate) fn assemble(&self, numbers: Numbers<'_>) -> Result {
        numbers.number.with_add(Overflow::Refuse, Assembly { stored: self, numbers })
    }

    fn block(&self) -> Option<[usize; 2]> {
        (self.storage == Storage::Bsr).then_some([self.mesh.unknowns(); 2])
    }
}

struct Assembly<'a> {
    stored: &'a StoredMesh,
    numbers: Numbers<'a>,
}

impl WithAdd for Assembly<'_> {
    type Output = Result;

    fn call<const N: usize>(self, add: impl Add<N>) -> Result {
        let has_overflowed = AtomicBool::new(false);
        let add = |sum, next| {
            add(sum, next).unwrap_or_else(|| {
                has_overflowed.store(true, Ordering::Relaxed);
                sum
            })
        };
        let StoredMesh { ref mesh, storage } = *self.stored;
        let (values, _) = self.numbers.output.as_chunks_mut::<N>();
        let (matrices, _) = self.numbers.input.as_chunks::<N>();
        mesh.assemble_from(
            Assembled { storage, pattern: None, values, zero: [0; N], add },
            matrices,
        )?;
        if has_overflowed.into_inner() {
            return Err(values::overflow("of the elements' matrices"));
        }
        Ok(())
    }
}
