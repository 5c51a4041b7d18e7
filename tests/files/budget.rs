//! Files that are larger than a budget: the same results, and nothing lost or left behind.

use std::fs;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use quesadilla::disk::{Budget, Phase};
use quesadilla::io::FileFormat::*;
use quesadilla::io::{NpzLayout, OnDuplicate, ReadOptions, Symmetry, WriteOptions};
use quickcheck::Gen;

use crate::command::run;
use crate::properties::{below, for_seeds};
use crate::{bytes, plain, to};

/// The bytes of a text, or the members of an archive.
fn contents(file: Vec<u8>) -> Vec<(String, Vec<u8>)> {
    let Ok(mut zip) = zip::ZipArchive::new(std::io::Cursor::new(&file)) else {
        return vec![(String::new(), file)];
    };
    let member = |at| {
        let (mut member, mut bytes) = (zip.by_index(at).unwrap(), Vec::new());
        member.read_to_end(&mut bytes).unwrap();
        (String::from_utf8_lossy(member.name_raw()).into_owned(), bytes)
    };
    let len = zip::ZipArchive::new(std::io::Cursor::new(&file)).unwrap().len();
    (0..len).map(member).collect()
}

/// Converts `input` in memory and within `budget`, from and to a file or a stream. Both must fail,
/// or give the same contents. Tells whether they did the latter, and whether anything was spilled.
pub(crate) fn agree(
    (input, reading): (&[u8], &ReadOptions),
    (axes, writing): (&[usize], &WriteOptions),
    budget: u64,
    [from_file, to_file]: [bool; 2],
) -> (bool, bool) {
    let expected = reading.read_any_from(input).and_then(|tensor| {
        let (report, mut file) = (tensor.report().clone(), Vec::new());
        writing.write_to(&mut file, &tensor.into_transposed(axes)?)?;
        Ok((report, contents(file)))
    });
    let (folder, spilled) = (tempfile::tempdir().unwrap(), Arc::new(AtomicBool::new(false)));
    let (source, target, seen) =
        (folder.path().join("in"), folder.path().join("out"), spilled.clone());
    fs::write(&source, input).unwrap();
    let budget = Budget::tiny(budget).temp_dir(folder.path()).progress(move |phase, _, _| {
        seen.fetch_or(phase == Phase::Spilling, Ordering::Relaxed);
    });
    let reading =
        reading.clone().budget(budget).chunk_bytes(if input.len() < 99_000 { 150 } else { 9000 });
    let file = if from_file { reading.open(&source) } else { reading.open_from(input) };
    let found = file.and_then(|file| file.read_large(axes, writing)).and_then(|tensor| {
        let mut file = Vec::new();
        if to_file {
            writing.write(&target, &tensor)?;
            file = fs::read(&target)?;
        } else {
            writing.write_to(&mut file, &tensor)?;
        }
        Ok((tensor.report().clone(), contents(file)))
    });
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1 + usize::from(to_file && found.is_ok()));
    match (&expected, &found) {
        (Ok(expected), Ok(found)) => assert!(expected == found, "{reading:?} {writing:?}"),
        (Err(expected), Err(found)) => assert_eq!(expected.kind(), found.kind(), "{found}"),
        _ => panic!("{:?}, but {:?}", expected.as_ref().err(), found.as_ref().err()),
    }
    (found.is_ok(), spilled.load(Ordering::Relaxed))
}

/// A table of so many entries, which may be sorted by some leading axes. Its last values may need
/// another type than its first, and its last coordinates another width.
fn table(g: &mut Gen, rank: usize, count: usize) -> String {
    let (len, base) = (*g.choose(&[2, 9, 300]).unwrap(), below(g, 2));
    let mut entries: Vec<Vec<usize>> =
        (0..count).map(|_| (0..rank).map(|_| base + below(g, len)).collect()).collect();
    entries.extend([vec![base; rank], vec![*g.choose(&[len, len, len, 1 << 33]).unwrap(); rank]]);
    let depth = below(g, rank + 1);
    entries.sort_by(|a, b| a[..depth].cmp(&b[..depth]));
    if below(g, 2) == 0 {
        entries.dedup();
    }
    let floats_from = below(g, 2 * count + 1);
    let line = |(at, coords): (usize, &Vec<usize>)| {
        let coords = String::from_iter(coords.iter().map(|coord| format!("{coord} ")));
        let value = ["10000000000000000", "-1", "-10000000000000000", "7"][at % 4];
        format!("{coords}{value}{}\n", if at >= floats_from { ".25" } else { "" })
    };
    entries.iter().enumerate().map(line).collect()
}

