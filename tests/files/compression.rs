//! One table, as the usual tools compress it.

use std::io::{Cursor, Write};

use zip::write::{SimpleFileOptions, ZipWriter};

use crate::{plain, summary};

const STREAMS: [(&str, &[u8]); 4] = [
    ("gzip", include_bytes!("compressed/a.tns.gz")),
    ("zstd", include_bytes!("compressed/a.tns.zst")),
    ("xz", include_bytes!("compressed/a.tns.xz")),
    ("bzip2", include_bytes!("compressed/a.tns.bz2")),
];
const ZIP: (&str, &[u8]) = ("zip", include_bytes!("compressed/a.tns.zip"));

/// Those that this build can read.
fn streams() -> impl Iterator<Item = (&'static str, &'static [u8])> {
    STREAMS.into_iter().take(if cfg!(feature = "decompress") { 4 } else { 1 })
}

fn table(times: u32) -> String {
    (1..=9).fold("9 1 9".to_owned(), |text, k| {
        format!("{text} / {k} 1 {:?}", f64::from(times) * (f64::from(k) + 0.5))
    })
}

#[test]
fn each_is_read_with_its_members_and_padding() {
    for (name, file) in streams().chain([ZIP]) {
        let tensor = plain().read_any_from(file).unwrap();
        assert_eq!((tensor.report().compression, summary(&tensor)), (Some(name), table(1)));
    }
    for (name, file) in streams() {
        let padded = [file, file, &[0; 512]].concat();
        assert_eq!(summary(&plain().read_any_from(&padded[..]).unwrap()), table(2), "{name}");
        assert!(plain().read_any_from(&[file, b"\0\x001 1 1\n"].concat()[..]).is_err(), "{name}");
    }
    for (name, file) in STREAMS.into_iter().skip(streams().count()) {
        let error = plain().read_any_from(file).unwrap_err().to_string();
        assert!(error.contains(name) && error.contains("`decompress`"), "{error}");
    }
}

#[test]
fn no_damage_passes_for_another_tensor() {
    for (name, file) in streams().chain([ZIP]) {
        for at in 10..file.len() {
            assert!(plain().read_any_from(&file[..at]).is_err(), "{name} cut at {at}");
            let mut flipped = file.to_vec();
            flipped[at] ^= 1;
            if let Ok(tensor) = plain().read_any_from(&flipped[..]) {
                assert_eq!(summary(&tensor), table(1), "{name} flipped at {at}");
            }
        }
    }
}

#[test]
fn a_zip_must_hold_one_file() {
    let zipped = |names: &[&str]| {
        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        for name in names {
            zip.start_file(*name, SimpleFileOptions::default()).unwrap();
            zip.write_all(b"1 2 0.5\n").unwrap();
        }
        plain().read_any_from(&zip.finish().unwrap().into_inner()[..])
    };
    assert_eq!(zipped(&["data/a.tns", "__MACOSX/data/._a.tns"]).unwrap().nnz(), 1);
    assert!(zipped(&["a.tns", "b.tns"]).unwrap_err().to_string().contains("2 files"));
    assert!(zipped(&["xl/workbook.xml", "xl/a.xml"]).unwrap_err().to_string().contains("CSV"));
}
