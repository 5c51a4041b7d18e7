//! Keeping some of a stream's entries.

use std::ops::Range;

use quesadilla_formats::layouts::{AnyTensor, Cut, Outline};
use quesadilla_formats::runtime::{
    Array, ArrayRef, Element, Exec, Fallible, Stock, Unfilled, marks, memory, simd,
};
use quesadilla_formats::stream::{Block, Buffer, Columns, Reader, Unpack, VALUES};
use quesadilla_formats::{Defect, by_width, vectorised};

use crate::tuning;

/// A mark on each entry that is to be kept.
pub struct Selection {
    /// A bit for each entry.
    pub marks: Vec<u64>,
    entries: usize,
    /// How many are marked in each thread's share.
    counts: Vec<usize>,
    /// Its blocks are whole words of marks.
    pub exec: Exec,
}

/// Adds the marks of a thread's share of the entries to their words.
type Mark<'m> = dyn Fn(Range<usize>, &mut [u64]) -> Fallible + Sync + 'm;

type Clear<'c> = dyn Fn(Block<'_>, usize, &mut [u64]) -> Fallible + Sync + 'c;

/// Sees a block, and the offsets in it of the marked entries.
pub(crate) type Visit<'v> = dyn FnMut(Range<usize>, &[u32]) -> Fallible + 'v;

impl Selection {
    /// Has each thread `mark` its share of the `entries`, which starts a word.
    pub fn new(exec: Exec, entries: usize, mark: &Mark<'_>) -> Fallible<Self> {
        let words = entries.div_ceil(64);
        let exec = exec.at_most(words).with_block(exec.block().next_multiple_of(64));
        let mut selection = Self { marks: Vec::new(), entries, counts: Vec::new(), exec };
        let mut marks = memory::filled(words, 0)?;
        let mut shares = Vec::new();
        let mut rest = &mut marks[..];
        for size in exec.share_sizes(words) {
            shares.extend(rest.split_off_mut(..size).map(|own| (own, 0)));
        }
        exec.for_each_mut(&mut shares, &|thread, (own, count)| {
            mark(selection.share(thread), own)?;
            *count = marks::count(own, exec.isa);
            Ok(())
        })?;
        selection.counts = shares.iter().map(|share| share.1).collect();
        Ok(Self { marks, ..selection })
    }

    /// Marks every entry of `source`, and has `clear` take marks away. It sees a block with the
    /// `wanted` columns, the position of its first entry, which starts a word, and its words.
    pub fn of_blocks(source: &dyn Unpack, wanted: Columns, clear: &Clear<'_>) -> Fallible<Self> {
        let exec = tuning::exec(source.entries());
        let exec = exec.with_block(exec.block().next_multiple_of(64));
        Self::new(exec, source.entries(), &|share, words| {
            let mut reader = Reader::new(source, exec.isa);
            for (range, words) in exec.blocks(share).zip(words.chunks_mut(exec.block() / 64)) {
                words.fill(u64::MAX);
                words[words.len() - 1] = marks::first(range.len() - 64 * (words.len() - 1));
                clear(reader.read(range.clone(), wanted)?, range.start, words)?;
            }
            Ok(())
        })
    }

    /// A `word` of the marks that the entries would have if each came twice in a row.
    pub(crate) fn doubled(&self, word: usize) -> u64 {
        let mut marks = self.marks[word / 2] >> (word % 2 * 32) & u64::from(u32::MAX);
        for shift in [16, 8, 4, 2, 1] {
            marks = (marks | marks << shift) & (u64::MAX / ((1 << shift) + 1));
        }
        3 * marks
    }

    /// Marks each entry of `source` that differs from the one before it in its first `levels`.
    pub fn run_starts(exec: Exec, source: &dyn Unpack, levels: usize) -> Fallible<Self> {
        let block = exec.block().next_multiple_of(64);
        Self::new(exec, source.entries(), &|share, words| {
            let mut reader = Reader::new(source, exec.isa);
            for (range, words) in
                exec.with_block(block).blocks(share).zip(words.chunks_mut(block / 64))
            {
                let before = usize::from(range.start > 0);
                let block =
                    reader.read(range.start - before..range.end, Columns::range(0..levels))?;
                words[0] = u64::from(before == 0);
                for column in (0..levels).map(|level| block.column(level)) {
                    marks::add_changes(
                        column.slice(before..column.len()),
                        column.index(0),
                        words,
                        exec.isa,
                    );
                }
            }
            Ok(())
        })
    }

    /// A copy.
    pub(crate) fn copied(&self) -> Fallible<Self> {
        let mut marks = Vec::new();
        memory::extend(&mut marks, &self.marks)?;
        Ok(Self { marks, counts: self.counts.clone(), ..*self })
    }

    /// Whether every entry is marked.
    pub fn keeps_all(&self) -> bool {
        self.kept() == self.entries
    }

    /// How many entries are marked.
    pub fn kept(&self) -> usize {
        self.counts.iter().sum()
    }

    /// How many entries are marked in each thread's share.
    pub fn counts(&self) -> &[usize] {
        &self.counts
    }

    /// The entries that fall to `thread`.
    pub fn share(&self, thread: usize) -> Range<usize> {
        let words = self.exec.share(self.entries.div_ceil(64), thread);
        64 * words.start..self.entries.min(64 * words.end)
    }

    /// The first entry from `at` on that is `marked`, or that is not; or else the number of entries.
    pub fn next(&self, at: usize, marked: bool) -> usize {
        self.next_within(at..self.entries, marked)
    }

