//! Files that must be read, and what they hold.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use quesadilla::io::{Base, Decimal, Header, OnDuplicate, ValueType};

use crate::{holds, plain, read, summary};

#[test]
fn each_header_gives_the_shape() {
    for header in [
        "3 / 4 5 6",
        "3 2 / 4 5 6",
        "4 5 6",
        "sptensor / 3 / 4 5 6 / 2",
        "# shape: 4 5 6",
        "# Shape: (4, 5, 6)",
        "% shape: 4x5x6",
        "Title / 3 / 4 5 6 / i j k value",
        "SPTENSOR / 3,,, / 4,5,6, / 2,,,",
    ] {
        holds(
            &format!("{header} / 2 1 3 0.5 / 1 2 3 -2"),
            plain(),
            "4 5 6 2 / 1 2 3 -2.0 / 2 1 3 0.5",
        );
    }
    holds("4 5 1 / 2 1 7", plain().header(Header::ShapeNnz), "4 5 1 / 2 1 7");
    holds("4 5 1 / 2 1 7", plain().header(Header::None), "4 5 2 / 2 1 7 / 4 5 1");
    holds("0,1,2 / 2,1,7", plain().header(Header::Names), "2 1 1 / 2 1 7");
    holds("count,j,k / 2,1,7", plain().header(Header::Names), "2 1 1 / 2 1 7");
    holds("Counts,, / 4,5, / 2,1,7", plain(), "4 5 1 / 2 1 7");
    holds("2 / 4 5 / 2 1 7", plain(), "4 5 1 / 2 1 7");
    holds("2 / 1 5 / 2 7", plain(), "2 2 / 1 5 / 2 7");
    holds("3 / 4 5 6", plain(), "4 5 6 0");
    holds("4 5 1 / 2 1", plain().pattern(true), "4 5 1 / 2 1");
    holds("4 5 / 2 1", plain().pattern(true).header(Header::Shape), "4 5 1 / 2 1");
    holds("# shape: unknown / 2 1 7", plain(), "2 1 1 / 2 1 7");
    holds("2 1 7", plain().shape([9, 8]), "9 8 1 / 2 1 7");
    holds("i j value", plain().shape([9, 8]), "9 8 0");
}

#[test]
fn zeros_tell_the_base() {
    holds("0 1 5 / 1 0 6", plain(), "2 2 2 / 1 2 5 / 2 1 6");
    holds("3 3 / 0 1 5 / 1 2 6", plain(), "3 3 2 / 1 2 5 / 2 3 6");
    holds("0 1 5 / 1 2 6", plain().base(Base::Zero), "2 3 2 / 1 2 5 / 2 3 6");
    holds("0 1 5 / 1 2 6", plain().base(Base::PerAxis), "2 2 2 / 1 1 5 / 2 2 6");
    holds("sptensor indices-start-at-zero / 1 / 3 / 1 / 1 5", plain(), "3 1 / 2 5");
    holds(
        "%%MatrixMarket matrix coordinate integer general / 2 2 1 / 0 1 5",
        plain().base(Base::Zero),
        "2 2 1 / 1 2 5",
    );
}

#[test]
fn a_file_as_people_save_it_equals_the_clean_one() {
    let clean = "1 2 0.5\n3 1 -1250.0\n";
    let gzip = |bytes: &[u8]| {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    };
    let marked = format!("\u{FEFF}# \u{1F32E}\n{clean}");
    let mut files: Vec<Vec<u8>> = vec![
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        clean.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        [b"# Gr\xF6\xDFe\nMa\xDFe\n", clean.as_bytes()].concat(),
        [gzip(&clean.as_bytes()[..5]), gzip(&clean.as_bytes()[5..])].concat(),
        gzip(&gzip(clean.as_bytes())),
    ];
    files.extend(
        [
            &marked,
            "\u{FEFF}1 2 0.5\n\u{FEFF}3 1 -1250.0",
            "1 2 0.5\r\n3 1 -1250.0\r\n\x1A",
            "1 2 0.5\r3 1 -1250.0\r",
            "\n 1\t2  .5 # half\n\n# more\n3 1 -1250.\u{A0}\n\n",
            "row,column,value\n1,2,0.5\n,,\n3, 1, -1250,\n",
            "\"row\",\"column\",\"value\"\n\"1\",\"2\",\"0,5\"\n\"3\",\"1\",\"-1250\"\n",
            "sep=;\nSales of 2024;;\n\ni;j;v\n1;2;0,5\n3;1;\u{2212}1250,0\n",
            "3D export\n1\t2\t0,5\n3\t1\t-1,25E+03\n",
            "#   1AY&SY is a part of the signature of bzip2\n1 2 0.5\n3 1 -1250\n",
            "1|2|+0.5\n3|1|-1250\n",
            "1.000000000000000000e+00 2.000000000000000000e+00 5.0e-01\n3. 0.1E1 -1.25e3\n",
            "1 2 5.0D-01\n3 1 -0.125+004\n",
            "Title\n%%MATRIXMARKET,Matrix,Coordinate,REAL,General\n3,2,2,,\n1,2,0.5,,\n3,1,-1250,,\n",
        ]
        .map(Vec::from),
    );
    for file in files {
        for options in [plain(), plain().chunk_bytes(1)] {
            let result = options.read_any_from(&file[..]).map(|tensor| summary(&tensor));
            let result = result.map_err(|error| error.to_string());
            assert_eq!(
                result.as_deref(),
                Ok("3 2 2 / 1 2 0.5 / 3 1 -1250.0"),
                "{}",
                file.escape_ascii()
            );
        }
    }
}

