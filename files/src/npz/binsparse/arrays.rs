//! The arrays that a descriptor calls for. Their headers are checked against it, and against each
//! other, before any is read. So every size here is backed by bytes of the file.

use std::sync::Arc;

use quesadilla_formats::runtime::Array;

use super::Group;
use super::descriptor::{Descriptor, Level};
use crate::npz::npy::Npy;
use crate::tuning::ISO_TILE;
use crate::values::arrays;
use crate::{Error, Result, ValueType};

pub(super) const VALUES: &str = "values";
pub(super) const FILL_VALUE: &str = "fill_value";

/// The most copies of an iso value that a dense level may call for: in all, or else for each node
/// above it that the file lists. No bytes stand behind them, so a tiny file could ask for any number.
const UNBACKED_VALUES: usize = 1 << 24;
const UNBACKED_PER_NODE: usize = 1 << 10;

/// The name of the `pos` array of the level that starts at this `depth`.
pub(super) fn pointers_name(depth: usize) -> String {
    format!("pointers_to_{depth}")
}

/// The name of the coordinates of the axis at this `depth`.
pub(super) fn indices_name(depth: usize) -> String {
    format!("indices_{depth}")
}

pub(super) struct Arrays {
    pub levels: Vec<LevelArrays>,
    pub values: Values,
}

pub(super) struct LevelArrays {
    /// The number of axes above it.
    pub depth: usize,
    /// The number of nodes of the level above. The root is one.
    pub parents: usize,
    /// The number of its own nodes.
    pub nodes: usize,
    /// Without them, every parent has the same number of children.
    pub pointers: Option<Npy>,
    /// One for each axis. A dense level has none.
    pub indices: Vec<Npy>,
}

pub(super) enum Values {
    Each(Npy),
    /// Some copies of the one value that all entries have.
    Iso(Array<'static>),
}

impl Arrays {
    pub(super) fn open(group: &Arc<dyn Group>, descriptor: &Descriptor) -> Result<Self> {
        let opener = Opener { group, descriptor };
        let mut levels = Vec::new();
        let mut depth = 0;
        let mut parents = 1_usize;
        for &level in &descriptor.levels {
            let arrays = match level {
                Level::Sparse(rank) => opener.sparse_level(depth, rank, parents)?,
                Level::Dense => {
                    let nodes = parents.saturating_mul(descriptor.shape[descriptor.order[depth]]);
                    LevelArrays { depth, parents, nodes, pointers: None, indices: Vec::new() }
                }
            };
            depth += level.rank();
            parents = arrays.nodes;
            levels.push(arrays);
        }
        check_entries(&levels, descriptor.entries)?;
        let values = opener.values(&levels)?;
        Ok(Self { levels, values })
    }

    /// The names of those that have indices or values.
    pub(super) fn names(&self) -> Vec<&str> {
        let of_levels = self.levels.iter().flat_map(|of| of.pointers.iter().chain(&of.indices));
        of_levels.map(Npy::name).chain([VALUES]).collect()
    }
}

impl Values {
    /// The next `count` values.
    pub(super) fn next(&mut self, count: usize) -> Result<Array<'static>> {
        let tile = match self {
            Self::Each(array) => return array.next_values(count),
            Self::Iso(tile) => tile.as_ref(),
        };
        let mut values = Array::with_capacity(tile.element(), count)?;
        while values.len() < count {
            values.append(tile.slice(0..tile.len().min(count - values.len())));
        }
        Ok(values)
    }
}

/// Reads the header of the array of this `name`.
pub(super) fn open_array(group: &Arc<dyn Group>, name: &str) -> Result<Npy> {
    if !group.names().iter().any(|present| present == name) {
        return Err(Error::damaged(format!("the array `{name}` is missing")));
    }
    let (_, bytes) = group.open(name)?;
    let group = Arc::clone(group);
    let own_name = name.to_owned();
    Npy::open(bytes, Arc::new(move || Ok(group.open(&own_name)?.0)), name)
}

/// Refuses a tensor that is not zero where it stores nothing.
pub(super) fn check_fill(group: &Arc<dyn Group>, ty: ValueType) -> Result<()> {
    let array = open_array(group, FILL_VALUE)?;
    // A complex one is a pair, perhaps of another precision than the values.
    let array = match (array.value_type()?, array.len()?, ty.words()) {
        (ValueType::F32, 2, 2) if !array.is_half() => array.read_as(ValueType::ComplexF32),
        (ValueType::F64, 2, 2) => array.read_as(ValueType::ComplexF64),
        _ => array,
    };
    array.expect_zero_fill()
}

