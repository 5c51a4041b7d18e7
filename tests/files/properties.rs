//! Seeded round trips and mutations.

use std::collections::BTreeMap;

use num_complex::Complex;
use quesadilla::io::{FileFormat, Scalar};
use quesadilla::{Coo, Duplicates, Index};
use quickcheck::{Arbitrary, Gen};

use crate::{bytes, npz, oracle, plain, to};

pub(crate) fn for_seeds(seeds: u64, mut property: impl FnMut(&mut Gen)) {
    for seed in 0..seeds {
        // The test harness shows this only after a failure.
        println!("seed {seed}");
        property(&mut Gen::from_size_and_seed(100, seed));
    }
}

pub(crate) fn below(g: &mut Gen, end: usize) -> usize {
    // The generator favours special values, which the multiplication spreads.
    (u64::arbitrary(g).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 1) as usize % end
}

fn f64_bits(g: &mut Gen) -> u64 {
    let bits = u64::arbitrary(g);
    let choices = [bits, bits | 0x7FF << 52, bits >> 12, f64::arbitrary(g).to_bits(), 1 << 63];
    *g.choose(&choices).unwrap()
}

/// Writes tensors of every rank in every format, and compares what comes back with a map.
fn round_trip<T: Scalar, I: Index, B: PartialEq + std::fmt::Debug>(
    value: fn(&mut Gen) -> T,
    bits: fn(T) -> B,
) {
    for_seeds(60, |g| {
        let lens = [0, 1, 2, 3, 10, 1000, 123_456_789, I::LIMIT / 2];
        let shape: Vec<usize> = (0..below(g, 6)).map(|_| *g.choose(&lens).unwrap()).collect();
        let count = if shape.contains(&0) { 0 } else { below(g, 40) };
        let entries: BTreeMap<Vec<usize>, T> = (0..count)
            .map(|_| (shape.iter().map(|&len| below(g, len)).collect(), value(g)))
            .collect();
        let columns: Vec<Vec<I>> = (0..shape.len())
            .map(|axis| entries.keys().map(|coords| I::of_usize(coords[axis])).collect())
            .collect();
        let values = entries.values().copied().collect();
        let coo =
            Coo::from_entries_with(&shape, columns.clone(), values, Duplicates::error()).unwrap();

        for format in [FileFormat::Tns, FileFormat::Mtx, FileFormat::Ttx, FileFormat::Npz] {
            let file = bytes(&coo, to(format).compress(below(g, 4) == 0));
            let back: Coo<T, I> = plain().chunk_bytes(below(g, 300)).read_from(&file[..]).unwrap();
            assert_eq!(back.shape(), shape, "{format}");
            assert!((0..shape.len()).all(|axis| back.coords(axis) == columns[axis]), "{format}");
            let found: Vec<B> = back.values().iter().copied().map(bits).collect();
            assert_eq!(found, Vec::from_iter(entries.values().copied().map(bits)), "{format}");
        }
    });
}

#[test]
fn floats_come_back_to_the_bit() {
    round_trip::<f64, u32, _>(|g| f64::from_bits(f64_bits(g)), f64::to_bits);
    round_trip::<f32, i32, _>(
        |g| f32::from_bits(u32::arbitrary(g) | g.choose(&[0, 0, 0xFF << 23]).unwrap()),
        f32::to_bits,
    );
    round_trip::<Complex<f64>, u32, _>(
        |g| Complex::new(f64::from_bits(f64_bits(g)), f64::from_bits(f64_bits(g))),
        |z| (z.re.to_bits(), z.im.to_bits()),
    );
}

#[test]
fn integers_and_patterns_come_back() {
    round_trip::<i64, i64, _>(i64::arbitrary, |n| n);
    round_trip::<u64, u64, _>(u64::arbitrary, |n| n);
    round_trip::<(), u32, _>(|_| (), |()| ());
}

#[test]
fn mutants_are_read_consistently_or_refused() {
    let texts: [&[u8]; 7] = [
        b"# shape: 9 9 9\n1 2 3 0.5\n2 1 1 -4e-3\n1 2 3 7\n9 9 9 1\n",
        b"2 3\n4 4000\n1 2 3\n2 1000 -12\n4 4 123456789012\n",
        b"Title\r\ni;j;v\r\n0;2;1,5\r\n;;\r\n2;0;0,25\r\n",
        b"sptensor\n2\n3 3\n2\n1,1,1.5\n3,3,2.5\n",
        b"%%MatrixMarket matrix coordinate complex hermitian\n3 3 3\n2 1 1 2\n3 3 1 0\n3 1 .5 1e3\n",
        b"%%MatrixMarket matrix array integer skew-symmetric\n3 3\n1\n0\n-3\n",
        b"%%MatrixMarket tensor coordinate pattern general\n2 2 2 2\n1 2 1\n2 2 2\n",
    ];
    let archive = npz::archive(("notes", "|O", "", b""));
    let (mut accepted, seeds) = (0, 3000);
    for_seeds(seeds, |g| {
        let mut file = texts.get(below(g, texts.len() + 1)).copied().unwrap_or(&archive).to_vec();
        for _ in 0..=below(g, 2) {
            let at = below(g, file.len());
            let byte = *g.choose(b"00119 \t\n\r.,;-+eD#%\"x\xA0").unwrap();
            match below(g, 4) {
                0 => file[at] = byte,
                1 => file.insert(at, byte),
                2 => file.truncate(at + 2),
                _ => drop(file.remove(at)),
            }
        }
        let choices = if bool::arbitrary(g) { *b"~~~" } else { [(); 3].map(|()| u8::arbitrary(g)) };
        accepted += u64::from(oracle::check(&file, &oracle::options(choices), below(g, 30)));
    });
    assert!((seeds / 20..seeds * 19 / 20).contains(&accepted), "{accepted} were accepted");
}
