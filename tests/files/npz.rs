//! Archives that SciPy would not write.

use std::io::{Cursor, Write};

use quesadilla::io::{ErrorKind, FileFormat, NpzClass, NpzLayout};
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::{bytes, plain, read, summary, to};

/// A name, a dtype, the lengths, and the bytes of the elements.
pub(crate) type Member<'a> = (&'a str, &'a str, &'a str, &'a [u8]);

/// A 2 x 3 CSR matrix, with a member replaced or added.
pub(crate) fn archive(changed: Member) -> Vec<u8> {
    archive_with(&[changed])
}

fn archive_with(changed: &[Member]) -> Vec<u8> {
    let sound: [Member; 5] = [
        ("format", "|S3", "", b"csr"),
        ("shape", "|u1", "2,", &[2, 3]),
        ("indptr", "|i1", "3,", &[0, 2, 3]),
        ("indices", ">i2", "3,", &[0, 2, 0, 0, 0, 1]),
        ("data", "|i1", "3,", &[7, 0xFF, 9]),
    ];
    let kept = sound.into_iter().filter(|member| changed.iter().all(|new| new.0 != member.0));
    archive_of(kept.chain(changed.iter().copied()))
}

pub(crate) fn archive_of<'a>(members: impl IntoIterator<Item = Member<'a>>) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, descr, lens, elements) in members {
        let header = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({lens})}}\n");
        zip.start_file(format!("{name}.npy"), stored).unwrap();
        zip.write_all(
            &[b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes(), elements]
                .concat(),
        )
        .unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn unsorted_rows_of_any_integer_type_are_read() {
    let tensor = plain().read_any_from(&archive(("notes", "|O", "", b""))[..]).unwrap();
    assert_eq!(summary(&tensor), "2 3 3 / 1 1 -1 / 1 3 7 / 2 2 9");
}

#[test]
fn arrays_that_disagree_are_refused() {
    for (member, words) in [
        (("indptr", "|i1", "3,", &[1, 2, 3][..]), "holds 1 at position 0"),
        (("indptr", "|i1", "3,", &[0, 4, 3]), "holds 4 at position 1"),
        (("indptr", "|i1", "3,", &[0, 1, 2]), "holds 2 at position 2"),
        (("indptr", "|i1", "2,", &[0, 3]), "has the shape [2], not [3]"),
        (("indices", "|i1", "3,", &[0, 0xFF, 1]), "holds -1"),
        (("indices", "|i1", "3,", &[0, 3, 1]), "(0, 3) is outside the shape 2 x 3"),
        (("indices", "<f4", "3,", &[0; 12]), "not integers"),
        (("data", "<f8", "1000000000000000,", &[0; 24]), "truncated"),
        (("data", "|i1", "3,", &[0; 4]), "longer than its header"),
        (("data", "|O", "3,", &[0; 24]), "dtype `O`"),
        (("data", "|i1", "three", &[0; 3]), "unreadable header"),
        (("shape", "|u1", "1000000000000,", &[]), "limit of 64"),
        (("format", "|S3", "", b"lil"), "`lil`"),
        (("format", "|S3", "", b"dia"), "makes no dia"),
        (("format", "|S3", "", b"coo"), "no array `row`"),
        (("fill_value", "|i1", "", &[1]), "fill value is 1"),
    ] {
        let error = plain().read_any_from(&archive(member)[..]).unwrap_err();
        assert!(error.to_string().contains(words), "{member:?}: {error}");
    }
}

#[test]
fn a_flipped_bit_fails_the_checksum() {
    let mut file = archive(("data", "|i1", "3,", b"abc"));
    let at = file.windows(3).position(|window| window == b"abc").unwrap();
    file[at] ^= 1;
    assert_eq!(plain().read_any_from(&file[..]).unwrap_err().kind(), ErrorKind::Damaged);
}

#[test]
fn what_scipy_cannot_hold_is_not_written() {
    for (file, layout) in [
        ("1 1 1 5", NpzLayout::Csr),
        ("1152921504606846976 1 5", NpzLayout::Csr),
        ("9223372036854775808 1 5", NpzLayout::Coo),
    ] {
        let options = to(FileFormat::Npz).npz_layout(layout);
        let mut out = Vec::new();
        assert!(
            options.write_to(&mut out, &read(file, &plain()).unwrap()).is_err() && out.is_empty()
        );
    }
}

#[test]
fn every_layout_gives_its_entries() {
    let cases: [(&[Member], &str); 4] = [
        (
            &[
                ("format", "|S3", "", b"bsr"),
                ("indptr", "|i1", "2,", &[0, 2]),
                ("indices", "|i1", "2,", &[2, 0]),
                ("data", "|i1", "2,2,1", &[1, 2, 3, 0]),
            ],
            "2 3 4 / 1 1 3 / 1 3 1 / 2 1 0 / 2 3 2",
        ),
        (
            &[
                ("format", "|S3", "", b"dia"),
                ("offsets", "|i1", "2,", &[0xFF, 1]),
                ("data", "|i1", "2,3", &[1, 9, 9, 9, 0, 2]),
            ],
            "2 3 2 / 2 1 1 / 2 3 2",
        ),
        (
            &[
                ("format", "|S4", "", b"gcxs"),
                ("shape", "|u1", "3,", &[2, 2, 2]),
                ("compressed_axes", "|u1", "1,", &[1]),
            ],
            "2 2 2 3 / 1 1 1 -1 / 1 2 2 9 / 2 1 1 7",
        ),
        (
            &[("data", "<f2", "3,", &[0, 0xC1, 1, 0, 0, 0x7C])],
            "2 3 3 / 1 1 5.9604645e-8 / 1 3 -2.5 / 2 2 inf",
        ),
    ];
    for (members, expected) in cases {
        assert_eq!(summary(&plain().read_any_from(&archive_with(members)[..]).unwrap()), expected);
    }
}

#[test]
fn the_class_is_kept() {
    let tensor = read("1 2 5 / 2 1 6", &plain()).unwrap();
    for class in [NpzClass::Array, NpzClass::Matrix, NpzClass::Pydata] {
        let first = plain()
            .read_any_from(&bytes(&tensor, to(FileFormat::Npz).npz_class(class))[..])
            .unwrap();
        let second = plain().read_any_from(&bytes(&first, to(FileFormat::Npz))[..]).unwrap();
        assert_eq!(second.report().npz_class, Some(class));
    }
}