#[test]
fn any_conversion_gives_the_same_file_at_any_budget() {
    let mut outcomes = std::collections::HashSet::new();
    for_seeds(120, |g| {
        let (rank, count) = (*g.choose(&[1, 2, 2, 3]).unwrap(), *g.choose(&[5, 200, 900]).unwrap());
        let mut input = table(g, rank, count).into_bytes();
        let is_short = !input.windows(11).any(|word| word == b"8589934592 ");
        let mut forms = vec![to(Mtx), to(Npz), to(Npz).compress(false), to(Tns).compress(true)];
        if rank == 2 && is_short {
            let layouts = [NpzLayout::Csr, NpzLayout::Csc];
            forms.extend(
                layouts.map(|layout| to(Npz).npz_layout(layout).compress(below(g, 2) == 0)),
            );
        }
        if rank < 3 && is_short {
            forms.push(to(Mtx).dense(true));
        }
        if let (0, Ok(tensor)) = (below(g, 2), plain().read_any_from(&input[..])) {
            input = bytes(&tensor, g.choose(&forms).unwrap().clone());
        }
        let mut axes = Vec::from_iter(0..rank);
        (1..rank).for_each(|at| axes.swap(at, below(g, at + 1)));
        let reversed = Vec::from_iter((0..rank).rev());
        forms.extend([to(Tns), to(Csv).zero_based(true), to(Ttx).storage_order(reversed)]);
        let policies = [
            OnDuplicate::Sum,
            OnDuplicate::Sum,
            OnDuplicate::First,
            OnDuplicate::Last,
            OnDuplicate::Error,
        ];
        let reading = plain().duplicates(*g.choose(&policies).unwrap());
        let (budget, ends) =
            (*g.choose(&[600, 5000, 20_000]).unwrap(), [(); 2].map(|()| below(g, 3) > 0));
        outcomes.insert(agree(
            (&input, &reading),
            (&axes, g.choose(&forms).unwrap()),
            budget,
            ends,
        ));
    });
    assert_eq!(outcomes.len(), 4);
}

/// Sorted entries, in slices of 40 but for one of `heavy` times as many.
fn slices(count: usize, heavy: usize) -> String {
    let slice = |at: usize| if at < 40 * heavy { 1 } else { at / 40 + 1 };
    (0..count).map(|at| format!("{} {} {} 0.5\n", slice(at), at + 1, at * 7919 % 101 + 1)).collect()
}

#[test]
fn nothing_is_spilled_if_the_leading_axis_rests() {
    let (even, skewed) = (slices(4000, 1), slices(4000, 50));
    let late = even.clone() + "1 1 1 7\n";
    for (input, axes, from_file, spills) in [
        (&even, [0, 2, 1], true, false),
        (&skewed, [0, 1, 2], true, false),
        (&skewed, [0, 2, 1], true, true),
        (&late, [0, 2, 1], true, true),
        (&even, [0, 2, 1], false, true),
        (&even, [2, 0, 1], true, true),
    ] {
        for form in [to(Ttx), to(Npz).compress(false)] {
            let outcome =
                agree((input.as_bytes(), &plain()), (&axes, &form), 30_000, [from_file, true]);
            assert_eq!(outcome, (true, spills), "{axes:?}");
        }
    }
}

#[test]
fn long_text_is_compressed_to_the_same_bytes() {
    let (input, form) = (slices(40_000, 1), to(Tns).compress(true));
    let outcome = agree((input.as_bytes(), &plain()), (&[2, 1, 0], &form), 400_000, [true; 2]);
    assert_eq!(outcome, (true, true));
}

