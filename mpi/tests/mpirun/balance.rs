//! Balanced ownership is near even.

use quesadilla::Coo;
use quesadilla_mpi::{Distributed, Ownership};

use crate::harness::on_teams_of;
use crate::oracle::{assert_part, scattered, skewed};

/// The entries of the busiest process, over an even share.
fn imbalance<F>(tensor: &Distributed<'_, F>) -> f64 {
    let most = tensor.offsets().windows(2).map(|ends| ends[1] - ends[0]).max().unwrap();
    (most * tensor.team().processes()) as f64 / tensor.nnz() as f64
}

#[test]
fn skewed_tensors_are_balanced_within_five_percent() {
    on_teams_of(&[3, 8], 0, |team| {
        // More entries than the sample has. The first slice of axis 0 has over half of them.
        let whole = (team.process() == 0).then(|| skewed(&[20, 100_000_000, 2], 200_000, 5));
        let view = whole.as_ref().map(Coo::view);
        let even = Distributed::<Coo<f64>>::scatter(team, 0, view, Ownership::Entries).unwrap();
        assert!(
            imbalance(&even) < 1.05 && even.ranges()[..2].iter().all(|range| range.contains(&0)),
            "{even:?}"
        );
        for order in [[2, 0, 1], [1, 2, 0], [0, 2, 1]] {
            let reordered = even.reordered(order).unwrap();
            assert!(imbalance(&reordered) < 1.05, "{reordered:?}");
        }
        let by = |order| {
            even.convert().reordered(order).owned(Ownership::Slices).run::<Coo<f64>>().unwrap()
        };
        assert!(imbalance(&by([1, 0, 2])) < 1.05);
        assert_eq!(by([0, 1, 2]).ranges()[0], 0..1, "a heavy slice is left alone");
    });
}

#[test]
fn a_balance_that_merging_upset_can_be_restored() {
    on_teams_of(&[2, 3], 0, |team| {
        let coords = Vec::from_iter((0..60).chain([0; 200]));
        let sums = Distributed::<Coo<f64>>::from_entries(
            team,
            &[60],
            &[coords],
            &[1.; 260],
            Ownership::Slices,
        )
        .unwrap();
        assert!(imbalance(&sums) > 1.4, "{sums:?}");
        assert_eq!(
            imbalance(&sums.convert().owned(Ownership::Slices).run::<Coo<f64>>().unwrap()),
            1.
        );

        let few = skewed(&[1, 2], 9, 1);
        assert_part(&scattered(team, &few, Ownership::Slices), &few);
    });
}
