//! Threads come from the caller's pool. This is a program of its own, as it watches the global one.

use quesadilla::{Coo, Csf, Csr, Lco};
use rayon::ThreadPoolBuilder;

/// Assembles and transposes so many skewed entries, with duplicates whose sums depend on their order.
fn work(entries: u32) -> (Csf<f64>, Lco<f64>, Csr<f64>) {
    let column = |len: u32, step: u32| {
        (0..entries).map(|e| e.wrapping_mul(step) % len * (e % 7) / 7).collect()
    };
    let coords: Vec<Vec<u32>> =
        vec![column(90, 2_654_435_761), column(5000, 40_503), column(31, 7919)];
    let values: Vec<f64> =
        (0..entries).map(|e| 1.1f64.powi(e as i32 % 300) * f64::from(e % 3 + 1)).collect();
    let csr = Csr::from_entries(&[90, 5000], coords[..2].to_vec(), values.clone()).unwrap();
    let coo = Coo::from_entries(&[90, 5000, 31], coords, values).unwrap();
    let lco = Lco::try_from(&coo).unwrap().transposed([0, 2, 1]);
    (Csf::from(coo).transposed([2, 1, 0]), lco, csr.transposed([1, 0]))
}

#[test]
fn results_are_the_same_in_any_pool_and_small_inputs_need_none() {
    assert_eq!(work(2000).0.shape(), [31, 5000, 90]);
    let in_pool = |threads| {
        ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| work(800_000))
    };
    assert!(in_pool(1) == in_pool(24));
    ThreadPoolBuilder::new().build_global().expect("nothing has started the global pool");
}
