//! The command, as a shell runs it.

use std::fs;
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

fn command(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_quesadilla"));
    command.current_dir(folder).args(line.split_whitespace());
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// The exit status, standard output and standard error.
pub(crate) fn run(folder: impl AsRef<Path>, line: &str, input: &str) -> (i32, String, String) {
    let mut child = command(folder.as_ref(), line).spawn().unwrap();
    // The command may stop before it reads.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    let output = child.wait_with_output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.code().unwrap(), out, err)
}

#[track_caller]
pub(crate) fn output(folder: impl AsRef<Path>, line: &str, input: &str) -> String {
    let (status, out, err) = run(folder, line, input);
    assert_eq!((status, &*err), (0, ""), "{line}");
    out
}

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn the_first_command_of_the_readme() {
    let expected = "1 1 1 5\n1 1 4 12\n1 2 2 7\n1 3 4 2\n2 1 2 3\n2 2 3 1\n2 3 1 4\n2 3 4 9\n";
    assert_eq!(output(ROOT, "transpose samples/small.tns - --order 2,0,1", ""), expected);
}

#[test]
fn a_tensor_survives_a_chain_of_formats_and_a_transposition_in_place() {
    let folder = tempfile::tempdir().unwrap();
    for line in [
        "convert - a.ttx.gz --base zero --shape 3x2x9 --threads 3",
        "convert a.ttx.gz b.npz",
        "transpose b.npz b.npz --order 1,2,0",
        "convert b.npz c.dat --format tns --gzip",
        "transpose c.dat c.dat",
    ] {
        assert_eq!(output(&folder, line, "2 1 0 9007199254740993\n1 1 4 -2\n"), "");
    }
    assert_eq!(
        output(&folder, "convert c.dat -", ""),
        "# shape: 3 9 2\n2 5 2 -2\n3 1 2 9007199254740993\n"
    );
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 3);
}

#[test]
fn standard_output_keeps_the_format_and_an_npz_its_layout() {
    let folder = tempfile::tempdir().unwrap();
    let banner = "%%MatrixMarket matrix coordinate pattern general\n";
    let matrix = format!("{banner}2 3 1\n1 3\n");
    assert_eq!(output(&folder, "transpose - -", &matrix), format!("{banner}3 2 1\n3 1\n"));
    output(&folder, "convert - a.npz --layout csc", &matrix);
    output(&folder, "transpose a.npz b.npz", "");
    assert!(output(&folder, "info b.npz", "").contains("SciPy csc"));
}

#[test]
fn info_describes_the_tensor_and_its_file() {
    let file = "i;j;v\n0;0;0,5\n0;3;1\n0;0;2\n1;2;4\n";
    let info: Value = serde_json::from_str(&output(ROOT, "info - --json --quiet", file)).unwrap();
    let expected = json!({
        "shape": [2, 4], "rank": 2, "entries": 3, "density": 0.375, "duplicates_merged": 1,
        "value_type": "f64", "index_type": "u32",
        "file": {
            "format": "tns", "dialect": "FROSTT", "gzip": false, "encoding": "ASCII-compatible",
            "separator": "semicolons", "titles": 1, "bases": [0, 0], "symmetry": "general", "entries": 4,
        },
        "bytes": { "coo": 48, "csr": 48, "csc": 56, "csf": 64, "lco": 48, "dense": 64 },
    });
    assert_eq!(info, expected);
    let text = output(ROOT, "info - -q", file);
    for words in ["2 x 4", "0.375", "1 merged", "zero-based", "semicolons", "56 bytes"] {
        assert!(text.contains(words), "{text}");
    }
}

#[test]
fn info_counts_the_narrowest_keys_that_hold_the_shape() {
    let len = 1u64 << 32;
    for (shape, bytes) in [
        (format!("{len} {len}"), json!(8)),
        (format!("{len} {}", len + 1), json!(16)),
        (format!("{len} {len} {len} {len}"), json!(16)),
        (format!("{len} {len} {len} {}", len + 1), Value::Null),
    ] {
        let info: Value =
            serde_json::from_str(&output(ROOT, "info - --json --pattern", &shape)).unwrap();
        assert_eq!(info["bytes"]["lco"], bytes, "{shape}");
    }
}

#[test]
fn plan_works_with_and_without_a_tensor() {
    assert!(output(ROOT, "plan --order 2,1,0", "").contains("2 passes"));
    assert!(output(ROOT, "plan --from 2,1,0 --order 2,1,0", "").contains("no passes"));
    assert!(output(ROOT, "plan samples/small.tns --order 2,0,1", "").contains("because"));
}

#[test]
fn bad_data_exits_with_1_and_bad_usage_with_2() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("bad.tns"), "1 1 1\n2 x 1\n").unwrap();
    for (line, expected, words) in [
        (
            "convert bad.tns out.tns",
            1,
            "bad.tns, line 2: the coordinate `x` is not a number, in `2 x 1`",
        ),
        ("info missing.tns", 1, "missing.tns: "),
        ("info - --duplicates error", 1, "standard input: line 2"),
        ("convert - missing/out.tns", 1, "missing/out.tns: "),
        ("transpose - out.tns --order 0,0", 2, "twice"),
        ("transpose - out.tns --order 2,0,1", 2, "the tensor has 2"),
        ("transpose - out.tns --order a,b", 2, "`a`"),
        ("convert bad.tns out.txt", 2, "--format"),
        ("convert bad.tns out.tns --dense", 2, "Matrix Market"),
        ("info - --threads 0", 2, "--threads"),
        ("plan --from 0,1 --order 2,0,1", 2, "--from"),
        ("", 2, "Examples:"),
    ] {
        let (status, out, err) = run(&folder, line, "1 2 5\n1 2 6\n");
        assert!(
            status == expected && out.is_empty() && err.contains(words),
            "{line}: {status} {err}"
        );
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_closed_pipe_is_quiet() {
    let file: String = (1..=50_000).map(|k| format!("{k} {k} {k}\n")).collect();
    for line in ["convert - -", "convert - - --format npz --no-compress"] {
        let mut child = command(ROOT.as_ref(), line).spawn().unwrap();
        child.stdin.take().unwrap().write_all(file.as_bytes()).unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!(
            (output.status.code(), &*String::from_utf8_lossy(&output.stderr)),
            (Some(0), "")
        );
    }
}

#[cfg(unix)]
#[test]
fn running_out_of_room_leaves_the_old_file_whole() {
    let folder = tempfile::tempdir().unwrap();
    let file: String = (1..=5000).map(|k| format!("{k} 1 {k}\n")).collect();
    fs::write(folder.path().join("a.tns"), &file).unwrap();
    let script = "trap '' XFSZ; ulimit -f 8; exec \"$0\" transpose a.tns a.tns";
    let mut shell = Command::new("sh");
    let output =
        shell.args(["-c", script, env!("CARGO_BIN_EXE_quesadilla")]).current_dir(&folder).output();
    assert_eq!(output.unwrap().status.code(), Some(1));
    assert!(fs::read_to_string(folder.path().join("a.tns")).unwrap() == file);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}
