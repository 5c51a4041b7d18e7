//! File to file within a budget of 256 MiB, against the same job in memory, and against the disk.
//!
//! `cargo bench --features npz --bench disk [-- --quick FILTER...]`
//!
//! The inputs are synthetic, and ten times the budget or a tenth of that. It needs 15 GB of disk under
//! `target/`. Each job runs in a process of its own, which reports its peak memory and its writes.
//! With `--huge` it sorts more than 2^32 entries instead, on 40 GB of disk.

mod common;

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use common::{Options, Rng, inputs};
use quesadilla::Duplicates;
use quesadilla::disk::{Budget, Sorter};
use quesadilla::io::{FileFormat, NpzLayout, ReadOptions, WriteOptions};

const BUDGET: u64 = 256 << 20;

/// A file's name, and the orders that it is transposed by. The cells go from CSR to CSC.
const CASES: [(&str, &[&[usize]]); 3] = [
    ("cells.npz", &[&[0, 1]]),
    ("rank-3.npz", &[&[2, 0, 1], &[2, 1, 0], &[0, 2, 1]]),
    ("rank-3.tns", &[&[2, 0, 1]]),
];

fn main() {
    let args = Vec::from_iter(std::env::args());
    if let [_, mark, input, output, order, budget] = &args[..]
        && mark == "job"
    {
        let order = Vec::from_iter(order.split(',').map(|axis| axis.parse().unwrap()));
        return job(input.as_ref(), output.as_ref(), &order, budget.parse().unwrap());
    }
    let (options, folder) = (Options::from_args(), env!("CARGO_TARGET_TMPDIR"));
    let folder = tempfile::tempdir_in(folder).expect("the target folder is writable");
    if options.has("--huge") {
        return huge(options.scaled((1 << 32) + (1 << 26)), folder.path());
    }
    for (name, orders) in CASES.into_iter().filter(|(name, _)| options.wants(name)) {
        let path = folder.path().join(name);
        let [small, large] = [1, 10].map(|times| {
            let entries = generate(&path, options.scaled(times * BUDGET as usize));
            println!("{name}: {entries} entries, {times} times the budget");
            disk_speed(&path, entries);
            Vec::from_iter(orders.iter().map(|order| compare(&path, order) / entries as f64))
        });
        for ((order, small), large) in orders.iter().zip(small).zip(large) {
            let (rate, growth) = (1e-6 / large, large / small);
            println!(
                "{name} {order:?}: {rate:.0}M entries a second; time for each grows {growth:.2} times\n"
            );
        }
        fs::remove_file(path).expect("ours to remove");
    }
}

fn writing(path: &Path) -> WriteOptions {
    WriteOptions::new().format(FileFormat::from_path(path).expect("known")).compress(false)
}

/// Writes a tensor that takes at least so many `bytes` in memory, and tells its entries.
fn generate(path: &Path, bytes: usize) -> usize {
    let (written, entries) = if path.ends_with("cells.npz") {
        let cells = inputs::cells(bytes / 8 / 1900, 25_000, 2000);
        (writing(path).write(path, &cells), cells.nnz())
    } else {
        let tensor = inputs::tensor(inputs::SHAPES[0].1, bytes / 19, 3);
        (writing(path).write(path, &tensor), tensor.nnz())
    };
    written.expect("written");
    File::open(path).and_then(|file| file.sync_all()).expect("synced");
    entries
}

/// Copies the file, first to the page cache and then to the disk.
fn disk_speed(path: &Path, entries: usize) {
    let (copy, start) = (path.with_extension("copy"), Instant::now());
    let bytes = fs::copy(path, &copy).expect("copied") as f64;
    let cached = start.elapsed().as_secs_f64();
    File::open(&copy).and_then(|file| file.sync_all()).expect("synced");
    let synced = start.elapsed().as_secs_f64();
    let [rate, speed] = [entries as f64, bytes].map(|amount| amount / 1e6 / synced);
    println!(
        "  a copy of its {:.0} MB: {cached:.2} s, or {synced:.2} s to the disk: {speed:.0} MB/s, {rate:.0}M entries a second",
        bytes / 1e6
    );
    fs::remove_file(copy).expect("ours to remove");
}

