//! The command line.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use quesadilla::io::{
    Base, Decimal, FileFormat, Header, NpzLayout, OnDuplicate, ReadOptions, Symmetry, ValueType,
};

/// Transposes, converts and describes sparse tensors in .tns, Matrix Market and .npz files
#[derive(Parser)]
#[command(
    version,
    after_help = "\
Examples:
  quesadilla transpose nell-2.tns.gz by-time.tns --order 2,0,1
  quesadilla convert web.mtx web.npz --layout csr
  quesadilla info edges.csv --pattern --base zero
  quesadilla plan --order 3,1,0,2

The exit status is 1 for bad data or a failure to read or write, and 2 for bad usage."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub command: Command,

    /// The number of threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Permute the axes of a tensor
    #[command(after_help = "\
Examples:
  quesadilla transpose in.tns out.tns --order 2,0,1    the last axis becomes the first
  quesadilla transpose a.mtx a.mtx                     a matrix, in place
  zcat in.tns.gz | quesadilla transpose - - --order 1,0,2 | head")]
    Transpose {
        /// The input's axis for each axis of the output, from 0, as in NumPy [default: reversed]
        #[arg(long, value_name = "AXES", value_parser = Axes::parse)]
        order: Option<Axes>,
        #[command(flatten)]
        transfer: Transfer,
    },

    /// Write a tensor in another format, sorted and free of duplicates
    #[command(after_help = "\
Examples:
  quesadilla convert in.tns out.ttx.gz
  quesadilla convert counts.csv counts.npz --base zero --shape 100,80,60
  quesadilla convert matrix.npz - --format mtx")]
    Convert(Transfer),

    /// Describe a tensor, how its file was read, and its size in each format
    #[command(after_help = "\
Examples:
  quesadilla info in.tns
  quesadilla info in.mtx --json | jq .shape")]
    Info {
        #[arg(value_name = "IN", help = INPUT)]
        input: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        reading: Reading,
    },

    /// Show the passes that a transposition takes
    #[command(after_help = "\
Examples:
  quesadilla plan --order 3,1,0,2               the fewest passes, for any tensor
  quesadilla plan --from 2,0,1 --order 0,2,1    between two storage orders
  quesadilla plan in.tns --order 2,0,1          what would run on this tensor, and why")]
    Plan {
        /// A tensor to plan for, or - for standard input
        #[arg(value_name = "IN")]
        input: Option<PathBuf>,
        /// The order to reach, such as 2,0,1
        #[arg(long, value_name = "AXES", value_parser = Axes::parse)]
        order: Axes,
        /// The order to start from [default: 0,1,2...]
        #[arg(long, value_name = "AXES", value_parser = Axes::parse, conflicts_with = "input")]
        from: Option<Axes>,
        #[command(flatten)]
        reading: Reading,
    },
}

const INPUT: &str = "The file to read, or - for standard input. Its content tells its format";

// What the commands that read one file and write another share.
#[derive(Args)]
pub(crate) struct Transfer {
    #[arg(value_name = "IN", help = INPUT)]
    pub input: PathBuf,
    /// The file to write, or - for standard output. Its extension tells its format
    #[arg(value_name = "OUT")]
    pub output: PathBuf,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub writing: Writing,
}

/// A parser of one of these words, in any letter case.
macro_rules! one_of {
    ($($word:literal => $meaning:expr),+ $(,)?) => {
        PossibleValuesParser::new([$($word),+]).map(|word| match word.to_lowercase().as_str() {
            $($word => $meaning,)+
            _ => unreachable!("clap admits only these words"),
        })
    };
}

