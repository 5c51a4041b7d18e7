//! Why a collective call failed.

use std::fmt;

use quesadilla::Defect;
use quesadilla_formats::runtime::Refused;

/// Why a collective call failed. Every process of the team gets an equal one, and the team can go on.
///
/// If several processes fail, it is the failure of the lowest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub(crate) process: Option<usize>,
    pub(crate) failure: Failure,
    pub(crate) duplicate: Option<[(usize, usize); 2]>,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Data or an argument breaks a rule, or is more than its format can hold.
    Invalid,
    /// The processes made different calls, or passed different arguments where they must agree.
    Mismatch,
    /// An allocation, or a thread, was refused.
    OutOfMemory,
    /// A merge of duplicates panicked.
    Panic,
    /// A failure that the caller passed to [`Team::agree`](crate::Team::agree).
    Other,
}

impl ErrorKind {
    /// Each at the place of its discriminant, by which it travels.
    pub(crate) const ALL: [Self; 5] =
        [Self::Invalid, Self::Mismatch, Self::OutOfMemory, Self::Panic, Self::Other];
}

impl Error {
    /// What kind of failure it was.
    pub fn kind(&self) -> ErrorKind {
        self.failure.kind
    }

    /// The process on which it arose, unless it is one of the whole team.
    pub fn process(&self) -> Option<usize> {
        self.process
    }

    /// The text, without the number of the process. Positions in it are those of that process.
    pub fn message(&self) -> &str {
        &self.failure.message
    }

    /// If a duplicate was refused: the process and the position of the first entry at its coordinates,
    /// and then those of the duplicate.
    pub fn duplicate(&self) -> Option<[(usize, usize); 2]> {
        self.duplicate
    }

    /// A `failure` that every process has found for itself, from what they all know.
    pub(crate) fn common(failure: impl Into<Failure>) -> Self {
        Self { process: None, failure: failure.into(), duplicate: None }
    }

    /// A [common](Self::common) failure of the kind `Invalid`.
    pub(crate) fn invalid(message: String) -> Self {
        Self::common(Failure::invalid(message))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(process) = self.process {
            write!(f, "on process {process}: ")?;
        }
        f.write_str(self.message())
    }
}

impl std::error::Error for Error {}

/// A failure that the other processes may not know of yet. It has no conversion to an [`Error`], so
/// that `?` cannot take one process out of a collective call.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Failure {
    pub kind: ErrorKind,
    pub message: String,
}

impl Failure {
    pub(crate) fn new(kind: ErrorKind, message: String) -> Self {
        Self { kind, message }
    }

    pub(crate) fn invalid(message: String) -> Self {
        Self { kind: ErrorKind::Invalid, message }
    }
}

impl From<quesadilla::Error> for Failure {
    fn from(error: quesadilla::Error) -> Self {
        let refused = matches!(error, quesadilla::Error::Layout(Defect::Allocation { .. }));
        let kind = if refused { ErrorKind::OutOfMemory } else { ErrorKind::Invalid };
        Self { kind, message: error.to_string() }
    }
}

impl From<Defect> for Failure {
    fn from(defect: Defect) -> Self {
        quesadilla::Error::from(defect).into()
    }
}

impl From<Refused> for Failure {
    fn from(refused: Refused) -> Self {
        Defect::from(refused).into()
    }
}
