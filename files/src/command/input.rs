//! The file to read, where `-` is standard input.

use std::cell::{Cell, RefCell};
use std::io::{IsTerminal, Write, stderr, stdin};
use std::path::Path;

use clap::ArgMatches;

use super::failure::Failure;
use super::flags::{self, is_standard};
use super::progress::Bar;
use crate::{Error, Notice, OpenFile, ReadOptions, Report};

/// The input, which says what was skipped, merged or assumed.
pub struct Input<'a> {
    matches: &'a ArgMatches,
    path: &'a Path,
    options: ReadOptions,
    pub(super) bar: RefCell<Bar>,
    /// How many notices have been given.
    told: Cell<usize>,
}

impl<'a> Input<'a> {
    /// One that is read whole.
    pub fn new(matches: &'a ArgMatches) -> Self {
        let bar = Bar::new();
        let options =
            ReadOptions { progress: bar.callback("reading"), ..flags::read_options(matches) };
        Self { matches, path: flags::path(matches, "IN"), options, bar: bar.into(), told: 0.into() }
    }

    /// One that is read within the budget of the flags.
    pub fn budgeted(matches: &'a ArgMatches) -> Result<Self, Failure> {
        let mut input = Self::new(matches);
        let budget = flags::budget(matches).progress(input.bar.borrow().budget_callback());
        budget.check()?;
        input.options.budget = Some(budget);
        Ok(input)
    }

    /// Reads its header.
    pub fn open(&self) -> Result<OpenFile<'_>, Failure> {
        let is_piped = is_standard(self.path);
        self.show("reading", !is_piped || !stdin().is_terminal());
        let options = &self.options;
        self.named(if is_piped {
            options.open_from(Box::new(stdin().lock()))
        } else {
            options.open(self.path)
        })
    }

    /// Shows the progress of `doing` something, if it `may` and the flags allow.
    pub(super) fn show(&self, doing: &'static str, may: bool) {
        self.bar.borrow_mut().start(doing, may && !self.matches.get_flag("quiet"));
    }

    /// The `outcome` of some reading, with the name of the input on its error.
    pub fn named<T>(&self, outcome: Result<T, Error>) -> Result<T, Failure> {
        outcome.map_err(|error| match error.path() {
            None => Failure::Data(format!("{}: {error:#}", self.name().display())),
            Some(_) => error.into(),
        })
    }

    /// Ends the line of progress, and gives the notices of `report` that are new.
    pub fn tell(&self, Report { notices, .. }: &Report) {
        self.bar.borrow_mut().stop();
        notify(self.matches, self.name(), &notices[self.told.replace(notices.len())..]);
    }

    fn name(&self) -> &Path {
        if is_standard(self.path) { "standard input".as_ref() } else { self.path }
    }
}

pub(super) fn notify(matches: &ArgMatches, file: &Path, notices: &[Notice]) {
    for notice in notices.iter().filter(|_| !matches.get_flag("quiet")) {
        let mark = if notice.line().is_some() { ',' } else { ':' };
        let _ = writeln!(stderr(), "note: {}{mark} {notice:#}", file.display());
    }
}
