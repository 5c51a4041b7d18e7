//! Concatenation and blocks, of parts in any formats.

use super::{Revalidate, for_each_format, stored};
use crate::testing::{Draw, Oracle, Sample, check};
use crate::{Coo, Csc, Csf, Csr, Lco, Stack, View, blocks, concatenate};

/// A part that owns its arrays.
enum Part {
    Coo(Coo<i64>),
    Csf(Csf<i64>),
    Lco(Lco<i64>),
    Csr(Csr<i64>),
    Csc(Csc<i64>),
}

impl Part {
    /// In the format with this `number`, or in any if there is none.
    fn of(sample: &Sample, number: usize, draw: &mut Draw) -> Self {
        match (if number < 5 { number } else { draw.below(5) }, sample.shape.len()) {
            (0, 2) => Self::Csr(sample.tensor()),
            (1, 2) => Self::Csc(sample.tensor()),
            (0, _) => Self::Csf(sample.tensor()),
            (2, _) => Self::Csf(stored(sample, draw)),
            (3, _) => Self::Lco(stored(sample, draw)),
            _ => Self::Coo(stored(sample, draw)),
        }
    }

    fn view(&self) -> View<'_, i64> {
        match self {
            Self::Coo(part) => part.view(),
            Self::Csf(part) => part.view(),
            Self::Lco(part) => part.view(),
            Self::Csr(part) => part.view(),
            Self::Csc(part) => part.view(),
        }
    }
}

/// The oracle of `parts` at these `corners`, with the values of the one that is `negated` so.
fn placed(
    shape: &[usize],
    parts: &[Option<View<'_, i64>>],
    corners: &[Vec<usize>],
    negated: usize,
) -> Oracle<i64> {
    let mut oracle = Oracle { shape: shape.to_vec(), entries: [].into() };
    for (number, (part, corner)) in parts.iter().zip(corners).enumerate() {
        for (at, &value) in part.iter().flatten() {
            let at = at.iter().zip(corner).map(|(coord, offset)| coord + offset).collect();
            oracle.entries.insert(at, if number == negated { -value } else { value });
        }
    }
    oracle
}

fn assert_stacks(
    stack: Stack<'_, i64>,
    shape: &[usize],
    parts: &[Option<View<'_, i64>>],
    corners: &[Vec<usize>],
    draw: &mut Draw,
) {
    let (expected, changed) = (placed(shape, parts, corners, usize::MAX), draw.below(parts.len()));
    let input = Vec::from_iter(parts[changed].iter().flat_map(View::values).map(|value| -value));
    for_each_format!(shape, u32, |F| {
        let (order, mut target) = (draw.order(shape.len()), draw.matrix().tensor());
        let reordered = draw.below(2) == 0 && !F::TYPES.kind.is_compressed();
        let stack = if reordered { stack.clone().reordered(&order) } else { stack.clone() };
        let result: F = stack.run().unwrap();
        assert!(!reordered || result.order() == order);
        expected.assert_is(&result.clone().revalidated());
        stack.run_into(&mut target).unwrap();
        assert_eq!(result, target);

        let (mut mapped, map) = stack.run_mapped::<F>().unwrap();
        assert_eq!(mapped, result);
        map.apply(changed, &input, mapped.values_mut()).unwrap();
        placed(shape, parts, corners, changed).assert_is(&mapped);
    });
}

#[test]
fn parts_of_any_rank_are_concatenated() {
    check(80, |draw| {
        let (rank, format) = (draw.one_of(&[1, 2, 2, 2, 3, 3, 4]), draw.below(8));
        let (mut shape, axis) = (draw.shape(rank, 120), draw.below(rank));
        let (mut parts, mut corners, mut corner) = (Vec::new(), Vec::new(), vec![0; rank]);
        for _ in 0..draw.within(1..5) {
            shape[axis] = draw.shape(1, 120)[0];
            parts.push(Part::of(&draw.sample_of(&shape), format, draw));
            corners.push(corner.clone());
            corner[axis] += shape[axis];
        }
        shape[axis] = corner[axis];
        let views = Vec::from_iter(parts.iter().map(Part::view));
        let cells = Vec::from_iter(views.iter().cloned().map(Some));
        assert_stacks(concatenate(axis, &views), &shape, &cells, &corners, draw);
    });
}

#[test]
fn blocks_make_a_matrix() {
    check(80, |draw| {
        let (counts, format) =
            ([draw.within(1..4), draw.within(1..4)], draw.below(5) + draw.below(2) * 5);
        let format = if draw.below(2) == 0 { draw.below(2) } else { format };
        let (mut heights, mut widths) = (draw.shape(counts[0], 120), draw.shape(counts[1], 120));
        let (sure, mut parts) = (draw.below(counts[0] * counts[1]), Vec::new());
        for cell in 0..counts[0] * counts[1] {
            let sample = draw.sample_of(&[heights[cell / counts[1]], widths[cell % counts[1]]]);
            parts
                .push((cell == sure || draw.below(3) > 0).then(|| Part::of(&sample, format, draw)));
        }
        let cells = Vec::from_iter(parts.iter().map(|part| part.as_ref().map(Part::view)));
        let rows = Vec::from_iter(cells.chunks(counts[1]));
        for (row, height) in heights.iter_mut().enumerate() {
            *height *= usize::from(rows[row].iter().any(Option::is_some));
        }
        for (column, width) in widths.iter_mut().enumerate() {
            *width *= usize::from(rows.iter().any(|row| row[column].is_some()));
        }
        let corner = |row, column| vec![heights[..row].iter().sum(), widths[..column].iter().sum()];
        let corners =
            Vec::from_iter((0..cells.len()).map(|cell| corner(cell / counts[1], cell % counts[1])));
        assert_stacks(blocks(&rows), &corner(counts[0], counts[1]), &cells, &corners, draw);
    });
}
