//! What must hold for any bytes at all. The fuzzers and the mutation properties share it.

use quesadilla::disk::Budget;
use quesadilla::io::{
    AnyCoo, Base, Decimal, Error, FileFormat, Header, OnDuplicate, ReadOptions, ValueType,
    WriteOptions,
};

/// The options that these bytes stand for. Most bytes leave most options unset.
pub(crate) fn options(choices: [u8; 3]) -> ReadOptions {
    let [a, b, c] = choices.map(usize::from);
    let mut options = ReadOptions::new().pattern(a >> 4 == 15);
    let columns: [&[&str]; 4] =
        [&["1", "2"], &["3", "1", "2"], &["j", "i", "v"], &["2", "3", "4", "1"]];
    if let Some(columns) = columns.get(a >> 4) {
        options = options.columns(*columns);
    }
    if let Some(&base) = [Base::One, Base::Zero, Base::PerAxis].get(a & 15) {
        options = options.base(base);
    }
    let headers = [
        Header::None,
        Header::Names,
        Header::Shape,
        Header::ShapeNnz,
        Header::RankShape,
        Header::RankNnzShape,
        Header::Nnz,
        Header::Uci,
    ];
    if let Some(&header) = headers.get(b & 31) {
        options = options.header(header);
    }
    if let Some(&decimal) = [Decimal::Point, Decimal::Comma].get(b >> 5) {
        options = options.decimal(decimal);
    }
    let types =
        [ValueType::F32, ValueType::I8, ValueType::U64, ValueType::Pattern, ValueType::ComplexF32];
    if let Some(&ty) = types.get(c & 15) {
        options = options.value_type(ty);
    }
    match c >> 4 {
        0 => options.duplicates(OnDuplicate::Error),
        rank @ 1..=3 => options.shape(vec![9; rank]),
        _ => options,
    }
}

fn written(tensor: &AnyCoo, format: FileFormat) -> Vec<u8> {
    let mut bytes = Vec::new();
    WriteOptions::new()
        .format(format)
        .write_to(&mut bytes, tensor)
        .expect("any tensor can be text");
    bytes
}

/// The tensor as text that keeps every bit, or the error's message.
fn outcome(result: Result<AnyCoo, Error>) -> Result<String, String> {
    let text = |tensor| String::from_utf8(written(&tensor, FileFormat::Ttx)).expect("ASCII");
    result.map(text).map_err(|error| error.to_string())
}

/// Reads `bytes`, and checks that neither the size of chunks, the choice of parser nor a budget
/// matters, and that what was read survives being written. Tells whether the bytes were accepted.
pub(crate) fn check(bytes: &[u8], options: &ReadOptions, chunk_bytes: usize) -> bool {
    let result = options.read_any_from(bytes);
    if let Ok(tensor) = &result {
        round_trip(tensor);
        in_place(tensor, options);
    }
    let expected = outcome(result);
    assert_eq!(spilled(bytes, options).ok(), expected.clone().ok());
    // Damage to a compressed or wide stream is found a buffer ahead of the parser. R's signature
    // has line ends, which the padding below would spoil.
    let signatures: [&[u8]; 6] =
        [b"\x1F\x8B", b"BZh", b"\x28\xB5", b"\xFF\xFE", b"\xFE\xFF", b"RDX3\n"];
    if !signatures.iter().any(|signature| bytes.starts_with(signature))
        && bytes.get(1..4) != Some(b"*M\x18")
        && !bytes.contains(&0)
    {
        assert_eq!(
            outcome(options.clone().chunk_bytes(chunk_bytes).read_any_from(bytes)),
            expected
        );

        // A form feed at its end keeps a line from the fast parser.
        let mut padded = Vec::new();
        for &byte in bytes {
            if byte == b'\r' || (byte == b'\n' && padded.last() != Some(&b'\r')) {
                padded.push(b'\x0C');
            }
            padded.push(byte);
        }
        assert_eq!(outcome(options.read_any_from(&padded[..])).ok(), expected.clone().ok());
    }
    expected.is_ok()
}

/// [`outcome`], by way of the disk.
fn spilled(bytes: &[u8], options: &ReadOptions) -> Result<String, Error> {
    let reading = options.clone().budget(Budget::tiny(bytes.len() as u64));
    let (writing, mut text) = (WriteOptions::new().format(FileFormat::Ttx), Vec::new());
    let file = reading.open_from(bytes)?;
    let axes = Vec::from_iter(0..file.rank());
    writing.write_to(&mut text, &file.read_large(axes, &writing)?)?;
    Ok(String::from_utf8(text).expect("ASCII"))
}

fn round_trip(tensor: &AnyCoo) {
    let again = ReadOptions::new().value_type(tensor.value_type());
    for format in [FileFormat::Tns, FileFormat::Mtx] {
        let bytes = written(tensor, format);
        let back = again.read_any_from(&bytes[..]).expect("what we write opens");
        assert_eq!((back.shape(), back.nnz()), (tensor.shape(), tensor.nnz()));
        assert_eq!(written(&back, format), bytes);
    }
}

/// A file that may be written in its own place is not read as another tensor by the same `options`.
fn in_place(tensor: &AnyCoo, options: &ReadOptions) {
    let (Ok(writing), mut bytes) = (WriteOptions::new().in_place_of(tensor), Vec::new()) else {
        return;
    };
    if writing.write_to(&mut bytes, tensor).is_ok()
        && let Ok(back) = options.read_any_from(&bytes[..])
    {
        assert_eq!(
            written(&back, FileFormat::Ttx),
            written(tensor, FileFormat::Ttx),
            "{}",
            bytes.escape_ascii()
        );
    }
}