/// Checks that the lowest of the `levels` has a node for each of so many `entries`.
fn check_entries(levels: &[LevelArrays], entries: usize) -> Result<()> {
    let found = match levels.last() {
        Some(leaves) if leaves.nodes == entries => return Ok(()),
        Some(leaves) => match leaves.indices.first() {
            Some(array) => format!("the array `{}` has the length {}", array.name(), leaves.nodes),
            None => format!("the `shape` gives its dense level {} places", leaves.nodes),
        },
        None if entries <= 1 => return Ok(()),
        None => "a tensor of rank 0 has one place".to_owned(),
    };
    Err(Error::damaged(format!(
        "the descriptor's `number_of_stored_values` is {entries}, but {found}"
    )))
}

struct Opener<'a> {
    group: &'a Arc<dyn Group>,
    descriptor: &'a Descriptor,
}

impl Opener<'_> {
    fn sparse_level(&self, depth: usize, rank: usize, parents: usize) -> Result<LevelArrays> {
        let first = self.integers(&indices_name(depth), None)?;
        let nodes = first.len()?;
        let mut indices = vec![first];
        for depth in depth + 1..depth + rank {
            indices.push(self.integers(&indices_name(depth), Some(nodes))?);
        }
        let pointers = (depth > 0)
            .then(|| self.integers(&pointers_name(depth), Some(parents.saturating_add(1))))
            .transpose()?;
        Ok(LevelArrays { depth, parents, nodes, pointers, indices })
    }

    /// An array of indices or pointers, which must have the length `len` if that is known.
    fn integers(&self, name: &str, len: Option<usize>) -> Result<Npy> {
        let array = self.as_declared(name)?;
        let declared = self.descriptor.data_type(name)?;
        if declared.is_iso || declared.ty == ValueType::Bool {
            return Err(array.damaged(&format!("has the type {declared}, which is for values")));
        }
        let len = len.unwrap_or(array.len()?);
        array.expect_integers(&[len])
    }

    fn values(&self, levels: &[LevelArrays]) -> Result<Values> {
        let array = self.as_declared(VALUES)?;
        let declared = self.descriptor.data_type(VALUES)?;
        let entries = self.descriptor.entries;
        let found = array.len()?;
        if !declared.is_iso && found != entries {
            let what = format!("has {found} values, but `number_of_stored_values` is {entries}");
            return Err(array.damaged(&what));
        } else if !declared.is_iso || (found == 0 && entries == 0) {
            return Ok(Values::Each(array));
        } else if found != 1 {
            return Err(array.damaged(&format!("has {found} values, but {declared} has one")));
        }
        // Under a dense level, nothing but the shape says how many copies there are.
        let listed = levels.iter().rfind(|level| !level.indices.is_empty());
        let listed = listed.map_or(0, |level| level.nodes);
        if entries > UNBACKED_VALUES.max(listed.saturating_mul(UNBACKED_PER_NODE)) {
            return Err(Error::out_of_range(format!(
                "the descriptor's `number_of_stored_values` is {entries}, which is too many dense \
                 copies of one iso value"
            )));
        }
        let value = array.read_values()?;
        let mut tile = Array::with_capacity(arrays::element(declared.ty), ISO_TILE)?;
        (0..ISO_TILE).for_each(|_| tile.append(value.as_ref()));
        Ok(Values::Iso(tile))
    }

    /// An array of one axis, whose elements are read in the type that the descriptor gives it.
    fn as_declared(&self, name: &str) -> Result<Npy> {
        let array = open_array(self.group, name)?;
        let declared = self.descriptor.data_type(name)?;
        let found = array.value_type()?;
        let is_byte = declared.ty == ValueType::Bool && found.size() == 1;
        if array.is_half() || !(found == declared.ty || found == declared.stored() || is_byte) {
            let what =
                format!("has the dtype `{}`, but `data_types` says {declared}", array.dtype());
            return Err(array.damaged(&what));
        }
        if array.shape.len() > 1 {
            return Err(array.damaged(&format!("has the shape {:?}, not one axis", array.shape)));
        }
        if found.words() < declared.ty.words() && array.len()? % 2 == 1 {
            return Err(array.damaged(&format!("has an odd length, but {declared} takes pairs")));
        }
        Ok(array.read_as(declared.ty))
    }
}
