//! Getting at a record's key, and hashing it.

use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;

use foldhash::quality::FixedState;

/// The hash of `key` at this `depth` of the recursion. The keys of a bucket have similar hashes, so
/// each depth has a seed of its own.
#[inline(always)]
pub(super) fn hash<K: Hash + ?Sized>(depth: u32, key: &K) -> u64 {
    FixedState::with_seed(u64::from(depth)).hash_one(key)
}

/// Which of so many `buckets` a `hash` falls in. It takes the high bits, and tables the low ones.
#[inline(always)]
pub(super) fn bucket(hash: u64, buckets: usize) -> usize {
    (((hash >> 32) * buckets as u64) >> 32) as usize
}

/// A caller's key function, whether it makes keys or lends them.
pub(super) trait KeyOf<R>: Sync {
    type Key: Hash + Eq + ?Sized;

    /// Shows `look` the key of `record`.
    fn with<U>(&self, record: &R, look: impl FnOnce(&Self::Key) -> U) -> U;

    #[inline(always)]
    fn hash(&self, depth: u32, record: &R) -> u64 {
        self.with(record, |key| hash(depth, key))
    }

    #[inline(always)]
    fn same(&self, a: &R, b: &R) -> bool {
        self.with(a, |a| self.with(b, |b| a == b))
    }
}

/// A function that returns a key by value.
pub(super) struct MadeKey<F>(pub F);

impl<R, K: Hash + Eq, F: Fn(&R) -> K + Sync> KeyOf<R> for MadeKey<F> {
    type Key = K;

    #[inline(always)]
    fn with<U>(&self, record: &R, look: impl FnOnce(&K) -> U) -> U {
        look(&self.0(record))
    }
}

/// A function that borrows a key from its record.
pub(super) struct LentKey<F, K: ?Sized>(F, PhantomData<fn(&K)>);

impl<F, K: ?Sized> LentKey<F, K> {
    pub(super) fn new(key: F) -> Self {
        Self(key, PhantomData)
    }
}

impl<R, K: Hash + Eq + ?Sized, F: Fn(&R) -> &K + Sync> KeyOf<R> for LentKey<F, K> {
    type Key = K;

    #[inline(always)]
    fn with<U>(&self, record: &R, look: impl FnOnce(&K) -> U) -> U {
        look(self.0(record))
    }
}

/// The first of a pair.
pub(super) struct First;

impl<K: Hash + Eq, V> KeyOf<(K, V)> for First {
    type Key = K;

    #[inline(always)]
    fn with<U>(&self, pair: &(K, V), look: impl FnOnce(&K) -> U) -> U {
        look(&pair.0)
    }
}
