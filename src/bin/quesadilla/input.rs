//! The file to read, where `-` is standard input.

use std::io::{IsTerminal, Write, stderr, stdin};
use std::path::{Path, PathBuf};

use clap::ArgMatches;
use quesadilla::io::{AnyCoo, Error, Notice, OpenFile};

use crate::failure::Failure;
use crate::flags;
use crate::progress::Bar;

pub(crate) fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(crate) fn path<'a>(matches: &'a ArgMatches, name: &str) -> &'a Path {
    matches.get_one::<PathBuf>(name).expect("clap requires it")
}

/// Reads the input, if `check` accepts its header, and says what was skipped, merged or assumed.
pub(crate) fn read(
    matches: &ArgMatches,
    check: &dyn Fn(&OpenFile<'_>) -> Result<(), Failure>,
) -> Result<AnyCoo, Failure> {
    let path = path(matches, "IN");
    let is_typed = is_standard(path) && stdin().is_terminal();
    let bar = Bar::new("reading", !is_typed && !matches.get_flag("quiet"));
    let options = flags::read_options(matches).progress(bar.callback());
    let failure = |error: Error| match error.path() {
        None => Failure::Data(format!("standard input: {error:#}")),
        Some(_) => error.into(),
    };
    let file =
        if is_standard(path) { options.open_from(stdin().lock()) } else { options.open(path) };
    let file = file.map_err(failure)?;
    check(&file)?;
    let tensor = file.read_any().map_err(failure)?;
    drop(bar);
    let name = if is_standard(path) { "standard input".as_ref() } else { path };
    notify(matches, name, &tensor.report().notices);
    Ok(tensor)
}

pub(crate) fn notify(matches: &ArgMatches, file: &Path, notices: &[Notice]) {
    for notice in notices.iter().filter(|_| !matches.get_flag("quiet")) {
        let mark = if notice.line().is_some() { ',' } else { ':' };
        let _ = writeln!(stderr(), "note: {}{mark} {notice:#}", file.display());
    }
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
