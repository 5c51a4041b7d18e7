//! The descriptor of Binsparse, and the arrays that it describes.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| quesadilla_fuzz::check(data, quesadilla_fuzz::binsparse));
