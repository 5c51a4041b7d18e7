//! The floor and the bar that every transposition is held against.

use std::ops::{BitAnd, BitOr, Shl, Shr};

use quesadilla::{Coo, Index, Value};
use quesadilla_formats::runtime::{Array, ArrayRef, Exec, Isa, Stock};
use rayon::prelude::*;

/// A column for each axis, and the values.
pub(crate) type Arrays = (Vec<Vec<u32>>, Vec<f64>);

/// The floor: a parallel copy of the arrays into fresh huge-page memory.
pub(crate) fn copy<I: Index, T: Value>(indices: &[&[I]], values: &[T]) -> Vec<Array<'static>> {
    let exec =
        Exec::new(rayon::current_num_threads(), 1, Isa::widest()).at_most(values.len() >> 15);
    let arrays =
        indices.iter().map(|array| ArrayRef::of(array)).chain([ArrayRef::of_values(values)]);
    arrays.map(|array| array.copied(exec, &mut Stock::default()).unwrap()).collect()
}

/// What a good Rust programmer writes in ten minutes: pack, sort in parallel, unpack.
pub(crate) fn packed_sort(coo: &Coo<f64>, order: &[usize]) -> Arrays {
    let columns: Vec<_> = order.iter().map(|&axis| coo.coords(axis)).collect();
    let bits = |&axis: &usize| coo.shape()[axis].next_power_of_two().ilog2();
    let widths: Vec<_> = order.iter().map(bits).collect();
    match widths.iter().sum() {
        0..=64 => sort_by(&columns, &widths, coo.values(), |key: u64| key as u32),
        65..=128 => sort_by(&columns, &widths, coo.values(), |key: u128| key as u32),
        bits => panic!("a packed sort cannot hold {bits} bits"),
    }
}

fn sort_by<K>(
    columns: &[&[u32]],
    widths: &[u32],
    values: &[f64],
    narrow: impl Fn(K) -> u32 + Sync,
) -> Arrays
where
    K: Copy + Ord + Send + Sync + From<u64> + BitAnd<Output = K> + BitOr<Output = K>,
    K: Shl<u32, Output = K> + Shr<u32, Output = K>,
{
    let key = |entry: usize| {
        let fields = columns.iter().zip(widths);
        fields.fold(K::from(0), |key, (column, &bits)| key << bits | K::from(column[entry].into()))
    };
    let mut records: Vec<_> =
        values.par_iter().enumerate().map(|(e, &value)| (key(e), value)).collect();
    records.par_sort_unstable_by_key(|&(key, _)| key);
    let column = |level: usize| {
        let shift = widths[level + 1..].iter().sum();
        let mask = K::from((1 << widths[level]) - 1);
        records.par_iter().map(|&(key, _)| narrow(key >> shift & mask)).collect()
    };
    (
        (0..columns.len()).map(column).collect(),
        records.par_iter().map(|&(_, value)| value).collect(),
    )
}