#[test]
fn triangles_are_mirrored_and_checked() {
    let lower = |at: usize| format!("{} {} {at}.5\n", at % 37 + 9, at % 7 + 1);
    let file = |symmetry, extra: &str| {
        let (body, count) = (String::from_iter((0..600).map(lower)), 600 + extra.lines().count());
        format!("%%MatrixMarket matrix coordinate real {symmetry}\n50 50 {count}\n{body}{extra}")
    };
    for (input, form, works) in [
        (file("symmetric", "1 8 2\n3 3 1\n"), to(Tns), true),
        (file("symmetric", "3 3 1\n"), to(Mtx).symmetry(Symmetry::Symmetric), true),
        (file("skew-symmetric", ""), to(Mtx).symmetry(Symmetry::SkewSymmetric).dense(true), true),
        (file("skew-symmetric", ""), to(Mtx).symmetry(Symmetry::Symmetric), false),
        (file("symmetric", "1 9 2\n"), to(Tns), false),
    ] {
        let outcome = agree((input.as_bytes(), &plain()), (&[1, 0], &form), 4000, [true; 2]);
        assert_eq!(outcome, (works, true));
    }
}

#[test]
fn a_refused_duplicate_has_its_lines_and_a_changed_file_is_noticed() {
    let folder = tempfile::tempdir().unwrap();
    let (path, reading) = (folder.path().join("a.tns"), plain().budget(Budget::tiny(9000)));
    fs::write(&path, slices(900, 1) + "1 2 42 7\n").unwrap();
    let strict = reading.clone().duplicates(OnDuplicate::Error);
    let error =
        strict.open(&path).unwrap().read_large([2, 0, 1], &to(Tns)).unwrap().nnz().unwrap_err();
    let words = "a.tns, line 901: the entry at (1, 2, 42) is a duplicate of that on line 2";
    assert!(error.to_string().contains(words), "{error}");

    fs::write(&path, slices(900, 1)).unwrap();
    let tensor = reading.open(&path).unwrap().read_large([0, 2, 1], &to(Tns)).unwrap();
    fs::write(&path, slices(899, 1)).unwrap();
    assert!(tensor.nodes().unwrap_err().to_string().contains("has changed"));
}

/// A folder with a tensor that is larger than the least budget, an old output, and a folder to spill to.
fn scene(last_line: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("in.tns"), slices(60_000, 1) + last_line).unwrap();
    fs::write(folder.path().join("out.tns"), "old").unwrap();
    fs::create_dir(folder.path().join("spill")).unwrap();
    folder
}

#[track_caller]
fn assert_untouched(folder: &Path, last_line: &str) {
    assert!(fs::read_to_string(folder.join("in.tns")).unwrap() == slices(60_000, 1) + last_line);
    assert_eq!(fs::read_to_string(folder.join("out.tns")).unwrap(), "old");
    let count = |folder: &Path| fs::read_dir(folder).unwrap().count();
    assert_eq!((count(folder), count(&folder.join("spill"))), (3, 0));
}

const JOB: &str = "transpose in.tns out.tns --memory 1M --temp-dir spill --threads 2";

#[test]
fn the_command_keeps_to_a_budget_or_says_why_not() {
    let folder = scene("1 1 1 2\n");
    for line in ["info in.tns", "transpose in.tns - --format ttx"] {
        let spilled = run(&folder, &format!("{line} --memory 1M --threads 2"), "");
        assert!(
            spilled.2.contains("1 duplicate entry summed") && spilled == run(&folder, line, "")
        );
    }
    for (line, expected, words) in [
        ("convert in.tns out.tns --memory 100K --threads 2", 1, "the least that works is 1M"),
        ("convert in.tns out.tns --memory lots", 2, "not a size"),
        ("convert in.tns out.tns --temp-dir missing", 1, "temporary folder missing"),
        ("transpose in.tns in.tns --memory 1M --threads 2", 1, "would lose its duplicate"),
    ] {
        let (status, _, err) = run(&folder, line, "");
        assert!(status == expected && err.contains(words), "{line}: {status} {err}");
    }
    assert_untouched(folder.path(), "1 1 1 2\n");
}

