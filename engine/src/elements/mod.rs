//! Finite elements: the pattern of a mesh's matrix, and assembly in that matrix's own memory.
//!
//! A [`Mesh`] works on nodes, not on unknowns. Two nodes are *neighbours* if an element names both,
//! and each pair of neighbours has a square *block* of the matrix. So there is one search for each
//! block of an element, however many unknowns a node has.
//!
//! ```
//! use quesadilla_engine::elements::{Assembled, Mesh, Storage};
//! use quesadilla_formats::IndexType;
//! use quesadilla_formats::runtime::ArrayRef;
//!
//! let mesh = Mesh::new(IndexType::of::<u32>(), 3, 2, ArrayRef::of(&[0u32, 1, 1, 2]))?;
//! assert_eq!(mesh.pattern(Storage::Csr)?.arrays()[1].words::<u32>(), [0, 1, 0, 1, 2, 1, 2]);
//!
//! let values = &mut [0; 7];
//! let into = Assembled { storage: Storage::Csr, pattern: None, values, zero: 0, add: |a, b| a + b };
//! mesh.assemble_from(into, &[1, -1, -1, 1, 5, -5, -5, 5])?;
//! assert_eq!(values, &[1, -1, -1, 6, -5, -5, 5]);
//! # Ok::<(), quesadilla_engine::Error>(())
//! ```

mod blocks;
mod expand;
mod lists;
mod neighbours;
mod positions;
mod ranks;
#[allow(unsafe_code)]
mod rounds;
#[allow(unsafe_code)]
mod values;

use quesadilla_formats::layouts::{LayoutKind, Pattern, Types, pos};
use quesadilla_formats::runtime::{Array, ArrayRef, Stock, memory};
use quesadilla_formats::stream::Columns;
use quesadilla_formats::{Defect, IndexType};

pub use self::positions::block_positions;
pub use self::values::Assembled;
use crate::check::outline;
use crate::error::{Error, check_len};
use crate::memory::Memory;
use crate::stream::{Sorted, Stream};
use crate::target::Target;
use crate::tuning;

/// How the matrix of a mesh is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// A row for each unknown.
    Csr,
    /// A column for each unknown.
    Csc,
    /// A row of blocks for each node, and the values of each block row by row. Its pattern is a
    /// `Csr` over the nodes.
    Bsr,
}

/// Elements that have been checked, and the neighbours of each node. It borrows nothing.
///
/// Unknown `u` of node `n` is `n * unknowns + u`. The matrix of an element has a row and a column
/// for each unknown of each of its nodes, in that order, and is stored row by row.
//
// Invariants, on which `rounds` rests: `incidence` is the transpose of `elements`, with its repeats,
// and `neighbours` has just the pairs of nodes that share an element.
#[derive(Clone)]
pub struct Mesh {
    /// A row for each element, with its nodes as they were given: in any order, and perhaps twice.
    elements: Pattern<'static>,
    /// A column for each node, with the elements that name it, ascending.
    incidence: Pattern<'static>,
    neighbours: Pattern<'static>,
    /// The blocks of all the elements together.
    blocks: usize,
    /// The most nodes that an element has.
    widest: usize,
    unknowns: usize,
}

impl Mesh {
    /// The mesh of so many `nodes` whose `connectivity`, of this `index` type, lists so many
    /// `per_element` for one element after another. Each node has one unknown.
    pub fn new(
        index: &'static IndexType,
        nodes: usize,
        per_element: usize,
        connectivity: ArrayRef<'_>,
    ) -> Result<Self, Error> {
        let len = connectivity.len();
        if len.checked_rem(per_element) != Some(0) {
            return Err(Error::ElementSize { len, per_element });
        }
        let pos =
            pos::of_sizes(index.element, len / per_element, tuning::exec(len), &|_| per_element)?;
        Self::of(index, nodes, pos, connectivity)
    }

    /// [`Mesh::new`] for mixed elements: element `e` has the nodes `connectivity[pos[e]..pos[e + 1]]`.
    pub fn ragged(
        index: &'static IndexType,
        nodes: usize,
        pos: ArrayRef<'_>,
        connectivity: ArrayRef<'_>,
    ) -> Result<Self, Error> {
        check_len("pos array", pos.len().max(1), pos.len())?;
        let pos = pos.copied(tuning::exec(pos.len()), &mut Stock::default())?;
        Self::of(index, nodes, pos, connectivity)
    }

