//! The file to write, where `-` is standard output.

use std::fs;
use std::io::{IsTerminal, stdout};
use std::path::Path;

use clap::ArgMatches;

use super::failure::Failure;
use super::flags::{self, FORMAT, SYMMETRY, is_standard};
use super::input::{self, Input};
use crate::disk::LargeCoo;
use crate::{Contents, FileFormat, OpenFile, Symmetry, WriteOptions};

/// Where the result goes. Each thing about it is checked as soon as it can be known.
pub struct Output<'a> {
    matches: &'a ArgMatches,
    /// `None` is standard output.
    path: Option<&'a Path>,
    /// `None` keeps the format of the input.
    format: Option<FileFormat>,
    is_in_place: bool,
}

impl<'a> Output<'a> {
    /// Refuses a path or flags that cannot work, whatever the input.
    pub fn new(matches: &'a ArgMatches) -> Result<Self, Failure> {
        let path = Some(flags::path(matches, "OUT")).filter(|path| !is_standard(path));
        let format = FORMAT.get(matches).or_else(|| path.and_then(FileFormat::from_path));
        let input = flags::path(matches, "IN");
        let is_in_place = path.is_some_and(|path| is_same_file(input, path));
        if let Some(path) = path
            && format.is_none()
            && !is_in_place
            && path != input
        {
            return Err(Failure::Usage(format!(
                "{}: the extension is not .tns, .csv, .mtx, .ttx, .npz or .bsp.npz; use --format to name the format",
                path.display()
            )));
        }
        let output = Self { matches, path, format, is_in_place };
        let options =
            format.map_or_else(|| Ok(WriteOptions::default()), |format| output.options(format))?;
        options.check(path, None)?;
        Ok(output)
    }

    /// The options for the tensor of `file` with these `axes`, if they suit what its header tells.
    pub fn options_for(
        &self,
        file: &OpenFile<'_>,
        axes: &[usize],
    ) -> Result<WriteOptions, Failure> {
        flags::check_order(self.matches, "storage-order", axes.len())?;
        let options = self.options(self.format_for(file.format()))?;
        Ok(options.for_tensor_of(file, axes, self.path)?)
    }

    /// The `options`, fit to write `tensor` over its input if that is asked for. It gives their notices.
    pub fn fitted(
        &self,
        mut options: WriteOptions,
        tensor: &Contents<'_>,
    ) -> Result<WriteOptions, Failure> {
        let name = self.path.unwrap_or("standard output".as_ref());
        if self.is_in_place {
            let named = |error| Failure::Data(format!("{}: {error:#}", name.display()));
            options = options.in_place_of(tensor).map_err(named)?;
        }
        input::notify(self.matches, name, &options.notices(tensor)?);
        Ok(options)
    }

    pub(super) fn write(
        &self,
        tensor: &LargeCoo,
        options: WriteOptions,
        input: &Input<'_>,
    ) -> Result<(), Failure> {
        if self.is_in_place {
            input.show("counting", true);
            input.named(tensor.contents().nnz())?;
            input.tell(tensor.report());
        }
        let contents = tensor.contents();
        let mut options = self.fitted(options, &contents)?;
        input.show("writing", !self.is_terminal());
        options.progress = input.bar.borrow().callback("writing");
        match self.path {
            Some(path) => options.write(path, &contents),
            None => options.write_to(&mut stdout().lock(), &contents),
        }?;
        input.tell(tensor.report());
        Ok(())
    }

    fn format_for(&self, input: FileFormat) -> FileFormat {
        match (self.format, input) {
            // A table keeps its dialect and Binsparse stays so, whatever the extension suggests.
            (Some(FileFormat::Csv), FileFormat::Tns)
            | (Some(FileFormat::Npz), FileFormat::Binsparse)
                if self.is_in_place && FORMAT.get(self.matches).is_none() =>
            {
                input
            }
            (Some(format), _) => format,
            (None, FileFormat::Hb) => FileFormat::Mtx,
            (None, _) => input,
        }
    }

    /// The options for this `format`, unless a flag does not suit it.
    fn options(&self, format: FileFormat) -> Result<WriteOptions, Failure> {
        let matches = self.matches;
        let is_npz = format.is_archive();
        let is_matrix_market = matches!(format, FileFormat::Mtx | FileFormat::Ttx);
        let has_symmetry =
            SYMMETRY.get(matches).is_some_and(|symmetry| symmetry != Symmetry::General);
        let problem = if (matches.get_flag("dense") || has_symmetry) && !is_matrix_market {
            "--dense and --symmetry apply only to Matrix Market"
        } else if (matches.contains_id("layout") || matches.contains_id("class")) && !is_npz {
            "--layout and --class apply only to .npz"
        } else if (matches.contains_id("block") || matches.contains_id("class"))
            && format == FileFormat::Binsparse
            || matches.contains_id("block") && !is_npz
        {
            "--block and --class apply only to SciPy's .npz"
        } else if matches.contains_id("names") && (is_npz || is_matrix_market)
            || matches.get_flag("zero-based") && is_matrix_market
        {
            "--names and --zero-based apply only to .tns and CSV"
        } else if (matches.get_flag("gzip") || is_npz) && self.is_terminal() {
            "binary output is not written to a terminal; redirect it, or use --format tns"
        } else {
            return Ok(WriteOptions { format: Some(format), ..flags::write_options(matches) });
        };
        Err(Failure::Usage(problem.to_owned()))
    }

    fn is_terminal(&self) -> bool {
        self.path.is_none() && stdout().is_terminal()
    }
}

/// Whether `output` is the file that `input` names, under any name, or that standard input is.
#[cfg(unix)]
fn is_same_file(input: &Path, output: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |path| {
        fs::metadata(path).ok().filter(fs::Metadata::is_file).map(|file| (file.dev(), file.ino()))
    };
    identity(output).is_some_and(|output| {
        identity(if is_standard(input) { "/dev/stdin".as_ref() } else { input }) == Some(output)
    })
}

#[cfg(not(unix))]
fn is_same_file(input: &Path, output: &Path) -> bool {
    fs::canonicalize(output)
        .is_ok_and(|output| fs::canonicalize(input).is_ok_and(|input| input == output))
}
