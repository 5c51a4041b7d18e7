use std::collections::HashMap;

use super::Plan;
use crate::Error;
use crate::sort::mix;

fn orders(rank: usize) -> Vec<Vec<usize>> {
    (0..rank).fold(vec![vec![]], |orders, axis| {
        let with_axis = |order: Vec<usize>| {
            (0..=axis).map(move |at| [&order[..at], &[axis], &order[at..]].concat())
        };
        orders.into_iter().flat_map(with_axis).collect()
    })
}

/// The order after a stable sort by the axis at `level`, within the first `within` levels.
fn after_pass(order: &[usize], level: usize, within: usize) -> Vec<usize> {
    let mut order = order.to_vec();
    order[within..=level].rotate_right(1);
    order
}

/// For each order, the fewest passes that reach it, and then the fewest bucketed ones among them.
fn search(rank: usize) -> HashMap<Vec<usize>, (usize, usize)> {
    let mut best = HashMap::from([((0..rank).collect::<Vec<_>>(), (0, 0))]);
    for passes in 0..rank {
        let frontier: Vec<_> =
            best.clone().into_iter().filter(|(_, cost)| cost.0 == passes).collect();
        for (order, (_, bucketed)) in frontier {
            for (level, within) in (0..rank).flat_map(|level| (0..level).map(move |w| (level, w))) {
                let cost = (passes + 1, bucketed + usize::from(within > 0));
                let known = best.entry(after_pass(&order, level, within)).or_insert(cost);
                *known = cost.min(*known);
            }
        }
    }
    best
}

/// The order in which a plan's passes leave the entries.
fn outcome(plan: &Plan) -> Vec<usize> {
    plan.passes().iter().fold(plan.source().to_vec(), |order, pass| {
        assert!(order.starts_with(pass.within()), "buckets are in place before their pass");
        let level = order.iter().position(|&axis| axis == pass.axis()).unwrap();
        after_pass(&order, level, pass.within().len())
    })
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
fn plans_have_the_fewest_passes_and_then_the_fewest_bucketed_ones() {
    for rank in 0..=6 {
        let best = search(rank);
        for target in orders(rank) {
            let plan = Plan::new((0..rank).collect::<Vec<_>>(), &target).unwrap();
            let bucketed = plan.passes().iter().filter(|pass| !pass.within().is_empty()).count();
            assert_eq!(outcome(&plan), target);
            assert_eq!((plan.passes().len(), bucketed), best[&target], "{plan}");
        }
    }
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
fn the_orders_that_need_each_number_of_passes_are_as_published() {
    for expected in [&[1, 3, 2][..], &[1, 6, 11, 6], &[1, 10, 35, 50, 24]] {
        let mut counts = vec![0; expected.len()];
        let natural: Vec<_> = (0..expected.len()).collect();
        for target in orders(expected.len()) {
            counts[Plan::new(&natural, target).unwrap().passes().len()] += 1;
        }
        assert_eq!(counts, expected);
    }
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
fn a_plan_leads_from_any_order_to_any_other() {
    let shuffled = |rank: usize, seed: u64| {
        let mut order = Vec::from_iter(0..rank);
        order.sort_by_key(|&axis| mix(seed << 8 | axis as u64));
        order
    };
    for rank in [0, 1, 3, 9, 63, 64] {
        for seed in 0..40 {
            let target = shuffled(rank, 2 * seed + 1);
            assert_eq!(outcome(&Plan::new(shuffled(rank, 2 * seed), &target).unwrap()), target);
        }
    }
}

#[test]
fn an_order_that_is_no_permutation_is_refused_by_name() {
    assert_eq!(Plan::new([0, 1], [0]), Err(Error::OrderLength { found: 1, rank: 2 }));
    assert_eq!(Plan::new([0, 1], [0, 2]), Err(Error::NoSuchAxis { axis: 2, rank: 2 }));
    assert_eq!(Plan::new([1, 1], [0, 1]), Err(Error::RepeatedAxis { axis: 1, position: 1 }));
    let long: Vec<_> = (0..65).collect();
    assert_eq!(Plan::new(&long, &long), Err(Error::RankTooHigh { rank: 65 }));
}
