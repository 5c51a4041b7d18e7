//! Reading, writing and converting files, against SciPy: the time, and on Linux the peak memory.
//!
//! `PYTHON=python3 cargo bench --features npz --bench files [-- --quick FILTER...]`
//!
//! The inputs are synthetic. Each file is read from the page cache, and is written to a path that
//! is free. Text is transposed, and the CSR of an .npz becomes a CSC. Our reading ends in a sorted
//! tensor with no duplicates; SciPy's ends in the file's own order.

mod common;

use std::collections::BTreeMap;
use std::fs;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use common::python::Handover;
use common::{Options, inputs};
use quesadilla::io::{self, AnyCoo, FileFormat, NpzLayout, ReadOptions, WriteOptions};
use quesadilla::{Coo, Csr};

const SIDE: usize = 1_000_000;
/// They make a .mtx of about 180 MB, and a CSR of 69 MB.
const ENTRIES: usize = 5_400_000;

const FILES: [&str; 7] = [
    "by-row.mtx",
    "matrix.tns",
    "rank-3.tns",
    "by-column.mtx",
    "shuffled.mtx",
    "stored.npz",
    "deflated.npz",
];
const TASKS: [&str; 3] = ["read", "write", "convert"];

/// Names the file that a child process converts, to tell its own peak memory.
const CHILD: &str = "QUESADILLA_BENCH_FILE";

fn main() {
    if let Some(path) = std::env::var_os(CHILD) {
        convert(path.as_ref());
        return print!("{}", fs::read_to_string("/proc/self/status").unwrap_or_default());
    }
    let options = Options::from_args();
    let folder =
        tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("the target folder is writable");
    let entries = options.scaled(ENTRIES);
    let matrix = inputs::tensor(&[SIDE, SIDE], entries, 1);
    println!("{} threads; ratios are of bytes a second", rayon::current_num_threads());
    println!("{:<26}{:>6}{:>9}{:>8}{:>10}{:>8}", "", "MB", "ms", "MB/s", "SciPy ms", "ratio");

    // A .tns is set against SciPy's pace on the matrix by rows, as SciPy cannot read one.
    let mut scipy = None;
    for name in FILES.into_iter().filter(|name| options.wants(name)) {
        let path = folder.path().join(name);
        let cube = (name == "rank-3.tns").then(|| inputs::tensor(inputs::SHAPES[0].1, entries, 3));
        let tensor = cube.as_ref().unwrap_or(&matrix);
        match name {
            "shuffled.mtx" => write_shuffled(&path, &matrix).expect("written"),
            "by-column.mtx" => {
                writing(&path).storage_order([1, 0]).write(&path, tensor).expect("written")
            }
            _ => writing(&path).npz_layout(NpzLayout::Csr).write(&path, tensor).expect("written"),
        }
        // Left to the kernel, the flush would land in the middle of some timing.
        let file = fs::File::open(&path).expect("just written");
        let megabytes = file.sync_all().and(file.metadata()).expect("synced").len() as f64 / 1e6;

        let (ours, has_peer) = (measure(&options, &path, tensor), !name.ends_with(".tns"));
        if has_peer {
            scipy = peer(&path, &[]).map(|times| (megabytes, times));
        }
        for (task, seconds) in TASKS.into_iter().zip(ours) {
            let case = format!("{name} {task}");
            print!("{case:<26}{megabytes:>6.0}{:>9.0}{:>8.0}", seconds * 1e3, megabytes / seconds);
            if let Some((size, &theirs)) =
                scipy.as_ref().and_then(|(size, times)| Some((size, times.get(task)?)))
            {
                let shown = if has_peer { format!("{:.0}", theirs * 1e3) } else { "-".to_owned() };
                print!("{shown:>10}{:>8.2}", megabytes / seconds / (size / theirs));
            }
            println!();
        }
        report_memory(&path, tensor, has_peer);
        [output(&path), path]
            .iter()
            .for_each(|path| fs::remove_file(path).expect("ours to remove"));
    }
}

