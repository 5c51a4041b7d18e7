//! The flags of reading and writing, and the options that they stand for.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};

use super::Failure;
use crate::words::{self, Words};
use crate::{
    Base, Budget, Decimal, FileFormat, Header, NpzClass, NpzLayout, OnDuplicate, ReadOptions,
    Symmetry, ValueType, WriteOptions,
};

/// A flag that takes one of some words, in any letter case: its name, and what each word means.
pub(super) struct FlagValue<T: 'static>(&'static str, Words<T>);

impl<T: Copy> FlagValue<T> {
    fn arg(&self, value_name: &'static str, help: &'static str) -> Arg {
        let words = Vec::from_iter(self.1.iter().map(|&(word, _)| word));
        option(self.0, value_name, help)
            .ignore_case(true)
            .value_parser(PossibleValuesParser::new(words))
    }

    pub(super) fn get(&self, matches: &ArgMatches) -> Option<T> {
        let given = matches.get_one::<String>(self.0)?;
        self.1
            .iter()
            .find(|(word, _)| word.eq_ignore_ascii_case(given))
            .map(|&(_, meaning)| meaning)
    }
}

const BASE: FlagValue<Base> = FlagValue("base", words::BASE);
const HEADER: FlagValue<Header> = FlagValue("header", words::HEADER);
const DUPLICATES: FlagValue<OnDuplicate> = FlagValue("duplicates", words::DUPLICATES);
const DECIMAL: FlagValue<Decimal> = FlagValue("decimal", words::DECIMAL);
const VALUES: FlagValue<ValueType> = FlagValue("values", words::VALUES);
pub(super) const FORMAT: FlagValue<FileFormat> = FlagValue("format", words::FORMAT);
pub(super) const SYMMETRY: FlagValue<Symmetry> = FlagValue("symmetry", words::SYMMETRY);
const LAYOUT: FlagValue<NpzLayout> = FlagValue("layout", words::LAYOUT);
const CLASS: FlagValue<NpzClass> = FlagValue("class", words::CLASS);

/// A program of this `name`, with `--quiet`, and `--threads` and its help.
pub fn program(name: &'static str, threads_help: &'static str) -> Command {
    let threads =
        option("threads", "N", threads_help).value_parser(value_parser!(u16).range(1..=1024));
    Command::new(name)
        .version(env!("CARGO_PKG_VERSION"))
        .subcommand_required(true)
        .arg_required_else_help(true)
        .arg(threads.global(true))
        .arg(switch("quiet", "Say nothing but errors on standard error").short('q').global(true))
}

/// What `--threads` says, or 0.
pub fn threads(matches: &ArgMatches) -> usize {
    matches.get_one::<u16>("threads").map_or(0, |&threads| threads.into())
}

/// The subcommand `transpose`.
pub fn transpose() -> Command {
    let help = "The input's axis for each axis of the output, from 0 or back from -1, as in NumPy [default: reversed]";
    transfer("transpose").about("Permute the axes of a tensor").arg(axes("order", help))
}

/// The subcommand `convert`.
pub fn convert() -> Command {
    transfer("convert").about("Write a tensor in another format, sorted and free of duplicates")
}

fn transfer(name: &'static str) -> Command {
    let help = "The file to write, or - for standard output. Its extension tells its format";
    let output = Arg::new("OUT").value_parser(value_parser!(PathBuf)).required(true).help(help);
    Command::new(name).arg(input()).arg(output).args(reading()).args(writing())
}

/// The argument `IN`.
pub fn input() -> Arg {
    let help = "The file to read, or - for standard input. Its content tells its format";
    Arg::new("IN").value_parser(value_parser!(PathBuf)).required(true).help(help)
}

/// The path of this `name`, `IN` or `OUT`. Panics if there is none.
pub fn path<'a>(matches: &'a ArgMatches, name: &str) -> &'a Path {
    matches.get_one::<PathBuf>(name).expect("clap requires it")
}

/// Whether `path` stands for standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The input's axis for each axis of the output, for the subcommand of this `name` at this `rank`.
pub fn transposition(name: &str, matches: &ArgMatches, rank: usize) -> Result<Vec<usize>, Failure> {
    if name != "transpose" {
        return Ok((0..rank).collect());
    }
    check_order(matches, "order", rank)?;
    Ok(list(matches, "order").cloned().unwrap_or_else(|| (0..rank).rev().collect()))
}

/// Refuses the permutation that `flag` gives, unless it has this `rank`.
pub fn check_order(matches: &ArgMatches, flag: &str, rank: usize) -> Result<(), Failure> {
    match list(matches, flag).map(Vec::len) {
        Some(len) if len != rank => {
            Err(Failure::Usage(format!("--{flag} lists {len} axes, but the tensor has {rank}")))
        }
        _ => Ok(()),
    }
}

fn option(name: &'static str, value_name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).value_name(value_name).help(help)
}

/// A flag that takes no value.
pub fn switch(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).action(ArgAction::SetTrue).help(help)
}

/// A flag that takes a permutation.
pub fn axes(name: &'static str, help: &'static str) -> Arg {
    let parse: fn(&str) -> _ = |text| {
        crate::order_of(numbers(text)?)
            .map_err(|error| format!("{error}; list each axis once, counting from 0"))
    };
    option(name, "AXES", help).allow_hyphen_values(true).value_parser(parse)
}

/// The numbers of an [`axes`] flag or of `--shape`.
pub fn list<'a>(matches: &'a ArgMatches, name: &str) -> Option<&'a Vec<usize>> {
    matches.get_one(name)
}

