//! SciPy's archives and the arrays in them.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| quesadilla_fuzz::check(data, quesadilla_fuzz::archive));