fn output(path: &Path) -> std::path::PathBuf {
    path.with_file_name(format!("out-{}", path.file_name().expect("a file").display()))
}

fn writing(path: &Path) -> WriteOptions {
    let format = FileFormat::from_path(path).expect("a known extension");
    WriteOptions::new().format(format).compress(path.ends_with("deflated.npz"))
}

/// The order that the file at `path` is transposed by: none for an .npz, and else the last axis first.
fn order(path: &Path, rank: usize) -> Vec<usize> {
    let shift = usize::from(FileFormat::from_path(path) != Some(FileFormat::Npz));
    (0..rank).map(|axis| (axis + rank - shift) % rank).collect()
}

fn read_any(path: &Path) -> AnyCoo {
    ReadOptions::new().read_any(path).expect("read")
}

/// File to file, as the command does it.
fn convert(path: &Path) {
    let (reading, options) = (ReadOptions::new(), writing(path).npz_layout(NpzLayout::Csc));
    let file = reading.open(path).expect("opened");
    let order = order(path, file.rank());
    let tensor = file.read_large(order, &options).expect("read");
    options.write(output(path), &tensor).expect("written");
}

/// Checks each task, and gives its seconds. The converted file is left at [`output`].
fn measure(options: &Options, path: &Path, tensor: &Coo<f64>) -> [f64; 3] {
    let (out, read) = (output(path), |path: &Path| io::read::<f64, u32>(path).expect("read"));
    let clear = || drop(fs::remove_file(&out));
    convert(path);
    assert!(
        read(path) == *tensor && read(&out) == tensor.transposed(order(path, tensor.rank())),
        "wrong result"
    );
    let csr = (FileFormat::from_path(path) == Some(FileFormat::Npz))
        .then(|| Csr::try_from(tensor).expect("a matrix"));
    let write = |()| match &csr {
        Some(csr) => writing(path).write(&out, csr).expect("written"),
        None => io::write(&out, tensor).expect("written"),
    };
    [
        options.time(|| read_any(path)),
        options.time_with(clear, write),
        options.time_with(clear, |()| convert(path)),
    ]
}

/// Sets the peak memory of a process that converts the file against the tensor's compact form. It
/// is allowed 2.3 times that, and 32 MiB.
fn report_memory(path: &Path, tensor: &Coo<f64>, has_peer: bool) {
    const MIB: f64 = (1 << 20) as f64;
    let child =
        Command::new(std::env::current_exe().expect("this program")).env(CHILD, path).output();
    let status = String::from_utf8(child.expect("it runs").stdout).expect("text");
    let peak = status
        .split_once("VmHWM:")
        .and_then(|(_, rest)| rest.split_whitespace().next()?.parse::<f64>().ok());
    let Some(peak) = peak.map(|kibibytes| kibibytes / 1024.0) else { return };
    // A matrix as CSR, and any other tensor as COO.
    let indices =
        if tensor.rank() == 2 { SIDE + 1 + tensor.nnz() } else { tensor.rank() * tensor.nnz() };
    let compact = (4 * indices + 8 * tensor.nnz()) as f64 / MIB;
    let (times, limit) = (peak / compact, 2.3 * compact + 32.0);
    print!(
        "    peak {peak:.0} MiB, of {limit:.0} allowed: {times:.2} times the compact {compact:.0} MiB"
    );
    match has_peer.then(|| peer(path, &["once"])).flatten() {
        Some(theirs) => println!("; SciPy {:.0} MiB", theirs["peak"] / MIB),
        None => println!(),
    }
}

/// What benches/files.py reports. To time the tasks, it first checks our result against its own.
fn peer(path: &Path, more: &[&str]) -> Option<BTreeMap<String, f64>> {
    let out = output(path);
    let paths = [path, &out].map(|path| path.to_str().expect("a UTF-8 path"));
    Some(Handover::new()?.run("files.py", &[&paths, more].concat()))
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
