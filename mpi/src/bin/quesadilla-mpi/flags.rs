//! The flags of reading and writing, and the options that they stand for.

use std::path::PathBuf;
use std::str::FromStr;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, value_parser};
use quesadilla::disk::Budget;
use quesadilla::io::{
    self, Base, Decimal, FileFormat, Header, NpzClass, NpzLayout, OnDuplicate, ReadOptions,
    Symmetry, ValueType, WriteOptions,
};

/// A flag that takes one of some words, in any letter case: its name, and what each word means.
pub(crate) struct FlagValue<T: 'static>(&'static str, &'static [(&'static str, T)]);

impl<T: Copy> FlagValue<T> {
    fn arg(&self, value_name: &'static str, help: &'static str) -> Arg {
        let words = Vec::from_iter(self.1.iter().map(|&(word, _)| word));
        option(self.0, value_name, help)
            .ignore_case(true)
            .value_parser(PossibleValuesParser::new(words))
    }

    pub(crate) fn get(&self, matches: &ArgMatches) -> Option<T> {
        let given = matches.get_one::<String>(self.0)?;
        self.1
            .iter()
            .find(|(word, _)| word.eq_ignore_ascii_case(given))
            .map(|&(_, meaning)| meaning)
    }
}

macro_rules! choices {
    ($($name:ident $flag:literal $ty:ident { $($word:literal $variant:ident)* })*) => {$(
        pub(crate) const $name: FlagValue<$ty> = FlagValue($flag, &[$(($word, $ty::$variant)),*]);
    )*};
}

choices! {
    BASE "base" Base { "one" One "zero" Zero "per-axis" PerAxis }
    HEADER "header" Header {
        "none" None "names" Names "shape" Shape "shape-nnz" ShapeNnz "rank-shape" RankShape
        "rank-nnz-shape" RankNnzShape "nnz" Nnz "uci" Uci
    }
    DUPLICATES "duplicates" OnDuplicate { "sum" Sum "first" First "last" Last "error" Error }
    DECIMAL "decimal" Decimal { "point" Point "comma" Comma }
    VALUES "values" ValueType {
        "pattern" Pattern "bool" Bool "i8" I8 "i16" I16 "i32" I32 "i64" I64 "u8" U8 "u16" U16
        "u32" U32 "u64" U64 "f32" F32 "f64" F64 "complex-f32" ComplexF32 "complex-f64" ComplexF64
    }
    FORMAT "format" FileFormat { "tns" Tns "csv" Csv "mtx" Mtx "ttx" Ttx "npz" Npz }
    SYMMETRY "symmetry" Symmetry {
        "general" General "symmetric" Symmetric "skew-symmetric" SkewSymmetric "hermitian" Hermitian
    }
    LAYOUT "layout" NpzLayout { "coo" Coo "csr" Csr "csc" Csc }
    CLASS "class" NpzClass { "array" Array "matrix" Matrix "pydata" Pydata }
}

fn option(name: &'static str, value_name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).value_name(value_name).help(help)
}

pub(crate) fn switch(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).action(ArgAction::SetTrue).help(help)
}

/// A flag that takes a permutation.
pub(crate) fn axes(name: &'static str, help: &'static str) -> Arg {
    let parse: fn(&str) -> _ = |text| {
        io::order_of(numbers(text)?)
            .map_err(|error| format!("{error}; list each axis once, counting from 0"))
    };
    option(name, "AXES", help).allow_hyphen_values(true).value_parser(parse)
}

/// The numbers of an [`axes`] flag or of `--shape`.
pub(crate) fn list<'a>(matches: &'a ArgMatches, name: &str) -> Option<&'a Vec<usize>> {
    matches.get_one(name)
}

/// Takes `2,0,1`, `2 0 1`, `(2, 0, 1)`, `[2, 0, 1]` and `3x4x5`.
fn numbers<N: FromStr>(text: &str) -> Result<Vec<N>, String> {
    let text = text.trim_matches(['(', ')', '[', ']', ' ']).replace([',', 'x', 'X', '×'], " ");
    let number =
        |word: &str| word.parse().map_err(|_| format!("`{word}` is not a whole number in range"));
    text.split_whitespace().map(number).collect()
}