#[test]
fn a_stated_decimal_mark_frees_the_other_for_thousands() {
    holds(
        "1,000 1,234.5 / 2 1,234",
        plain().decimal(Decimal::Point),
        "1000 2 / 2 1234.0 / 1000 1234.5",
    );
    holds(
        "1;1.234,5 / 2;1.234 / 3;1,234",
        plain().decimal(Decimal::Comma),
        "3 3 / 1 1234.5 / 2 1234.0 / 3 1.234",
    );
    holds("1;1,234", plain(), "1 1 / 1 1.234");
    holds("1;1.234 / 2;0.125", plain(), "2 2 / 1 1.234 / 2 0.125");
    holds("1 1,234 / 2 0,125", plain(), "2 2 / 1 1.234 / 2 0.125");
}

#[test]
fn spelling_chooses_the_types() {
    for (file, ty, index_size, expected) in [
        (
            "1 9007199254740993 / 2 -9223372036854775808",
            ValueType::I64,
            4,
            "2 2 / 1 9007199254740993 / 2 -9223372036854775808",
        ),
        ("1 1 / 2 18446744073709551615", ValueType::U64, 4, "2 2 / 1 1 / 2 18446744073709551615"),
        (
            "1 -3 / 2 100000000000000000000 / 3 0.5",
            ValueType::F64,
            4,
            "3 3 / 1 -3.0 / 2 1e+20 / 3 0.5",
        ),
        ("1 -0 / 2 7", ValueType::F64, 4, "2 2 / 1 -0.0 / 2 7.0"),
        ("1 NaN / 2 -Infinity / 3 -nan(ind)", ValueType::F64, 4, "3 3 / 1 nan / 2 -inf / 3 -nan"),
        ("4294967295 1", ValueType::I64, 4, "4294967295 1 / 4294967295 1"),
        ("1 2 / 4294967296 1", ValueType::I64, 8, "4294967296 2 / 1 2 / 4294967296 1"),
        ("# values: complex / 1 2 -3", ValueType::ComplexF64, 4, "1 1 / 1 2.0 -3.0"),
    ] {
        let tensor = read(file, &plain()).unwrap();
        assert_eq!(
            (tensor.value_type(), tensor.index_size(), &*summary(&tensor)),
            (ty, index_size, expected)
        );
    }
    // By way of an f64, this is the one f32 that would come back changed.
    holds("1 7.038531e-26", plain().value_type(ValueType::F32), "1 1 / 1 7.038531e-26");
    holds("1 4.000 / 2 1.2e1", plain().value_type(ValueType::I8), "2 2 / 1 4 / 2 12");
    holds("1 0.5", plain().value_type(ValueType::Pattern), "1 1 / 1");
    holds("# values: complex / 1 2", plain().pattern(true), "1 2 1 / 1 2");
    holds("3 / 1", plain().pattern(true).value_type(ValueType::F64), "3 2 / 1 1.0 / 3 1.0");
}

#[test]
fn duplicates_merge_in_the_order_of_the_file() {
    let file = "1 1e16 / 2 5 / 1 1 / 1 -1e16";
    holds(file, plain(), "2 2 / 1 0.0 / 2 5.0");
    holds(file, plain().duplicates(OnDuplicate::First), "2 2 / 1 1e+16 / 2 5.0");
    holds(file, plain().duplicates(OnDuplicate::Last), "2 2 / 1 -1e+16 / 2 5.0");
    assert_eq!(read(file, &plain()).unwrap().report().duplicates, 2);
}

#[test]
fn matrix_market_is_covered_whole() {
    for (file, expected) in [
        ("vector coordinate real general / 4 1 / 3 2", "4 1 / 3 2.0"),
        ("vector array integer general / 3 / 1 / 0 / 2", "3 2 / 1 1 / 3 2"),
        ("vector array real general / 2 / 1,5 / 2", "2 2 / 1 1.5 / 2 2.0"),
        (
            "matrix array double general / 2 2 / 1 / 2 / 0 / 4",
            "2 2 3 / 1 1 1.0 / 2 1 2.0 / 2 2 4.0",
        ),
        (
            "tensor array integer general / 2 1 2 / 1 / 2 / 3 / 0",
            "2 1 2 3 / 1 1 1 1 / 1 1 2 3 / 2 1 1 2",
        ),
        (
            "matrix array integer symmetric / 2 2 / 1 / 2 / 3",
            "2 2 4 / 1 1 1 / 1 2 2 / 2 1 2 / 2 2 3",
        ),
        (
            "matrix array integer skew-symmetric / 3 3 / 1 / 0 / 3",
            "3 3 4 / 1 2 -1 / 2 1 1 / 2 3 -3 / 3 2 3",
        ),
        (
            "matrix array complex hermitian / 2 2 / 0 0 / 1 2 / 3 0",
            "2 2 3 / 1 2 1.0 -2.0 / 2 1 1.0 2.0 / 2 2 3.0 0.0",
        ),
        ("matrix array real general / 0 3", "0 3 0"),
        (
            "matrix coordinate pattern symmetric / 3 3 2 / 2 1 / 1 3",
            "3 3 4 / 1 2 / 1 3 / 2 1 / 3 1",
        ),
        (
            "matrix coordinate complex skew-symmetric / 2 2 1 / 2 1 1 2",
            "2 2 2 / 1 2 -1.0 -2.0 / 2 1 1.0 2.0",
        ),
        ("matrix coordinate integer general / 1 1 1 / 1 1 0.0", "1 1 1 / 1 1 0"),
        (
            "matrix coordinate unsigned-integer general / 1 1 1 / 1 1 18446744073709551615",
            "1 1 1 / 1 1 18446744073709551615",
        ),
    ] {
        holds(&format!("%%MatrixMarket {file}"), plain(), expected);
    }
}
