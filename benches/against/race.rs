//! Today's library against that of an earlier commit, in turns, on the inputs of the `transpose`
//! benchmark.

#[path = "../common/mod.rs"]
mod common;

use std::collections::BTreeMap;

use common::catalogue::{self, Matrix, TensorCase, label};
use common::{Options, geometric_mean, inputs};
use today::Entrant;

fn main() {
    let options = &Options::from_args();
    let mut ratios = BTreeMap::<String, Vec<f64>>::new();
    let mut race = |case: &str, order: &[usize], todays: &[Entrant], earliers: &[Entrant]| {
        print!("{case:22}");
        for ((name, today), (_, earlier)) in todays.iter().zip(earliers) {
            let times =
                options.in_turns(&mut [Box::new(|| today(order)), Box::new(|| earlier(order))]);
            print!("  {name} {:9.4} ms {:.2}", times[0] * 1e3, times[0] / times[1]);
            ratios.entry(name.clone()).or_default().push(times[0] / times[1]);
        }
        println!();
    };
    println!("Today's time, and its ratio to the earlier one.");
    for TensorCase { name, orders, coo, .. } in catalogue::tensors(options) {
        let Some((shape, _, coords, values)) = coo.map(|coo| coo.into_parts()) else { continue };
        let named = options.has("--named");
        let todays = today::tensor(&shape, &coords, &values, named);
        let earliers = earlier::tensor(&shape, &coords, &values, named);
        for order in &orders {
            race(&format!("{name} {}", label(order)), order, &todays, &earliers);
        }
    }
    for (name, matrix) in catalogue::matrices(options) {
        let (today, earlier) = with_csr!(matrix, csr => {
            let parts = csr.into_parts();
            (today::Matrix::entrant(parts.clone()), earlier::Matrix::entrant(parts))
        });
        race(&name, &[1, 0], &[today], &[earlier]);
    }
    if options.wants("shuffled") {
        let shape = [options.scaled(2_000_000); 2];
        let (coords, values) = inputs::entries(&shape, 10 * shape[0], 1);
        let today = today::assembly(shape, coords.clone(), values.clone());
        let earlier = earlier::assembly(shape, coords, values);
        race("shuffled", &[], &[today], &[earlier]);
    }
    for (name, ratios) in &ratios {
        let worst = ratios.iter().copied().fold(0., f64::max);
        println!(
            "{name}: geometric mean {:.3}, worst {worst:.2}, of {} cases",
            geometric_mean(ratios),
            ratios.len()
        );
    }
}