/// Runs the job in memory and within the budget, checks that the files are equal, and gives the seconds
/// of the latter.
fn compare(path: &Path, order: &[usize]) -> f64 {
    let order = common::catalogue::label(order);
    let run = |budget: u64| {
        let output = path.with_file_name(format!("out-{}", path.file_name().unwrap().display()));
        let mut command = Command::new(std::env::current_exe().expect("this program"));
        command.arg("job").args([path, &output]).args([&order, &budget.to_string()]);
        let (start, report) = (Instant::now(), command.output().expect("it runs"));
        let seconds = start.elapsed().as_secs_f64();
        assert!(report.status.success(), "{}", String::from_utf8_lossy(&report.stderr));
        let number = |key| {
            let report = String::from_utf8_lossy(&report.stdout);
            report
                .split_once(key)
                .and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok())
        };
        let (len, sum) = checksum(&output);
        fs::remove_file(output).expect("ours to remove");
        let (peak, written): (f64, f64) =
            number("VmHWM:").zip(number("wchar:")).unwrap_or_default();
        (seconds, peak / 1024., (written - len as f64).max(0.) / 1e6, sum)
    };
    let ((whole, whole_peak, _, expected), (seconds, peak, spilled, found)) =
        (run(u64::MAX), run(BUDGET));
    assert_eq!(found, expected, "the files differ");
    println!(
        "  {order:6} {seconds:6.2} s in {peak:.0} MiB, {spilled:.0} MB spilled; in memory {whole:6.2} s in {whole_peak:.0} MiB: {:.2} times the time",
        seconds / whole
    );
    seconds
}

fn checksum(path: &Path) -> (u64, u32) {
    let (mut file, mut crc) = (File::open(path).expect("written"), flate2::Crc::new());
    let mut buffer = vec![0; 1 << 20];
    while let len @ 1.. = file.read(&mut buffer).expect("read") {
        crc.update(&buffer[..len]);
    }
    (file.metadata().expect("open").len(), crc.sum())
}

/// As the command does it.
fn job(input: &Path, output: &Path, order: &[usize], budget: u64) {
    let budget = Budget::new(budget).temp_dir(input.parent().expect("in a folder"));
    let layout = if order.len() == 2 { NpzLayout::Csc } else { NpzLayout::Coo };
    let (reading, writing) =
        (ReadOptions::new().budget(budget), writing(output).npz_layout(layout));
    let tensor = reading.open(input).and_then(|file| file.read_large(order, &writing));
    writing.write(output, &tensor.expect("read")).expect("written");
    for file in ["/proc/self/status", "/proc/self/io"] {
        print!("{}", fs::read_to_string(file).unwrap_or_default());
    }
}

/// Turns rows that are made on the fly into columns. The sum of a hash of each entry must stay, and
/// the result must ascend.
fn huge(entries: usize, folder: &Path) {
    const PER_ROW: usize = 1 << 11;
    let hash = |row: u32, column: u32, value: u8| {
        Rng(u64::from(row) << 32 | u64::from(column) << 8 | u64::from(value)).bits()
    };
    let (rows, budget, start) =
        (entries / PER_ROW, Budget::new(BUDGET).temp_dir(folder), Instant::now());
    let mut sorter = Sorter::<u8>::new(&[rows, 16 * PER_ROW], [1, 0], &budget).expect("a sorter");
    sorter.expect(rows * PER_ROW).expect("room on the disk");
    let (mut rng, mut sum, mut columns, mut values) = (Rng(1), 0_u64, [0; PER_ROW], [0; PER_ROW]);
    for row in 0..rows as u32 {
        for (at, (column, value)) in columns.iter_mut().zip(&mut values).enumerate() {
            let bits = rng.bits();
            (*column, *value) = (16 * at as u32 + bits as u32 % 16, (bits >> 8) as u8);
            sum = sum.wrapping_add(hash(row, *column, *value));
        }
        sorter.push(&[&[row; PER_ROW], &columns], &values).expect("pushed");
    }
    let (mut count, mut last) = (0, None);
    for block in sorter.finish(Duplicates::error()).expect("spilled") {
        let block = block.expect("merged");
        for ((&row, &column), &value) in
            block.coords(0).iter().zip(block.coords(1)).zip(block.values())
        {
            assert!(last.replace((column, row)) < Some((column, row)), "out of order");
            sum = sum.wrapping_sub(hash(row, column, value));
        }
        count += block.nnz();
    }
    assert_eq!((count, sum), (rows * PER_ROW, 0));
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find(|line| line.starts_with("VmHWM")).unwrap_or_default();
    println!("{count} entries in order, with their checksum, in {:.0?}. {peak}", start.elapsed());
}
