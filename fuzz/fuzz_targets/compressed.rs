//! gzip, zstd, xz, bzip2 and zip. The first byte chooses the signature.
#![no_main]

const SIGNATURES: [&[u8]; 5] = [b"\x1F\x8B", b"\x28\xB5\x2F\xFD", b"\xFD7zXZ\0", b"BZh", b"PK"];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    quesadilla_fuzz::check(data, |rest| match rest {
        [choice, rest @ ..] => [SIGNATURES[usize::from(*choice) % 5], rest].concat(),
        [] => Vec::new(),
    });
});
