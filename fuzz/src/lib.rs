//! Turns a fuzzer's bytes into files. The first four choose the options and the size of chunks.

#[path = "../../tests/files/oracle.rs"]
mod oracle;

use std::io::{Cursor, Write};

use zip::write::{SimpleFileOptions, ZipWriter};

/// Checks the file that `make` builds from the rest of `data`.
pub fn check(data: &[u8], make: fn(&[u8]) -> Vec<u8>) {
    if let Some((&[a, b, c, chunk_bytes], rest)) = data.split_first_chunk() {
        // The seeds start with four bytes of `~`, which leave every option unset.
        oracle::check(&make(rest), &oracle::options([a, b, c]), chunk_bytes.into());
    }
}

/// An archive with sound checksums, which mutation alone would never get past.
///
/// `data` is a series of `\x93name=header=elements`. Data that starts with `PK` is taken as it is.
pub fn archive(data: &[u8]) -> Vec<u8> {
    if data.starts_with(b"PK") {
        return data.to_vec();
    }
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for member in data.split(|&byte| byte == 0x93).take(10) {
        let mut parts = member.splitn(3, |&byte| byte == b'=');
        let [name, header, elements] = [(); 3].map(|()| parts.next().unwrap_or_default());
        if zip.start_file(format!("{}.npy", String::from_utf8_lossy(name)), stored).is_ok() {
            let len = (header.len() as u16).to_le_bytes();
            zip.write_all(&[b"\x93NUMPY\x01\x00", &len[..], header, elements].concat()).unwrap();
        }
    }
    zip.finish().unwrap().into_inner()
}

/// An [`archive`] whose descriptor is all of `data` up to its first member.
pub fn binsparse(data: &[u8]) -> Vec<u8> {
    let len = data.iter().position(|&byte| byte == 0x93).unwrap_or(data.len());
    let start = format!("binsparse={{'descr':'|S{len}','fortran_order':False,'shape':()}}=");
    archive(&[start.as_bytes(), data].concat())
}
