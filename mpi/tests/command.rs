//! `quesadilla-mpi` under `mpirun` does what `quesadilla` does: the same bytes, notes and errors.
#![allow(unreachable_pub, reason = "the benchmark shares a module")]

#[path = "common/launch.rs"]
mod launch;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::{Command, Output};
use std::sync::{Mutex, Once, PoisonError};

const SECONDS: u32 = 120;
const OLD: &str = "the old output\n";
const BANNER: &str = "%%MatrixMarket matrix coordinate";

/// What a run leaves: its status, what it said, and every file of its folder.
#[derive(Debug, PartialEq)]
struct Outcome {
    status: Option<i32>,
    said: Vec<String>,
    files: Vec<(String, String)>,
}

/// Runs a `command` with these `words`, in a folder with the `input` and an old output.
fn run(mut command: Command, words: &str, input: &[u8]) -> Outcome {
    let (folder, words) = (tempfile::tempdir().unwrap(), Vec::from_iter(words.split(' ')));
    fs::write(folder.path().join(words[2]), OLD).unwrap();
    fs::write(folder.path().join(words[1]), input).unwrap();
    let Output { status, stderr, .. } = command.args(words).current_dir(&folder).output().unwrap();
    let stderr = String::from_utf8_lossy(&stderr);
    assert!(!stderr.contains("panicked"), "{stderr}");
    let ours =
        stderr.lines().filter(|line| line.starts_with("note: ") || line.starts_with("error: "));
    let said = ours.map(|line| line.split(" (on process").next().unwrap().to_owned()).collect();
    let file = |path: &Path| {
        (
            path.file_name().unwrap().display().to_string(),
            String::from_utf8_lossy(&fs::read(path).unwrap()).into(),
        )
    };
    let mut files =
        Vec::from_iter(fs::read_dir(&folder).unwrap().map(|entry| file(&entry.unwrap().path())));
    files.sort();
    Outcome { status: status.code(), said, files }
}

/// The command on so many `processes`, with these `options` of `mpirun`.
fn on_team(processes: usize, options: &[&str], words: &str, input: &[u8]) -> Outcome {
    // Waiting processes spin, so only one team runs at a time.
    static ONE_TEAM: Mutex<()> = Mutex::new(());
    let (_alone, mut command) = (
        ONE_TEAM.lock().unwrap_or_else(PoisonError::into_inner),
        launch::mpirun(processes, SECONDS),
    );
    // After a failure, it would wait a second for processes that have ended.
    command
        .args(["--mca", "odls_base_sigkill_timeout", "0"])
        .args(options)
        .arg(env!("CARGO_BIN_EXE_quesadilla-mpi"));
    run(command, words, input)
}

/// `quesadilla` itself, which this package builds as an example, against the same library.
fn serial() -> Command {
    static BUILD: Once = Once::new();
    BUILD.call_once(|| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args("build --quiet --features cli --example serial".split(' '));
        assert!(
            cargo
                .args((!cfg!(debug_assertions)).then_some("--release"))
                .status()
                .unwrap()
                .success()
        );
    });
    Command::new(Path::new(env!("CARGO_BIN_EXE_quesadilla-mpi")).with_file_name("examples/serial"))
}

/// Checks that teams of these `sizes` do as one `quesadilla`, which ends with this `status`.
#[track_caller]
fn same(sizes: &[usize], status: i32, words: &str, input: &str) {
    let expected = run(serial(), words, input.as_bytes());
    assert_eq!(expected.status, Some(status), "{expected:?}");
    for &size in sizes {
        assert_eq!(on_team(size, &[], words, input.as_bytes()), expected, "on {size} processes");
    }
}

/// So many lines, each made from its number and three scrambled ones, from 1 to 29.
fn lines(count: u64, line: impl Fn(u64, [u64; 3]) -> String) -> String {
    (0..count).fold(String::new(), |mut text, at| {
        let bits = (at + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        writeln!(text, "{}", line(at, [20, 35, 50].map(|shift| (bits >> shift) % 29 + 1))).unwrap();
        text
    })
}

fn table(count: u64) -> String {
    lines(count, |at, [i, j, k]| {
        format!("{i} {j} {k} {}", ["1e16", "1.5", "-1e16"][at as usize % 3])
    })
}

fn gzip(text: &str) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, text).unwrap();
    serial().arg("convert").arg(file.path()).args(["-", "--gzip"]).output().unwrap().stdout
}

#[test]
fn it_writes_the_same_bytes_on_any_number_of_processes() {
    same(&[1, 2, 3, 8], 0, "transpose a.tns b.tns --order 2,0,1", &table(30_000));
    same(&[2, 8], 0, "transpose a.tns b.tns", "2 1 0.5");
    let lower = lines(900, |at, [i, j, _]| format!("{} {} {at} -1", i.max(j), i.min(j)));
    same(
        &[3],
        0,
        "convert a.mtx b.mtx --storage-order 1,0",
        &format!("{BANNER} complex hermitian\n40 40 900\n{lower}"),
    );
    let edges = lines(500, |_, [i, j, _]| format!("{i},{}\r", j << 40));
    same(&[3], 0, "convert a.csv b.csv --pattern --zero-based", &format!("from,to\r\n{edges}"));
    same(
        &[2],
        0,
        "transpose a.tns a.tns --duplicates last --values f32",
        &format!("# kept\n3\n30 30 30\n{}", table(300)),
    );
    same(&[2], 0, "transpose a.mtx b.tns", &format!("{BANNER} real general\n4 5 0\n"));
    same(&[2], 0, "convert a.ttx b.ttx", "%%MatrixMarket tensor coordinate real general\n1\n2.5\n");
}

