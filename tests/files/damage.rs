//! Files that must be refused, with the cause and the place.

use std::io::Read;

use quesadilla::io::ErrorKind::*;
use quesadilla::io::{Base, Decimal, FileFormat, MAX_LINE, OnDuplicate, ValueType};

use crate::{bytes, plain, read, refuses, to};

#[test]
fn damaged_tns() {
    for (file, kind, line, words) in [
        ("1 1 1.0 / 2 2 2.0 / 3 3", Damaged, 3, "found 2 fields, in `3 3`"),
        ("1 1 1.0 / 2 2 2.0 /  / # x / 3 3 3 3", Damaged, 5, "found 4 fields"),
        ("1 1 1.0 / 2 -2 2.0", Damaged, 2, "`-2` is negative"),
        ("1 1 1.0 / 2 2.5 2.0", Damaged, 2, "`2.5` is not a whole number"),
        ("1 1 1.0 / 2 2 2.0e", Damaged, 2, "`2.0e` is not a number"),
        ("1,1,1.0 / 2,,2.0", Damaged, 2, "coordinate is missing"),
        ("1 1 1.0 / #N/A 2 2.0", Damaged, 2, "`#N/A`"),
        ("1 1 1.0 / Total 2 2.0", Damaged, 2, "`Total`"),
        ("1 1 1.0 / i j v / 2 2 2.0", Damaged, 2, "`i`"),
        ("1 1 abc / 2 2 2.0", Damaged, 1, "`abc`"),
        ("l 1 1.0 / 2 2 2.0", Damaged, 1, "neither an entry nor"),
        ("about 1 1 5 / 2 2 2", Damaged, 1, "neither an entry nor"),
        ("i,j,v / about 1,1,5 / 2,2,2", Damaged, 2, "neither an entry nor"),
        ("i,j,v / 1,1, / 2,2,", Damaged, 2, "the column `v` is empty"),
        ("i\tj\tv / 9\t9\t / 2\t2\t0.5", Damaged, 2, "the column `v` is empty"),
        ("i\tj\tv / 9\t\t9 / 2\t2\t0.5", Damaged, 2, "the column `j` is empty"),
        ("MatrixMarket matrix coordinate real symmetric / 3 3 1 / 2 1 5", Damaged, 1, "banner"),
        ("1 1 0.5 / 2 2 1,200.5", Damaged, 2, "--decimal"),
        ("1;1;0,5 / 2;2;1.200,5", Damaged, 2, "--decimal"),
        ("1;1;5 / 2;1.400;5", Damaged, 2, "--decimal"),
        (",i,j,v / 0,1,1,1.0", Damaged, 1, "number the rows"),
        ("\"i\" \"v\" / \"1\" 4 1.0", Damaged, 1, "number the rows"),
        ("1 1 1.0 / 2 2 1e999", OutOfRange, 2, "`1e999` does not fit f64"),
        ("1 1 1 / 2 2 18446744073709551616", OutOfRange, 2, "--values"),
        ("1 1 -1 / 2 2 9223372036854775808", OutOfRange, 2, "--values"),
        ("1 1 1 / 2 18446744073709551616 1", OutOfRange, 2, "is above"),
        ("1 9223372036854775807 / 2 -5 / 1 1", OutOfRange, 3, "sum of the entries at (1)"),
        (
            "2 / 3 3 / 1 1 1.0 / 1 4 1.0",
            Damaged,
            4,
            "4 is out of range on axis 1, whose length is 3 by line 2",
        ),
        ("3 3 / 3 1 1.0 / 1 0 1.0", Damaged, 2, "zero-based by the 0 on line 3"),
        ("2 3 / 3 3 / 1 1 1.0", Damaged, 1, "1 of the 3 entries"),
        ("2 1 / 3 3 / 1 1 1.0 / 2 2 1.0", Damaged, 4, "more entries than the 1"),
        ("sptensor / 3 / 3 3", Damaged, 3, "a shape of 3 axes"),
        ("ktensor / 3 / 3 3 3", Unsupported, 1, "ktensor"),
        ("1.5 / 2.5", Damaged, 1, "--pattern"),
    ] {
        refuses(file, plain(), kind, line, words);
    }
    refuses("1 5 / 0 5", plain().base(Base::One), Damaged, 2, "one-based");
    refuses("ann,bob,5 / bob,eve,2", plain().shape([3, 3]), Damaged, 2, "must be numbers");
    refuses("1 5 / 4 5", plain().shape([3]), Damaged, 2, "the given shape");
    refuses(
        "1 5 /  / 2 128",
        plain().value_type(ValueType::I8),
        OutOfRange,
        3,
        "`128` at (2) does not fit i8",
    );
    refuses("1 5 / 2 0.5", plain().value_type(ValueType::I8), Damaged, 2, "not a whole number");
    refuses("1 1e39", plain().value_type(ValueType::F32), OutOfRange, 1, "does not fit f32");
    refuses("1;1.5", plain().decimal(Decimal::Comma), Damaged, 1, "`1.5` is not a number");
    refuses(
        "2 5 / # x / 1 5 / 2 -6",
        plain().duplicates(OnDuplicate::Error),
        Duplicate,
        4,
        "(2) is a duplicate of that on line 1",
    );
}

