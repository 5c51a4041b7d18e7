//! `Bsr`, and the engine's blocks in a caller's own arrays.

use std::collections::BTreeMap;

use quesadilla_engine::blocks::{self, BlockSource};
use quesadilla_engine::{Merge, Request, Slices, Source, Target};
use quesadilla_formats::IndexType;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind};
use quesadilla_formats::runtime::{ArrayMut, ArrayRef};

use crate::testing::{Draw, Oracle, Sample, check};
use crate::{Bsr, Coo, Csc, Csr, Elements, Index, Triangle};

const SIDES: [usize; 8] = [1, 2, 2, 3, 3, 4, 5, 9];

/// A block, and entries in a shape that it divides.
fn blocked_sample(draw: &mut Draw) -> ([usize; 2], Sample) {
    let block = [draw.one_of(&SIDES), draw.one_of(&SIDES)];
    let grid = draw.shape(2, 20);
    (block, draw.sample_of(&[grid[0] * block[0], grid[1] * block[1]]))
}

/// The blocks of a matrix, by their definition.
fn naive<I: Index>(matrix: &Oracle<i64>, block: [usize; 2]) -> Bsr<i64, I> {
    let [height, width] = block;
    let mut blocks = BTreeMap::new();
    for (at, &value) in &matrix.entries {
        let values =
            blocks.entry([at[0] / height, at[1] / width]).or_insert(vec![0; height * width]);
        values[at[0] % height * width + at[1] % width] = value;
    }
    let before = |block_row| I::of_usize(blocks.range(..[block_row, 0]).count());
    let pos = (0..=matrix.shape[0] / height).map(before).collect();
    let crd = blocks.keys().map(|at| I::of_usize(at[1])).collect();
    let values = blocks.into_values().flatten().collect();
    Bsr::from_parts([matrix.shape[0], matrix.shape[1]], block, pos, crd, values).unwrap()
}

/// An entry for each value of some arrays, whose blocks may repeat.
fn entries(
    shape: [usize; 2],
    block: [usize; 2],
    pos: &[u32],
    crd: &[u32],
    values: &[i64],
) -> Sample {
    let [height, width] = block;
    let entry = |(position, &value): (usize, &i64)| {
        let number = position / (height * width);
        let block_row = pos.partition_point(|&start| start as usize <= number) - 1;
        let row = block_row * height + position / width % height;
        (vec![row, crd[number] as usize * width + position % width], value)
    };
    Sample { shape: shape.to_vec(), entries: values.iter().enumerate().map(entry).collect() }
}

fn entries_of(bsr: &Bsr<i64>) -> Sample {
    entries(bsr.shape(), bsr.block(), bsr.pos(), bsr.crd(), bsr.values())
}

#[test]
fn any_matrix_becomes_its_blocks() {
    check(80, |draw| {
        let (block, sample) = blocked_sample(draw);
        let oracle = sample.oracle();
        let expected = naive::<u32>(&oracle, block);
        let csr: Csr<i64> = sample.tensor();
        assert_eq!(csr.convert().run_blocked(block).unwrap(), expected);
        let csc: Csc<i64, i64> = sample.tensor();
        assert_eq!(csc.convert().run_blocked(block).unwrap(), naive(&oracle, block));
        let wide = csr.convert().index_type::<usize>().run_blocked(block).unwrap();
        assert_eq!(wide, naive(&oracle, block));

        let turned = [block[1], block[0]];
        let transposed = csr.convert().transposed([1, 0]).run_blocked(turned).unwrap();
        assert_eq!(transposed, naive(&oracle.transposed(&[1, 0]), turned));
        assert_eq!(expected.transpose(), transposed);

        let full = entries_of(&expected).oracle();
        full.assert_is(&expected.to_csr().unwrap());
        full.assert_is(&expected.to_csc().unwrap());
        assert_eq!(expected.to_csr().unwrap().convert().run_blocked(block).unwrap(), expected);
        assert_eq!(wide.to_csc().unwrap().values(), expected.to_csc().unwrap().values());
        let at = [draw.below(sample.shape[0] + 2), draw.below(sample.shape[1] + 2)];
        assert_eq!(expected.get(&at), full.entries.get(&at[..]));
    });
}

