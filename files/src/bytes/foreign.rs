//! Files that people take for ours.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use crate::{Error, Result};

const EXPORT: &str = "export it as Matrix Market, or as a table in text";
const FROM_PYTHON: &str = "convert it from Python, with quesadilla_sparse.convert_h5ad for an .h5ad \
                           or .h5mu, with quesadilla_sparse.convert_on_disk for one matrix, or with \
                           quesadilla_sparse.convert_file for Binsparse";
const HDF5: &[u8; 4] = b"\x89HDF";
const UNPACK: &str = "unpack it first";

/// Where a signature is, the signature, what it stands for, and what to do about it.
const SIGNATURES: [(usize, &[u8], &str, &str); 19] = [
    (257, b"ustar\0", "a tar archive", UNPACK),
    (257, b"ustar  \0", "a tar archive", UNPACK),
    (0, b"7z\xBC\xAF\x27\x1C", "a 7z archive", UNPACK),
    (0, b"Rar!\x1A\x07", "a RAR archive", UNPACK),
    (0, b"\x04\x22\x4D\x18", "compressed with LZ4", UNPACK),
    (0, b"\x5D\0\0", "compressed with the older `lzma`", UNPACK),
    (0, b"\x1F\x9D", "compressed with `compress`", UNPACK),
    (0, b"\x93NUMPY", "a dense NumPy array", "save it with scipy.sparse.save_npz"),
    (0, b"MATLAB 5.0 MAT", "in MATLAB's .mat format", EXPORT),
    (0, b"MATLAB 7.3 MAT", "in MATLAB's .mat format, which is HDF5", EXPORT),
    (0, HDF5, "in HDF5", FROM_PYTHON),
    (512, HDF5, "in HDF5", FROM_PYTHON),
    (0, b"Octave-1-", "in Octave's binary format", "save it with `save -text`"),
    (0, b"\0\x12\x7B\x50", "in PETSc's binary format", EXPORT),
    (0, b"PAR1\x15", "in Parquet", EXPORT),
    (0, b"ARROW1\0", "in Arrow's format", EXPORT),
    (0, b"X\n\0\0\0", "in R's .rds format", EXPORT),
    (0, b"RDX3\nX\n", "in R's .RData format", EXPORT),
    (0, b"\xD0\xCF\x11\xE0", "an Excel workbook", "save it as CSV"),
];

/// Refuses a file that starts with `head`, if it is of a kind that we know and cannot read.
pub(crate) fn check(head: &[u8]) -> Result<()> {
    let has = |at: usize, signature| head.get(at..).is_some_and(|rest| rest.starts_with(signature));
    let word = |at: usize| {
        head.get(at..at + 4)
            .map(|bytes| bytes.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte)))
    };
    // Version 4 of .mat has no signature: its type is a small number, and then a flag is 0 or 1.
    let is_mat4 = matches!((word(0), word(12), word(16)), (Some(0..=2), Some(0 | 1), Some(1..=64)));
    let (what, advice) =
        match SIGNATURES.into_iter().find(|&(at, signature, ..)| has(at, signature)) {
            Some((.., what, advice)) => (what, advice),
            None if is_mat4 => ("in MATLAB's .mat format", EXPORT),
            None if matches!(head, [0x80, 2..=5, ..]) => ("a Python pickle", EXPORT),
            None => return Ok(()),
        };
    Err(Error::unsupported(format!("the file is {what}: {advice}")))
}

/// A better reason why the file at `path` could not be opened, if it is of a kind that its start does
/// not show.
pub(crate) fn explain(path: &Path) -> Option<Error> {
    let what = if ["zarr.json", ".zgroup", ".zarray"].iter().any(|name| path.join(name).exists()) {
        "the folder is a zarr store"
    } else if path.is_file() && has_late_hdf5_signature(path) {
        "the file is in HDF5"
    } else {
        return None;
    };
    Some(Error::unsupported(format!("{what}: {FROM_PYTHON}")))
}

/// HDF5 may follow a user block of any content, whose length is a power of two.
fn has_late_hdf5_signature(path: &Path) -> bool {
    let Ok(mut file) = File::open(path) else { return false };
    let mut signatures = (10..u64::BITS).map_while(|power| {
        let mut bytes = [0; HDF5.len()];
        file.seek(SeekFrom::Start(1 << power)).ok()?;
        file.read_exact(&mut bytes).ok().map(|()| bytes)
    });
    signatures.any(|bytes| bytes == *HDF5)
}
