//! Grouping against a naive oracle, and under keys that misbehave.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use quesadilla_engine::sort::mix;
use quesadilla_engine::tuning::Tuning;
use rayon::ThreadPoolBuilder;

use super::*;
use crate::testing::{Draw, check};

/// A key whose hash tells only so many classes apart; with one class, the hash is constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Weak {
    key: u64,
    classes: u64,
}

impl Hash for Weak {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.key % self.classes);
    }
}

/// Keys, each with its position: even, skewed, in runs, or mostly one.
fn records(draw: &mut Draw) -> Vec<(Weak, usize)> {
    let most = if cfg!(miri) { 80 } else { draw.one_of(&[3, 50, 400, 2500]) };
    let len = draw.below(most);
    let pattern = draw.below(4);
    let keys = draw.one_of(&[1, 2, 10, 300, 1 << 30]);
    let classes = draw.one_of(&[1, 7, u64::MAX, u64::MAX, u64::MAX]);
    let record = |at| {
        let key = match pattern {
            0 => draw.below(keys),
            1 => draw.below(keys) >> draw.below(keys.ilog2() as usize + 1),
            2 => at / 40 % keys,
            _ => draw.below(keys) * usize::from(draw.below(5) == 0),
        };
        (Weak { key: key as u64, classes }, at)
    };
    (0..len).map(record).collect()
}

/// The positions of each key, in input order, by ascending key.
fn oracle(records: &[(Weak, usize)]) -> Vec<(Weak, Vec<usize>)> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    records.iter().for_each(|&(key, at)| groups.entry(key).or_default().push(at));
    groups.into_iter().collect()
}

fn sorted<A: Ord>(mut items: Vec<A>) -> Vec<A> {
    items.sort();
    items
}

fn joined<A>(mut earlier: Vec<A>, later: Vec<A>) -> Vec<A> {
    earlier.extend(later);
    earlier
}

#[test]
fn semisorts_group_stably() {
    check(300, |draw| {
        let mut records = records(draw);
        let expected = oracle(&records);
        match draw.below(6) {
            0 => semisort_ord(&mut records, |record| record.0),
            1 => semisort_ord_by_ref(&mut records, |record| &record.0),
            2 => semisort_by_ref(&mut records, |record| &record.0),
            _ => semisort(&mut records, |record| record.0),
        }
        let groups = records.chunk_by(|a, b| a.0 == b.0);
        let groups = groups.map(|group| (group[0].0, group.iter().map(|r| r.1).collect()));
        assert_eq!(sorted(groups.collect()), expected);
    });
}

#[test]
fn reductions_see_values_in_input_order() {
    check(300, |draw| {
        let records = records(draw);
        let key = |r: &(Weak, usize)| r.0;
        let map = |r: &(Weak, usize)| vec![r.1];
        let (lists, counts) = match draw.below(3) {
            0 => (collect_reduce_ord(&records, key, map, joined), histogram_ord(&records, key)),
            _ => (collect_reduce(&records, key, map, joined), histogram(&records, key)),
        };
        let expected = oracle(&records);
        assert_eq!(sorted(lists), expected);
        let sizes = expected.iter().map(|(key, list)| (*key, list.len()));
        assert_eq!(sorted(counts), Vec::from_iter(sizes));
    });
}

