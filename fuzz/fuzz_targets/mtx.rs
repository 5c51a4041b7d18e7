//! Matrix Market.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    quesadilla_fuzz::check(data, |rest| [b"%%MatrixMarket ", rest].concat());
});
