//! Orders: permutations of the axes.

use quesadilla_formats::MAX_RANK;

use crate::error::Error;

/// Checks that `order` names each of `0..rank` once.
pub fn check(order: &[usize], rank: usize) -> Result<(), Error> {
    if order.len() != rank {
        return Err(Error::OrderLength { found: order.len(), rank });
    }
    check_axes(order, rank)
}

/// Checks that `axes` names axes of `0..rank`, none of them twice.
pub fn check_axes(axes: &[usize], rank: usize) -> Result<(), Error> {
    if rank > MAX_RANK {
        return Err(Error::RankTooHigh { rank });
    }
    let mut seen = 0u64;
    for (position, &axis) in axes.iter().enumerate() {
        if axis >= rank {
            return Err(Error::NoSuchAxis { axis, rank });
        }
        if seen >> axis & 1 == 1 {
            return Err(Error::RepeatedAxis { axis, position });
        }
        seen |= 1 << axis;
    }
    Ok(())
}

/// The order `0..rank`.
pub fn identity(rank: usize) -> Result<&'static [usize], Error> {
    static ASCENDING: [usize; MAX_RANK] = {
        let mut axes = [0; MAX_RANK];
        let mut axis = 0;
        while axis < MAX_RANK {
            axes[axis] = axis;
            axis += 1;
        }
        axes
    };
    ASCENDING.get(..rank).ok_or(Error::RankTooHigh { rank })
}

/// The position of `axis` in `order`.
pub fn level_of(order: &[usize], axis: usize) -> usize {
    order.iter().position(|&other| other == axis).expect("an order names every axis")
}

/// The elements of `items` that `order` names, in that order.
pub fn picked<A: Copy>(items: &[A], order: &[usize]) -> Vec<A> {
    order.iter().map(|&at| items[at]).collect()
}

/// Moves the elements of `items` into `order`.
pub fn arranged<A: Default>(mut items: Vec<A>, order: &[usize]) -> Vec<A> {
    order.iter().map(|&at| std::mem::take(&mut items[at])).collect()
}

/// The order that undoes `order`.
pub fn inverse(order: &[usize]) -> Vec<usize> {
    (0..order.len()).map(|axis| level_of(order, axis)).collect()
}
