//! Reading and changing a tensor's entries.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::{Revalidate, for_each_format, stored};
use crate::testing::check;
use crate::{Csf, Duplicates, Index};

#[test]
fn get_finds_the_entries_and_nothing_else() {
    check(100, |draw| {
        let sample = draw.sample(u32::LIMIT);
        let oracle = sample.oracle();
        let others = draw.sample_of(&sample.shape);
        for_each_format!(sample.shape, u32, |Format| {
            let tensor: Format = stored(&sample, draw);
            for (at, _) in sample.entries.iter().chain(&others.entries) {
                assert_eq!(tensor.get(at), oracle.entries.get(at));
                assert_eq!(tensor.get(&[at, &[0][..]].concat()), None);
            }
            assert_eq!(
                tensor.get(&sample.shape).is_some(),
                tensor.rank() == 0 && tensor.nnz() == 1
            );
        });
    });
}

#[test]
fn map_retain_and_a_change_of_index_type_match_the_oracle() {
    check(100, |draw| {
        let sample = draw.sample(i32::LIMIT);
        let modulus = draw.one_of(&[1, 2, 50]);
        let mut mapped = sample.oracle();
        mapped.entries.values_mut().for_each(|value| *value %= modulus);
        let mut pruned = mapped.clone();
        pruned.entries.retain(|_, value| *value != 0);
        for_each_format!(sample.shape, u32, |Format| {
            let tensor: Format = stored(&sample, draw);
            let mut tensor = tensor.map(|value| value % modulus);
            mapped.assert_is(&tensor.to_index_type::<i64>().unwrap().revalidated());
            tensor.prune();
            pruned.assert_is(&tensor.revalidated());
        });
    });
}

#[test]
fn a_panicking_closure_leaves_everything_whole() {
    check(60, |draw| {
        let sample = draw.sample_of(&[5, 6, 7]);
        let calls = AtomicUsize::new(0);
        let fatal = draw.below(50);
        let fragile = |value: i64| {
            if calls.fetch_add(1, Ordering::Relaxed) % 50 == fatal {
                std::panic::resume_unwind(Box::new(()));
            }
            value
        };
        let mut csf: Csf<i64> = sample.tensor();
        let policy = || Duplicates::with(|a, b| fragile(a + b));
        let build = || {
            Csf::<i64>::from_entries_with(
                &sample.shape,
                sample.columns(),
                sample.values(),
                policy(),
            )
        };
        let built = catch_unwind(AssertUnwindSafe(build)).map(Result::unwrap);
        let mapped = catch_unwind(AssertUnwindSafe(|| csf.map(fragile)));
        _ = catch_unwind(AssertUnwindSafe(|| csf.retain(|value| fragile(value) == value)));
        [built, mapped, Ok(csf)].into_iter().flatten().for_each(|t| sample.oracle().assert_is(&t));
    });
}
