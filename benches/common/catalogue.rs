//! The named inputs of the `transpose` benchmark.

use quesadilla::{Coo, Csr};

use super::{Options, inputs};

/// Further shapes and skews, outside the standard means, to show that nothing is tuned to one input.
const OTHERS: [(&str, &[usize], usize, i32); 5] = [
    ("other-even", &[50_000, 700, 300_000], 6_000_000, 1),
    ("other-steep", &[400_000, 90_000, 5000], 6_000_000, 9),
    ("other-short", &[60, 3_000_000, 7, 900], 4_000_000, 2),
    ("other-four", &[20_000, 80, 300_000, 5000], 8_000_000, 5),
    ("other-five", &[30, 5000, 90, 400_000, 2000], 4_000_000, 8),
];

/// A tensor, and the orders that the filters ask for.
pub struct TensorCase {
    pub name: &'static str,
    pub is_standard: bool,
    pub orders: Vec<Vec<usize>>,
    /// There is none if its source is not installed.
    pub coo: Option<Coo<f64>>,
}

/// The tensors that `options` ask for, each made when its turn comes.
pub fn tensors(options: &Options) -> impl Iterator<Item = TensorCase> {
    let standard = inputs::SHAPES.map(|(name, shape, entries)| (name, shape, entries, 3));
    let all = standard.into_iter().chain([("trigrams", &[0; 3][..], 0, 0)]).chain(OTHERS);
    all.filter_map(|(name, shape, entries, skew)| {
        let orders = orders(options, name, shape.len());
        let coo = || match name {
            "trigrams" => inputs::trigrams(if options.quick { 500_000 } else { usize::MAX }),
            _ => Some(inputs::tensor(shape, options.scaled(entries), skew)),
        };
        (!orders.is_empty()).then(|| TensorCase {
            name,
            is_standard: !name.starts_with("other"),
            orders,
            coo: coo(),
        })
    })
}

/// Of every order that moves an axis, up to rank 4, and of a spread of 12 above, those wanted.
pub fn orders(options: &Options, name: &str, rank: usize) -> Vec<Vec<usize>> {
    let count = (1..=rank.min(20)).product::<usize>();
    let nth = |mut number: usize| {
        let (mut left, mut order): (Vec<_>, _) = ((0..rank).collect(), Vec::new());
        for places in (0..rank).rev().map(|after| (1..=after.min(20)).product::<usize>()) {
            order.push(left.remove(number / places));
            number %= places;
        }
        order
    };
    let cases = if rank <= 4 { count - 1 } else { 12 };
    let orders =
        (1..=cases).map(|case| nth(((count as u128 - 1) * case as u128 / cases as u128) as usize));
    orders.filter(|order| options.wants(&format!("{name} {}", label(order)))).collect()
}

pub fn label(order: &[usize]) -> String {
    order.iter().map(usize::to_string).collect::<Vec<_>>().join(",")
}

/// A matrix, with the types that people hold it in.
pub enum Matrix {
    Plain(Csr<f64, u32>),
    Counts(Csr<f32, i32>),
    Pattern(Csr<(), u32>),
    Wide(Csr<f64, usize>),
}

/// Evaluates `$body` with `$csr` as the `Csr` in a [`Matrix`].
#[macro_export]
macro_rules! with_csr {
    ($matrix:expr, $csr:ident => $body:expr) => {
        match $matrix {
            Matrix::Plain($csr) => $body,
            Matrix::Counts($csr) => $body,
            Matrix::Pattern($csr) => $body,
            Matrix::Wide($csr) => $body,
        }
    };
}

/// The matrices that `options` ask for, each made when its turn comes.
pub fn matrices(options: &Options) -> impl Iterator<Item = (String, Matrix)> {
    const ANYWHERE: usize = u32::MAX as usize;
    let scaled = move |size| options.scaled(size);
    let fewer = if options.quick { 3 } else { 0 };
    let wide = |csr: Csr<f64>| Matrix::Wide(csr.to_index_type().unwrap());
    let mut all: Vec<(String, Box<dyn Fn() -> Matrix + '_>)> = Vec::new();
    let mut add = |name: &str, make| all.push((name.into(), make));
    add(
        "scattered",
        Box::new(move || Matrix::Plain(inputs::matrix(scaled(2_000_000), 10, ANYWHERE))),
    );
    add(
        "stencil",
        Box::new(|| Matrix::Plain(inputs::stencil(if options.quick { 74 } else { 160 }))),
    );
    add("banded", Box::new(move || Matrix::Plain(inputs::matrix(scaled(1_500_000), 14, 300))));
    add(
        "skewed",
        Box::new(move || {
            Matrix::Plain(
                inputs::tensor(&[300_000, 4_000_000], scaled(15_000_000), 3).try_into().unwrap(),
            )
        }),
    );
    add(
        "cells-25k-genes",
        Box::new(move || Matrix::Counts(inputs::cells(scaled(50_000), 25_000, 2000))),
    );
    add(
        "cells-2k-genes",
        Box::new(move || Matrix::Counts(inputs::cells(scaled(300_000), 2000, 150))),
    );
    for scale in [20, 22] {
        add(
            &format!("graph-{scale}-pattern"),
            Box::new(move || Matrix::Pattern(inputs::rmat(scale - fewer).into_map(drop))),
        );
        add(&format!("graph-{scale}-values"), Box::new(move || wide(inputs::rmat(scale - fewer))));
    }
    for (size, entries) in
        [("20m", scaled(20_000_000)), ("3m", 3_000_000), ("300k", 300_000), ("30k", 30_000)]
    {
        for percent in [3, 20] {
            let (rows, name) = (entries / 30, format!("mesh-{size}-{percent}%"));
            add(&name, Box::new(move || wide(inputs::matrix(rows, 30, rows * percent / 200))));
        }
    }
    for (size, entries) in [
        ("100", 100),
        ("1k", 1000),
        ("10k", 10_000),
        ("30k", 30_000),
        ("100k", 100_000),
        ("1m", 1_000_000),
    ] {
        let per_row = if entries < 1000 { 4 } else { 12 };
        add(
            &format!("small-{size}"),
            Box::new(move || Matrix::Plain(inputs::matrix(entries / per_row, per_row, ANYWHERE))),
        );
    }
    all.into_iter().filter(|(name, _)| options.wants(name)).map(|(name, make)| (name, make()))
}