#[test]
fn values_of_any_size_move_whole() {
    fn assert_moves<const N: usize>(bsr: &Bsr<i64>) {
        let bytes = |values: &[i64]| -> Vec<[u8; N]> {
            values.iter().map(|&value| std::array::from_fn(|k| (value + k as i64) as u8)).collect()
        };
        let (shape, block, pos, crd, values) = bsr.clone().into_parts();
        let other = Bsr::from_parts(shape, block, pos, crd, bytes(&values)).unwrap();
        let csr = other.to_csr().unwrap();
        assert_eq!(csr.values(), bytes(bsr.to_csr().unwrap().values()));
        assert_eq!(other.to_csc().unwrap().values(), bytes(bsr.to_csc().unwrap().values()));
        assert_eq!(other.transpose().values(), bytes(bsr.transpose().values()));

        let mut pruned = bsr.to_csr().unwrap();
        pruned.prune();
        let values = bytes(pruned.values());
        let source = Source::valid(&pruned.pattern, ArrayRef::of_values(&values));
        let request = Request::new(source, Target::new(LayoutKind::Csr));
        let expected = bytes(pruned.convert().run_blocked(block).unwrap().values());
        let mut found = vec![[7; N]; expected.len()];
        let mut pos = vec![0u32; bsr.pos().len()];
        let mut crd = vec![0u32; request.count_blocks(block).unwrap()];
        #[allow(unsafe_code)]
        // SAFETY: any initialised bytes will do.
        let values = unsafe { ArrayMut::of_values(&mut found) };
        let slices =
            Slices { indices: vec![ArrayMut::of(&mut pos), ArrayMut::of(&mut crd)], values };
        let blocks = request.run_blocked_into(block, ArrayRef::of_values(&bytes(&[0])), slices);
        assert_eq!(blocks.unwrap(), crd.len());
        assert_eq!(found, expected);
    }
    check(20, |draw| {
        let (block, sample) = blocked_sample(draw);
        let bsr = naive(&sample.oracle(), block);
        assert_moves::<0>(&bsr);
        assert_moves::<1>(&bsr);
        assert_moves::<2>(&bsr);
        assert_moves::<4>(&bsr);
        assert_moves::<11>(&bsr);
        assert_moves::<16>(&bsr);
        assert_moves::<24>(&bsr);
    });
}

#[test]
fn a_product_has_the_bits_of_csr() {
    check(100, |draw| {
        let (block, sample) = blocked_sample(draw);
        let coo: Coo<i64> = sample.tensor();
        let bsr = coo.map(|value| value as f64 / 7.).convert().run_blocked(block).unwrap();
        let x = Vec::from_iter((0..sample.shape[1]).map(|_| draw.below(100) as f64 / 3.));
        let mut y = vec![1.; sample.shape[0]];
        bsr.mul_vec_into(&x, &mut y).unwrap();
        assert_eq!(y, bsr.to_csr().unwrap().mul_vec(&x).unwrap());
        assert!(bsr.mul_vec(&[&x[..], &[0.]].concat()).is_err());
    });
}

#[test]
fn a_map_gives_a_fresh_conversion() {
    check(60, |draw| {
        let side = draw.one_of(&SIDES);
        let len = side * draw.below(9);
        let whole: Csc<i64, i32> = draw.sample_of(&[len, len]).tensor();
        let old: Csc<i64, i32> = whole.convert().triangle(Triangle::Upper).run().unwrap();
        let new = old.map(|value| 3 * value + 1);

        let (mut bsr, map) = old.convert().run_blocked_mapped([side, 1]).unwrap();
        assert_eq!(bsr, old.convert().run_blocked([side, 1]).unwrap());
        bsr.values_mut().fill(9);
        map.apply(new.values(), bsr.values_mut()).unwrap();
        assert_eq!(bsr, new.convert().run_blocked([side, 1]).unwrap());

        let skew = |a| Csc::convert(a).mirrored(Triangle::Upper, |value: i64| -value);
        let (mut bsr, map) = skew(&old).run_blocked_mapped([side, side]).unwrap();
        assert!(map.apply(new.values(), bsr.values_mut()).is_err());
        map.apply_mirrored(new.values(), bsr.values_mut(), |value| -value).unwrap();
        assert_eq!(bsr, skew(&new).run_blocked([side, side]).unwrap());
    });
}

