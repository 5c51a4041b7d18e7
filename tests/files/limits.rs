//! What is found before the long work, and what happens when memory runs out.

use std::fs;

use crate::command::run;
use crate::{npz, plain};

#[test]
fn what_can_be_known_is_found_before_the_entries_are_read() {
    // Reading the entries would end at the last line.
    let file = format!("# shape: 1000000 1000000 2\n{}x\n", "1 1 1 0.5\n".repeat(9));
    let folder = tempfile::tempdir().unwrap();
    for (line, expected, words) in [
        ("convert - missing/out.tns", 1, "missing/out.tns: "),
        ("convert - . --format tns", 1, ".: "),
        ("transpose - out.tns --order 1,0", 2, "--order lists 2 axes"),
        ("convert - out.tns --storage-order 1,0", 2, "--storage-order"),
        ("convert - out.npz --layout csr", 1, "rank 3"),
        ("convert - out.ttx --symmetry symmetric", 1, "square"),
        ("convert - out.ttx --dense", 1, "the limit is"),
        ("convert - - --format ttx --dense", 1, "the limit is"),
        ("convert - out.csv --names a,b", 1, "2 names"),
    ] {
        let (status, _, err) = run(&folder, line, &file);
        assert!(status == expected && err.contains(words), "{line}: {status} {err}");
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);

    let archive = npz::archive(("indices", "|i1", "2,", &[0, 1]));
    assert!(plain().open_from(&archive[..]).unwrap_err().to_string().contains("[2], not [3]"));
}

#[test]
fn empty_lines_keep_their_numbers() {
    for end in ["\n", "\r\n", "\r", " \t\r\n", "#\n"] {
        for count in [1, 63, 64, 65, 127, 128, 129, 40_000] {
            let gap = end.repeat(count);
            let file = format!("{gap}{}{gap}1 x 1\n", "1 1 1\n".repeat(4));
            assert_eq!(
                plain().read_any_from(file.as_bytes()).unwrap_err().line(),
                Some(2 * count as u64 + 5)
            );
        }
    }
}

#[cfg(target_os = "linux")]
fn limited(folder: &std::path::Path, kilobytes: usize, line: &str) -> (Option<i32>, String) {
    let script = format!("ulimit -d {kilobytes}; exec \"$0\" {line} --threads 1");
    let output = std::process::Command::new("sh")
        .args(["-c", &script, env!("CARGO_BIN_EXE_quesadilla")])
        .current_dir(folder)
        .output()
        .unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_memory_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let file: String =
        (0..150_000_u64).map(|k| format!("{} {} 0.5\n", k * 7919 % 100_003 + 1, k + 1)).collect();
    fs::write(folder.path().join("a.tns"), file).unwrap();
    for line in ["transpose a.tns b.npz --layout csr", "transpose b.npz c.mtx.gz"] {
        let mut refusals = 0;
        for kilobytes in (4_000..).step_by(1_000) {
            match limited(folder.path(), kilobytes, line) {
                (Some(0), _) => break,
                (Some(1), err) if err.contains("out of memory") => refusals += 1,
                other => panic!("{line} in {kilobytes} kB: {other:?}"),
            }
        }
        assert!(refusals > 0, "{line}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_zeros_of_an_array_take_no_memory() {
    let folder = tempfile::tempdir().unwrap();
    let file = format!(
        "%%MatrixMarket matrix array real general\n2000 2000\n{}7\n",
        "0\n".repeat(2000 * 2000 - 1)
    );
    fs::write(folder.path().join("a.mtx"), file).unwrap();
    assert_eq!(limited(folder.path(), 24_000, "convert a.mtx b.mtx"), (Some(0), String::new()));
    assert_eq!(
        crate::summary(&plain().read_any(folder.path().join("b.mtx")).unwrap()),
        "2000 2000 1 / 2000 2000 7.0"
    );
}
