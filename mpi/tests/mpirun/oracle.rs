//! Seeded inputs, which every process draws alike, and the comparison with a whole tensor.

use std::fmt::Debug;

use quesadilla::{Coo, Index, Layout, Tensor};
use quesadilla_mpi::{Distributed, Ownership, Team, Value};

/// SplitMix64.
pub struct Rng(pub u64);

impl Rng {
    pub fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let x = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((u128::from(x ^ x >> 31) * end as u128) >> 64) as usize
    }

    pub fn pick<A: Copy>(&mut self, choices: &[A]) -> A {
        choices[self.below(choices.len())]
    }

    pub fn order(&mut self, rank: usize) -> Vec<usize> {
        let mut order = Vec::from_iter(0..rank);
        (1..rank).for_each(|at| order.swap(at, self.below(at + 1)));
        order
    }

    /// Where each process's part of `0..len` starts, and then `len`. Parts are often empty.
    pub fn starts(&mut self, team: &Team, len: usize) -> Vec<usize> {
        let mut cut = |_| [0, len, self.below(len + 1), self.below(len + 1)][self.below(4)];
        let mut starts = Vec::from_iter((1..team.processes()).map(&mut cut).chain([0, len]));
        starts.sort_unstable();
        starts
    }

    /// Any ownership for a tensor of this `shape`, stored in this `order`.
    pub fn ownership(&mut self, team: &Team, shape: &[usize], order: &[usize]) -> Ownership {
        match self.below(3) {
            0 => Ownership::Ranges(self.starts(team, order.first().map_or(1, |&axis| shape[axis]))),
            1 => Ownership::Slices,
            _ => Ownership::Entries,
        }
    }

    /// So many coordinates for each axis of `shape`, of the form `len * u^skew`.
    pub fn coords<I: Index>(&mut self, shape: &[usize], count: usize, skew: i32) -> Vec<Vec<I>> {
        let mut coord = |len: usize| {
            let unit = self.below(1 << 52) as f64 / (1u64 << 52) as f64;
            I::of_usize(((len as f64 * unit.powi(skew)) as usize).min(len - 1))
        };
        shape.iter().map(|&len| (0..count).map(|_| coord(len)).collect()).collect()
    }

    /// A shape of this `rank`, whose axes are at most `longest`, and raw entries for it: with
    /// duplicates, and values whose sum depends on their order.
    pub fn entries<I: Index>(
        &mut self,
        rank: usize,
        longest: usize,
    ) -> (Vec<usize>, Vec<Vec<I>>, Vec<f64>) {
        let lens = [1, 2, 3, 7, 7, 40, 40, longest, longest];
        let shape = Vec::from_iter(
            (0..rank).map(|_| if self.below(30) == 0 { 0 } else { self.pick(&lens) }),
        );
        let count = if shape.contains(&0) { 0 } else { self.pick(&[0, 1, 5, 60, 400, 400, 3000]) };
        let skew = self.pick(&[1, 1, 4]);
        let coords = self.coords(&shape, count, skew);
        let values = (0..count).map(|at| self.pick(&[1e16, -1e16, 0., at as f64])).collect();
        (shape, coords, values)
    }

    /// Sets rounds so small that there are several, and not the same on every process.
    pub fn rounds(&mut self, team: &Team, entries: usize) {
        team.set_round_bytes(entries * self.pick(&[1, 4, 100]) + 5 * team.process());
    }
}

/// Runs `case` with each seed: `QUESADILLA_CASES` of them, or so many `by_default`.
pub fn cases(by_default: u64, mut case: impl FnMut(&mut Rng)) {
    let count = std::env::var("QUESADILLA_CASES").map_or(by_default, |text| text.parse().unwrap());
    for seed in 0..count {
        let outcome =
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| case(&mut Rng(seed))));
        assert!(outcome.is_ok(), "with the seed {seed}");
    }
}

/// A tensor with about so many entries, each with a value of its own.
pub fn skewed(shape: &[usize], count: usize, skew: i32) -> Coo<f64> {
    let values = (0..count).map(|at| at as f64).collect();
    Coo::from_entries(shape, Rng(7).coords(shape, count, skew), values).unwrap()
}

/// The `whole` tensor, which all processes have, from process 0.
pub fn scattered<'t, L: Layout, T: Value>(
    team: &'t Team,
    whole: &Tensor<L, T>,
    ownership: Ownership,
) -> Distributed<'t, Tensor<L, T>> {
    Distributed::scatter(team, 0, (team.process() == 0).then(|| whole.view()), ownership).unwrap()
}

/// Checks that this process has its part of `whole`, in valid arrays, and that the parts fit together.
#[track_caller]
pub fn assert_part<L: Layout, T: Value + PartialEq + Debug>(
    found: &Distributed<'_, Tensor<L, T>>,
    whole: &Tensor<L, T>,
) {
    assert_eq!(
        (found.shape(), found.order(), found.nnz()),
        (whole.shape(), whole.order(), whole.nnz())
    );
    let (own, range, ranges, local) =
        (found.team().process(), found.range(), found.ranges(), found.local());
    let (leading, mut shape) = (whole.order().first().copied(), whole.shape().to_vec());
    let len = leading.map_or(1, |axis| std::mem::replace(&mut shape[axis], range.len()));
    assert_eq!((local.shape(), local.order()), (&shape[..], whole.order()));
    assert_eq!((ranges[0].start, ranges[ranges.len() - 1].end), (0, len));
    assert!(
        ranges.windows(2).all(|pair| [0, 1].contains(&(pair[0].end - pair[1].start))),
        "{ranges:?}"
    );

    let part = found.offsets()[own]..found.offsets()[own + 1];
    assert_eq!(local.values(), &whole.values()[part.clone()]);
    for (at, ((coords, _), (expected, _))) in
        local.iter().zip(whole.iter().skip(part.start)).enumerate()
    {
        let mut global = coords.to_vec();
        leading.inspect(|&axis| global[axis] += range.start);
        assert_eq!(global, expected[..], "entry {at}");
        assert!(local.get(&coords).is_some(), "entry {at} is in bounds, and can be found");
    }
}

/// Checks that `found` is divided as `ownership` asks. Balance has tests of its own.
#[track_caller]
pub fn assert_owned<F>(found: &Distributed<'_, F>, ownership: &Ownership) {
    let starts =
        Vec::from_iter([0].into_iter().chain(found.ranges().iter().map(|range| range.end)));
    if *ownership != Ownership::Entries {
        assert!(found.ranges().iter().zip(&starts).all(|(range, &start)| range.start == start));
    }
    if let Ownership::Ranges(asked) = ownership {
        assert_eq!(&starts, asked);
    }
}