#[test]
fn threads_are_cut_to_fit_the_budget() {
    assert_eq!([1, 72].map(|wanted| Budget::new(1 << 20).threads(wanted)), [1, 8]);
    assert_eq!(Budget::new(256 << 20).threads(128), 23);
    assert_eq!(Budget::new(u64::MAX).threads(128), 128);

    let folder = scene("");
    let expected = run(&folder, "transpose in.tns -", "");
    for memory in ["1M", "256M"] {
        let line = format!("transpose in.tns - --memory {memory} --threads 72");
        assert!(run(&folder, &line, "") == expected, "{memory}");
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(72).build().unwrap();
    let found = pool.install(|| {
        let reading = plain().budget(Budget::new(1 << 20));
        let file = reading.open(folder.path().join("in.tns")).unwrap();
        bytes(&file.read_large([2, 1, 0], &to(Tns)).unwrap(), to(Tns))
    });
    assert!(found == expected.1.as_bytes());
}

#[test]
fn a_bad_last_line_leaves_nothing_behind() {
    let folder = scene("1 x 1 2\n");
    let (status, _, err) = run(&folder, JOB, "");
    assert!(status == 1 && err.contains("line 60001"), "{err}");
    assert_untouched(folder.path(), "1 x 1 2\n");
}

#[cfg(target_os = "linux")]
mod faults {
    use std::process::{Command, Stdio};

    use super::{JOB, assert_untouched, fs, scene};

    fn shell(folder: &std::path::Path, script: &str) -> Command {
        let mut command = Command::new("sh");
        command.args(["-c", script, env!("CARGO_BIN_EXE_quesadilla")]).current_dir(folder);
        command
    }

    #[test]
    fn a_full_disk_is_named_and_leaves_nothing_behind() {
        let folder = scene("");
        for (flags, words) in [
            ("", "the temporary folder spill needs room for about "),
            ("--order 0,2,1", "out.tns: File too large"),
        ] {
            let script = format!("ulimit -f 1000; ulimit -n 16; exec \"$0\" {JOB} {flags}");
            let output = shell(folder.path(), &script).output().unwrap();
            let err = String::from_utf8(output.stderr).unwrap();
            assert!(output.status.code() == Some(1) && err.contains(words), "{err}");
            assert_untouched(folder.path(), "");
        }
    }

    #[test]
    fn the_default_budget_heeds_the_limits_of_the_process() {
        let folder = tempfile::tempdir().unwrap();
        // At 21 words an entry, the tensor and its sorted copy take 100 MB.
        let line =
            |k: u64| format!("{}{} {}\n", "1 ".repeat(19), (k * 7919 % 300_007 + 1) << 32, k);
        fs::write(folder.path().join("in.tns"), String::from_iter((0..300_000).map(line))).unwrap();
        for limit in ["-v 110000", "-d 70000"] {
            let job = "transpose in.tns out.npz --no-compress --threads 2";
            let run = |flags| {
                let script = format!("ulimit {limit}; exec \"$0\" {job} {flags}");
                shell(folder.path(), &script).output().unwrap()
            };
            assert_eq!(run("--memory 1G").status.code(), Some(1), "the limit must matter");
            let output = run("");
            assert!(output.status.success(), "{limit}: {output:?}");
        }
    }

    #[test]
    fn a_killed_process_leaves_nothing_behind() {
        let folder = scene("");
        // It is stopped as soon as it has a nameless file to spill to, or one for the output too.
        for (signal, files) in [("KILL", 1), ("KILL", 2), ("INT", 2)] {
            let mut child = shell(folder.path(), &format!("exec \"$0\" {JOB}"))
                .stdin(Stdio::null())
                .spawn()
                .unwrap();
            let written = || {
                let open = fs::read_dir(format!("/proc/{}/fd", child.id()))
                    .into_iter()
                    .flatten()
                    .flatten();
                let is_nameless = |file: fs::Metadata| {
                    std::os::unix::fs::MetadataExt::nlink(&file) == 0 && file.len() > 0
                };
                open.skip(3).filter(|fd| fs::metadata(fd.path()).is_ok_and(is_nameless)).count()
            };
            let script = format!("read go; kill -{signal} {}", child.id());
            let mut killer = shell(folder.path(), &script).stdin(Stdio::piped()).spawn().unwrap();
            let is_running = || {
                let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
                !status.contains("zombie")
            };
            while written() < files && is_running() {}
            drop(killer.stdin.take());
            killer.wait().unwrap();
            // On a busy machine it may finish first. Then the new output must be whole.
            if child.wait().unwrap().success() {
                let output = folder.path().join("out.tns");
                assert_eq!(fs::read_to_string(&output).unwrap().lines().count(), 60_000);
                fs::write(output, "old").unwrap();
            }
            assert_untouched(folder.path(), "");
        }
    }
}
