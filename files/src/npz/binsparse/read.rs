//! From a descriptor and its arrays to entries.
//!
//! Arrays that are one of our layouts, and keep its rules, are adopted as they are. Any others are
//! [walked](super::walk), which also finds the words for a fault.

use std::io::{self, Read};
use std::sync::Arc;

use quesadilla_engine::Triangle;
use quesadilla_engine::check::{Checked, outline};
use quesadilla_engine::plan::order;
use quesadilla_formats::layouts::{LayoutKind, Types};
use quesadilla_formats::runtime::Array;

use super::arrays::{Arrays, FILL_VALUE, VALUES, check_fill, open_array};
use super::descriptor::Descriptor;
use super::walk::Walk;
use super::{DESCRIPTOR, Group};
use crate::bytes::archive::Archive;
use crate::listing::overflow::Overflow;
use crate::listing::{Listing, Opened, narrowest_index, symmetry};
use crate::npz::entries::side_by_side;
use crate::npz::read::note_skipped;
use crate::{Error, FileFormat, NpzLayout, ReadOptions, Report, Result, Symmetry};

/// The longest descriptor, with four bytes to a character. Its comments are seldom a tenth of that.
const DESCRIPTOR_BYTES: u64 = 4 << 20;

pub(crate) fn open<'a>(
    group: Arc<dyn Group>,
    options: &'a ReadOptions,
    mut report: Report,
) -> Result<Opened<'a>> {
    options.expect_values()?;
    options.expect_no_columns("Binsparse")?;
    let descriptor =
        Descriptor::parse(&open_array(&group, DESCRIPTOR)?.read_text(DESCRIPTOR_BYTES)?)?;
    let arrays = Arrays::open(&group, &descriptor)?;
    let ty = descriptor.data_type(VALUES)?.ty;
    let mut used = arrays.names();
    used.push(DESCRIPTOR);
    if descriptor.has_fill {
        check_fill(&group, ty)?;
        used.push(FILL_VALUE);
    }
    let mut skipped = group.names();
    skipped.retain(|name| !used.contains(&name.as_str()));
    note_skipped(&skipped, &mut report);
    describe(&descriptor, &mut report);

    let wanted = options.shape_over(Some(&descriptor.shape))?.unwrap_or_default();
    let npz_layout = report.npz_layout;
    let order = Some(descriptor.order.clone());
    let opened = Opened::shaped(FileFormat::Binsparse, wanted, move |wanted, overflow| {
        let mut listing = Listing::new(descriptor.shape.clone(), ty, report);
        Reading { group, descriptor, wanted }.run(arrays, &mut listing, overflow)?;
        Ok(listing)
    });
    Ok(Opened { npz_layout, order, ..opened })
}

fn describe(descriptor: &Descriptor, report: &mut Report) {
    report.format = FileFormat::Binsparse;
    report.dialect = format!("Binsparse {}", descriptor.format());
    report.npz_layout = Some(descriptor.layout().map_or(NpzLayout::Coo, NpzLayout::of));
    report.bases = vec![0; descriptor.shape.len()];
    report.symmetry = descriptor.structure.map_or(Symmetry::General, |structure| structure.0);
    report.entries = descriptor.entries;
    if descriptor.has_other_keys {
        report.style.lose("the rest of its descriptor");
    }
}

struct Reading {
    group: Arc<dyn Group>,
    descriptor: Descriptor,
    /// The shape of the result.
    wanted: Vec<usize>,
}