#[test]
fn what_one_process_sees_holds_for_all() {
    let whole = lines(300, |at, [i, j, k]| format!("{i} {j} {k} {}", 40 + at));
    same(&[3], 0, "transpose a.tns b.tns", &format!("{whole}0 0 0 0.25\n# nnz: 301\n"));
    same(&[3], 0, "transpose a.tns b.ttx", &format!("{whole}30 30 30 {}\n", u64::MAX));
    same(&[3], 1, "convert a.tns b.tns", &format!("{whole}1 0 1 7\n"));
    same(&[3], 1, "convert a.tns b.tns", &format!("{whole}# shape: 50 50 50\n"));
    // Each process has one of the last two lines, and only together do they look like edges.
    same(&[2], 1, "convert a.tns b.tns", "1 5\n2 5\n3 5\n4 5\n8 5\n7 5\n");
    let both = lines(200, |at, _| format!("{} {} 1", at + 2, 1));
    same(
        &[3],
        1,
        "convert a.mtx b.mtx",
        &format!("{BANNER} real symmetric\n300 300 201\n{both}1 9 1\n"),
    );
    same(
        &[3],
        0,
        "convert a.mtx b.mtx",
        &format!("{BANNER} real symmetric\n300 300 201\n{both}2 9 1\n"),
    );
}

#[test]
fn a_fault_names_its_line_and_leaves_the_old_output() {
    let distinct = lines(300, |at, [i, _, _]| format!("{} {i} 100", at + 1));
    same(
        &[1, 3, 8],
        1,
        "transpose a.tns b.tns",
        &format!("{}\n\n1 2 x 4\n{}", table(500), table(100)),
    );
    same(
        &[3],
        1,
        "transpose a.tns b.tns --duplicates error",
        &format!("{distinct}400 1 1\n{}\n", distinct.lines().nth(150).unwrap()),
    );
    same(&[3], 1, "convert a.tns b.tns --values i8", &format!("{distinct}400 1 128\n"));
    same(&[3], 1, "convert a.mtx b.mtx", &format!("{BANNER} real general\n300 30 301\n{distinct}"));
    same(&[2], 2, "transpose a.tns b.tns --order 1,0", &table(9));
    for declared in [10, 110, 299] {
        let many = format!("{BANNER} real general\n300 30 {declared}\n{distinct}");
        same(&[3], 1, "convert a.mtx b.mtx", &many);
    }
    let long = "7".repeat(3 << 20);
    same(&[2, 5], 1, "convert a.tns b.tns", &format!("{}{long}\n{}", table(9000), table(9)));
}

#[test]
#[ignore = "needs strace"]
fn no_page_of_the_output_has_two_writers() {
    const PAGE: u64 = 64 << 10;
    for (processes, entries) in [(3, 30_000), (7, 12_000), (4, 2)] {
        let logs = tempfile::tempdir().unwrap();
        let log = logs.path().join("log").display().to_string();
        let calls = "trace=write,pwrite64,writev,pwritev,lseek";
        let strace = ["strace", "-ff", "-y", "-s", "0", "-e", calls, "-o", &log];
        let Outcome { status, files, .. } =
            on_team(processes, &strace, "transpose a.tns b.tns", table(entries).as_bytes());
        assert_eq!(status, Some(0));

        let mut writers = BTreeMap::new();
        let mut written = 0;
        for (writer, log) in fs::read_dir(&logs).unwrap().enumerate() {
            let mut position = 0;
            let log = fs::read_to_string(log.unwrap().path()).unwrap();
            for call in log.lines().filter(|call| call.contains("/.quesadilla-")) {
                let result: u64 = call.rsplit("= ").next().unwrap().parse().unwrap();
                if call.starts_with("lseek(") {
                    position = result;
                    continue;
                }
                assert!(call.starts_with("write("), "{call}");
                for page in position / PAGE..(position + result).div_ceil(PAGE) {
                    assert_eq!(*writers.entry(page).or_insert(writer), writer, "page {page}");
                }
                position += result;
                written += result;
            }
        }
        assert_eq!(written, files[1].1.len() as u64);
    }
}

#[test]
fn what_cannot_be_shared_is_refused() {
    let refused = |options: &[&str], words: &str, input: &[u8], text: &str| {
        let Outcome { status, said, files } = on_team(2, options, words, input);
        assert!(status != Some(0) && said.len() == 1 && said[0].contains(text), "{said:?}");
        assert!(files.len() == 2 && files.iter().any(|(_, text)| text == OLD), "{files:?}");
    };
    let (small, packed) = (table(50), gzip("1 2 0.5\n3 1 4.5\n"));
    refused(&[], "convert a.tns.gz b.tns", &packed, "uncompressed");
    refused(&[], "convert a.tns b.tns.gz", small.as_bytes(), "compressed text cannot be written");
    refused(&[], "convert a.tns -", small.as_bytes(), "only files");
    refused(
        &[],
        "convert a.mtx b.tns",
        b"%%MatrixMarket matrix array real general\n1 2\n3\n4\n",
        "array form",
    );

    // Process 1 has a copy of the input, but cannot see the file that process 0 has begun.
    let elsewhere = tempfile::tempdir().unwrap();
    fs::write(elsewhere.path().join("a.tns"), &small).unwrap();
    let moved = format!(
        r#"[ "$OMPI_COMM_WORLD_RANK" = 0 ] || cd '{}'; exec "$0" "$@""#,
        elsewhere.path().display()
    );
    refused(
        &["sh", "-c", &moved],
        "convert a.tns b.tns --quiet",
        small.as_bytes(),
        "process 0 has made",
    );
    let own_shape = r#"exec "$0" "$@" --shape 30,30,3$OMPI_COMM_WORLD_RANK"#;
    refused(
        &["sh", "-c", own_shape],
        "convert a.tns b.tns",
        small.as_bytes(),
        "different arguments",
    );
}