#[test]
fn a_callers_blocks_may_be_unsorted_and_repeat() {
    let sum: &Merge<'_> = &|values, runs| {
        let values = values.words::<i64>();
        runs.iter().for_each(|run| values[run.first] += values[run.next]);
        Ok(())
    };
    let tensor = |built: AnyTensor<'static>| (built.pattern, built.values.into_words::<i64>());
    check(100, |draw| {
        let block = [draw.one_of(&SIDES), draw.one_of(&SIDES)];
        let grid = [draw.below(6), draw.one_of(&[1, 4, 300])];
        let shape = [grid[0] * block[0], grid[1] * block[1]];
        let mut pos = vec![0];
        let mut crd = Vec::new();
        for _ in 0..grid[0] {
            crd.extend((0..draw.below(5)).map(|_| draw.below(grid[1]) as u32));
            pos.push(crd.len() as u32);
        }
        let values = Vec::from_iter((0..crd.len() * block[0] * block[1]).map(|at| at as i64));
        let sample = entries(shape, block, &pos, &crd, &values);
        let oracle = sample.oracle();

        let arrays = [ArrayRef::of(&pos).into(), ArrayRef::of(&crd).into()];
        let grid = blocks::pattern(IndexType::of::<u32>(), shape, block, arrays, values.len());
        let grid = grid.unwrap();
        let source = BlockSource::unchecked(block, &grid, ArrayRef::of(&values), sum);
        oracle.assert_is(&Csr::<i64>::of(tensor(source.expand(LayoutKind::Csr).unwrap())));
        oracle.assert_is(&Csc::<i64>::of(tensor(source.expand(LayoutKind::Csc).unwrap())));
        let turned = source.transpose().unwrap();
        let turned = Bsr::<i64>::of(turned.block, (turned.pattern, turned.values.into_words()));
        assert_eq!(turned, naive(&oracle.transposed(&[1, 0]), [block[1], block[0]]));

        let refuse: &Merge<'_> = &|_, list| list.first().copied().map_or(Ok(()), Err);
        let source = BlockSource::unchecked(block, &grid, ArrayRef::of(&values), refuse);
        match source.expand(LayoutKind::Csr) {
            Ok(_) => assert_eq!(oracle.entries.len(), values.len()),
            Err(crate::Error::Duplicate { coords, first, second, .. }) => {
                assert!(first < second);
                assert_eq!([&sample.entries[first].0, &sample.entries[second].0], [&coords; 2]);
            }
            Err(other) => panic!("{other}"),
        }
    });
}

#[test]
fn a_mesh_is_assembled_in_blocks() {
    check(40, |draw| {
        let nodes = draw.within(1..30);
        let unknowns = draw.within(1..5);
        let connectivity =
            Vec::from_iter((0..3 * draw.below(20)).map(|_| draw.below(nodes) as u32));
        let mesh = Elements::new(nodes, 3, &connectivity).unwrap().unknowns(unknowns);
        let compute = |element: usize, matrix: &mut [f64]| {
            for (at, value) in matrix.iter_mut().enumerate() {
                *value = (element * 31 + at) as f64 / 7.;
            }
        };
        let mut csr: Csr<f64> = mesh.zeros().unwrap();
        let mut bsr: Bsr<f64> = mesh.zeros().unwrap();
        mesh.assemble(&mut csr, compute).unwrap();
        mesh.assemble(&mut bsr, compute).unwrap();
        assert_eq!(bsr, csr.convert().run_blocked([unknowns; 2]).unwrap());

        let error = mesh.clone().unknowns(5).assemble(&mut bsr, compute).unwrap_err();
        assert!(error.to_string().ends_with("but a node has 5 unknowns"), "{error}");
        assert!(mesh.clone().unknowns(0).zeros::<Bsr<f64>>().is_err());
        assert!(mesh.unknowns(1 << 32).zeros::<Bsr<f64>>().is_err());
    });
}

#[test]
#[cfg_attr(miri, ignore = "too large")]
fn bad_sizes_are_named() {
    let message = |shape, block, crd: &[u32], values: usize| {
        let pos = vec![0, crd.len() as u32];
        Bsr::from_parts(shape, block, pos, crd.to_vec(), vec![1; values]).unwrap_err().to_string()
    };
    assert_eq!(
        message([2, 7], [2, 3], &[0], 6),
        "blocks of 2 x 3 do not divide the length 7 of axis 1"
    );
    assert_eq!(
        message([0, 6], [0, 3], &[], 0),
        "blocks of 0 x 3 do not divide the length 0 of axis 0"
    );
    assert_eq!(
        message([2, 6], [2, 3], &[0], 5),
        "the values must have 6 elements, but there are 5"
    );
    assert!(message([2, 6], [2, 3], &[2], 6).starts_with("coordinate 2 at position 0 is out of"));
    assert!(message([2, 6], [2, 3], &[1, 0], 12).starts_with("axis 1 is unsorted"));

    let side = 1 << 16;
    let one = Csr::<f64>::from_triplets([side, side], [(0, 0, 1.)]).unwrap();
    let error = one.convert().run_blocked([side, side]).unwrap_err().to_string();
    assert_eq!(error, "the count of 4294967296 entries does not fit the index type u32");
    assert!(one.convert().run_blocked([3, 2]).is_err());
    assert!(Coo::<f64>::empty([2, 2, 2]).unwrap().convert().run_blocked([2, 2]).is_err());

    let nothing =
        Csr::<f64>::empty([0, 0]).unwrap().convert().run_blocked([usize::MAX; 2]).unwrap();
    assert_eq!(nothing.transpose().to_csc().unwrap().nnz(), 0);
    assert!(nothing.mul_vec(&[]).unwrap().is_empty());
}
