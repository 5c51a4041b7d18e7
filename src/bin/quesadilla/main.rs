//! The `quesadilla` command.

mod args;
mod failure;
mod files;
mod info;
mod progress;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;
use quesadilla::Plan;

use crate::args::{Axes, Cli, Command, Transfer};
use crate::failure::Failure;

fn main() -> ExitCode {
    run(Cli::parse()).map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn run(cli: Cli) -> Result<(), Failure> {
    if let Some(threads) = cli.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into());
        pool.build_global()
            .map_err(|error| Failure::Data(format!("cannot start threads: {error}")))?;
    }
    match cli.command {
        Command::Transpose { order, transfer: Transfer { input, output, reading, writing } } => {
            let output = files::Output::new(&input, output, writing)?;
            order.as_ref().map(check).transpose()?;
            let tensor = files::read(&input, &reading)?;
            let order = order.map_or_else(|| (0..tensor.rank()).rev().collect(), |order| order.0);
            let transposed = {
                let _shown = progress::Bar::spinner("transposing");
                tensor.try_transposed(order).map_err(Failure::order)?
            };
            drop(tensor);
            output.write(&transposed)
        }
        Command::Convert(Transfer { input, output, reading, writing }) => {
            files::Output::new(&input, output, writing)?.write(&files::read(&input, &reading)?)
        }
        Command::Info { input, json, reading } => {
            let info = info::Info::of(&files::read(&input, &reading)?)?;
            print(if json { format!("{:#}", info.json()) } else { info.to_string() })
        }
        Command::Plan { input: Some(input), order, reading, .. } => {
            check(&order)?;
            print(files::read(&input, &reading)?.explain(order.0).map_err(Failure::order)?)
        }
        Command::Plan { input: None, order, from, .. } => {
            let natural = check(&order)?.source().to_vec();
            let plan = Plan::new(from.map_or(natural, |from| from.0), order.0);
            print(plan.map_err(|error| Failure::Usage(format!("--from and --order: {error}")))?)
        }
    }
}

/// Refuses what is no permutation, before any long work. Gives the plan from the natural order.
fn check(order: &Axes) -> Result<Plan, Failure> {
    Plan::new(Vec::from_iter(0..order.0.len()), &order.0).map_err(Failure::order)
}

fn print(text: impl std::fmt::Display) -> Result<(), Failure> {
    let result = writeln!(std::io::stdout(), "{text}");
    Ok(result.map_err(quesadilla::io::Error::from)?)
}
