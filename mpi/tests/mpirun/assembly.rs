//! Assembly gives the serial result of all entries, end to end.

use quesadilla::layout::{ByColumn, CompressedLayout, CooLayout, CsfLayout, LcoLayout};
use quesadilla::{Coo, Duplicates, Layout, Tensor};
use quesadilla_mpi::{Distributed, Ownership, Team};

use crate::harness::on_teams;
use crate::oracle::{Rng, assert_owned, assert_part, cases};

fn assemble<L: Layout>(team: &Team, rng: &mut Rng, rank: usize, longest: usize) {
    let (shape, coords, values) = rng.entries::<L::Index>(rank, longest);
    let serial = |values: &[f64], policy| {
        Tensor::<L, f64>::from_entries_with(&shape, coords.clone(), values.to_vec(), policy)
    };
    let (expected, starts) =
        (serial(&values, Duplicates::sum()).unwrap(), rng.starts(team, values.len()));
    let (own, ownership) = (
        starts[team.process()]..starts[team.process() + 1],
        rng.ownership(team, &shape, expected.order()),
    );
    let columns = Vec::from_iter(coords.iter().map(|column| &column[own.clone()]));
    let with = |policy| {
        Distributed::from_entries_with(
            team,
            &shape,
            &columns,
            &values[own.clone()],
            ownership.clone(),
            policy,
        )
    };
    rng.rounds(team, values.len());

    let found = with(Duplicates::sum()).unwrap();
    assert_part(&found, &expected);
    assert_owned(&found, &ownership);
    match serial(&values, Duplicates::error()) {
        Ok(expected) => assert_part(&with(Duplicates::error()).unwrap(), &expected),
        Err(quesadilla::Error::Duplicate { coords, first, second, .. }) => {
            let [first, second] = [first, second].map(|at| {
                let process = starts.partition_point(|&start| start <= at) - 1;
                format!("position {} of process {process}", at - starts[process])
            });
            let message = format!(
                "duplicate entries at {first} and {second}: both have the coordinates {coords:?}"
            );
            assert_eq!(with(Duplicates::error()).unwrap_err().to_string(), message);
        }
        Err(other) => panic!("{other}"),
    }

    let (mut found, map) =
        Distributed::from_entries_mapped(team, &shape, &columns, &values[own.clone()], ownership)
            .unwrap();
    assert_part(&found, &expected);
    let fresh = Vec::from_iter(values.iter().rev().copied());
    map.apply(&fresh[own.clone()], found.values_mut()).unwrap();
    assert_part(&found, &serial(&fresh, Duplicates::sum()).unwrap());
    map.apply_by(&fresh[own], found.values_mut(), |_, next| next).unwrap();
    assert_part(&found, &serial(&fresh, Duplicates::last()).unwrap());
}

#[test]
fn entries_assemble_as_they_do_on_one_process() {
    on_teams(|team| {
        cases(50, |rng| {
            let rank = rng.below(5);
            match rng.below(4) {
                0 => assemble::<CooLayout<i32>>(team, rng, rank, i32::MAX as usize),
                1 => assemble::<CsfLayout<usize>>(team, rng, rank, usize::MAX),
                2 => assemble::<LcoLayout<u32, u64>>(team, rng, rank, 5000),
                _ => assemble::<CompressedLayout<u32, ByColumn>>(team, rng, 2, 500),
            }
        });

        // 1e16 + 1 is 1e16, so only the order of the processes gives 0.
        let terms = [1e16, 1., -1e16];
        let last = if team.process() + 1 == team.processes() { 3 } else { team.process() + 1 };
        let own = &terms[team.process().min(3)..last.min(3)];
        let sum = Distributed::<Coo<f64>>::from_entries(
            team,
            &[9],
            &[vec![4; own.len()]],
            own,
            Ownership::Entries,
        );
        assert!(sum.unwrap().gather(0).unwrap().is_none_or(|sum| sum.values() == [0.]));
    });
}
