//! The bytes and rounds of docs/mpi.md are those of real runs.

use quesadilla::{Coo, Csc, Csf, Csr, Lco};
use quesadilla_mpi::{Distributed, Ownership, Traffic};

use crate::harness::{on_teams, on_teams_of};
use crate::oracle::{assert_part, scattered, skewed};

#[test]
fn an_entry_is_sent_only_if_it_changes_process_and_only_once() {
    on_teams(|team| {
        let whole = skewed(&[200, 300, 400], 5000, 2);
        let source = scattered(team, &whole, Ownership::Slices);
        team.take_traffic();
        source.reordered([0, 2, 1]).unwrap();
        source.convert().transposed([0, 2, 1]).owned(Ownership::Slices).run::<Csf<f64>>().unwrap();
        let starts = source.ranges().iter().map(|range| range.start).chain([200]).collect();
        let (mut same, map) =
            source.convert().owned(Ownership::Ranges(starts)).run_mapped::<Lco<f64>>().unwrap();
        map.apply(source.local().values(), same.values_mut()).unwrap();
        assert_eq!(team.take_traffic(), Traffic::default(), "the leading axis rests");

        team.set_round_bytes(2000);
        let (mut result, map) =
            source.convert().reordered([2, 0, 1]).run_mapped::<Csf<f64>>().unwrap();
        let (before, after) = (source.range(), result.range());
        let count = |had, has| {
            whole
                .iter()
                .filter(|(at, _)| (before.contains(&at[0]), after.contains(&at[2])) == (had, has))
                .count() as u64
        };
        let (left, came) = (count(true, false), count(false, true));
        let most = source.offsets().windows(2).map(|ends| ends[1] - ends[0]).max().unwrap();
        let Traffic { sent, received, rounds, .. } = team.take_traffic();
        assert_eq!(
            (sent, received, rounds),
            (20 * left, 20 * came, most.div_ceil(2000 / 20) as u64)
        );

        map.apply(source.local().values(), result.values_mut()).unwrap();
        let Traffic { sent, received, .. } = team.take_traffic();
        assert_eq!((sent, received), (8 * left, 8 * came), "values cross alone");
    });
}

#[test]
fn long_lanes_cross_without_their_outer_coordinates() {
    on_teams(|team| {
        let whole = Csc::try_from(skewed(&[5000, 30], 12_000, 2)).unwrap();
        let source = scattered(team, &whole, Ownership::Slices);
        team.take_traffic();
        team.set_round_bytes(3000);
        let (mut result, map) = source.convert().run_mapped::<Csr<f64>>().unwrap();
        let (before, after) = (source.range(), result.range());
        let left = whole
            .iter()
            .filter(|(at, _)| before.contains(&at[1]) && !after.contains(&at[0]))
            .count();
        assert_eq!(
            team.take_traffic().sent as usize,
            12 * left + 4 * before.len() * (team.processes() - 1)
        );

        let expected = whole.convert().run().unwrap();
        assert_part(&result, &expected);
        result.values_mut().fill(0.);
        map.apply(source.local().values(), result.values_mut()).unwrap();
        assert_part(&result, &expected);
        assert_part(&source.transposed([1, 0]).unwrap(), &whole.transpose());
    });
}

#[test]
#[ignore = "needs 3 GB of memory"]
fn one_process_sends_another_more_than_two_to_the_31_bytes() {
    const WORDS: usize = 4096;
    const ENTRIES: usize = (1 << 31) / (8 * WORDS) + 1000;
    on_teams_of(&[2], 0, |team| {
        team.set_round_bytes(64 << 20);
        let len = if team.process() == 0 { ENTRIES } else { 0 };
        let mut values = bytemuck::zeroed_vec::<[u64; WORDS]>(len);
        (0..).zip(&mut values).for_each(|(at, value)| value[WORDS - 1] = at);
        let block =
            Coo::from_parts([len], [0], vec![Vec::from_iter(0..len as u32)], values).unwrap();
        let gathered = Distributed::from_local(team, block).unwrap().gather(1).unwrap();
        let Traffic { sent, received, rounds, .. } = team.take_traffic();
        assert!(sent + received > 1 << 31 && rounds * team.round_bytes() as u64 >= sent + received);
        if let Some(whole) = gathered {
            assert!(whole.values().iter().map(|value| value[WORDS - 1]).eq(0..ENTRIES as u64));
        }
    });
}
