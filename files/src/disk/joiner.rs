//! The lanes of a matrix, joined from pieces that are already sorted into those lanes.

use std::ops::Range;
use std::sync::Arc;

use quesadilla_formats::runtime::{Array, ArrayRef, Element, memory};

use super::batch::{Batch, Record};
use super::extremes::Extremes;
use super::runs::Run;
use crate::budget::{Budget, TempFile};
use crate::{Error, Result};

/// Takes compressed matrices that have the same lanes, and gives each lane with the entries of all of
/// them, end to end. Each entry is written to the temporary folder once, and read back once.
///
/// So a large CSR becomes a CSC without a second sort: transpose each block of its rows in memory, and
/// push that. It holds a count for each lane in memory, and the lanes that it is handing out.
pub struct Joiner {
    file: Arc<TempFile>,
    record: Record,
    pieces: Vec<Piece>,
    /// The entries of each lane in all the pieces.
    totals: Vec<u64>,
    /// The next lane to hand out, and its next piece if it is too long to be handed out whole.
    lane: usize,
    piece: usize,
    scratch: Scratch,
}

/// Consecutive lanes of a [`Joiner`].
pub struct Lanes {
    /// The number of the first. It may be the last of those before, which then goes on.
    pub first: usize,
    /// Lane `first + n` has the entries from `pos[n]` up to `pos[n + 1]`.
    pub pos: Vec<u64>,
    /// The coordinate of each entry within its lane.
    pub crd: Array<'static>,
    /// The value of each entry.
    pub values: Array<'static>,
}

struct Piece {
    /// Where the file has the length of each lane.
    lengths_start: u64,
    entries: Run,
    /// How many of those have been handed out.
    taken: usize,
}

/// What was last read of a piece.
struct Scratch {
    lengths: Vec<u32>,
    entries: Batch,
    room: Array<'static>,
}

impl Joiner {
    /// For so many `lanes`. An `index` and a `value` are integers. Of the `budget` it takes the folder.
    pub fn new(lanes: usize, index: Element, value: Element, budget: &Budget) -> Result<Self> {
        let record = Record { rank: 1, index, value };
        Ok(Self {
            file: Arc::new(budget.temp_file()?),
            record,
            pieces: Vec::new(),
            totals: memory::filled(lanes, 0)?,
            lane: 0,
            piece: 0,
            scratch: Scratch {
                lengths: Vec::new(),
                entries: Batch::new(record),
                room: Array::default(),
            },
        })
    }

    /// Says how many `entries` there will be, so that a folder without room for them is refused at once.
    pub fn expect(&self, entries: usize) -> Result<()> {
        let bytes = |each: usize| (entries as u64).saturating_mul(each as u64);
        self.file.expect(bytes(self.record.bytes()), bytes(1 + self.record.value.size()))
    }

    /// Writes a piece: the number of its entries in each lane, and those entries, lane after lane.
    pub fn push(&mut self, lengths: &[u32], crd: ArrayRef<'_>, values: ArrayRef<'_>) -> Result<()> {
        let entries: usize = lengths.iter().map(|&len| len as usize).sum();
        let fits = lengths.len() == self.totals.len()
            && (crd.len(), crd.element()) == (entries, self.record.index)
            && (values.len(), values.element()) == (entries, self.record.value);
        if !fits {
            return Err(Error::unsupported("the arrays of a piece do not fit its lanes or types"));
        }
        if self.lane > 0 || self.piece > 0 {
            return Err(Error::unsupported("no piece can be added once lanes have been taken"));
        }
        if entries == 0 {
            return Ok(());
        }
        let lengths_start = self.file.reserve(size_of_val(lengths) as u64);
        self.file.write_at(bytemuck::cast_slice(lengths), lengths_start)?;
        let run = Run::new(&self.file, entries, vec![Extremes::of(crd)], self.record.value.size());
        run.write(0, &[crd, values])?;
        self.pieces.push(Piece { lengths_start, entries: run, taken: 0 });
        self.totals.iter_mut().zip(lengths).for_each(|(total, &len)| *total += u64::from(len));
        Ok(())
    }

    /// The next whole lanes that have at most so many entries. A longer lane comes piece by piece.
    pub fn next(&mut self, most: usize) -> Result<Option<Lanes>> {
        let first = self.lane;
        let Some(&len) = self.totals.get(first) else { return Ok(None) };
        if len > most as u64 || self.piece > 0 {
            return self.part_of_lane().map(Some);
        }
        let mut pos = vec![0];
        let mut end = 0;
        for total in self.totals[first..].iter().take(most.max(1)) {
            end += total;
            if end > most as u64 {
                break;
            }
            memory::push(&mut pos, end)?;
        }
        self.lane += pos.len() - 1;
        self.join(first, pos).map(Some)
    }

    /// Copies what each piece has of some lanes behind what the pieces before it had.
    fn join(&mut self, first: usize, pos: Vec<u64>) -> Result<Lanes> {
        let count = pos.len() - 1;
        let mut crd = Array::zeroed(self.record.index, pos[count] as usize)?;
        let mut values = Array::zeroed(self.record.value, pos[count] as usize)?;
        let mut cursors = Vec::new();
        memory::extend(&mut cursors, &pos[..count])?;
        for piece in &mut self.pieces {
            piece.read(first..first + count, &self.file, &mut self.scratch)?;
            let Scratch { lengths, entries, .. } = &self.scratch;
            scatter(entries.arrays[0].as_ref(), lengths, &cursors, &mut crd);
            scatter(entries.arrays[1].as_ref(), lengths, &cursors, &mut values);
            cursors.iter_mut().zip(lengths).for_each(|(cursor, &len)| *cursor += u64::from(len));
        }
        Ok(Lanes { first, pos, crd, values })
    }

