//! From a text file to each process's share of its sorted tensor.

use std::path::Path;

use quesadilla_engine::Duplicate;
use quesadilla_engine::plan::order;
use quesadilla_files::parts::{Listing, both_triangles, show_coords};
use quesadilla_files::{Error, OnDuplicate, OpenFile, duplicates};
use quesadilla_formats::layouts::{AnyTensor, Axes, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Array, ArrayMut, Element};
use quesadilla_formats::{Index, IndexType};
use serde::{Deserialize, Serialize};

use crate::division::EvenShares;
use crate::peers::Peers;
use crate::sort::{Sorted, sort};
use crate::tensor::SharedCoo;

/// The entries that this process has read, in the shape and with the report of the whole file.
pub(crate) struct Share<'a> {
    listing: Listing,
    /// The number of entries that all have read.
    listed: usize,
    /// That of the columns.
    index: &'static IndexType,
    peers: &'a Peers<'a>,
}

/// An entry, as the file has it.
#[derive(Serialize, Deserialize)]
struct Place {
    coords: Vec<usize>,
    line: Option<u64>,
}

impl<'a> Share<'a> {
    /// Reads this process's share of the `file` at `path`.
    pub(crate) fn read(
        file: OpenFile<'_>,
        path: &Path,
        peers: &'a Peers<'a>,
    ) -> Result<Self, Error> {
        let mut listing = file.read_part(&EvenShares::open(path, peers)?)?;
        let counts = peers.each(&listing.values.len())?;
        // A process gets about the mean of these counts, and never twice the greatest.
        let mut sizes = counts.iter().map(|count| 2 * count).chain(listing.shape.iter().copied());
        let index = if sizes.all(|size| size <= u32::LIMIT) {
            IndexType::of::<u32>()
        } else {
            IndexType::of::<u64>()
        };
        for column in &mut listing.columns {
            column.set_element(index.element)?;
        }
        Ok(Self { listing, listed: counts.iter().sum(), index, peers })
    }

    /// Has all processes divide the tensor whose axis `k` is the file's `axes[k]`, in this storage `order`.
    pub(crate) fn assemble(
        self,
        axes: Vec<usize>,
        order: &[usize],
        policy: Option<OnDuplicate>,
    ) -> Result<SharedCoo, Error> {
        self.check_triangles()?;
        let Listing { ty, ref shape, ref columns, ref values, .. } = self.listing;
        let whole = Axes::new(&order::picked(shape, &axes), order);
        let levels = Vec::from_iter(order.iter().map(|&axis| columns[axes[axis]].as_ref()));
        let merge = duplicates::file_merger(ty, policy);
        let sorted = sort(self.peers, &whole.lens(), &levels, values.as_ref(), &*merge)?;
        let (columns, values) = match sorted {
            Sorted::Share { columns, values } => (columns, values),
            Sorted::Refused(pair) => {
                let [first, second] = self.places(pair)?;
                let places =
                    [first.line, second.line].map(|line| duplicates::Place { position: 0, line });
                return Err(duplicates::refusal(&self.show(second), Some(places), ty, policy));
            }
        };
        let outline = Outline {
            kind: LayoutKind::Coo,
            index: self.index,
            axes: whole,
            entries: values.len(),
        };
        let pattern = Pattern::new(outline, columns).expect("only keys can refuse a shape");
        let own = AnyTensor { pattern, values };
        let mut tensor = SharedCoo::new(own, ty, self.listing.report, axes, self.peers)?;
        duplicates::note_merged(self.listed - tensor.nnz(), ty, policy, &mut tensor.report);
        Ok(tensor)
    }

    /// Refuses a symmetric file in which one process has read an entry, and another its mirror image.
    fn check_triangles(&self) -> Result<(), Error> {
        let Some(stored) = self.listing.first_mirror_image() else { return Ok(()) };
        let [rows, columns] = [0, 1].map(|axis| self.listing.columns[axis].as_ref());
        let entries = || (0..stored).map(|at| (rows.number(at), columns.number(at)));
        let has_upper = self.peers.each(&entries().any(|(i, j)| i < j))?.contains(&true);
        let has_lower = self.peers.each(&entries().any(|(i, j)| i > j))?.contains(&true);
        if !(has_upper && has_lower) {
            return Ok(());
        }
        // Each is moved below the diagonal, with the side that it came from for a value.
        let column_of = |element, number: fn(u64, u64) -> u64| {
            let mut column = Array::with_capacity(element, stored)?;
            entries().for_each(|(i, j)| column.push(number(i, j)));
            Ok::<_, Error>(column)
        };
        let greater = column_of(self.index.element, u64::max)?;
        let lesser = column_of(self.index.element, u64::min)?;
        let sides = column_of(Element::integer::<u8>(), |i, j| (i < j).into())?;
        let levels = [greater.as_ref(), lesser.as_ref()];
        let sorted =
            sort(self.peers, &self.listing.shape, &levels, sides.as_ref(), &refuse_other_side)?;
        let Sorted::Refused(pair) = sorted else { return Ok(()) };
        let mut places = self.places(pair)?;
        let line = places[1].line;
        places.sort_by_key(|place| place.coords[0] < place.coords[1]);
        Err(both_triangles(
            places.map(|place| self.show(place)),
            line,
            self.listing.report.symmetry,
        ))
    }

    /// The places of a `pair` of entries, each given by its process and its position there.
    fn places(&self, pair: [(usize, usize); 2]) -> Result<[Place; 2], Error> {
        let [first, second] = pair.map(|(process, position)| {
            let own = (process == self.peers.process()).then(|| self.place(position));
            Ok::<_, Error>(
                self.peers.each(&own)?.swap_remove(process).expect("that process has it"),
            )
        });
        Ok([first?, second?])
    }

    fn place(&self, position: usize) -> Place {
        let columns = self.listing.columns.iter();
        let mut coords = Vec::from_iter(columns.map(|column| column.as_ref().index(position)));
        if self.listing.first_mirror_image().is_some_and(|first| position >= first) {
            coords.reverse();
        }
        Place { coords, line: self.listing.line(position) }
    }

    fn show(&self, place: Place) -> String {
        show_coords(place.coords, &self.listing.report.bases)
    }
}

/// A merge that refuses duplicates from different `sides` of the diagonal.
fn refuse_other_side(sides: ArrayMut<'_>, duplicates: &[Duplicate]) -> Result<(), Duplicate> {
    let sides = sides.words::<u8>();
    let crosses = |duplicate: &&Duplicate| sides[duplicate.first] != sides[duplicate.next];
    duplicates.iter().find(crosses).copied().map_or(Ok(()), Err)
}
