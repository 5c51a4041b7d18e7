//! A window: the part of a new tensor that one task fills.
//!
//! Values, and the levels that the layout stores as columns, are appended as they come. The levels
//! above those are what tells one layout from another, and each has its own packer.

use std::ops::Range;

use super::compressed::PosPacker;
use super::csf::survey::{Surveyed, Surveyor};
use super::lco::Radices;
use crate::runtime::{Exec, Fallible, Filler, Isa, memory};
use crate::stream::{Block, Columns, Reader, Unpack, VALUES};

/// Consecutive positions of a tensor under construction. It either takes their entries, in order,
/// or is [split](Window::split) among several tasks.
pub struct Window<'a> {
    /// The positions that it has yet to take.
    pub(super) range: Range<usize>,
    pub(super) values: Filler<'a>,
    /// The index arrays that have a slot for each entry. Those of the `columns` are at their
    /// levels.
    pub(super) arrays: Vec<Filler<'a>>,
    /// The levels that are written as they come.
    pub(super) columns: Range<usize>,
    pub(super) upper: Upper<'a>,
    pub(super) isa: Isa,
}

/// What becomes of the levels above the columns.
pub(super) enum Upper<'a> {
    /// There are none, in a `Coo`.
    None,
    /// Level 0 becomes the `pos` array of a `Csr` or `Csc`.
    Pos(PosPacker<'a>),
    /// They become the nodes of a `Csf`.
    Tree(Surveyor<'a>),
    /// These `levels`, which are all, become the keys of an `Lco`.
    Keys { radices: &'a Radices, levels: &'a [usize] },
}

/// Where a part of a [`Window`] ends.
#[derive(Clone, Copy, Default)]
pub struct Cut {
    /// The entries in the part.
    pub len: usize,
    /// A coordinate of level 0 that no entry of the part is above, and no later entry below. Only a
    /// window that [needs it](Window::needs_tops) looks at it, and not for the last part.
    pub top: usize,
}

impl<'a> Window<'a> {
    /// The positions that it has yet to take.
    #[inline]
    pub fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    /// Whether its cuts must tell their [`top`](Cut::top).
    pub fn needs_tops(&self) -> bool {
        matches!(self.upper, Upper::Pos(_))
    }

    /// The values, and then each index array that has a slot for each entry, as
    /// [scratch](Filler::scratch). Those that the result is sure to need come first.
    pub fn fillers(&mut self) -> impl Iterator<Item = &mut Filler<'a>> {
        std::iter::once(&mut self.values).chain(self.arrays.iter_mut().rev())
    }

    /// The filler of the values.
    #[inline]
    pub fn values(&mut self) -> &mut Filler<'a> {
        &mut self.values
    }

    /// The filler of `level`, if the result stores that as a column.
    pub fn column(&mut self, level: usize) -> Option<&mut Filler<'a>> {
        self.arrays.get_mut(level).filter(|_| self.columns.contains(&level))
    }

    /// Takes the next entries, whose values and [columns](Window::column) the caller has written.
    /// It reads only the other levels of `block`.
    pub fn pack_upper(&mut self, block: Block<'_>) -> Fallible {
        let at = self.range.start;
        self.range.start += block.entries();
        match &mut self.upper {
            Upper::None => {}
            Upper::Pos(pos) => pos.pack(at, block.column(0)),
            Upper::Tree(surveyor) => {
                surveyor.add(block, self.range.len(), &mut self.arrays, self.isa)?
            }
            Upper::Keys { radices, levels } => {
                radices.linearise(block, levels, &mut self.arrays[0], self.isa)
            }
        }
        Ok(())
    }

    /// Takes the coordinates of the next entries. The caller writes their values.
    pub fn pack_coords(&mut self, block: Block<'_>) -> Fallible {
        for level in self.columns.clone() {
            self.arrays[level].copy(block.column(level));
        }
        self.pack_upper(block)
    }

    /// Takes the next entries.
    pub fn pack(&mut self, block: Block<'_>) -> Fallible {
        self.values.copy(block.column(VALUES));
        self.pack_coords(block)
    }

    /// Hands all its positions to parts, at least one, which must be [joined](Window::join) again.
    pub fn split(&mut self, cuts: &[Cut]) -> Fallible<Vec<Self>> {
        let mut parts = memory::with_capacity(cuts.len())?;
        for (number, &Cut { len, top }) in cuts.iter().enumerate() {
            let is_last = number + 1 == cuts.len();
            let upper = match &mut self.upper {
                Upper::None => Upper::None,
                Upper::Pos(pos) => {
                    Upper::Pos(pos.split_off(if is_last { usize::MAX } else { top }))
                }
                Upper::Tree(surveyor) => Upper::Tree(surveyor.for_part()),
                Upper::Keys { radices, levels } => Upper::Keys { radices, levels },
            };
            parts.push(Self {
                range: self.range.start..self.range.start + len,
                values: self.values.split_off(len),
                arrays: self.arrays.iter_mut().map(|array| array.split_off(len)).collect(),
                columns: self.columns.clone(),
                upper,
                isa: self.isa,
            });
            self.range.start += len;
        }
        assert!(self.range.is_empty(), "the parts cover the window");
        Ok(parts)
    }

    /// Takes back the next of its parts, which is full.
    pub fn join(&mut self, part: Self) -> Fallible {
        let surveys = part.close();
        match &mut self.upper {
            Upper::Tree(surveyor) => surveyor.join(surveys),
            _ => Ok(()),
        }
    }

    /// Splits it, has `work` fill each part in parallel, and joins them.
    pub fn fill_parts(
        &mut self,
        cuts: &[Cut],
        exec: Exec,
        work: &(dyn Fn(usize, &mut Window<'a>) -> Fallible + Sync),
    ) -> Fallible {
        if cuts.len() == 1 {
            return work(0, self);
        }
        let mut parts = self.split(cuts)?;
        exec.for_each_mut(&mut parts, work)?;
        parts.into_iter().try_for_each(|part| self.join(part))
    }

    /// Fills it with the entries of `source`, which are in order and at the same positions.
    pub fn repack(&mut self, source: &dyn Unpack, exec: Exec) -> Fallible {
        let all = self.range();
        let mut cuts = Vec::new();
        let mut reader = Reader::new(source, exec.isa);
        for share in (0..exec.threads()).map(|thread| exec.share(all.len(), thread)) {
            let top = match share.end {
                0 => 0,
                end if end < all.len() && self.needs_tops() => {
                    reader.coord(all.start + end - 1, 0)?
                }
                _ => usize::MAX,
            };
            cuts.push(Cut { len: share.len(), top });
        }
        self.fill_parts(&cuts, exec, &|_, window| {
            let mut reader = Reader::new(source, exec.isa);
            for block in exec.blocks(window.range()) {
                window.pack(reader.read(block, Columns::ALL)?)?;
            }
            Ok(())
        })
    }

    /// Ends it, once it is full. That of a tree gives its surveys.
    pub(super) fn close(self) -> Vec<Surveyed<'a>> {
        assert!(self.range.is_empty(), "every position is packed");
        match self.upper {
            Upper::Tree(surveyor) => return surveyor.close(&self.arrays),
            Upper::Pos(mut pos) => pos.close(self.range.end),
            Upper::None | Upper::Keys { .. } => {}
        }
        Vec::new()
    }
}

/// Fills a window with entries that ascend.
pub type Fill<'f> = dyn FnMut(&mut Window<'_>) -> Fallible + 'f;
