//! Writing a file over the one that it was read from, in the same dialect.

use crate::{Contents, Error, FileFormat, Report, Result, ValueType, WriteOptions};

impl WriteOptions {
    /// These options, made fit to write `contents` over the file that they were read from. It is an
    /// error if something would be lost. The entries must have been [counted](Contents::nnz).
    pub fn in_place_of(mut self, contents: &Contents<'_>) -> Result<Self> {
        let Some(origin) = contents.origin else { return Ok(self) };
        let report = origin.report;
        if let Some(loss) = self.loss(report, contents)? {
            let cause = format!("to write over the input would lose {loss}: write to another path");
            return Err(Error::unsupported(cause));
        }
        let format = self.format_over(report);
        self.format = Some(format);
        if report.gzip && !format.is_archive() {
            self.compress.get_or_insert(true);
        }
        if format == report.format {
            self.style = report.style.clone();
        }
        if report.format == FileFormat::Tns && format.is_table() {
            self.zero_based.get_or_insert(report.bases.contains(&0));
            self.omit_values |= report.style.pattern;
        }
        if report.format == FileFormat::Tns && format == FileFormat::Tns {
            self.names.get_or_insert_with(|| contents.names());
        }
        Ok(self)
    }

    /// The format to write over the file of this `report`. A table with commas is CSV as it stands.
    fn format_over(&self, report: &Report) -> FileFormat {
        let has_commas = report.format == FileFormat::Tns && report.style.gap == Some(",");
        match self.format {
            Some(FileFormat::Csv) if has_commas => FileFormat::Tns,
            stated => stated.unwrap_or(report.format),
        }
    }

    /// Something in the file of this `report` that the new one would not give back.
    fn loss<'r>(&self, report: &'r Report, contents: &Contents<'_>) -> Result<Option<&'r str>> {
        let format = self.format_over(report);
        let has_lost_bases = match report.format {
            FileFormat::Npz | FileFormat::Binsparse => false,
            FileFormat::Tns => report.bases.contains(&0) && report.bases.contains(&1),
            _ => report.bases.contains(&0),
        };
        Ok(if let Some(loss) = &report.style.loss {
            Some(loss)
        } else if has_lost_bases {
            Some("the bases of its axes")
        } else if self.omit_values && contents.value_type() != ValueType::Pattern {
            Some("its values")
        } else if !report.names.is_empty() && !format.is_table() {
            Some("the names of its columns")
        } else if format == FileFormat::Csv && !self.notices(contents)?.is_empty() {
            Some("its shape or its base")
        } else {
            None
        })
    }
}
