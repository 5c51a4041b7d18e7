//! Keeping the processes in step: they all fail, or none does.

use std::fmt::{Debug, Display};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::Team;
use crate::error::{Error, ErrorKind, Failure};

/// An argument that all processes must pass alike, and its name.
pub(crate) type Argument<'a> = (&'a str, &'a dyn Debug);

impl Team {
    /// Turns the outcome of your own step on each process into one that all share, so that a process
    /// that fails does not leave the others waiting. It is collective.
    ///
    /// # Errors
    /// On every process, if `outcome` is an error on any.
    pub fn agree<A>(&self, outcome: Result<A, impl Display>) -> Result<A, Error> {
        self.check_same("agree", &[])?;
        self.settle(
            outcome.map_err(|error| Failure { kind: ErrorKind::Other, message: error.to_string() }),
        )
    }

    /// Does `work` on this process's threads, and learns whether it failed on any process.
    pub(crate) fn step<A: Send>(
        &self,
        work: impl FnOnce() -> Result<A, Failure> + Send,
    ) -> Result<A, Error> {
        self.settle(self.attempt(work))
    }

    /// Does `work` on this process's threads. A panic in it is a failure.
    pub(crate) fn attempt<A: Send>(
        &self,
        work: impl FnOnce() -> Result<A, Failure> + Send,
    ) -> Result<A, Failure> {
        let mut work = Some(work);
        let mut outcome = None;
        self.catching(&mut || outcome = work.take().map(|work| work()))?;
        outcome.expect("the work has run")
    }

    /// Not generic, so rayon's plumbing is compiled once.
    fn catching(&self, work: &mut (dyn FnMut() + Send)) -> Result<(), Failure> {
        let pool = self.pool();
        caught(&mut || pool.install(&mut *work))
    }

    /// This process's `outcome`, unless that of any is a failure.
    pub(crate) fn settle<A>(&self, outcome: Result<A, Failure>) -> Result<A, Error> {
        match self.first_failure(outcome.as_ref().err()) {
            Some(error) => Err(error),
            None => outcome.map_err(|_| unreachable!("its own failure counts")),
        }
    }

    fn first_failure(&self, own: Option<&Failure>) -> Option<Error> {
        let from_end = own.map_or(0, |_| self.processes() - self.process());
        let process = self.processes() - self.greatest(&[from_end]).pop().filter(|&any| any > 0)?;
        let bytes = own.map(|own| [&[own.kind as u8], own.message.as_bytes()].concat());
        let bytes = self.broadcast(process, bytes.unwrap_or_default());
        let kind = ErrorKind::ALL[usize::from(bytes[0])];
        let message = String::from_utf8_lossy(&bytes[1..]);
        Some(Error { process: Some(process), ..Error::common(Failure::new(kind, message.into())) })
    }

    /// Checks that every process is making this `call`, with these `arguments`. Every public
    /// collective call starts here, so that even different ones meet.
    pub(crate) fn check_same(&self, call: &str, arguments: &[Argument<'_>]) -> Result<(), Error> {
        let mut own = vec![format!("the call is `{call}`")];
        own.extend(arguments.iter().map(|(name, value)| format!("the {name} is {value:?}")));
        let mut hasher = DefaultHasher::new();
        own.hash(&mut hasher);
        let hashes = [hasher.finish() as usize, !hasher.finish() as usize];
        if self.greatest(&hashes) == hashes {
            return Ok(());
        }
        let first = self.broadcast(0, own.join("\n").into_bytes());
        let first = String::from_utf8_lossy(&first);
        self.settle(match own.iter().zip(first.lines()).find(|(own, first)| own != first) {
            None => Ok(()),
            Some((own, first)) => Err(Failure {
                kind: ErrorKind::Mismatch,
                message: format!("{own}, but on process 0 {first}"),
            }),
        })
    }
}

/// The result of `work`, unless it panics.
pub(crate) fn caught<A>(work: &mut dyn FnMut() -> A) -> Result<A, Failure> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Failure::new(ErrorKind::Panic, format!("a panic: {text}"))
    })
}
