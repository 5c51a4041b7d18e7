//! Transposing, reordering, converting, gathering and scattering give the serial result.

use quesadilla::layout::{ByColumn, ByRow, CompressedLayout, CooLayout, CsfLayout, LcoLayout};
use quesadilla::{Coo, Csf, Csr, Layout, Tensor, View};
use quesadilla_mpi::{Convert, Distributed, Ownership, Team};

use crate::harness::{on_teams, on_teams_of};
use crate::oracle::{Rng, assert_owned, assert_part, cases, scattered, skewed};

/// One random conversion from `L` to `M`, with and without its map, and a second one from its result.
fn convert<L: Layout, M: Layout<Index = L::Index>>(
    team: &Team,
    rng: &mut Rng,
    rank: usize,
    longest: usize,
) {
    let (shape, coords, values) = rng.entries(rank, longest);
    let (coo, stored) =
        (Coo::<f64, L::Index>::from_entries(&shape, coords, values).unwrap(), rng.order(rank));
    let whole: Tensor<L, f64> =
        coo.convert().reordered(stored).run().or_else(|_| coo.convert().run()).unwrap();
    rng.rounds(team, whole.nnz());
    let (root, ownership) =
        (rng.below(team.processes()), rng.ownership(team, &shape, whole.order()));
    let source = Distributed::scatter(
        team,
        root,
        (team.process() == root).then(|| whole.view()),
        ownership.clone(),
    )
    .unwrap();
    assert_part(&source, &whole);
    assert_owned(&source, &ownership);

    let (mut serial, mut conversion) = (whole.convert(), source.convert());
    if rng.below(2) == 0 {
        let axes = rng.order(rank);
        (serial, conversion) = (serial.transposed(&axes), conversion.transposed(&axes));
    }
    if rng.below(2) == 0 {
        let order = rng.order(rank);
        (serial, conversion) = (serial.reordered(&order), conversion.reordered(&order));
    }
    let expected: Tensor<M, f64> = match serial.run() {
        Ok(expected) => expected,
        Err(error) => {
            return assert_eq!(
                conversion.run::<Tensor<M, f64>>().unwrap_err().to_string(),
                error.to_string()
            );
        }
    };
    let ownership =
        (rng.below(3) > 0).then(|| rng.ownership(team, expected.shape(), expected.order()));
    let conversion = ownership.iter().cloned().fold(conversion, Convert::owned);
    let found = conversion.run().unwrap();
    assert_part(&found, &expected);
    ownership.inspect(|ownership| assert_owned(&found, ownership));
    assert!(found.gather(root).unwrap() == (team.process() == root).then(|| expected.clone()));

    let (mapped, map) = conversion.run_mapped().unwrap();
    assert_part(&mapped, &expected);
    // Each entry's position in the whole source crosses, as a value of another type.
    let part = |offsets: &[usize]| offsets[team.process()]..offsets[team.process() + 1];
    let (input, mut output) = (
        Vec::from_iter(part(source.offsets()).map(|at| [at as u16; 3])),
        vec![[0; 3]; mapped.local().nnz()],
    );
    map.apply(&input, &mut output).unwrap();
    let (_, origins) = serial.run_mapped::<Tensor<M, f64>>().unwrap();
    let origins = origins.sources()[part(mapped.offsets())].iter();
    assert!(origins.map(|&at| [quesadilla::Index::as_usize(at) as u16; 3]).eq(output));

    let order = rng.order(rank);
    let again = found.convert().reordered(&order).run::<Coo<f64, L::Index>>().unwrap();
    assert_part(&again, &expected.convert().reordered(&order).run().unwrap());
}

#[test]
fn tensors_convert_as_they_do_on_one_process() {
    on_teams(|team| {
        cases(60, |rng| {
            let rank = rng.pick(&[0, 1, 2, 3, 3, 3, 4]);
            match rng.below(4) {
                0 => convert::<CooLayout<u32>, CsfLayout<u32>>(team, rng, rank, u32::MAX as usize),
                1 => convert::<CsfLayout<i32>, LcoLayout<i32, u128>>(team, rng, rank, 1 << 30),
                2 => convert::<LcoLayout<usize, u64>, CooLayout<usize>>(team, rng, rank, 5000),
                _ => convert::<CsfLayout<u64>, CsfLayout<u64>>(team, rng, rank, 1 << 62),
            }
        });
    });
}

