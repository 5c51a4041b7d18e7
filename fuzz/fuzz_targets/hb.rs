//! Harwell-Boeing and Rutherford-Boeing.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    quesadilla_fuzz::check(data, |rest| [b"Title\n", rest].concat());
});