fn words<'a>(matches: &'a ArgMatches, name: &str) -> Option<Vec<&'a str>> {
    Some(matches.get_one::<String>(name)?.split_terminator(',').map(str::trim).collect())
}

pub(crate) fn reading() -> Vec<Arg> {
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

pub(crate) fn read_options(matches: &ArgMatches) -> ReadOptions {
    let options = ReadOptions::new().pattern(matches.get_flag("pattern"));
    let options = words(matches, "columns").into_iter().fold(options, ReadOptions::columns);
    let options = BASE.get(matches).into_iter().fold(options, ReadOptions::base);
    let options = HEADER.get(matches).into_iter().fold(options, ReadOptions::header);
    let options = DUPLICATES.get(matches).into_iter().fold(options, ReadOptions::duplicates);
    let options = DECIMAL.get(matches).into_iter().fold(options, ReadOptions::decimal);
    let options = VALUES.get(matches).into_iter().fold(options, ReadOptions::value_type);
    list(matches, "shape").into_iter().fold(options, ReadOptions::shape)
}

pub(crate) fn memory() -> [Arg; 2] {
    let size: fn(&str) -> _ = |text| text.parse::<Budget>().map_err(|error| error.to_string());
    let args = [
        option("memory", "SIZE", "The most memory to take, such as 512M or 4G, beside a fixed 64M; the rest goes to disk [default: three quarters of what is available]")
            .value_parser(size),
        option("temp-dir", "DIR", "The folder for what does not fit [default: TMPDIR or /var/tmp, whichever is on a disk]")
            .value_parser(value_parser!(PathBuf)),
    ];
    args.map(|arg| arg.help_heading("Memory"))
}

pub(crate) fn budget(matches: &ArgMatches) -> Budget {
    let budget = matches.get_one::<Budget>("memory").cloned().unwrap_or_else(Budget::available);
    matches.get_one::<PathBuf>("temp-dir").into_iter().fold(budget, Budget::temp_dir)
}

pub(crate) fn writing() -> Vec<Arg> {
    let args = vec![
        FORMAT.arg("FORMAT", "The format to write [default: that of the extension; for -, that of the input]"),
        switch("gzip", "Compress text, even if OUT does not end in .gz"),
        switch("no-compress", "Compress nothing, not even the arrays of an .npz").conflicts_with("gzip"),
        axes("storage-order", "The output's axes to sort by, outermost first; 1,0 is column by column [default: 0,1,2...]"),
        switch("zero-based", "Count the coordinates of a table from 0"),
        option("names", "LIST", "The names of a table's columns [default for CSV: those of the input, or else i,j,k,value]"),
        switch("no-values", "Write the coordinates alone"),
        SYMMETRY.arg("SYMMETRY", "Write one triangle of a Matrix Market matrix, after checking that it has this symmetry"),
        switch("dense", "Write Matrix Market's array form, with every zero"),
        LAYOUT.arg("LAYOUT", "The SciPy format of an .npz [default: that of the input, or else coo]"),
        CLASS.arg("CLASS", "What an .npz loads as: SciPy's array or matrix, or pydata/sparse's COO [default: as the input, or else array]"),
    ];
    args.into_iter().map(|arg| arg.help_heading("Writing")).collect()
}

/// All but the format and the layout, which may come from the input.
pub(crate) fn write_options(matches: &ArgMatches) -> WriteOptions {
    let is_set = |name| matches.get_flag(name);
    let options = WriteOptions::new().dense(is_set("dense")).omit_values(is_set("no-values"));
    let compress = (is_set("gzip") || is_set("no-compress")).then(|| is_set("gzip"));
    let options = compress.into_iter().fold(options, WriteOptions::compress);
    let options =
        is_set("zero-based").then_some(true).into_iter().fold(options, WriteOptions::zero_based);
    let options =
        list(matches, "storage-order").into_iter().fold(options, WriteOptions::storage_order);
    let options = words(matches, "names").into_iter().fold(options, WriteOptions::names);
    let options = SYMMETRY.get(matches).into_iter().fold(options, WriteOptions::symmetry);
    CLASS.get(matches).into_iter().fold(options, WriteOptions::npz_class)
}
