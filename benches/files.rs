//! Reading, writing and file-to-file transposition, against SciPy's `mmread` and `mmwrite`.
//!
//! `PYTHON=python3 cargo bench --bench files [-- --quick FILTER...]`
//!
//! Each file is about 180 MB, is read from the page cache, and is written to a path that is free.
//! Our reading ends in a sorted tensor with no duplicates; SciPy's ends in the file's own order.

mod common;

use std::collections::BTreeMap;
use std::fs;
use std::io::{BufWriter, Write};
use std::path::Path;

use common::python::Handover;
use common::{Options, inputs};
use quesadilla::{Coo, io};

const SIDE: usize = 1_000_000;
const ENTRIES: usize = 5_400_000;

/// Seconds to read a file, to write its tensor, and to transpose it into another file.
type Times = [f64; 3];
const TASKS: [&str; 3] = ["read", "write", "transpose"];

fn main() {
    let options = Options::from_args();
    let folder =
        tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("the target folder is writable");
    let entries = options.scaled(ENTRIES);
    let matrix = inputs::tensor(&[SIDE, SIDE], entries, 1);
    println!("{} threads; ratios are of bytes a second", rayon::current_num_threads());
    println!("{:<26}{:>6}{:>9}{:>8}{:>10}{:>8}", "", "MB", "ms", "MB/s", "SciPy ms", "ratio");

    // A .tns is set against SciPy's pace on the matrix by rows, as SciPy cannot read one.
    let mut scipy = None;
    for name in ["by-row.mtx", "matrix.tns", "rank-3.tns", "by-column.mtx", "shuffled.mtx"] {
        if !options.wants(name) {
            continue;
        }
        let path = folder.path().join(name);
        let cube = (name == "rank-3.tns").then(|| inputs::tensor(inputs::SHAPES[0].1, entries, 3));
        let tensor = cube.as_ref().unwrap_or(&matrix);
        match name {
            "by-column.mtx" => io::write(&path, &matrix.reordered([1, 0])).expect("written"),
            "shuffled.mtx" => write_shuffled(&path, &matrix).expect("written"),
            _ => io::write(&path, tensor).expect("written"),
        }
        // Left to the kernel, the flush would land in the middle of some timing.
        let file = fs::File::open(&path).expect("just written");
        let megabytes = file.sync_all().and(file.metadata()).expect("synced").len() as f64 / 1e6;

        let (ours, transposed) =
            (measure(&options, &path, tensor), path.with_file_name(format!("out-{name}")));
        let is_mtx = name.ends_with(".mtx");
        if is_mtx {
            scipy = peer(&path, &transposed).map(|times| (megabytes, times));
        }
        for (task, seconds) in TASKS.into_iter().zip(ours) {
            let case = format!("{name} {task}");
            print!("{case:<26}{megabytes:>6.0}{:>9.0}{:>8.0}", seconds * 1e3, megabytes / seconds);
            match &scipy {
                Some((size, times)) => {
                    let shown =
                        if is_mtx { format!("{:.0}", times[task] * 1e3) } else { "-".to_owned() };
                    println!("{shown:>10}{:>8.2}", megabytes / seconds / (size / times[task]));
                }
                None => println!(),
            }
        }
        [path, transposed].iter().for_each(|path| fs::remove_file(path).expect("ours to remove"));
    }
}

/// Checks and times each task. The transposition is left beside `path`, with `out-` before its name.
fn measure(options: &Options, path: &Path, tensor: &Coo<f64>) -> Times {
    let out = path.with_file_name(format!("out-{}", path.file_name().expect("a file").display()));
    let order =
        Vec::from_iter((0..tensor.rank()).map(|axis| (axis + tensor.rank() - 1) % tensor.rank()));
    let read = |path: &Path| io::read::<f64, u32>(path).expect("read");
    let transpose = |()| io::write(&out, &read(path).transposed(&order)).expect("written");
    let clear = || drop(fs::remove_file(&out));

    transpose(());
    assert!(read(path) == *tensor && read(&out) == tensor.transposed(&order), "wrong result");
    [
        options.time(|| read(path)),
        options.time_with(clear, |()| io::write(&out, tensor).expect("written")),
        options.time_with(clear, transpose),
    ]
}

/// SciPy's seconds for each task. It first checks our transposition against its own.
fn peer(path: &Path, transposed: &Path) -> Option<BTreeMap<String, f64>> {
    let paths = [path, transposed].map(|path| path.to_str().expect("a UTF-8 path"));
    Some(Handover::new()?.run("files.py", &paths))
}

fn write_shuffled(path: &Path, matrix: &Coo<f64>) -> std::io::Result<()> {
    let mut positions = Vec::from_iter(0..matrix.nnz());
    common::Rng(5).shuffle(&mut positions);
    let mut out = BufWriter::new(fs::File::create(path)?);
    writeln!(out, "%%MatrixMarket matrix coordinate real general\n{SIDE} {SIDE} {}", matrix.nnz())?;
    for at in positions {
        writeln!(
            out,
            "{} {} {}",
            matrix.coords(0)[at] + 1,
            matrix.coords(1)[at] + 1,
            matrix.values()[at]
        )?;
    }
    out.flush()
}
