//! The library's distributed assembly, for values whose type is known only at run time.

use std::io;

use quesadilla::{Coo, Duplicates, Index};
use quesadilla_engine::{Duplicate, Merge};
use quesadilla_formats::runtime::{Array, ArrayMut, ArrayRef, Element, Integer};
use quesadilla_formats::{IndexType, by_size, by_width};
use quesadilla_mpi::{Distributed, Ownership, Value};

use crate::peers::Peers;

/// What comes of a [`sort`].
pub(crate) enum Sorted {
    /// This process's entries, with a column for each level.
    Share { columns: Vec<Array<'static>>, values: Array<'static> },
    /// The process and the position of the first entry at some coordinates, and of one that was refused.
    Refused([(usize, usize); 2]),
}

/// Sorts the entries of all `peers` by their `columns`, which are within these `lens`, and divides them
/// evenly. The `values` are the bits of a file's.
pub(crate) fn sort(
    peers: &Peers<'_>,
    lens: &[usize],
    columns: &[ArrayRef<'_>],
    values: ArrayRef<'_>,
    merge: &Merge<'_>,
) -> io::Result<Sorted> {
    peers.meet()?;
    let job = Job { peers, lens, columns, merge };
    let index = columns.first().map_or(IndexType::of::<u32>().element, |column| column.element());
    by_width!(index, I => match values.element().size() {
        0 => {
            let fold = |(), ()| merge_pair(merge, Array::from_values(vec![(); 2]).as_mut());
            job.run::<I, ()>(&vec![(); values.len()], Duplicates::try_with(fold), Array::from_values)
        }
        16 => job.run_on_bits::<I, [u64; 2]>(values),
        _ if values.element() == Element::integer::<[u32; 2]>() => job.run_on_bits::<I, [u32; 2]>(values),
        size => by_size!(size, N => job.run_on_bits::<I, N>(values)),
    })
}

struct Job<'a> {
    peers: &'a Peers<'a>,
    lens: &'a [usize],
    columns: &'a [ArrayRef<'a>],
    merge: &'a Merge<'a>,
}

impl Job<'_> {
    fn run_on_bits<I: Index, W: Integer + Value>(
        &self,
        values: ArrayRef<'_>,
    ) -> io::Result<Sorted> {
        let merge = self.merge;
        let fold = |so_far, next| {
            let mut pair = [so_far, next];
            merge_pair(merge, ArrayMut::of(&mut pair)).map(|()| pair[0])
        };
        self.run::<I, W>(values.words(), Duplicates::try_with(fold), Array::from)
    }

    fn run<I: Index, T: Value>(
        &self,
        values: &[T],
        duplicates: Duplicates<'_, T>,
        erase: fn(Vec<T>) -> Array<'static>,
    ) -> io::Result<Sorted> {
        let columns = Vec::from_iter(self.columns.iter().map(|column| column.words::<I>()));
        let built = Distributed::<Coo<T, I>>::from_entries_with(
            self.peers.team,
            self.lens,
            &columns,
            values,
            Ownership::Entries,
            duplicates,
        );
        let tensor = match built {
            Ok(tensor) => tensor,
            Err(error) => {
                return error
                    .duplicate()
                    .map(Sorted::Refused)
                    .ok_or_else(|| self.peers.stop(error));
            }
        };
        let first = tensor.range().start;
        let (_, _, mut columns, values) = tensor.into_local().into_parts();
        for coord in columns.iter_mut().take(1).flatten() {
            *coord = I::of_usize(coord.as_usize() + first);
        }
        Ok(Sorted::Share {
            columns: columns.into_iter().map(Array::from).collect(),
            values: erase(values),
        })
    }
}

/// Merges the second of a `pair` of values into the first, unless it is refused.
fn merge_pair(merge: &Merge<'_>, pair: ArrayMut<'_>) -> Option<()> {
    merge(pair, &[Duplicate { first: 0, next: 1 }]).ok()
}