    /// [`Selection::next`] for the entries of `range`. It gives the end of that if there is none.
    #[inline]
    pub(crate) fn next_within(&self, range: Range<usize>, marked: bool) -> usize {
        let flip = if marked { 0 } else { u64::MAX };
        let mut passed = marks::first(range.start % 64);
        for number in range.start / 64..range.end.div_ceil(64) {
            if let found @ 1.. = (self.marks[number] ^ flip) & !std::mem::take(&mut passed) {
                return range.end.min(64 * number + found.trailing_zeros() as usize);
            }
        }
        range.end
    }

    /// Whether the entry at `position` is marked.
    #[inline]
    pub(crate) fn has(&self, position: usize) -> bool {
        self.marks[position / 64] >> (position % 64) & 1 == 1
    }

    /// Shows `visit` each block of a thread's share that has marks.
    pub fn for_each_block(&self, thread: usize, visit: &mut Visit<'_>) -> Fallible {
        let mut offsets = memory::filled(self.exec.block().min(self.entries) + 64, 0u32)?;
        let isa = self.exec.isa;
        for block in self.exec.blocks(self.share(thread)) {
            let words = &self.marks[block.start / 64..block.end.div_ceil(64)];
            let out = &mut offsets[..];
            let len = vectorised!(
                isa,
                words.iter().zip((0..).step_by(64)).fold(0, |len, (&word, first)| {
                    let room = out[len..].first_chunk_mut().expect("there is room for a word more");
                    len + simd::select(
                        &std::array::from_fn(|place| first + place as u32),
                        word,
                        room,
                        isa,
                    )
                })
            );
            if len > 0 {
                visit(block, &offsets[..len])?;
            }
        }
        Ok(())
    }

    /// The position of each marked entry and then the number of entries, as indices: the `pos`
    /// array of the runs that they start.
    pub fn pos(&self, element: Element) -> Fallible<Array<'static>> {
        let sizes = [&self.counts[..], &[1]].concat();
        Unfilled::new(element, self.kept() + 1)?.by_parts(self.exec, &sizes, &|thread, pos| {
            if thread == self.counts.len() {
                pos.repeat(self.entries, 1);
                return Ok(());
            }
            self.for_each_block(thread, &mut |block, offsets| {
                by_width!(element, W => pos.extend(offsets.iter().map(|&offset| block.start as W + W::from(offset))));
                Ok(())
            })
        })
    }

    /// What a `pos` array over all the entries becomes if only the marked ones are kept.
    pub(crate) fn thinned(&self, pos: ArrayRef<'_>, stock: &mut Stock) -> Fallible<Array<'static>> {
        let mut before = memory::filled(self.marks.len() + 1, 0)?;
        let isa = self.exec.isa;
        let words = &self.marks[..];
        let counts = &mut before[..];
        vectorised!(
            isa,
            for (at, word) in words.iter().enumerate() {
                counts[at + 1] = counts[at] + word.count_ones() as usize;
            }
        );
        let rank = |at: usize| {
            let earlier = words.get(at / 64).unwrap_or(&0) & marks::first(at % 64);
            before[at / 64] + earlier.count_ones() as usize
        };
        stock.take(pos.element(), pos.len())?.by_shares(tuning::exec(pos.len()), &|share, out| {
            by_width!(pos.element(), W => {
                let starts = pos.words::<W>()[share].iter();
                vectorised!(isa, out.extend(starts.map(|&start| rank(start as usize) as W)));
            });
            Ok(())
        })
    }

    /// The marked entries of `source`, with their values, at as many of its levels as the `outline`
    /// has. They must ascend there. The outline's entry count is set here.
    pub fn pack(
        &self,
        source: &dyn Unpack,
        outline: Outline,
        stock: &mut Stock,
    ) -> Result<AnyTensor<'static>, Defect> {
        let exec = self.exec;
        let rank = outline.axes.rank();
        let wanted = Columns::range(0..rank) | Columns::one(VALUES);
        Outline { entries: self.kept(), ..outline }.pack(
            source.element(VALUES),
            exec,
            stock,
            &mut |window| {
                let mut cuts = Vec::new();
                let mut reader = Reader::new(source, exec.isa);
                for (thread, &len) in self.counts.iter().enumerate() {
                    let known = window.needs_tops() && self.entries > 0;
                    cuts.push(Cut {
                        len,
                        top: if known { reader.coord(self.share(thread).end - 1, 0)? } else { 0 },
                    });
                }
                window.fill_parts(&cuts, exec, &|thread, window| {
                    let mut reader = Reader::new(source, exec.isa);
                    let mut kept = Buffer::new(exec.isa);
                    self.for_each_block(thread, &mut |range, offsets| {
                        let block = reader.read(range, wanted)?;
                        if offsets.len() == block.entries() {
                            return window.pack(block);
                        }
                        kept.set_len(offsets.len());
                        window.values().gather(block.column(VALUES), ArrayRef::of(offsets));
                        for (level, column) in (0..rank).map(|level| (level, block.column(level))) {
                            match window.column(level) {
                                Some(out) => out.gather(column, ArrayRef::of(offsets)),
                                None => kept
                                    .filler(level, column.element())?
                                    .gather(column, ArrayRef::of(offsets)),
                            }
                        }
                        window.pack_upper(kept.block())
                    })
                })
            },
        )
    }
}