/// Takes `2,0,1`, `2 0 1`, `(2, 0, 1)`, `[2, 0, 1]` and `3x4x5`.
fn numbers<N: FromStr>(text: &str) -> Result<Vec<N>, String> {
    let text = text.trim_matches(['(', ')', '[', ']', ' ']).replace([',', 'x', 'X', '×'], " ");
    let number =
        |word: &str| word.parse().map_err(|_| format!("`{word}` is not a whole number in range"));
    text.split_whitespace().map(number).collect()
}

fn names(matches: &ArgMatches, flag: &str) -> Option<Vec<String>> {
    let names = matches.get_one::<String>(flag)?.split_terminator(',');
    Some(names.map(|name| name.trim().to_owned()).collect())
}

/// The flags of reading.
pub fn reading() -> Vec<Arg> {
    let lengths: fn(&str) -> Result<Vec<usize>, String> = numbers;
    let args = vec![
        option(
            "columns",
            "LIST",
            "The columns of a table to read, by name or by number from 1: the coordinates, then the value",
        ),
        BASE.arg("BASE", "Where coordinates start; per-axis is zero on each axis that holds a 0"),
        HEADER.arg("HEADER", "The lines above the entries of a table"),
        switch("pattern", "Every column of a table is a coordinate"),
        option(
            "shape",
            "LENGTHS",
            "The input's shape, such as 100,80,60 or 100x80x60, in place of the file's",
        )
        .value_parser(lengths),
        DUPLICATES
            .arg("POLICY", "What becomes of entries with the same coordinates [default: sum]"),
        DECIMAL.arg("MARK", "The decimal mark; the other mark may then stand between thousands"),
        VALUES.arg("TYPE", "The type of the values, in place of the file's"),
    ];
    args.into_iter().map(|arg| arg.help_heading("Reading")).collect()
}

pub(super) fn read_options(matches: &ArgMatches) -> ReadOptions {
    ReadOptions {
        base: BASE.get(matches),
        header: HEADER.get(matches),
        pattern: matches.get_flag("pattern"),
        shape: list(matches, "shape").cloned(),
        decimal: DECIMAL.get(matches),
        value_type: VALUES.get(matches),
        columns: names(matches, "columns"),
        duplicates: DUPLICATES.get(matches),
        ..ReadOptions::default()
    }
}

/// The flags of a memory budget.
pub fn memory() -> [Arg; 2] {
    let size: fn(&str) -> _ = |text| text.parse::<Budget>().map_err(|error| error.to_string());
    let args = [
        option("memory", "SIZE", "The most memory to take, such as 512M or 4G, beside a fixed 64M; the rest goes to disk [default: three quarters of what is available]")
            .value_parser(size),
        option("temp-dir", "DIR", "The folder for what does not fit [default: TMPDIR or /var/tmp, whichever is on a disk]")
            .value_parser(value_parser!(PathBuf)),
    ];
    args.map(|arg| arg.help_heading("Memory"))
}

/// The budget that those flags give.
pub fn budget(matches: &ArgMatches) -> Budget {
    let budget = matches.get_one::<Budget>("memory").cloned().unwrap_or_else(Budget::available);
    match matches.get_one::<PathBuf>("temp-dir") {
        Some(folder) => budget.temp_dir(folder),
        None => budget,
    }
}

fn writing() -> Vec<Arg> {
    let sides: fn(&str) -> Result<[usize; 2], String> = |text| match numbers(text)?[..] {
        [rows, columns] if rows > 0 && columns > 0 => Ok([rows, columns]),
        _ => Err("give the rows and the columns of a block, as in 3,3".to_owned()),
    };
    let args = vec![
        FORMAT.arg("FORMAT", "The format to write [default: that of the extension; for -, that of the input]"),
        switch("gzip", "Compress text, even if OUT does not end in .gz, and the arrays of Binsparse"),
        switch("no-compress", "Compress nothing, not even the arrays of an .npz").conflicts_with("gzip"),
        axes("storage-order", "The output's axes to sort by, outermost first; 1,0 is column by column [default: 0,1,2...]"),
        switch("zero-based", "Count the coordinates of a table from 0"),
        option("names", "LIST", "The names of a table's columns [default for CSV: those of the input, or else i,j,k,value]"),
        switch("no-values", "Write the coordinates alone"),
        SYMMETRY.arg("SYMMETRY", "Write one triangle of a Matrix Market matrix, after checking that it has this symmetry"),
        switch("dense", "Write Matrix Market's array form, with every zero"),
        LAYOUT.arg("LAYOUT", "The arrays of an .npz; bsr is only SciPy's, and csf only Binsparse's [default: those of the input, or else coo]"),
        option("block", "SIDES", "The rows and columns of a block of bsr, such as 3,3 [default: those of the input]").value_parser(sides),
        CLASS.arg("CLASS", "What an .npz loads as: SciPy's array or matrix, or pydata/sparse's COO [default: as the input, or else array]"),
    ];
    args.into_iter().map(|arg| arg.help_heading("Writing")).collect()
}

/// All but the format, which may come from the input.
pub(super) fn write_options(matches: &ArgMatches) -> WriteOptions {
    let is_set = |name| matches.get_flag(name);
    WriteOptions {
        compress: (is_set("gzip") || is_set("no-compress")).then(|| is_set("gzip")),
        symmetry: SYMMETRY.get(matches).unwrap_or_default(),
        dense: is_set("dense"),
        npz_layout: LAYOUT.get(matches),
        block: matches.get_one("block").copied(),
        npz_class: CLASS.get(matches),
        storage_order: list(matches, "storage-order").cloned(),
        zero_based: is_set("zero-based").then_some(true),
        names: names(matches, "names"),
        omit_values: is_set("no-values"),
        ..WriteOptions::default()
    }
}
