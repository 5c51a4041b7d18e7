//! Files and the command, from the outside.

mod binsparse;
mod bsr;
mod budget;
mod command;
mod compression;
mod corpus;
mod damage;
mod dialects;
mod guessing;
mod harwell_boeing;
mod in_place;
mod limits;
mod npz;
mod oracle;
mod promise;
mod properties;
#[cfg(target_os = "linux")]
mod replacing;
mod scipy;
mod tables;
mod writing;

use quesadilla::io::{AnyCoo, Error, ErrorKind, FileFormat, ReadOptions, Writable, WriteOptions};

fn plain() -> ReadOptions {
    ReadOptions::new()
}

fn bytes(tensor: &impl Writable, options: WriteOptions) -> Vec<u8> {
    let mut bytes = Vec::new();
    options.write_to(&mut bytes, tensor).unwrap();
    bytes
}

fn to(format: FileFormat) -> WriteOptions {
    WriteOptions::new().format(format)
}

fn text(tensor: &impl Writable, options: WriteOptions) -> String {
    String::from_utf8(bytes(tensor, options)).unwrap()
}

/// Reads a file in which `/` stands for a line end, and checks it against the oracle.
fn read(file: &str, options: &ReadOptions) -> Result<AnyCoo, Error> {
    let file = file.replace(" / ", "\n") + "\n";
    oracle::check(file.as_bytes(), options, 3);
    options.read_any_from(file.as_bytes())
}

/// The shape and count, and then the one-based entries, with `/` between the lines.
fn summary(tensor: &AnyCoo) -> String {
    text(tensor, to(FileFormat::Ttx)).lines().skip(1).collect::<Vec<_>>().join(" / ")
}

#[track_caller]
fn holds(file: &str, options: ReadOptions, expected: &str) {
    let tensor = read(file, &options).unwrap_or_else(|error| panic!("{file}: {error}"));
    assert_eq!(summary(&tensor), expected, "{file}");
}

#[track_caller]
fn refuses(file: &str, options: ReadOptions, kind: ErrorKind, line: u64, words: &str) {
    let error = read(file, &options).expect_err(file);
    assert_eq!((error.kind(), error.line()), (kind, Some(line)), "{file}: {error}");
    assert!(format!("{error:#}").contains(words), "{file}: {error:#}");
}
