//! The half of a map that lies between the processes.

use std::cell::RefCell;

use quesadilla_formats::runtime::{Array, ArrayRef, Element, Stock};

use crate::error::{Error, Failure};
use crate::exchange::{Router, Schedule};
use crate::team::Team;

/// Takes values to where the entries of an earlier exchange went.
pub(crate) struct Crossing<'t> {
    pub team: &'t Team,
    /// The number that the team gave the map.
    number: usize,
    /// The schedule and its picks, unless nothing was sent.
    route: Option<(Schedule, Array<'static>)>,
    /// The array that values last arrived in.
    stock: RefCell<Stock>,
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
        Ok(Self { route: Some((schedule, picks)), ..Self::none(team) })
    }

    /// Sends the `input`, whose type has this name, and has `finish` write the output. Before that it
    /// checks the lengths that were `found` of the two against those `expected`. It is collective.
    pub(crate) fn apply(
        &self,
        (input, name): (ArrayRef<'_>, &str),
        (found, expected): ([usize; 2], [usize; 2]),
        finish: &mut Finish<'_>,
    ) -> Result<(), Error> {
        let team = self.team;
        let value = (name, input.element().size());
        team.check_same("apply", &[("number of the map", &self.number), ("value type", &value)])?;
        team.settle((0..2).find(|&at| found[at] != expected[at]).map_or(Ok(()), |at| {
            let array = ["input", "output"][at];
            let expected = expected[at];
            let found = found[at];
            Err(Failure::invalid(format!(
                "the {array} of this map must have {expected} values, but has {found}"
            )))
        }))?;
        let Some((schedule, picks)) = &self.route else { return team.step(|| Ok(finish(input)?)) };
        let mut stock = self.stock.take();
        let arrived = schedule.exchange_values(team, (input, picks.as_ref()), &mut stock)?;
        team.step(|| Ok(finish(arrived.as_ref())?))?;
        stock = Stock::default();
        stock.put(arrived);
        self.stock.replace(stock);
        Ok(())
    }
}