    fn part_of_lane(&mut self) -> Result<Lanes> {
        let first = self.lane;
        self.pieces[self.piece].read(first..first + 1, &self.file, &mut self.scratch)?;
        self.piece += 1;
        if self.piece == self.pieces.len() {
            self.lane += 1;
            self.piece = 0;
        }
        let part = std::mem::replace(&mut self.scratch.entries, Batch::new(self.record));
        let pos = vec![0, part.len() as u64];
        let [crd, values] = part.arrays.try_into().ok().expect("a piece has two columns");
        Ok(Lanes { first, pos, crd, values })
    }
}

impl Piece {
    /// Reads the `lanes` that follow those that were read before.
    fn read(&mut self, lanes: Range<usize>, file: &TempFile, scratch: &mut Scratch) -> Result<()> {
        let Scratch { lengths, entries, room } = scratch;
        memory::at_least(lengths, lanes.len())?;
        lengths.truncate(lanes.len());
        let start = self.lengths_start + (lanes.start * size_of::<u32>()) as u64;
        file.read_at(bytemuck::cast_slice_mut(lengths), start)?;

        let count: usize = lengths.iter().map(|&len| len as usize).sum();
        entries.arrays.iter_mut().for_each(|array| array.truncate(0));
        entries.reserve(count, count)?;
        self.entries.read(self.taken..self.taken + count, entries, room)?;
        self.taken += count;
        Ok(())
    }
}

/// Copies each lane of a `column`, whose lanes have these `lengths`, to its cursor in `out`.
fn scatter(column: ArrayRef<'_>, lengths: &[u32], cursors: &[u64], out: &mut Array<'static>) {
    let size = column.element().size();
    let out = out.as_mut().plain_bytes();
    let mut rest = column.plain_bytes();
    for (&len, &cursor) in lengths.iter().zip(cursors).filter(|(len, _)| **len > 0) {
        let lane;
        (lane, rest) = rest.split_at(len as usize * size);
        out[cursor as usize * size..][..lane.len()].copy_from_slice(lane);
    }
}

#[cfg(test)]
mod tests {
    use quickcheck::{Gen, QuickCheck};

    use super::*;

    /// An entry is its lane, its coordinate and its value.
    fn joins_as_a_stable_sort_does(pieces: Vec<Vec<(u8, u32, u16)>>, most: u8) -> bool {
        const LANES: usize = 9;
        let lane_of = |entry: &(u8, u32, u16)| usize::from(entry.0) % LANES;
        let index = Element::integer::<u32>();
        let budget = Budget::new(Budget::least());
        let mut joiner = Joiner::new(LANES, index, Element::integer::<u16>(), &budget).unwrap();
        let mut expected = Vec::new();
        for mut piece in pieces {
            piece.sort_by_key(lane_of);
            let mut lengths = [0; LANES];
            piece.iter().for_each(|entry| lengths[lane_of(entry)] += 1);
            let (crd, values): (Vec<_>, Vec<_>) = piece.iter().map(|e| (e.1, e.2)).unzip();
            joiner.push(&lengths, ArrayRef::of(&crd), ArrayRef::of(&values)).unwrap();
            expected.extend(piece.iter().map(|entry| (lane_of(entry), entry.1, entry.2)));
        }
        expected.sort_by_key(|entry| entry.0);

        let mut found = Vec::new();
        while let Some(Lanes { first, pos, crd, values }) = joiner.next(most.into()).unwrap() {
            assert!(crd.len() <= most.into() || pos.len() == 2);
            for (lane, ends) in (first..).zip(pos.windows(2)) {
                let entry = |at| (lane, crd.words::<u32>()[at], values.words::<u16>()[at]);
                found.extend((ends[0] as usize..ends[1] as usize).map(entry));
            }
        }
        found == expected
    }

    #[test]
    fn pieces_are_joined_lane_by_lane() {
        let property: fn(_, _) -> _ = joins_as_a_stable_sort_does;
        QuickCheck::new().rng(Gen::from_size_and_seed(40, 0)).quickcheck(property);
    }

    #[test]
    fn a_piece_that_does_not_fit_is_refused() {
        let word = Element::integer::<u32>();
        let mut joiner = Joiner::new(2, word, word, &Budget::new(Budget::least())).unwrap();
        let one = ArrayRef::of(&[7_u32]);
        assert!(joiner.push(&[1], one, one).is_err());
        assert!(joiner.push(&[1, 1], one, one).is_err());
        assert!(joiner.push(&[1, 0], one, ArrayRef::of(&[7_u8])).is_err());
        joiner.push(&[0, 1], one, one).unwrap();
        assert_eq!(joiner.next(9).unwrap().unwrap().pos, [0, 0, 1]);
        assert!(joiner.push(&[0, 1], one, one).is_err());
    }
}