#[derive(Args)]
#[command(next_help_heading = "Reading")]
pub(crate) struct Reading {
    /// Where coordinates start; per-axis is zero on each axis that holds a 0
    #[arg(long, ignore_case = true, value_parser = one_of!(
        "one" => Base::One, "zero" => Base::Zero, "per-axis" => Base::PerAxis,
    ))]
    base: Option<Base>,

    /// The lines of numbers above the entries of a .tns
    #[arg(long, ignore_case = true, value_parser = one_of!(
        "none" => Header::None, "names" => Header::Names, "shape" => Header::Shape,
        "shape-nnz" => Header::ShapeNnz, "rank-shape" => Header::RankShape,
        "rank-nnz-shape" => Header::RankNnzShape,
    ))]
    header: Option<Header>,

    /// Every column of a .tns is a coordinate
    #[arg(long)]
    pattern: bool,

    /// The input's shape, such as 100,80,60 or 100x80x60, in place of the file's
    #[arg(long, value_name = "LENGTHS", value_parser = Axes::parse)]
    shape: Option<Axes>,

    /// What becomes of entries with the same coordinates
    #[arg(long, ignore_case = true, value_name = "POLICY", default_value = "sum", value_parser = one_of!(
        "sum" => OnDuplicate::Sum, "first" => OnDuplicate::First, "last" => OnDuplicate::Last,
        "error" => OnDuplicate::Error,
    ))]
    duplicates: OnDuplicate,

    /// The decimal mark; the other mark may then stand between thousands
    #[arg(long, ignore_case = true, value_name = "MARK", value_parser = one_of!(
        "point" => Decimal::Point, "comma" => Decimal::Comma,
    ))]
    decimal: Option<Decimal>,

    /// The type of the values, in place of the file's
    #[arg(long, ignore_case = true, value_name = "TYPE", value_parser = one_of!(
        "pattern" => ValueType::Pattern, "bool" => ValueType::Bool,
        "i8" => ValueType::I8, "i16" => ValueType::I16, "i32" => ValueType::I32, "i64" => ValueType::I64,
        "u8" => ValueType::U8, "u16" => ValueType::U16, "u32" => ValueType::U32, "u64" => ValueType::U64,
        "f32" => ValueType::F32, "f64" => ValueType::F64,
        "complex-f32" => ValueType::ComplexF32, "complex-f64" => ValueType::ComplexF64,
    ))]
    values: Option<ValueType>,
}

impl Reading {
    pub(crate) fn options(&self) -> ReadOptions {
        let options = ReadOptions::new().pattern(self.pattern).duplicates(self.duplicates);
        let options = self.base.into_iter().fold(options, ReadOptions::base);
        let options = self.header.into_iter().fold(options, ReadOptions::header);
        let options = self.decimal.into_iter().fold(options, ReadOptions::decimal);
        let options = self.values.into_iter().fold(options, ReadOptions::value_type);
        self.shape.iter().map(|shape| &shape.0).fold(options, ReadOptions::shape)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Writing")]
pub(crate) struct Writing {
    /// The format to write [default: that of the extension; for -, that of the input]
    #[arg(long, ignore_case = true, value_parser = one_of!(
        "tns" => FileFormat::Tns, "mtx" => FileFormat::Mtx, "ttx" => FileFormat::Ttx,
        "npz" => FileFormat::Npz,
    ))]
    pub format: Option<FileFormat>,

    /// Compress text, even if OUT does not end in .gz
    #[arg(long)]
    pub gzip: bool,

    /// Compress nothing, not even the arrays of an .npz
    #[arg(long, conflicts_with = "gzip")]
    pub no_compress: bool,

    /// Write one triangle of a Matrix Market matrix, after checking that it has this symmetry
    #[arg(long, ignore_case = true, default_value = "general", value_parser = one_of!(
        "general" => Symmetry::General, "symmetric" => Symmetry::Symmetric,
        "skew-symmetric" => Symmetry::SkewSymmetric, "hermitian" => Symmetry::Hermitian,
    ))]
    pub symmetry: Symmetry,

    /// Write Matrix Market's array form, with every zero
    #[arg(long)]
    pub dense: bool,

    /// The SciPy format of an .npz [default: that of the input, or else coo]
    #[arg(long, ignore_case = true, value_parser = one_of!(
        "coo" => NpzLayout::Coo, "csr" => NpzLayout::Csr, "csc" => NpzLayout::Csc,
    ))]
    pub layout: Option<NpzLayout>,
}

/// A whole number for each axis.
#[derive(Clone)]
pub(crate) struct Axes(pub Vec<usize>);

impl Axes {
    /// Takes `2,0,1`, `2 0 1`, `(2, 0, 1)`, `[2, 0, 1]` and `3x4x5`.
    fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim_matches(['(', ')', '[', ']', ' ']).replace([',', 'x', 'X', '×'], " ");
        let number = |word: &str| {
            word.parse().map_err(|_| format!("`{word}` is not a whole number from 0 up"))
        };
        text.split_whitespace().map(number).collect::<Result<_, _>>().map(Self)
    }
}
