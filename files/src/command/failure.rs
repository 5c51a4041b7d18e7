//! Why the command stops, and how it says so.

use std::io::{self, Write};
use std::process::ExitCode;

use crate::{Error, ErrorKind};

/// Why a command stops.
pub enum Failure {
    /// A file is bad, or cannot be read or written.
    Data(String),
    /// The command line is wrong.
    Usage(String),
    /// Whoever reads our output has seen enough.
    ClosedPipe,
}

impl Failure {
    /// Says it on standard error, and gives the exit status.
    pub fn report(self) -> ExitCode {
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
impl From<quesadilla_engine::Error> for Failure {
    fn from(error: quesadilla_engine::Error) -> Self {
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