impl Reading {
    /// Fills an empty `listing`, or `overflow`.
    fn run(
        &self,
        mut arrays: Arrays,
        listing: &mut Listing,
        overflow: &mut Overflow<'_>,
    ) -> Result<()> {
        let Descriptor { shape, entries, structure, .. } = &self.descriptor;
        // A tree may have a `pos` beside each coordinate.
        let has_pointers = arrays.levels.iter().skip(1).any(|level| level.pointers.is_some());
        let indices: usize = arrays.levels.iter().map(|level| level.indices.len()).sum();
        let columns = shape.len().max(if has_pointers { 2 * indices - 1 } else { 0 });
        let fits = overflow.announce(listing, *entries, columns);
        if let Some(kind) = self.descriptor.layout()
            && fits
            && structure.is_none()
            && self.wanted == *shape
        {
            if self.adopt(arrays, kind, listing)? {
                return Ok(());
            }
            arrays = Arrays::open(&self.group, &self.descriptor)?;
        }

        let settle = |listing: &mut Listing| self.settle(listing);
        let step = if fits { *entries } else { overflow.room(listing) };
        let by_axis = order::inverse(&self.descriptor.order);
        let mut walk = Walk::new(arrays.levels, &self.descriptor);
        for start in (0..*entries).step_by(step.max(1)) {
            let count = step.min(entries - start);
            listing.columns = order::arranged(walk.next(count)?, &by_axis);
            listing.values = arrays.values.next(count)?;
            overflow.drain(listing, &settle)?;
            if overflow.flow().is_break() {
                return Ok(());
            }
        }
        walk.finish()?;
        settle(listing)
    }

    /// Gives the `listing` the `arrays` as a tensor in the layout `kind`, and tells whether they are
    /// a valid one.
    fn adopt(&self, arrays: Arrays, kind: LayoutKind, listing: &mut Listing) -> Result<bool> {
        let Descriptor { shape, order, entries, .. } = &self.descriptor;
        let index = narrowest_index(shape, *entries);
        let Arrays { levels, mut values } = arrays;
        let roots = levels[0].nodes;
        let mut pointers = Vec::new();
        let mut indices = Vec::new();
        for level in levels {
            pointers.extend(level.pointers);
            indices.extend(level.indices);
        }
        pointers.append(&mut indices);
        let (mut read, values) = side_by_side(
            *entries,
            &mut pointers,
            &|array| array.next_naturals(array.len()?, index.limit),
            || values.next(*entries),
        )?;
        if read.iter().any(|array| array.element() != index.element) {
            return Ok(false);
        }
        if kind == LayoutKind::Csf {
            let mut root = Array::with_capacity(index.element, 2)?;
            root.push(0);
            root.push(roots as u64);
            read.insert(0, root);
        }
        let outline = outline(Types { kind, index }, shape, Some(order), *entries)?;
        let Ok(checked) = Checked::new(outline, read) else { return Ok(false) };
        listing.sorted = Some(checked.into_pattern());
        listing.values = values;
        Ok(true)
    }

    /// Adds the triangle that the file only implies, and gives the entries their shape.
    fn settle(&self, listing: &mut Listing) -> Result<()> {
        if let Some((symmetry, triangle)) = self.descriptor.structure {
            check_triangle(listing, triangle)?;
            symmetry::expand(listing, symmetry)?;
        }
        listing.resize(self.wanted.clone())
    }
}

/// Checks that every entry of a matrix is in this `triangle`.
fn check_triangle(listing: &Listing, triangle: Triangle) -> Result<()> {
    let (side, [greater, lesser]) = match triangle {
        Triangle::Lower => ("above", [0, 1]),
        _ => ("below", [1, 0]),
    };
    let coord = |axis: usize, entry| listing.columns[axis].as_ref().number(entry);
    match (0..listing.len()).find(|&entry| coord(greater, entry) < coord(lesser, entry)) {
        None => Ok(()),
        Some(entry) => Err(Error::damaged(format!(
            "the descriptor's `structure` stores nothing {side} the diagonal, but there is an entry \
             at {}",
            listing.show_coords(entry)
        ))),
    }
}

impl Group for Archive {
    fn names(&self) -> Vec<String> {
        let names = self.members.iter().map(|member| &member.name);
        names.map(|name| name.strip_suffix(".npy").unwrap_or(name).to_owned()).collect()
    }

    fn open(&self, name: &str) -> io::Result<(Box<dyn Read + Send>, u64)> {
        let missing = || Error::damaged(format!("the archive has no `{name}.npy`"));
        let member = self.array(name).ok_or_else(missing)?;
        Ok((Archive::open(self, member, name == VALUES)?, member.len))
    }
}
