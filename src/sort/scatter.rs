//! The inner loop of a histogram pass: columns of a block, each element to its bin's next place.

use quesadilla_formats::Index;
use quesadilla_formats::memory::{Output, Room, prefetch};

use super::histogram::Histogram;
use crate::plan::Reach;

/// How many entries ahead to ask for a place that is in a farther cache.
const LOOKAHEAD: usize = 16;
/// How many bytes ahead to fetch each stream. The hardware cannot follow hundreds of them.
const STREAM_AHEAD: usize = 512;
/// Entries moved in one turn of the loop.
const BATCH: usize = 4;

/// One array of a block of entries, and the output array that they are scattered to.
#[derive(Clone, Copy)]
pub(super) struct Column<'a, A> {
    pub from: &'a [A],
    pub to: Room<'a, A>,
}

impl<A: Copy> Column<'_, A> {
    /// # Safety
    /// Both positions are in bounds, and `to` is this thread's alone.
    #[inline(always)]
    unsafe fn send(self, from: usize, to: usize) {
        debug_assert!(from < self.from.len());
        // SAFETY: the caller's promise.
        unsafe { self.to.write(to, *self.from.get_unchecked(from)) };
    }

    /// Asks for the memory so many `bytes` after the place `to`.
    #[inline(always)]
    fn expect(self, to: usize, bytes: usize) {
        if size_of::<A>() > 0 {
            prefetch(self.to.address(to).wrapping_byte_add(bytes));
        }
    }
}

/// Moves the `values` and `columns` of a block to the next places of their `bins`. `places` is
/// working space.
///
/// # Safety
/// Each has an element for each of `bins`, and an output as long as the total count. Over all
/// calls, `cursors` scatters just what it counted.
pub(super) unsafe fn scatter<'a, C: Index, B: Index, T: Copy, A: Copy + 'a>(
    cursors: &mut Histogram<C>,
    bins: &[B],
    values: Column<'_, T>,
    mut columns: impl ExactSizeIterator<Item = Column<'a, A>>,
    places: &mut Vec<C>,
    reach: Reach,
) {
    // SAFETY: the caller's promise, under which each place comes up once.
    unsafe {
        let Some(first) = columns.next() else { return scatter_one(cursors, bins, values, reach) };
        if columns.len() == 0 {
            return pair(cursors, bins, (values, first), reach, |_, _| ());
        }
        places.resize(bins.len(), C::default());
        let noted = &mut places[..];
        pair(cursors, bins, (values, first), reach, move |from, to| noted[from] = to);
        for column in columns {
            for (from, to) in places.iter().enumerate() {
                column.send(from, to.as_usize());
                column.expect(to.as_usize(), STREAM_AHEAD);
            }
        }
    }
}

/// [`scatter`], for one column alone.
///
/// # Safety
/// As for that.
pub(super) unsafe fn scatter_one<C: Index, B: Index, A: Copy>(
    cursors: &mut Histogram<C>,
    bins: &[B],
    column: Column<'_, A>,
    reach: Reach,
) {
    let nowhere = Output::new(usize::MAX);
    let nothing = Column { from: &[(); usize::MAX], to: nowhere.room() };
    // SAFETY: the caller's promise, and `nothing` has every position.
    unsafe { pair(cursors, bins, (column, nothing), reach, |_, _| ()) }
}

/// Scatters two columns at once, and has each place noted. Out of line, its state stays in registers.
///
/// # Safety
/// As for [`scatter`].
#[inline(never)]
unsafe fn pair<C: Index, B: Index, X: Copy, Y: Copy>(
    cursors: &mut Histogram<C>,
    bins: &[B],
    (x, y): (Column<'_, X>, Column<'_, Y>),
    reach: Reach,
    mut note: impl FnMut(usize, C),
) {
    let (first, cells) = cursors.cursors_mut();
    debug_assert!(bins.iter().all(|bin| bin.as_usize().wrapping_sub(first) < cells.len()));
    let cells = cells.as_mut_ptr().wrapping_sub(first);
    let cursor = move |bin: B| cells.wrapping_add(bin.as_usize());
    // SAFETY: each bin has been counted, so it has a cursor. The caller promises the rest.
    unsafe {
        let claim = move |bin: B| {
            let to = cursor(bin).read();
            cursor(bin).write(C::of_usize(to.as_usize() + 1));
            to
        };
        let mut send = move |from: usize, to: C| {
            x.send(from, to.as_usize());
            y.send(from, to.as_usize());
            note(from, to);
        };
        let expect = move |to: C, bytes: usize| {
            x.expect(to.as_usize(), bytes);
            y.expect(to.as_usize(), bytes);
        };
        // A batch claims its places first, so that those loads do not queue behind stores that miss.
        let (batches, mut from) = (bins.as_chunks::<BATCH>().0, 0);
        let mut send_batch = |batch: &[B; BATCH]| {
            let places = batch.map(claim);
            (0..BATCH).for_each(|at| send(from + at, places[at]));
            from += BATCH;
            places
        };
        match reach {
            Reach::Near => batches.iter().for_each(|batch| _ = send_batch(batch)),
            Reach::Cached => {
                for (later, batch) in batches.iter().skip(LOOKAHEAD / BATCH).zip(batches) {
                    later.iter().for_each(|&bin| expect(cursor(bin).read(), 0));
                    send_batch(batch);
                }
            }
            Reach::Streams => {
                for batch in batches {
                    send_batch(batch).into_iter().for_each(|to| expect(to, STREAM_AHEAD));
                }
            }
        }
        (from..bins.len()).for_each(|from| send(from, claim(bins[from])));
    }
}
