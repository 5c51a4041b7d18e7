//! Paths on the command line, where `-` is standard input or output.

use std::io::{IsTerminal, stdin, stdout};
use std::path::{Path, PathBuf};

use quesadilla::io::{AnyCoo, FileFormat, NpzLayout, Symmetry, WriteOptions};

use crate::args::{Reading, Writing};
use crate::failure::Failure;
use crate::progress::Bar;

fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(crate) fn read(path: &Path, reading: &Reading) -> Result<AnyCoo, Failure> {
    if is_standard(path) {
        let bar = Bar::counter("reading", !stdin().is_terminal());
        let result = reading.options().progress(bar.callback()).read_any_from(stdin().lock());
        result.map_err(|error| Failure::Data(format!("standard input: {error:#}")))
    } else {
        let bar = if path.is_file() {
            Bar::percent("reading", true)
        } else {
            Bar::counter("reading", true)
        };
        Ok(reading.options().progress(bar.callback()).read_any(path)?)
    }
}

/// Where the result goes. It is checked before the input is read.
pub(crate) struct Output {
    path: PathBuf,
    /// `None` keeps the format of the input.
    format: Option<FileFormat>,
    writing: Writing,
}

impl Output {
    pub(crate) fn new(input: &Path, path: PathBuf, writing: Writing) -> Result<Self, Failure> {
        let format = writing.format.or_else(|| FileFormat::from_path(&path));
        if format.is_none() && !is_standard(&path) && path != input {
            return Err(Failure::Usage(format!(
                "{}: the extension is not .tns, .mtx, .ttx or .npz; use --format to name the format",
                path.display()
            )));
        }
        let output = Self { path, format, writing };
        format.map_or(Ok(()), |format| output.check(format))?;
        Ok(output)
    }

    fn check(&self, format: FileFormat) -> Result<(), Failure> {
        let Writing { dense, symmetry, layout, gzip, .. } = self.writing;
        let is_npz = format == FileFormat::Npz;
        let is_matrix_market = matches!(format, FileFormat::Mtx | FileFormat::Ttx);
        let problem = if (dense || symmetry != Symmetry::General) && !is_matrix_market {
            "--dense and --symmetry apply only to Matrix Market"
        } else if layout.is_some() && !is_npz {
            "--layout applies only to .npz"
        } else if (gzip || is_npz) && self.is_terminal() {
            "binary output is not written to a terminal; redirect it, or use --format tns"
        } else {
            return Ok(());
        };
        Err(Failure::Usage(problem.to_owned()))
    }

    fn is_terminal(&self) -> bool {
        is_standard(&self.path) && stdout().is_terminal()
    }

    pub(crate) fn write(&self, tensor: &AnyCoo) -> Result<(), Failure> {
        let format = self.format.unwrap_or(tensor.report().format);
        self.check(format)?;
        let Writing { dense, symmetry, layout, gzip, no_compress, .. } = self.writing;
        let kept = tensor.report().npz_layout.filter(|_| tensor.rank() == 2);
        let bar = Bar::percent("writing", !self.is_terminal());
        let mut options = (WriteOptions::new().format(format).dense(dense).symmetry(symmetry))
            .npz_layout(layout.or(kept).unwrap_or(NpzLayout::Coo))
            .progress(bar.callback());
        if gzip || no_compress {
            options = options.compress(gzip);
        }
        if is_standard(&self.path) {
            Ok(options.write_to(stdout().lock(), tensor)?)
        } else {
            Ok(options.write(&self.path, tensor)?)
        }
    }
}
