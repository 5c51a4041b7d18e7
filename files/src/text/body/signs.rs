//! What a table's entries show of the roles of its columns, gathered as they pass.

use quesadilla_formats::runtime::Array;

use crate::listing::EntryBlock;
use crate::values::types::Number;

/// By default it gathers nothing.
#[derive(Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Signs {
    /// Of a vector: whether some value cannot number a node, whether some coordinate is 0, and
    /// whether one is no greater than the one before it.
    pub has_no_node: bool,
    pub has_zero: bool,
    pub falls: bool,
    /// Whether some entry differs from the one before only in its last coordinate, which so is no real part.
    pub needs_last_axis: bool,
    is_table: bool,
    may_be_complex: bool,
    /// The coordinates that are compared: those of the first entry, and of the last so far.
    first: Vec<u64>,
    last: Vec<u64>,
}

impl Signs {
    pub(crate) fn of_table(may_be_complex: bool) -> Self {
        Self { is_table: true, may_be_complex, ..Self::default() }
    }

    pub(crate) fn note(&mut self, block: EntryBlock<'_>) {
        match block.columns {
            _ if !self.is_table || block.len == 0 => {}
            [column] if !self.has_no_node => {
                self.note_first(&block.columns[..1]);
                self.has_no_node = block.words.iter().any(|&word| match block.ty.decode(word) {
                    Number::Integer(n) => n < 0,
                    Number::Float(x) => x < 0.0 || x.fract() != 0.0,
                });
                for coord in (0..block.len).map(|at| column.as_ref().number(at)) {
                    self.has_zero |= coord == 0;
                    self.falls |= self.last.pop().is_some_and(|last| coord <= last);
                    self.last.push(coord);
                }
            }
            [leading @ .., _, _] if self.may_be_complex && !self.needs_last_axis => {
                self.note_first(&block.columns[..=leading.len()]);
                for at in 0..block.len {
                    let coords = block.columns[..=leading.len()]
                        .iter()
                        .map(|column| column.as_ref().number(at));
                    self.needs_last_axis |= coords.clone().eq(self.last.drain(..));
                    self.last.extend(coords);
                }
            }
            _ => {}
        }
    }

    fn note_first(&mut self, columns: &[Array<'_>]) {
        if self.first.is_empty() {
            self.first.extend(columns.iter().map(|column| column.as_ref().number(0)));
        }
    }

    /// Adds the signs of a `later` part of a file of this `rank`, and those that show between the two.
    pub(super) fn join(&mut self, later: Self, rank: usize) {
        if !later.first.is_empty() {
            self.has_no_node |= later.has_no_node;
            self.has_zero |= later.has_zero;
            self.falls |= later.falls || rank == 1 && later.first <= self.last;
            self.needs_last_axis |= later.needs_last_axis || rank > 1 && later.first == self.last;
            self.last = later.last;
        }
    }
}
