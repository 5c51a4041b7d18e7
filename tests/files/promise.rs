//! Files that release 0.1.0 wrote. They open whole, without options, in every later release.

use crate::{plain, summary};

#[test]
fn every_released_file_opens_as_it_did() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files/released");
    let files = [
        ("complex.tns", "2 1 2 / 1 1 2.0 3.0 / 2 1 1.0 -1.0"),
        ("coo.npz", "2 3 2 / 1 3 1.5 / 2 1 -2.0"),
        ("csc.npz", "2 3 2 / 1 3 1.5 / 2 1 -2.0"),
        ("csr.npz", "2 3 2 / 1 3 1.5 / 2 1 -2.0"),
        ("dense.mtx", "2 2 3 / 1 1 4 / 1 2 7 / 2 1 7"),
        ("empty.npz", "0 4 0"),
        ("empty.tns", "0 4 0"),
        ("hermitian.mtx", "2 2 3 / 1 1 4 / 1 2 7 / 2 1 7"),
        ("lone.tns", "5 6 1 / 5 6 3"),
        ("long.npz", "4294967297 1 1 / 4294967297 1 0.5 2.0"),
        ("matrix.mtx", "2 3 2 / 1 3 1.5 / 2 1 -2.0"),
        ("matrix.tns.gz", "3 4 2 / 1 3 1.5 / 2 1 -2.0"),
        ("pattern-vector.tns", "3 2 / 1 1 / 3 1"),
        ("pattern.ttx", "2 2 2 2 / 1 2 1 / 2 1 2"),
        ("rank-3.npz", "1 2 1 1 / 1 2 1 -3"),
        ("scalar.npz", "1 / 6.5"),
        ("scalar.tns", "1 / 6.5"),
        ("scalar.ttx", "1 / 6.5"),
        ("times.tns", "2 2 3 2 / 1 2 3 978300760 / 2 1 1 978300761"),
        ("tns-named.mtx", "3 2 3 / 1 1 2 / 2 2 5 / 3 1 1"),
        ("vector.mtx", "2 1 / 2 1.5"),
        ("vector.tns", "4 3 / 1 5 / 2 4 / 4 4"),
        ("vector.ttx", "2 1 / 2 1.5"),
    ];
    for (name, expected) in files {
        let tensor = plain().read_any(folder.join(name)).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(summary(&tensor), expected, "{name}");
    }
    assert_eq!(std::fs::read_dir(folder).unwrap().count(), files.len() + 1, "a file has no row");
}
