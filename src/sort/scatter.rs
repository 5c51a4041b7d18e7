//! The inner loop of a histogram pass: columns of a block, each element to its bin's next place.

use quesadilla_formats::Index;
use quesadilla_formats::memory::{Output, Room, prefetch};

use super::histogram::Histogram;
use crate::plan::Reach;

/// How many entries ahead to ask for a place that is in a farther cache.
const LOOKAHEAD: usize = 16;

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
                column.expect(to.as_usize(), 64);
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
        let mut send = move |from: usize, bin: B| {
            let to = cursor(bin).read();
            cursor(bin).write(C::of_usize(to.as_usize() + 1));
            x.send(from, to.as_usize());
            y.send(from, to.as_usize());
            note(from, to);
            to.as_usize()
        };
        let expect = move |to: usize, bytes: usize| (x.expect(to, bytes), y.expect(to, bytes));
        let mut entries = bins.iter().copied().enumerate();
        match reach {
            Reach::Near => {}
            Reach::Cached => {
                for (&later, (from, bin)) in bins.iter().skip(LOOKAHEAD).zip(&mut entries) {
                    expect(cursor(later).read().as_usize(), 0);
                    send(from, bin);
                }
            }
            // The hardware cannot follow hundreds of streams to their next lines.
            Reach::Streams => {
                return entries.for_each(|(from, bin)| _ = expect(send(from, bin), 64));
            }
        }
        entries.for_each(|(from, bin)| _ = send(from, bin));
    }
}
