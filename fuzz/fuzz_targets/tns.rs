//! Any stream: .tns in each dialect and encoding, and gzip.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| quesadilla_fuzz::check(data, <[u8]>::to_vec));
