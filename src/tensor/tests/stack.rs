//! Concatenation and blocks, of parts in any formats.

use super::into_slices::assert_runs_into;
use super::{Revalidate, for_each_format, stored};
use crate::testing::{Draw, Oracle, Sample, check};
use crate::{Coo, Csc, Csf, Csr, Lco, Stack, View, block_diag, blocks, concatenate};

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
    let expected = placed(shape, parts, corners, usize::MAX);
    let changed = draw.below(parts.len());
    let input = Vec::from_iter(parts[changed].iter().flat_map(View::values).map(|value| -value));
    assert_runs_into!(stack, 7, draw);
    let (whole, map) = stack.run_mapped::<Csf<i64>>().unwrap();
    let moved =
        map.destinations(changed).unwrap().into_iter().map(|to| -whole.values()[to as usize]);
    assert_eq!(Vec::from_iter(moved), input);
    for_each_format!(shape, u32, |F| {
        let order = draw.order(shape.len());
        let mut target = draw.matrix().tensor();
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
        let rank = draw.one_of(&[1, 2, 2, 2, 3, 3, 4]);
        let format = draw.below(8);
        let mut shape = draw.shape(rank, 120);
        let axis = draw.below(rank);
        let mut parts = Vec::new();
        let mut corners = Vec::new();
        let mut corner = vec![0; rank];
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
        let counts = [draw.within(1..4), draw.within(1..4)];
        let format = draw.below(5) + draw.below(2) * 5;
        let format = if draw.below(2) == 0 { draw.below(2) } else { format };
        let mut heights = draw.shape(counts[0], 120);
        let mut widths = draw.shape(counts[1], 120);
        let sure = draw.below(counts[0] * counts[1]);
        let mut parts = Vec::new();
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

#[test]
fn parts_of_any_rank_lie_along_the_diagonal() {
    check(60, |draw| {
        let mut shape = vec![0; draw.one_of(&[1, 2, 2, 2, 3])];
        let format = draw.below(7);
        let mut parts = Vec::new();
        let mut corners = Vec::new();
        for _ in 0..draw.within(1..6) {
            let own = draw.shape(shape.len(), 12);
            corners.push(shape.clone());
            shape.iter_mut().zip(&own).for_each(|(len, more)| *len += more);
            parts.push(Part::of(&draw.sample_of(&own), format, draw));
        }
        let views = Vec::from_iter(parts.iter().map(Part::view));
        let cells = Vec::from_iter(views.iter().cloned().map(Some));
        assert_stacks(block_diag(&views), &shape, &cells, &corners, draw);
    });
}

#[test]
fn placed_parts_are_summed_in_their_order() {
    check(100, |draw| {
        let shape = vec![draw.one_of(&[12, 14, 60]); draw.one_of(&[0, 1, 2, 2, 2, 2, 3])];
        let format = draw.below(7);
        let mut parts = Vec::new();
        for _ in 0..draw.below(6) {
            let own = draw.shape(shape.len(), 12);
            let corner = Vec::from_iter(own.iter().map(|len| draw.below(shape[0] - len + 1)));
            let part = Part::of(&draw.sample_of(&own), format, draw);
            let value = |_| draw.one_of(&[-0., 1e16, -1e16, 1., 0.1]);
            let values = Vec::from_iter((0..part.view().nnz()).map(value));
            parts.push((corner, part, values));
        }
        let mut views = Vec::new();
        let mut entries = crate::Entries::<f64>::new(&shape).unwrap();
        let mut all = Vec::new();
        for (corner, part, values) in &parts {
            let view = part.view().with_values(values).unwrap();
            for (at, &value) in &view {
                let at = Vec::from_iter(at.iter().zip(corner).map(|(coord, start)| coord + start));
                entries.push(&at, value).unwrap();
            }
            all.extend(values);
            views.push((corner, view));
        }
        let placed = crate::placed(&shape, &views);
        assert_runs_into!(placed, 7., draw);
        macro_rules! assert_is {
            ($F:ty) => {{
                let (expected, expected_map) = entries.build_mapped::<$F>().unwrap();
                let (mut result, map) = placed.run_mapped::<$F>().unwrap();
                assert_eq!(result.map(f64::to_bits), expected.map(f64::to_bits));
                assert_eq!(map, expected_map);
                map.apply(&all, result.values_mut()).unwrap();
                placed.run_into(&mut result).unwrap();
                assert_eq!(result, expected);
            }};
        }
        assert_is!(Csf<f64>);
        if shape.len() == 2 {
            assert_is!(Csr<f64>);
            assert_is!(Csc<f64>);
        }
    });
}

#[test]
fn a_part_that_does_not_fit_its_place_is_named() {
    let eye = Csr::<f64>::identity(2).unwrap();
    let message = |shape: &[usize], corner: &[usize]| {
        let parts = [(&vec![0; shape.len()][..], eye.view()), (corner, eye.view())];
        crate::placed(shape, &parts).run::<Coo<f64>>().unwrap_err().to_string()
    };
    assert!(message(&[3, 3], &[1, 2]).contains("part 1 ends at 4 on axis 1"));
    assert!(message(&[3, 3], &[usize::MAX, 0]).contains("on axis 0"));
    assert!(message(&[3, 3], &[1]).contains("corner of part 1"));
    assert!(message(&[3], &[1]).contains("has rank 2"));
}
