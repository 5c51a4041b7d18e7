//! Fetching the next piece of work while the current one is being done.

use std::ops::Range;

use super::array::ArrayRef;
use super::simd::prefetch;

const LINE: usize = 64;

/// Memory that will be needed soon.
///
/// Work in cache leaves the memory bus idle, and the next load then leaves the core idle. A loop
/// that runs through [`Ahead::during`] fetches a little on every few turns, and both stay busy.
#[derive(Default)]
pub struct Ahead {
    current: Range<usize>,
    later: Vec<Range<usize>>,
    /// By how much the addresses that are asked for are less than a line apart.
    slack: usize,
}

impl Ahead {
    /// Forgets whatever has not been fetched.
    pub fn clear(&mut self) {
        self.current = 0..0;
        self.later.clear();
        self.slack = 0;
    }

    /// Expects the part of `range` that lies inside `array`.
    pub fn expect(&mut self, array: ArrayRef<'_>, range: Range<usize>) {
        let part = array.slice(range.start.min(array.len())..range.end.min(array.len())).bytes();
        self.expect_addresses(part.as_ptr().addr()..part.as_ptr().addr() + part.len());
    }

    /// Expects these `addresses`, which are never dereferenced.
    pub fn expect_addresses(&mut self, addresses: Range<usize>) {
        self.later.push(addresses);
    }

    /// Spreads what is expected over so many `turns`: a burst of fetches would stall the core.
    pub fn pace(&mut self, turns: usize) {
        let bytes: usize = self.later.iter().map(Range::len).sum();
        self.slack = LINE.saturating_sub(4 * bytes / turns.max(1) + 1);
    }

    /// Calls `begin` and then `finish` for each of `0..turns`, and fetches up to 16 bytes a turn.
    ///
    /// A few turns begin before the first of them finishes, so that their loads do not queue behind
    /// stores that miss the cache.
    #[inline(always)]
    pub fn during<A>(
        &mut self,
        turns: usize,
        mut begin: impl FnMut(usize) -> A,
        mut finish: impl FnMut(usize, A),
    ) {
        let mut at = 0;
        while turns - at >= 4 {
            let (fours, mut address, step) = self.next_stretch((turns - at) / 4);
            for _ in 0..fours {
                prefetch(address);
                let (a, b, c, d) = (begin(at), begin(at + 1), begin(at + 2), begin(at + 3));
                finish(at, a);
                finish(at + 1, b);
                finish(at + 2, c);
                finish(at + 3, d);
                (at, address) = (at + 4, address + step);
            }
        }
        while at < turns {
            finish(at, begin(at));
            at += 1;
        }
    }

    /// Calls `visit` with each of the `groups`, which stand for four turns of [`Ahead::during`].
    #[inline(always)]
    pub fn with_each<A>(&mut self, mut groups: &[A], mut visit: impl FnMut(&A)) {
        while !groups.is_empty() {
            let (fetches, mut address, step) = self.next_stretch(groups.len());
            for group in groups.split_off(..fetches).unwrap_or_default() {
                prefetch(address);
                visit(group);
                address += step;
            }
        }
    }

    /// Sets each of `to` to what `map` makes of its one of `from`. Each is a turn.
    #[inline(always)]
    pub fn map<A: Copy, B>(&mut self, from: &[A], to: &mut [B], map: impl Fn(A) -> B) {
        let (mut fours, rest) = from.as_chunks::<4>();
        let (mut outs, last) = to[..from.len()].as_chunks_mut::<4>();
        while !fours.is_empty() {
            let (fetches, mut address, step) = self.next_stretch(fours.len());
            let outs = outs.split_off_mut(..fetches).unwrap_or_default();
            for (out, &[a, b, c, d]) in
                outs.iter_mut().zip(fours.split_off(..fetches).unwrap_or_default())
            {
                prefetch(address);
                *out = [map(a), map(b), map(c), map(d)];
                address += step;
            }
        }
        last.iter_mut().zip(rest).for_each(|(out, &from)| *out = map(from));
    }

    /// Takes up to so many `fetches` of adjacent memory: their number, first address and distance.
    /// Once nothing is expected, they ask for what is in cache already.
    #[inline(never)]
    fn next_stretch(&mut self, fetches: usize) -> (usize, usize, usize) {
        while self.current.is_empty() {
            let Some(next) = self.later.pop() else {
                return (fetches, std::ptr::from_ref(self).addr(), 0);
            };
            self.current = next;
        }
        let (step, first) = (LINE - self.slack, self.current.start);
        let fetches = fetches.min(self.current.len().div_ceil(step));
        self.current.start += fetches * step;
        (fetches, first, step)
    }
}