#[test]
fn what_is_ambiguous_names_its_option() {
    for (file, line, option) in [
        ("1 1 1.0 / 0 2 1.0", 2, "--base"),
        ("7 7 2 / 1 3 1.5 / 7 1 2.5", 1, "--header"),
        ("2 / 1 5", 1, "--header"),
        ("0,1,2 / 1,1,1.5", 1, "--header"),
        ("1 5 / 2 1,234", 2, "--decimal"),
        ("1;0,5 / 2;1.234", 2, "--decimal"),
        ("1;5 / 2;3.000 / 3;12.500", 2, "--decimal"),
        ("1;5 / 1.000;7", 2, "--decimal"),
        ("count,i,j / 5,1,1 / 7,2,2", 1, "--header"),
        ("source target / 1 2 / 3 1", 1, "--pattern"),
    ] {
        refuses(file, plain(), Ambiguous, line, option);
    }
    let message = read("1 1 1.0 / 0 2 1.0", &plain()).unwrap_err().to_string();
    assert!(message.contains("the option `base`"), "{message}");
}

#[test]
fn damaged_matrix_market() {
    for (file, kind, line, words) in [
        ("matrix coordinate real / 1 1 0", Damaged, 1, "symmetry is missing"),
        ("matrix sparse real general / 1 1 0", Damaged, 1, "`sparse`"),
        ("matrix array pattern general / 1 1", Damaged, 1, "cannot be a pattern"),
        ("matrix coordinate real general / % x", Damaged, 2, "ends before the line of sizes"),
        ("matrix coordinate real general / 3 3", Damaged, 2, "two lengths and the number"),
        ("matrix coordinate real general / 3 -3 0", Damaged, 2, "negative"),
        ("matrix coordinate real symmetric / 3 4 0", Damaged, 2, "square"),
        ("matrix coordinate real general / 3 3 1 / 0 1 1", Damaged, 3, "--base"),
        ("matrix coordinate integer general / 3 3 1 / 1 1 1.5", Damaged, 3, "not a whole number"),
        (
            "matrix coordinate integer general / 3 3 1 / 1 1 9223372036854775808",
            OutOfRange,
            3,
            "does not fit i64",
        ),
        (
            "matrix coordinate integer skew-symmetric / 3 3 1 / 2 1 -9223372036854775808",
            OutOfRange,
            3,
            "negative",
        ),
        (
            "matrix coordinate real symmetric / 3 3 2 / 2 1 1 / 1 2 1",
            Damaged,
            4,
            "both (2, 1) and (1, 2)",
        ),
        // Nothing is allocated for these counts.
        (
            "matrix coordinate real general / 9 9 9000000000000000000 / 1 1 1",
            Damaged,
            2,
            "1 of the 9000000000000000000",
        ),
        (
            "matrix array real general / 3000000000 3000000000 / 1",
            Damaged,
            2,
            "1 of the 9000000000000000000",
        ),
        ("tensor array real general / 3000000000 3000000000 9", OutOfRange, 2, "too large"),
    ] {
        refuses(&format!("%%MatrixMarket {file}"), plain(), kind, line, words);
    }
    refuses(
        "%%Matrix Market matrix coordinate real general / 1 1 0",
        plain(),
        Damaged,
        1,
        "banner",
    );
    let file =
        "%%MatrixMarket matrix coordinate real symmetric / 3 3 4 / 1 1 1 / 3 1 1 / 2 2 1 / 3 1 2";
    refuses(
        file,
        plain().duplicates(OnDuplicate::Error),
        Duplicate,
        6,
        "(3, 1) is a duplicate of that on line 4",
    );
    let file = "%%MatrixMarket vector coordinate complex general / 2 2 / 1 1 0 / 2 1 1";
    refuses(file, plain().value_type(ValueType::F64), OutOfRange, 4, "does not fit f64");
}

