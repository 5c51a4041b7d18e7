//! Grouping against rayon's stable sort and a rayon fold of hash maps with the same hasher.
//!
//! `cargo bench --bench group -- [--quick] [--ord] [FILTER]...`, where a filter is part of a case's
//! name, such as `semisort` or `zipf`. `--ord` times the variants for ordered keys instead.

mod common;

use std::collections::HashMap;

use common::{Options, Rng, geometric_mean, runner};
use foldhash::quality::FixedState;
use quesadilla::group;
use rayon::prelude::*;

type Pair = (u64, u64);
/// Checks a function on some pairs, and gives its seconds and those of its peer.
type Race = fn(&Options, &[Pair]) -> (f64, f64);
type Distribution = fn(&mut Rng) -> u64;

const PAIRS: usize = 20_000_000;

const DISTRIBUTIONS: [(&str, Distribution); 7] = [
    ("uniform-1e3", |rng| rng.below(1000) as u64),
    ("uniform-3e5", |rng| rng.below(300_000) as u64),
    ("uniform-1e7", |rng| rng.below(10_000_000) as u64),
    ("exponential-1e-4", |rng| (-(1. - rng.unit()).ln() / 1e-4) as u64),
    ("exponential-2e-5", |rng| (-(1. - rng.unit()).ln() / 2e-5) as u64),
    ("exponential-1e-5", |rng| (-(1. - rng.unit()).ln() / 1e-5) as u64),
    ("zipf-1.2", |rng| zipf(rng, 1.2, PAIRS as f64)),
];

const RACES: [(&str, &str, Race); 2] =
    [("semisort", "par_sort_by_key", semisort), ("histogram", "fold of hash maps", histogram)];

fn main() {
    let options = Options::from_args();
    println!("{} pairs, {} threads", options.scaled(PAIRS), rayon::current_num_threads());
    for (function, peer, race) in RACES {
        let mut ratios = Vec::new();
        for (distribution, draw) in DISTRIBUTIONS {
            let name = format!("{function} {distribution}");
            if !options.wants(&name) {
                continue;
            }
            // Scrambled, so that a key's frequency shows in neither its order nor its bits.
            let mut rng = Rng(6);
            let pair = |at| (Rng(draw(&mut rng)).bits(), at as u64);
            let pairs: Vec<_> = (0..options.scaled(PAIRS)).map(pair).collect();
            let (ours, theirs) = race(&options, &pairs);
            let (ratio, ours, theirs) = (theirs / ours, ours * 1e3, theirs * 1e3);
            println!("{name:<28} {ours:7.1} ms   {peer} {theirs:7.1} ms   {ratio:5.2}x");
            ratios.push(ratio);
        }
        if !ratios.is_empty() {
            println!("{function}: {:.2}x in geometric mean", geometric_mean(&ratios));
        }
    }
}

fn semisort(options: &Options, pairs: &[Pair]) -> (f64, f64) {
    let ours = |mut pairs: Vec<Pair>| {
        match options.has("--ord") {
            true => group::semisort_ord(&mut pairs, |pair| pair.0),
            false => group::semisort(&mut pairs, |pair| pair.0),
        }
        pairs
    };
    let theirs = |mut pairs: Vec<Pair>| {
        pairs.par_sort_by_key(|pair| pair.0);
        pairs
    };
    let (grouped, sorted) = (ours(pairs.to_vec()), theirs(pairs.to_vec()));
    let groups = |pairs: &[Pair]| pairs.chunk_by(|a, b| a.0 == b.0).count();
    assert_eq!(groups(&grouped), groups(&sorted), "a key is in two groups");
    assert!(theirs(grouped) == sorted, "a group is not in input order");
    (options.time_with(|| pairs.to_vec(), ours), options.time_with(|| pairs.to_vec(), theirs))
}

fn histogram(options: &Options, pairs: &[Pair]) -> (f64, f64) {
    type Counts = HashMap<u64, usize, FixedState>;
    let ours = || match options.has("--ord") {
        true => group::histogram_ord(pairs, |pair| pair.0),
        false => group::histogram(pairs, |pair| pair.0),
    };
    let add = |mut counts: Counts, (key, count)| {
        *counts.entry(key).or_default() += count;
        counts
    };
    // One map for each thread, and the smaller merged into the larger: the peer at its best.
    let theirs = || {
        let shares = pairs.par_chunks(pairs.len().div_ceil(rayon::current_num_threads()));
        let count = |share: &[Pair]| share.iter().map(|p| (p.0, 1)).fold(Counts::default(), add);
        shares.map(count).reduce(Counts::default, |a, b| {
            let (small, large) = if a.len() < b.len() { (a, b) } else { (b, a) };
            small.into_iter().fold(large, add)
        })
    };
    let mut expected = theirs();
    assert!(ours().iter().all(|(key, count)| expected.remove(key) == Some(*count)));
    assert!(expected.is_empty(), "a key is missing");
    let times = options.in_turns(&mut [runner(ours), runner(theirs)]);
    (times[0], times[1])
}

/// A rank up to `most`, with a probability in proportion to `rank^-exponent`, by rejection from a
/// Pareto distribution.
fn zipf(rng: &mut Rng, exponent: f64, most: f64) -> u64 {
    // The probability of a rank over that of proposing it, up to a factor. It peaks at rank 1.
    let weight = |rank: f64| 1. / (rank * (1. - (1. + 1. / rank).powf(1. - exponent)));
    loop {
        let rank = (1. - rng.unit()).powf(1. / (1. - exponent)).floor();
        if rank <= most && rng.unit() * weight(1.) <= weight(rank) {
            return rank as u64;
        }
    }
}
