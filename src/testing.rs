//! What the property tests share: a seeded runner, a tensor generator and a naive oracle.
//!
//! Every case runs under its own low thresholds, thread count and vector instructions, so that
//! small inputs reach every path.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::LazyLock;

use quesadilla_engine::tuning::Tuning;
use quesadilla_formats::runtime::Isa;
use quickcheck::{Arbitrary, Gen};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Index, Layout, Tensor};

/// Runs `property` on so many seeded cases, and names the seed of one that fails.
///
/// `QUESADILLA_SEED` runs that case alone, and `QUESADILLA_CASES` sets how many to run.
/// Under Miri, which is thousands of times slower, there is one small case by default.
pub(crate) fn check(cases: u64, property: impl Fn(&mut Draw) + Sync) {
    static POOLS: LazyLock<[ThreadPool; 4]> = LazyLock::new(|| {
        let sizes = if cfg!(miri) { [1, 2, 1, 3] } else { [1, 2, 3, 8] };
        sizes.map(|threads| ThreadPoolBuilder::new().num_threads(threads).build().unwrap())
    });
    // A thread that waits may run another job of its pool, whose thresholds would replace its own.
    static TURNS: [std::sync::Mutex<()>; 4] = [const { std::sync::Mutex::new(()) }; 4];
    let setting = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    // There each property has a seed of its own, so that they draw different thresholds.
    let first = if cfg!(miri) {
        std::any::type_name_of_val(&property).bytes().map(u64::from).sum()
    } else {
        0
    };
    let cases = if cfg!(miri) { 1 } else { cases };
    let all = first..first + setting("QUESADILLA_CASES").unwrap_or(cases);
    for seed in setting("QUESADILLA_SEED").map_or(all, |seed| seed..seed + 1) {
        let mut draw = Draw(Gen::from_size_and_seed(100, seed));
        let (tuning, pool) = (draw.tuning(), draw.below(POOLS.len()));
        let turn = TURNS[pool].lock().unwrap();
        let outcome = POOLS[pool].install(|| {
            tuning.lower();
            catch_unwind(AssertUnwindSafe(|| property(&mut draw)))
        });
        drop(turn);
        if let Err(panic) = outcome {
            let threads = POOLS[pool].current_num_threads();
            eprintln!("failed with QUESADILLA_SEED={seed}, {threads} threads and {tuning:?}");
            resume_unwind(panic);
        }
    }
}

/// Whether [`check`] may run too few cases to cover all that a property's cases do.
pub(crate) fn is_replay() -> bool {
    let settings = ["QUESADILLA_SEED", "QUESADILLA_CASES"];
    cfg!(miri) || settings.iter().any(|name| std::env::var_os(name).is_some())
}

/// A seeded source of test data.
pub(crate) struct Draw(Gen);

impl Draw {
    /// Uniform bits. quickcheck favours extreme numbers, but chooses evenly from a slice.
    pub(crate) fn bits(&mut self) -> u64 {
        const BYTES: [u8; 256] = {
            let (mut bytes, mut at) = ([0; 256], 0);
            while at < 256 {
                bytes[at] = at as u8;
                at += 1;
            }
            bytes
        };
        let salt = u64::from(*self.0.choose(&BYTES).unwrap()) << 8
            | u64::from(*self.0.choose(&BYTES).unwrap());
        quesadilla_engine::sort::mix(u64::arbitrary(&mut self.0) ^ salt << 24)
    }

    pub(crate) fn below(&mut self, end: usize) -> usize {
        (self.bits() % end as u64) as usize
    }

    pub(crate) fn within(&mut self, range: Range<usize>) -> usize {
        range.start + self.below(range.len())
    }

    pub(crate) fn one_of<A: Copy>(&mut self, choices: &[A]) -> A {
        *self.0.choose(choices).unwrap()
    }

    /// A permutation of `0..rank`.
    pub(crate) fn order(&mut self, rank: usize) -> Vec<usize> {
        let mut order: Vec<_> = (0..rank).collect();
        (1..rank).for_each(|at| order.swap(at, self.below(at + 1)));
        order
    }

    fn tuning(&mut self) -> Tuning {
        let bucket = self.one_of(&[2, 7, 30, 200]);
        Tuning {
            grain: self.one_of(&[1, 16, 1000]),
            block: self.one_of(&[1, 5, 64, 150]),
            bucket,
            max_buckets: self.one_of(&[2, 16, 512]),
            local: bucket * self.within(2..5),
            insertion: self.one_of(&[2, 6, 24]),
            cached_bytes: self.one_of(&[0, 0, 1 << 15, 1 << 20]),
            streams: self.one_of(&[8, 40, 200]),
            strip: self.one_of(&[20, 300, 3000]),
            tile: self.one_of(&[1, 5, 100]),
            reached: None,
            uncounted: bucket * 10,
            subtree: self.one_of(&[1, 1, 6]),
            isa: self.one_of(&Isa::available().collect::<Vec<_>>()),
        }
    }

    /// A shape of this `rank`, from degenerate to hypersparse, with no length above `limit`.
    pub(crate) fn shape(&mut self, rank: usize, limit: usize) -> Vec<usize> {
        let len = |draw: &mut Self| match draw.below(40) {
            0 => 0,
            1..5 => 1,
            5..10 => 2,
            10..22 => draw.within(3..12),
            22..30 => draw.within(12..400),
            30..38 => (draw.bits() >> draw.below(54)) as usize,
            _ => usize::MAX,
        };
        // A low limit is for an axis that gets an array, which Miri takes long to fill.
        let limit = if cfg!(miri) && limit <= 1 << 16 { limit.min(12) } else { limit };
        (0..rank).map(|_| len(self).min(limit)).collect()
    }