#[test]
fn matrices_convert_as_they_do_on_one_process() {
    type Rows<I> = CompressedLayout<I, ByRow>;
    type Columns<I> = CompressedLayout<I, ByColumn>;
    on_teams(|team| {
        cases(50, |rng| match rng.below(4) {
            0 => convert::<Rows<u32>, Rows<u32>>(team, rng, 2, 500),
            1 => convert::<Columns<i64>, Rows<i64>>(team, rng, 2, 500),
            2 => convert::<Rows<u32>, CsfLayout<u32>>(team, rng, 2, 500),
            _ => convert::<CooLayout<u32>, Columns<u32>>(team, rng, 2, 500),
        });
    });
}

#[test]
fn blocks_in_borrowed_arrays_are_transposed_onto_given_ranges() {
    on_teams(|team| {
        // A band, so that most entries stay: row `r` has the columns `r..r + 3`.
        let (own, rows) = (team.process() as u32, 500 * team.processes());
        let band = |rows: std::ops::Range<u32>| {
            let crd = Vec::from_iter(rows.clone().flat_map(|row| row..row + 3));
            let values = Vec::from_iter((3 * rows.start..3 * rows.end).map(f64::from));
            (Vec::from_iter((0..=rows.len() as u32).map(|row| 3 * row)), crd, values)
        };
        let ((pos, crd, values), whole) = (band(500 * own..500 * own + 500), band(0..rows as u32));
        let whole = Csr::from_parts([rows, rows + 2], whole.0, whole.1, whole.2).unwrap();
        let block = View::csr([500, rows + 2], &pos, &crd, &values).unwrap();
        let ownership = Ownership::Ranges((0..rows).step_by(500).chain([rows + 2]).collect());
        team.set_round_bytes(1000);
        let conversion = Convert::from_local(team, block.clone()).unwrap();
        let found = conversion.transposed([1, 0]).owned(ownership.clone()).run().unwrap();
        assert_part(&found, &whole.transpose());
        assert_owned(&found, &ownership);
        assert!(team.take_traffic().rounds <= 2, "the entries that stay take no rounds");

        let owned = Distributed::from_local(team, block.convert().run().unwrap()).unwrap();
        assert_part(&owned, &whole);
        let pattern = Distributed::from_local(team, owned.into_local().into_map(drop)).unwrap();
        assert_part(&pattern.transposed([1, 0]).unwrap(), &whole.transpose().into_map(drop));
    });
}

#[test]
fn processes_with_several_threads_give_the_same() {
    on_teams_of(&[2], 3, |team| {
        assert_eq!(team.pool().current_num_threads(), 3);
        let whole: Csf<f64> = skewed(&[300, 2000, 90], 400_000, 2).into();
        let source = scattered(team, &whole, Ownership::Entries);
        let (mut found, map) = source.convert().transposed([2, 0, 1]).run_mapped().unwrap();
        found.values_mut().fill(0.);
        map.apply(source.local().values(), found.values_mut()).unwrap();
        assert_part(&found, &whole.transposed([2, 0, 1]));
        assert_part(&source.reordered([0, 2, 1]).unwrap(), &whole.reordered([0, 2, 1]));
    });
}

#[test]
fn processes_divide_the_cores_that_they_share() {
    on_teams(|team| {
        let cores = std::thread::available_parallelism().unwrap().get();
        assert_eq!(team.pool().current_num_threads(), (cores / team.processes()).max(1));
    });
}

#[test]
fn a_team_keeps_to_its_communicator() {
    use mpi::topology::{Color, SimpleCommunicator};
    use mpi::traits::{Communicator, Destination, Source};
    on_teams_of(&[3, 8], 0, |all| {
        let half = SimpleCommunicator::world()
            .split_by_color(Color::with_value(all.process() as i32 % 2))
            .unwrap();
        let (team, whole) =
            (Team::new(&half).unwrap(), skewed(&[30, 40 + all.process() % 2], 500, 1));
        // A receive that would take any message is pending meanwhile.
        let pending = half.any_process().immediate_receive::<u8>();
        assert_part(
            &scattered(&team, &whole, Ownership::Slices).transposed([1, 0]).unwrap(),
            &whole.transpose(),
        );
        half.this_process().send(&7u8);
        assert_eq!(pending.get().0, 7);
    });
}