    fn of(
        index: &'static IndexType,
        nodes: usize,
        pos: Array<'static>,
        connectivity: ArrayRef<'_>,
    ) -> Result<Self, Error> {
        let elements = checked(index, nodes, pos, connectivity)?;
        let pos = elements.arrays()[0].as_ref();
        let mut blocks = 0usize;
        let mut widest = 0;
        for element in 0..pos.len() - 1 {
            let len = pos::children(pos, element).len();
            blocks = blocks.saturating_add(len.saturating_mul(len));
            widest = widest.max(len);
        }
        let incidence = Stream::of(&elements, ArrayRef::units(connectivity.len()))
            .only(Sorted::Adapted { scrambled: Columns::one(1), mirrored: false })
            .collect(Target::new(LayoutKind::Csc), Memory::Fresh)?
            .pattern;
        let neighbours = neighbours::of(&elements, &incidence, tuning::exec(blocks))?;
        Ok(Self { elements, incidence, neighbours, blocks, widest, unknowns: 1 })
    }

    /// The same mesh, with so many `unknowns` at each node. O(1).
    #[must_use]
    pub fn with_unknowns(self, unknowns: usize) -> Self {
        Self { unknowns, ..self }
    }

    /// The unknowns at each node.
    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// The number of nodes, unused ones included.
    pub fn nodes(&self) -> usize {
        self.elements.axes().len(1)
    }

    /// The number of elements.
    pub fn elements(&self) -> usize {
        self.elements.axes().len(0)
    }

    /// The valid and symmetric `Csr` that has an entry for each pair of neighbours.
    pub fn neighbours(&self) -> &Pattern<'static> {
        &self.neighbours
    }

    /// How many values the matrix has, in any [`Storage`], or `usize::MAX` if that is more.
    pub fn values(&self) -> usize {
        self.block_values(self.neighbours.outline().entries)
    }

    /// How many values the matrices of all the elements have, or `usize::MAX` if that is more.
    pub fn element_values(&self) -> usize {
        self.block_values(self.blocks)
    }

    fn block_values(&self, blocks: usize) -> usize {
        blocks.saturating_mul(self.unknowns).saturating_mul(self.unknowns)
    }

    /// How many values the matrix of an `element` has.
    fn matrix_len(&self, element: usize) -> usize {
        let nodes = pos::children(self.elements.arrays()[0].as_ref(), element).len();
        self.block_values(nodes * nodes)
    }

    /// Where the matrix of each element starts, when they lie end to end.
    fn matrix_starts(&self) -> Result<Vec<usize>, Error> {
        let mut starts = memory::with_capacity(self.elements())?;
        let mut start = 0;
        for element in 0..self.elements() {
            starts.push(start);
            start += self.matrix_len(element);
        }
        Ok(starts)
    }
}

/// A checked copy of the connectivity. A foreign caller could change the original later.
fn checked(
    index: &'static IndexType,
    nodes: usize,
    pos: Array<'static>,
    connectivity: ArrayRef<'_>,
) -> Result<Pattern<'static>, Error> {
    let types = Types { kind: LayoutKind::Csr, index };
    let outline = outline(types, &[pos.len() - 1, nodes], None, connectivity.len())?;
    let exec = tuning::exec(connectivity.len());
    let copy = connectivity.copied(exec, &mut Stock::default())?;
    let mut elements = Pattern::compressed(outline, vec![pos, copy]);
    match elements.check(exec) {
        // The bounds are checked before the order.
        Ok(()) | Err(Defect::Unsorted { .. } | Defect::Repeated { .. }) => Ok(elements),
        Err(Defect::OutOfBounds { position, value, .. }) => {
            let element = pos::parent(elements.arrays()[0].as_ref(), position, 0);
            Err(Error::NoSuchNode { element, position, node: value, nodes })
        }
        Err(defect) => Err(defect.into()),
    }
}
