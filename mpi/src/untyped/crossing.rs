//! The half of a map that lies between the processes.

use std::cell::RefCell;

use quesadilla_formats::runtime::{Array, ArrayRef, Element, Stock};

use super::values::Values;
use crate::error::{Error, Failure};
use crate::exchange::{Router, Schedule};
use crate::team::Team;

/// Takes values to where the entries of an earlier exchange went.
pub(crate) struct Crossing<'t> {
    pub team: &'t Team,
    /// The number that the team gave the map.
    number: usize,
    /// `None` if nothing was sent.
    route: Option<Route>,
    /// The array that values last arrived in.
    stock: RefCell<Stock>,
}

struct Route {
    schedule: Schedule,
    /// The result of [`Schedule::picks`].
    picks: Array<'static>,
}

/// The numbers of values that a map takes and gives on this process.
#[derive(Clone, Copy)]
pub(crate) struct Lengths {
    pub input: usize,
    pub output: usize,
}

/// Makes the output from the values that have arrived.
type Finish<'f> = dyn FnMut(ArrayRef<'_>) -> Result<(), quesadilla::Error> + Send + 'f;

impl<'t> Crossing<'t> {
    /// That of values which stay where they are.
    pub(crate) fn none(team: &'t Team) -> Self {
        Self { team, number: team.next_number(), route: None, stock: RefCell::default() }
    }

    /// That of an exchange, whose positions fit an `index`. It is collective.
    pub(crate) fn of(
        team: &'t Team,
        schedule: Schedule,
        router: Router<'_>,
        index: Element,
    ) -> Result<Self, Error> {
        let picks = team.step(|| Ok(schedule.picks(router, index)?))?;
        Ok(Self { route: Some(Route { schedule, picks }), ..Self::none(team) })
    }

    /// Sends the `input`, and has `finish` write an output of `output_len` values, if both have the
    /// lengths that are `expected`. It is collective.
    pub(crate) fn apply(
        &self,
        input: Values<'_>,
        output_len: usize,
        expected: Lengths,
        finish: &mut Finish<'_>,
    ) -> Result<(), Error> {
        let team = self.team;
        team.check_same(
            "apply",
            &[("number of the map", &self.number), ("value type", &input.ty())],
        )?;
        let input = input.array;
        let input_fits = check_len("input", input.len(), expected.input);
        team.settle(input_fits.and(check_len("output", output_len, expected.output)))?;
        let Some(route) = &self.route else { return team.step(|| Ok(finish(input)?)) };
        let mut stock = self.stock.take();
        let arrived =
            route.schedule.exchange_values(team, input, route.picks.as_ref(), &mut stock)?;
        team.step(|| Ok(finish(arrived.as_ref())?))?;
        stock = Stock::default();
        stock.put(arrived);
        self.stock.replace(stock);
        Ok(())
    }
}

fn check_len(array: &str, found: usize, expected: usize) -> Result<(), Failure> {
    if found != expected {
        let message =
            format!("the {array} of this map must have {expected} values, but has {found}");
        return Err(Failure::invalid(message));
    }
    Ok(())
}
