//! The file to read, where `-` is standard input.

use std::cell::{Cell, RefCell};
use std::io::{IsTerminal, Write, stderr, stdin};
use std::path::{Path, PathBuf};

use clap::ArgMatches;
use quesadilla::io::{Error, Notice, OpenFile, ReadOptions, Report};

use crate::failure::Failure;
use crate::flags;
use crate::progress::Bar;

pub(crate) fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(crate) fn path<'a>(matches: &'a ArgMatches, name: &str) -> &'a Path {
    matches.get_one::<PathBuf>(name).expect("clap requires it")
}

/// The input, which says what was skipped, merged or assumed.
pub(crate) struct Input<'a> {
    matches: &'a ArgMatches,
    path: &'a Path,
    options: ReadOptions,
    pub bar: RefCell<Bar>,
    /// How many notices have been given.
    told: Cell<usize>,
}

impl<'a> Input<'a> {
    /// One that is read whole.
    pub(crate) fn new(matches: &'a ArgMatches) -> Self {
        let bar = Bar::new();
        let options = flags::read_options(matches).progress(bar.callback("reading"));
        Self { matches, path: path(matches, "IN"), options, bar: bar.into(), told: 0.into() }
    }

    /// One that is read within the budget of the flags.
    pub(crate) fn budgeted(matches: &'a ArgMatches) -> Result<Self, Failure> {
        let input = Self::new(matches);
        let budget = flags::budget(matches).progress(input.bar.borrow().budget_callback());
        budget.check()?;
        Ok(Self { options: input.options.budget(budget), ..input })
    }

    pub(crate) fn open(&self) -> Result<OpenFile<'_>, Failure> {
        let is_piped = is_standard(self.path);
        self.show("reading", !is_piped || !stdin().is_terminal());
        let options = &self.options;
        self.named(if is_piped {
            options.open_from(stdin().lock())
        } else {
            options.open(self.path)
        })
    }

    /// Shows the progress of `doing` something, if it `may` and the flags allow.
    pub(crate) fn show(&self, doing: &'static str, may: bool) {
        self.bar.borrow_mut().start(doing, may && !self.matches.get_flag("quiet"));
    }

    /// The `outcome` of some reading, with the name of the input on its error.
    pub(crate) fn named<T>(&self, outcome: Result<T, Error>) -> Result<T, Failure> {
        outcome.map_err(|error| match error.path() {
            None => Failure::Data(format!("{}: {error:#}", self.name().display())),
            Some(_) => error.into(),
        })
    }

    /// Ends the line of progress, and gives the notices of `report` that are new.
    pub(crate) fn tell(&self, Report { notices, .. }: &Report) {
        self.bar.borrow_mut().stop();
        notify(self.matches, self.name(), &notices[self.told.replace(notices.len())..]);
    }

    fn name(&self) -> &Path {
        if is_standard(self.path) { "standard input".as_ref() } else { self.path }
    }
}

pub(crate) fn notify(matches: &ArgMatches, file: &Path, notices: &[Notice]) {
    for notice in notices.iter().filter(|_| !matches.get_flag("quiet")) {
        let mark = if notice.line().is_some() { ',' } else { ':' };
        let _ = writeln!(stderr(), "note: {}{mark} {notice:#}", file.display());
    }
}

/// The input's axis for each axis of the output, at this `rank`.
pub(crate) fn axes(
    matches: &ArgMatches,
    transposes: bool,
    rank: usize,
) -> Result<Vec<usize>, Failure> {
    if !transposes {
        return Ok((0..rank).collect());
    }
    check_order(matches, "order", rank)?;
    Ok(flags::list(matches, "order").cloned().unwrap_or_else(|| (0..rank).rev().collect()))
}

/// Refuses the permutation that `flag` gives, unless it has this `rank`.
pub(crate) fn check_order(matches: &ArgMatches, flag: &str, rank: usize) -> Result<(), Failure> {
    match flags::list(matches, flag).map(Vec::len) {
        Some(len) if len != rank => {
            Err(Failure::Usage(format!("--{flag} lists {len} axes, but the tensor has {rank}")))
        }
        _ => Ok(()),
    }
}