#[test]
fn output_is_the_same_at_any_thread_count() {
    let alone = ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    check(150, |draw| {
        let records = records(draw);
        let tuning = Tuning::get();
        let outputs = || {
            tuning.lower();
            // The reduction is not associative, so any other nesting of its calls shows.
            let nested = collect_reduce(&records, |r| r.0, |r| r.1 as u64, |a, b| mix(a) ^ b);
            let mut grouped = records.clone();
            semisort(&mut grouped, |record| record.0);
            (nested, grouped, histogram(&records, |record| record.0))
        };
        let by_one = std::thread::scope(|s| s.spawn(|| alone.install(outputs)).join().unwrap());
        assert_eq!(outputs(), by_one);
    });
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
fn strings_group_under_the_real_thresholds() {
    let word = |at: u64| ((mix(at) % 50_000) >> (at % 16)).to_string();
    let mut records: Vec<_> = (0..200_000).map(|at| (word(at), at)).collect();
    let counts = histogram(&records, |record| record.0.clone());
    let expected = sorted(records.clone());
    semisort_by_ref(&mut records, |record| record.0.as_str());
    let groups = sorted(records.chunk_by(|a, b| a.0 == b.0).collect());
    assert_eq!(groups.concat(), expected);
    let sizes = groups.iter().map(|group| (group[0].0.clone(), group.len()));
    assert_eq!(sorted(counts), Vec::from_iter(sizes));
}

#[test]
fn records_may_have_no_size() {
    check(20, |draw| {
        let mut units = vec![(); draw.within(1..500)];
        semisort(&mut units, |_| ());
        assert_eq!(histogram(&units, |_| ()), [((), units.len())]);
        assert_eq!(collect_reduce(&units, |_| (), |_| (), |(), ()| ()), [((), ())]);
    });
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
fn heavy_keys_are_reduced_where_they_lie() {
    // A record that moves is hashed again in its bucket.
    let hashed = Script::default();
    let keys = Vec::from_iter((0..100_000).map(|at| mix(at) % 10));
    let counts = collect_reduce(&keys, |&key| Unruly(key, &hashed), |_| 1, |a, b| a + b);
    assert_eq!(counts.len(), 10);
    let hash_and_eq = 2 * keys.len() as u64;
    let calls = hashed.calls.into_inner();
    assert!(calls < hash_and_eq * 11 / 10, "{calls} calls");
}

#[test]
fn tallies_list_keys_as_they_appear_or_give_up() {
    check(200, |draw| {
        let records = records(draw);
        let mut expected = oracle(&records);
        expected.sort_by_key(|(_, positions)| positions[0]);
        let counts = Vec::from_iter(expected.iter().map(|(key, list)| (*key, list.len())));
        let tally = |most| {
            tally::run(&records, |r| r.0, most, quesadilla_engine::tuning::exec(records.len()))
        };
        assert_eq!(counts.len().checked_sub(1).and_then(tally), None);
        assert_eq!(tally(counts.len()), Some(counts));
    });
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
fn a_sample_tells_a_short_tail_from_a_long_one() {
    let tallied = |key: fn(f64) -> f64| {
        let unit = |at: u64| (mix(at + 1) >> 11) as f64 / (1u64 << 53) as f64;
        let keys = Vec::from_iter((0..400_000).map(|at| key(unit(at)) as u64));
        KeySample::new(&keys, |&key| key).tallied::<u64>().is_some()
    };
    assert!(tallied(|unit| 1000. * unit) && tallied(|unit| -1000. * unit.ln()));
    assert!(!tallied(|unit| 1e6 * unit) && !tallied(|unit| unit.powi(-5)));
}

/// When the calls of a caller's code lie or panic.
#[derive(Default)]
struct Script {
    calls: AtomicU64,
    lie_every: Option<u64>,
    panic_at: Option<u64>,
}

impl Script {
    fn draw(draw: &mut Draw, records: usize) -> Self {
        let panic_at = (draw.below(3) > 0).then(|| draw.below(12 * records + 1) as u64);
        Self { lie_every: draw.one_of(&[None, Some(1), Some(9)]), panic_at, ..Self::default() }
    }

    /// `honest`, or noise.
    fn answer(&self, honest: u64) -> u64 {
        let call = self.calls.fetch_add(1, Ordering::Relaxed);
        if self.panic_at == Some(call) {
            resume_unwind(Box::new("scripted"));
        }
        if self.lie_every.is_some_and(|n| call.is_multiple_of(n)) { mix(call) } else { honest }
    }

    /// Runs `work`, which may panic only as scripted, or because a sort caught a lie.
    fn play(&self, work: impl FnOnce()) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
            let message: &str = panic.downcast_ref::<&str>().expect("a fixed message");
            assert!(message == "scripted" || message.contains("total order"), "{message}");
        }
    }
}

struct Unruly<'a>(u64, &'a Script);

impl Hash for Unruly<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.1.answer(self.0));
    }
}

impl PartialEq for Unruly<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.1.answer(u64::from(self.0 == other.0)) & 1 == 1
    }
}

impl Eq for Unruly<'_> {}

impl PartialOrd for Unruly<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Unruly<'_> {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.1.answer(self.0).cmp(&other.0)
    }
}

#[test]
fn unruly_keys_lose_no_record() {
    check(300, |draw| {
        let owned = |(weak, at): (Weak, usize)| (weak.key, Box::new(at), Cell::new(0));
        let mut records: Vec<_> = records(draw).into_iter().map(owned).collect();
        let script = Script::draw(draw, records.len());
        let looks = AtomicU64::new(0);
        let key = |(key, _, seen): &(u64, Box<usize>, Cell<u64>)| {
            seen.set(seen.get() + 1);
            looks.fetch_add(1, Ordering::Relaxed);
            Unruly(script.answer(*key), &script)
        };
        script.play(|| match draw.below(4) {
            0 => semisort_ord(&mut records, key),
            _ => semisort(&mut records, key),
        });
        let positions = sorted(records.iter().map(|record| *record.1).collect());
        assert_eq!(positions, Vec::from_iter(0..records.len()));
        // A look at a stale copy of a record would be missing here.
        assert_eq!(records.iter().map(|record| record.2.get()).sum::<u64>(), looks.into_inner());
    });
}

#[test]
fn unruly_reductions_drop_each_value_once() {
    check(300, |draw| {
        let records = records(draw);
        let token = Arc::new(());
        let script = Script::draw(draw, records.len());
        script.play(|| {
            let key = |record: &(Weak, usize)| Unruly(script.answer(record.0.key), &script);
            let reduce = |earlier, later| {
                script.answer(0);
                joined(earlier, later)
            };
            let map = |_| vec![token.clone()];
            let _reduced = match draw.below(4) {
                0 => collect_reduce_ord(&records, key, map, reduce),
                _ => collect_reduce(&records, key, map, reduce),
            };
            assert_eq!(Arc::strong_count(&token), 1 + records.len());
        });
        assert_eq!(Arc::strong_count(&token), 1);
    });
}
