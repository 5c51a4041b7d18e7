//! Bringing equal keys together without sorting them: [`semisort`], [`histogram`] and
//! [`collect_reduce`].
//!
//! ```
//! use quesadilla::group;
//!
//! let mut sales = vec![("tea", 3), ("jam", 5), ("tea", 4)];
//! let mut totals = group::collect_reduce(&sales, |sale| sale.0, |sale| sale.1, |a, b| a + b);
//! totals.sort();
//! assert_eq!(totals, [("jam", 5), ("tea", 7)]);
//!
//! group::semisort(&mut sales, |sale| sale.0);
//! assert_eq!(sales.chunk_by(|a, b| a.0 == b.0).count(), 2);
//! ```
//!
//! The method is that of "High-Performance and Flexible Parallel Algorithms for Semisort and
//! Related Problems", by Dong, Wu, Wang, Dhulipala, Gu and Sun. A sample finds the *heavy* keys,
//! which are frequent. The others are distributed by hash into buckets, each finished in cache.
//!
//! # Rules
//!
//! - Records with equal keys keep their input order.
//! - The order of the groups is unspecified, but it is the same from run to run and at any thread
//!   count, and so is every reduced value.
//! - Threads come from the caller's rayon pool, and small inputs stay on the calling thread.
//! - `key` is called several times for each record, so it should be cheap.
//! - If a closure, `Hash`, `Eq` or `Ord` panics or answers inconsistently, the grouping is
//!   unspecified, but every record is still in the slice, once. An `Ord` that is no total order may
//!   also cause a panic, as it may in [`slice::sort`].
//! - The hash has a fixed seed. Keys whose hashes collide are still told apart, but `k` of them
//!   cost O(k) for each record. The `_ord` variants bound the whole by O(n log n).

mod heavy;
mod keys;
#[allow(unsafe_code)]
mod moves;
mod reduce;
mod refine;
mod semisort;
mod tally;
#[cfg(test)]
mod tests;
mod tuning;

use std::hash::Hash;

use quesadilla_engine::tuning::exec;

use self::keys::{LentKey, MadeKey};
use self::reduce::KeySample;
use self::refine::{BySorting, ByTable};
use self::semisort::Semisort;

/// Moves records with equal keys next to each other, and keeps their order.
///
/// It takes expected O(n) time, in parallel, and scratch memory for a copy of the records.
///
/// ```
/// let mut edges = [(7, 'a'), (2, 'b'), (7, 'c'), (2, 'd')];
/// quesadilla::group::semisort(&mut edges, |edge| edge.0);
/// let groups: Vec<_> = edges.chunk_by(|a, b| a.0 == b.0).collect();
/// assert!(groups.contains(&&[(7, 'a'), (7, 'c')][..]) && groups.len() == 2);
/// ```
pub fn semisort<R: Send, K: Hash + Eq>(records: &mut [R], key: impl Fn(&R) -> K + Sync) {
    Semisort::new(MadeKey(key)).run(records, &mut ByTable::default());
}

/// [`semisort`], for a key that the record lends, so that it is never cloned.
///
/// ```
/// let mut lines = ["to be", "or not", "to see"].map(String::from);
/// quesadilla::group::semisort_by_ref(&mut lines, |line| &line[..2]);
/// assert_ne!(lines[1], "or not");
/// ```
pub fn semisort_by_ref<R: Send, K: Hash + Eq + ?Sized>(
    records: &mut [R],
    key: impl Fn(&R) -> &K + Sync,
) {
    Semisort::new(LentKey::new(key)).run(records, &mut ByTable::default());
}

/// [`semisort`], for ordered keys. It finishes each bucket by a comparison sort, which is slower,
/// but takes O(n log n) however the hashes collide. The groups are still in no particular order.
pub fn semisort_ord<R: Send, K: Hash + Ord>(records: &mut [R], key: impl Fn(&R) -> K + Sync) {
    Semisort::new(MadeKey(key)).run(records, &mut BySorting);
}

/// [`semisort_ord`], for a key that the record lends.
pub fn semisort_ord_by_ref<R: Send, K: Hash + Ord + ?Sized>(
    records: &mut [R],
    key: impl Fn(&R) -> &K + Sync,
) {
    Semisort::new(LentKey::new(key)).run(records, &mut BySorting);
}

/// Each distinct key, with the number of records that have it. The key may borrow from the record.
///
/// If a sample shows few keys, each thread counts them in a hash table. Otherwise it is
/// [`collect_reduce`] with a 1 for each record, and costs the same.
///
/// ```
/// let words = ["to", "be", "or", "not", "to", "be"].map(String::from);
/// let mut counts = quesadilla::group::histogram(&words, |word| word.as_str());
/// counts.sort();
/// assert_eq!(counts, [("be", 2), ("not", 1), ("or", 1), ("to", 2)]);
/// ```
pub fn histogram<'a, R: Sync, K: Hash + Eq + Send>(
    records: &'a [R],
    key: impl Fn(&'a R) -> K + Sync,
) -> Vec<(K, usize)> {
    let sample = KeySample::new(records, &key);
    if let Some(most) = sample.tallied::<K>()
        && let Some(counts) = tally::run(records, &key, most, exec(records.len()))
    {
        return counts;
    }
    reduce::run::<ByTable<_>, _, _, _>(records, &sample, key, |_| 1, |a, b| a + b)
}

/// [`histogram`], for ordered keys: O(n log n) however the hashes collide.
pub fn histogram_ord<'a, R: Sync, K: Hash + Ord + Send>(
    records: &'a [R],
    key: impl Fn(&'a R) -> K + Sync,
) -> Vec<(K, usize)> {
    collect_reduce_ord(records, key, |_| 1, |a, b| a + b)
}

/// Each distinct key, as its first record has it, with the values of its records merged into one.
///
/// `map` gives a record's value, and is called once for each. `reduce(earlier, later)` should be
/// associative, but need not be commutative. How the calls nest depends on the keys alone, so
/// even a floating-point sum is the same at any thread count.
///
/// It takes expected O(n) time, in parallel, and scratch memory for a key and a value for each
/// record whose key is not heavy.
///
/// ```
/// let parts = [(1, "que"), (2, "sal"), (1, "so"), (2, "sa")];
/// let mut words =
///     quesadilla::group::collect_reduce(&parts, |p| p.0, |p| p.1.to_owned(), |a, b| a + &b);
/// words.sort();
/// assert_eq!(words, [(1, "queso".to_owned()), (2, "salsa".to_owned())]);
/// ```
pub fn collect_reduce<'a, R: Sync, K: Hash + Eq + Send, V: Send>(
    records: &'a [R],
    key: impl Fn(&'a R) -> K + Sync,
    map: impl Fn(&'a R) -> V + Sync,
    reduce: impl Fn(V, V) -> V + Sync,
) -> Vec<(K, V)> {
    reduce::run::<ByTable<_>, _, _, _>(records, &KeySample::new(records, &key), key, map, reduce)
}

/// [`collect_reduce`], for ordered keys: O(n log n) however the hashes collide.
pub fn collect_reduce_ord<'a, R: Sync, K: Hash + Ord + Send, V: Send>(
    records: &'a [R],
    key: impl Fn(&'a R) -> K + Sync,
    map: impl Fn(&'a R) -> V + Sync,
    reduce: impl Fn(V, V) -> V + Sync,
) -> Vec<(K, V)> {
    reduce::run::<BySorting, _, _, _>(records, &KeySample::new(records, &key), key, map, reduce)
}
