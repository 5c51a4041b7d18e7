//! Between a distributed tensor and a whole one on a single process. Both ways are conversions.

use quesadilla::{Layout, Tensor, View};
use quesadilla_engine::typed::TypedView;
use quesadilla_formats::layouts::Axes;

use super::convert::Convert;
use super::distributed::Distributed;
use super::erase::Value;
use crate::error::{Error, Failure};
use crate::ownership::Ownership;
use crate::team::Team;

impl<'t, L: Layout, T: Value> Distributed<'t, Tensor<L, T>> {
    /// Divides the `whole` tensor of the process `root`, which may be in any format. The others pass `None`.
    ///
    /// # Errors
    /// Unless just the root has a tensor; and as for [`Convert::run`].
    pub fn scatter(
        team: &'t Team,
        root: usize,
        whole: Option<View<'_, T, L::Index>>,
        ownership: Ownership,
    ) -> Result<Self, Error> {
        let (shape, order) =
            empty_block(team, root, whole.as_ref().map(|whole| whole.pattern().axes()))?;
        let none = || View::coo(&shape, &order, order.iter().map(|_| &[]), &[]);
        let block = team.settle(whole.map_or_else(none, Ok).map_err(Failure::from))?;
        Convert::from_local(team, block)?.owned(ownership).run()
    }

    /// The whole tensor on the process `root`, and `None` on the others.
    ///
    /// # Errors
    /// If there is no such process, or it cannot hold the tensor.
    pub fn gather(&self, root: usize) -> Result<Option<Tensor<L, T>>, Error> {
        let team = self.team;
        let all_at_root = all_at(team, root, self.ranges()[team.processes() - 1].end)?;
        let gathered: Self = self.convert().owned(all_at_root).run()?;
        Ok((team.process() == root).then_some(gathered.local))
    }
}

/// The shape and order of a block with no slices, given the axes of the `whole` tensor on `root`.
fn empty_block(
    team: &Team,
    root: usize,
    whole: Option<&Axes>,
) -> Result<(Vec<usize>, Vec<usize>), Error> {
    team.check_same("scatter", &[("root", &root)])?;
    team.check_process(root)?;
    team.settle(match (team.process() == root, whole) {
        (true, None) => Err(Failure::invalid("the root has no tensor to scatter".into())),
        (false, Some(_)) => {
            Err(Failure::invalid(format!("only the root, {root}, may have a tensor to scatter")))
        }
        _ => Ok(()),
    })?;
    let mut shape = team.broadcast(root, whole.map_or(&[][..], Axes::shape).to_vec());
    let order = team.broadcast(root, whole.map_or(&[][..], Axes::order).to_vec());
    if let Some(&leading) = order.first() {
        shape[leading] = 0;
    }
    Ok((shape, order))
}

/// The ownership by which `root` has all of a leading axis of this `len`.
fn all_at(team: &Team, root: usize, len: usize) -> Result<Ownership, Error> {
    team.check_same("gather", &[("root", &root)])?;
    team.check_process(root)?;
    Ok(Ownership::Ranges(
        (0..=team.processes()).map(|process| if process > root { len } else { 0 }).collect(),
    ))
}
