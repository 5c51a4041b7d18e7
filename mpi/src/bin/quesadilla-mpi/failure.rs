//! Why the command stops, and how it says so.

use std::io::{self, Write};
use std::process::ExitCode;

use quesadilla::io::{Error, ErrorKind};

pub(crate) enum Failure {
    /// A file is bad, or cannot be read or written.
    Data(String),
    /// The command line is wrong.
    Usage(String),
    /// Whoever reads our output has seen enough.
    ClosedPipe,
}

impl Failure {
    pub(crate) fn report(self) -> ExitCode {
        let (code, message) = match self {
            Self::Data(message) => (1, message),
            Self::Usage(message) => (2, message),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        // If standard error is closed too, the code must speak alone.
        let _ = writeln!(io::stderr(), "error: {message}");
        ExitCode::from(code)
    }
}

/// The orders are checked beforehand, so the core can only run out of memory.
impl From<quesadilla::Error> for Failure {
    fn from(error: quesadilla::Error) -> Self {
        Self::Data(format!("out of memory: {error}"))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::Io(io::ErrorKind::BrokenPipe) => Self::ClosedPipe,
            _ => Self::Data(format!("{error:#}")),
        }
    }
}