    /// Entries of a tensor whose lengths are at most `limit`. The rank is mostly low.
    pub(crate) fn sample(&mut self, limit: usize) -> Sample {
        let rank = self.one_of(&[0, 1, 2, 2, 3, 3, 3, 4, 4, 5, 7]);
        let shape = self.shape(rank, limit);
        self.sample_of(&shape)
    }

    /// Entries of a matrix that is small enough for a `pos` array either way.
    pub(crate) fn matrix(&mut self) -> Sample {
        let shape = self.shape(2, 120);
        self.sample_of(&shape)
    }

    /// Entries for this `shape`, in no order and with duplicates: even, skewed or clustered.
    pub(crate) fn sample_of(&mut self, shape: &[usize]) -> Sample {
        let sizes = if cfg!(miri) { [12, 12, 24, 24, 48] } else { [3, 40, 400, 400, 1500] };
        let most = if shape.contains(&0) { 1 } else { self.one_of(&sizes) };
        let count = self.below(most);
        let column = |&len: &usize| {
            let (skew, favourite) = (self.below(5), self.below(len.max(1)));
            let coord = |_| match skew {
                0 if self.below(10) > 0 => favourite,
                1 => self.below(len) >> self.below(len.ilog2() as usize + 1),
                2 => self.below(len.min(5)),
                _ => self.below(len),
            };
            (0..count).map(coord).collect::<Vec<_>>()
        };
        let columns: Vec<_> = shape.iter().map(column).collect();
        let entry = |e| {
            (columns.iter().map(|column| column[e]).collect(), self.within(0..2001) as i64 - 1000)
        };
        Sample { shape: shape.to_vec(), entries: (0..count).map(entry).collect() }
    }
}

/// Raw entries: coordinates by axis, and a value.
#[derive(Clone, Debug)]
pub(crate) struct Sample {
    pub shape: Vec<usize>,
    pub entries: Vec<(Vec<usize>, i64)>,
}

impl Sample {
    pub(crate) fn columns<I: Index>(&self) -> Vec<Vec<I>> {
        let column = |axis| self.entries.iter().map(|(at, _)| I::of_usize(at[axis])).collect();
        (0..self.shape.len()).map(column).collect()
    }

    pub(crate) fn values(&self) -> Vec<i64> {
        self.entries.iter().map(|&(_, value)| value).collect()
    }

    /// The tensor, as the library builds it.
    pub(crate) fn tensor<L: Layout>(&self) -> Tensor<L, i64> {
        Tensor::from_entries(&self.shape, self.columns(), self.values()).unwrap()
    }

    /// The tensor, as the oracle builds it.
    pub(crate) fn oracle(&self) -> Oracle<i64> {
        let mut entries = BTreeMap::new();
        self.entries
            .iter()
            .for_each(|(at, value)| *entries.entry(at.clone()).or_default() += value);
        Oracle { shape: self.shape.clone(), entries }
    }
}

/// The arrays of a compressed matrix, as another library may leave them.
pub(crate) struct Loose {
    pub pos: Vec<u32>,
    pub counts: Option<Vec<u32>>,
    pub crd: Vec<u32>,
    pub values: Vec<i64>,
}

impl Sample {
    /// A lane for each coordinate of the axis `outer`, with its entries in input order. Rubbish may
    /// lie before, between and after the lanes.
    pub(crate) fn loose_lanes(&self, outer: usize, draw: &mut Draw) -> Loose {
        let (gaps, rubbish) = (draw.below(2) == 0, (u32::MAX, 77));
        let (mut pos, mut counts, mut stored) = (vec![], vec![], vec![rubbish; draw.below(3)]);
        for lane in 0..self.shape[outer] {
            let (start, entries) = (stored.len(), self.entries.iter());
            let entries = entries.filter(|(at, _)| at[outer] == lane);
            stored.extend(entries.map(|(at, value)| (at[1 - outer] as u32, *value)));
            pos.push(start as u32);
            counts.push((stored.len() - start) as u32);
            stored.extend(vec![rubbish; if gaps { draw.below(3) } else { 0 }]);
        }
        pos.push(stored.len() as u32);
        stored.extend(vec![rubbish; draw.below(3)]);
        let (crd, values) = stored.into_iter().unzip();
        Loose { pos, counts: gaps.then_some(counts), crd, values }
    }
}

/// A tensor that is obviously right.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Oracle<T> {
    pub shape: Vec<usize>,
    pub entries: BTreeMap<Vec<usize>, T>,
}

impl<T: Copy + PartialEq + Debug> Oracle<T> {
    pub(crate) fn transposed(&self, axes: &[usize]) -> Self {
        let permuted = |items: &[usize]| axes.iter().map(|&axis| items[axis]).collect::<Vec<_>>();
        let entries = self.entries.iter().map(|(at, &value)| (permuted(at), value));
        Self { shape: permuted(&self.shape), entries: entries.collect() }
    }

    /// Asserts that `tensor` has just these entries, sorted in its storage order.
    #[track_caller]
    pub(crate) fn assert_is<L: Layout>(&self, tensor: &Tensor<L, T>) {
        assert_eq!(tensor.shape(), self.shape);
        let mut expected: Vec<_> = self.entries.iter().map(|(at, &v)| (at.clone(), v)).collect();
        expected.sort_by_cached_key(|(at, _)| {
            tensor.order().iter().map(|&axis| at[axis]).collect::<Vec<_>>()
        });
        let found: Vec<_> = tensor.iter().map(|(at, &value)| (at.to_vec(), value)).collect();
        assert_eq!(found, expected, "stored in the order {:?}", tensor.order());
    }
}
