//! Scratch memory, and how the time for each entry grows with their number.

use quesadilla::{Coo, Csf, Csr, Lco};

use crate::common::{Options, geometric_mean, inputs, runner};
use crate::scratch::scratch;
use crate::yardsticks::copy;

pub(crate) const ORDERS: [[usize; 3]; 5] = [[0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

pub(crate) fn run(options: &Options) {
    let entries = options.scaled(10_000_000);
    if options.wants("scratch") {
        scratch_shares(options, entries);
    }
    if options.wants("growth") {
        growth(options, [entries, 10 * entries]);
    }
    // It takes 14 GB, so it has to be asked for by name.
    if options.filters.iter().any(|filter| filter == "512m") {
        vast(options);
    }
    if options.wants("long-axes") {
        long_axes(options, entries);
    }
}

fn scratch_shares(options: &Options, entries: usize) {
    println!(
        "\nThe most scratch over all orders: of the output for Coo and Csr, else of a COO copy."
    );
    let cases: [(&str, [usize; 3], i32); 4] = [
        ("nell-2", [12092, 9184, 28818], 3),
        ("nell-1", [2_902_330, 2_143_368, 25_495_389], 3),
        ("axis of length 2", [2, 165_427, 11374], 3),
        ("one heavy slice", [3_000_000, 40, 3_000_000], 0),
    ];
    for (name, shape, skew) in cases {
        let (mut coords, values) = inputs::entries(&shape, entries, skew.max(1));
        if skew == 0 {
            coords[0].iter_mut().skip(entries / 10).for_each(|slice| *slice = 77);
        }
        print_scratch(name, &Coo::from_entries(&shape, coords, values).unwrap());
    }
    let side = options.scaled(2_000_000);
    let matrices = [
        ("scattered", inputs::matrix(side, 10, side)),
        ("stencil", inputs::stencil(if options.quick { 54 } else { 120 })),
        ("two rows", inputs::tensor(&[2, 50 * side], entries, 1).try_into().unwrap()),
    ];
    for (name, csr) in &matrices {
        let transposed: Csr<f64> = csr.transposed([1, 0]);
        let share = |csr: &Csr<f64>| scratch(|| csr.transposed([1, 0]));
        let most = [csr, &transposed].map(share).map(|(scratch, output)| scratch / output);
        println!("scratch {name:18} Csr {:.0}%", 100. * most[0].max(most[1]));
    }
}

/// The growth of a transposition and of a copy, for matrices that do not fit the memory together.
fn vast(options: &Options) {
    let sizes = [32_000_000, 512_000_000].map(|entries| options.scaled(entries));
    let times = sizes.map(|entries| {
        let csr = inputs::matrix(entries / 10, 10, entries);
        let transposition = runner(|| csr.transposed([1, 0]));
        let floor = runner(|| copy(&[csr.pos(), csr.crd()], csr.values()));
        let seconds = options.in_turns(&mut [transposition, floor]);
        [seconds[0], seconds[1]].map(|seconds| seconds / csr.nnz() as f64)
    });
    print_growth("scattered", sizes, times.map(|[transposition, _]| transposition));
    print_growth("its copy", sizes, times.map(|[_, floor]| floor));
}

fn long_axes(options: &Options, entries: usize) {
    let (_, _, coords, values) =
        inputs::tensor(&[1 << 20; 3], entries, 2).to_index_type::<u64>().unwrap().into_parts();
    let both = [20, 62].map(|bits| {
        Coo::from_parts([1 << bits; 3], [0, 1, 2], coords.clone(), values.clone()).unwrap()
    });
    let race = |order| {
        options.in_turns(&mut both.each_ref().map(|coo| runner(move || coo.transposed(order))))
    };
    let ratio = geometric_mean(&ORDERS.map(race).map(|times| times[1] / times[0]));
    println!("long-axes: with axes of 2^62 in place of 2^20, {ratio:.2} times the time");
}

fn growth(options: &Options, sizes: [usize; 2]) {
    let (name, shape, _) = inputs::SHAPES[0];
    let both = sizes.map(|entries| inputs::tensor(shape, entries, 3));
    let race = |order| {
        options.in_turns(&mut both.each_ref().map(|coo| runner(move || coo.transposed(order))))
    };
    let times = ORDERS.map(race);
    let mean = |size: usize| geometric_mean(&times.each_ref().map(|pair| pair[size]));
    print_growth(name, sizes, [0, 1].map(|size| mean(size) / both[size].nnz() as f64));
    drop(both);
    let both = sizes.map(|entries| inputs::matrix(entries / 10, 10, entries));
    let times = options.in_turns(&mut both.each_ref().map(|csr| runner(|| csr.transposed([1, 0]))));
    print_growth("scattered", sizes, [0, 1].map(|size| times[size] / both[size].nnz() as f64));
}

fn print_growth(name: &str, sizes: [usize; 2], seconds: [f64; 2]) {
    let [few, many] = sizes;
    let [small, large] = seconds.map(|seconds| seconds * 1e9);
    println!(
        "growth {name:10} {small:.2} ns an entry at {few}, {large:.2} ns at {many}: {:.2} times",
        large / small
    );
}

fn print_scratch(name: &str, coo: &Coo<f64>) {
    let csf = Csf::from(coo);
    let lco = Lco::<f64, u32, u128>::try_from(coo).unwrap();
    let narrow = Lco::<f64>::try_from(coo).ok();
    let copy = (coo.nnz() * (size_of::<[u32; 3]>() + size_of::<f64>())) as f64;
    let most = |work: &dyn Fn([usize; 3]) -> f64| {
        100. * ORDERS.map(work).into_iter().fold(0., f64::max) / copy
    };
    println!(
        "scratch {name:18} Coo {:.0}%  Csf {:.0}%  Lco {:.0}%",
        most(&|order| scratch(|| coo.transposed(order)).0),
        most(&|order| scratch(|| csf.transposed(order)).0),
        most(&|order| match &narrow {
            Some(lco) => scratch(|| lco.transposed(order)).0,
            None => scratch(|| lco.transposed(order)).0,
        }),
    );
}