#[test]
fn a_shape_beyond_the_index_type_is_refused() {
    let error = plain().read_from::<f64, u32>(&b"4294967296 1.0\n"[..]).unwrap_err();
    assert_eq!(error.kind(), OutOfRange);
    assert!(
        error.to_string().contains("4294967296 of axis 0 does not fit the index type u32"),
        "{error}"
    );
}

#[test]
fn limits_refuse_endless_input() {
    let line = |width| vec!["1"; width].join(" ");
    assert_eq!(read(&line(65), &plain()).unwrap().rank(), 64);
    refuses(&line(66), plain(), OutOfRange, 1, "limit of 64");

    let lines = "1 1 1\n".repeat(10);
    let error = plain().read_any_from(lines.as_bytes().chain(std::io::repeat(b'7'))).unwrap_err();
    assert_eq!((error.kind(), error.line()), (OutOfRange, Some(11)), "{error}");
    let longest = format!("{}\r\n1 1 1\n", "#".repeat(MAX_LINE));
    assert_eq!(plain().read_any_from(longest.as_bytes()).unwrap().nnz(), 1);
    refuses(&"some words / ".repeat(200), plain(), Damaged, 1, "not a line of numbers");
}

#[test]
fn other_kinds_of_file_are_named() {
    for (file, words) in [
        (&b""[..], "no entries"),
        (b"\x89HDF\r\n\x1A\n", "HDF5"),
        (b"MATLAB 5.0 MAT-file", ".mat"),
        (b"MATLAB 7.3 MAT-file", ".mat"),
        (b"\x02\0\0\0\x04\0\0\0\x03\0\0\0\0\0\0\0\x02\0\0\0A\0", ".mat"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"\x93NUMPY\x01\x00", "dense NumPy"),
        (b"\x7FELF\x02\x01\x01\n", "neither text"),
        (b"\xFF\xFE1\0 \x001", "truncated"),
    ] {
        let error = plain().read_any_from(file).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn every_truncation_of_an_archive_is_refused() {
    let tensor = read("1 1 1.5 / 2 3 2.5", &plain()).unwrap();
    for format in [FileFormat::Tns, FileFormat::Npz] {
        let whole = bytes(&tensor, to(format).compress(true));
        for len in 4..whole.len() {
            let error = plain().read_any_from(&whole[..len]).unwrap_err();
            assert!(error.to_string().contains("truncated"), "{format}, {len} bytes: {error}");
        }
    }
}

#[test]
fn the_first_fault_is_reported_at_any_thread_count() {
    let mut lines: Vec<String> = (1..=3000).map(|k| format!("{k} {k} {k}.5\r\n")).collect();
    (lines[1700], lines[2900]) = ("1 1 x\r\n".into(), "1 y 1\r\n".into());
    for threads in [1, 2, 5] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let read = || plain().chunk_bytes(100).read_any_from(lines.concat().as_bytes());
        assert_eq!(pool.install(read).unwrap_err().line(), Some(1701));
    }
}

#[test]
fn the_systems_error_is_kept() {
    let folder = tempfile::tempdir().unwrap();
    let error = quesadilla::io::read::<f64, u32>(folder.path().join("absent.tns")).unwrap_err();
    let system = error.io_error().unwrap();
    assert!(system.kind() == std::io::ErrorKind::NotFound && system.raw_os_error().is_some());
}

#[test]
fn hdf5_and_zarr_are_sent_to_python() {
    let folder = tempfile::tempdir().unwrap();
    let mut names = vec!["store".to_owned()];
    std::fs::create_dir(folder.path().join("store")).unwrap();
    std::fs::write(folder.path().join("store/zarr.json"), "{}").unwrap();
    for user_block in [0, 512, 1024, 1 << 16] {
        let name = format!("{user_block}.h5");
        let file = [&vec![0; user_block][..], b"\x89HDF\r\n\x1A\n\0\0"].concat();
        std::fs::write(folder.path().join(&name), file).unwrap();
        names.push(name);
    }
    for name in names {
        let message = plain().read_any(folder.path().join(name)).unwrap_err().to_string();
        assert!(
            message.contains("convert_h5ad") && message.contains("convert_on_disk"),
            "{message}"
        );
    }
}
