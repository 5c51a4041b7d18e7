//! Tensors of rank 3 to 5, in every format and by every strategy.

use std::collections::BTreeMap;

use quesadilla::{Coo, Csf, Layout, Lco, Strategy, Tensor};

use crate::common::catalogue::{self, TensorCase, label};
use crate::common::python::Handover;
use crate::common::{Options, Runner, geometric_mean, runner};
use crate::yardsticks::{copy, packed_sort};

const NAMED: [(&str, Strategy); 5] = [
    ("Quesadilla", Strategy::Quesadilla),
    ("Top-1", Strategy::TopK(1)),
    ("Top-2", Strategy::TopK(2)),
    ("radix", Strategy::Radix),
    ("RP", Strategy::RadixPermutation),
];

/// For each column of the table, its figure in each case.
#[derive(Default)]
struct Figures(BTreeMap<(usize, &'static str), Vec<f64>>);

impl Figures {
    /// Prints a line with the `summary` of each column.
    fn print(&self, name: &str, summary: fn(&[f64]) -> f64) {
        print!("{name:24}");
        for ((_, column), figures) in &self.0 {
            print!(" {column} {:.2} ", summary(figures));
        }
        println!();
    }
}

pub(crate) fn run(options: &Options) {
    println!("For tensors a figure is the time of packed sort over ours, but in these columns:");
    println!("  copies  the time of Coo over that of a copy");
    println!("  Csf/Coo the time of Csf over that of Coo");
    println!("  lead    the time of the best named strategy over that of Coo");
    println!("  pydata  the time of pydata/sparse over that of Coo");
    let mut all = Figures::default();
    let mut others = Figures::default();
    for TensorCase { name, is_standard, orders, coo } in catalogue::tensors(options) {
        let figures = if is_standard { &mut all } else { &mut others };
        match coo {
            Some(coo) => bench(options, name, &coo, &orders, figures),
            None => println!("\n{name}: its source is not installed"),
        }
    }
    #[cfg(feature = "io")]
    for (path, coo) in crate::common::inputs::files(options).filter(|(_, coo)| coo.rank() > 2) {
        bench(options, path, &coo, &catalogue::orders(options, path, coo.rank()), &mut others);
    }
    for (name, figures) in [("standard tensors", all), ("other tensors", others)] {
        if !figures.0.is_empty() {
            figures.print(&format!("mean {name}"), geometric_mean);
            figures.print(&format!("least {name}"), |all| {
                all.iter().copied().fold(f64::MAX, f64::min)
            });
            figures.print(&format!("most {name}"), |all| all.iter().copied().fold(0., f64::max));
        }
    }
}

fn bench(options: &Options, name: &str, coo: &Coo<f64>, orders: &[Vec<usize>], all: &mut Figures) {
    println!("\n{name}: {:?}, {} entries", coo.shape(), coo.nnz());
    let csf = Csf::from(coo);
    let narrow = Lco::<f64>::try_from(coo);
    let lco = narrow.map_err(|_| Lco::<f64, u32, u128>::try_from(coo).unwrap());
    let coords: Vec<_> = (0..coo.rank()).map(|axis| coo.coords(axis)).collect();
    let pydata = pydata(coo, orders);
    let mut own = Figures::default();
    for order in orders {
        let (columns, values) = packed_sort(coo, order);
        let shape: Vec<_> = order.iter().map(|&axis| coo.shape()[axis]).collect();
        let expected =
            Coo::from_parts(shape, Vec::from_iter(0..coo.rank()), columns, values).unwrap();
        let case = Case { order, expected: &expected };
        let mut runners = vec![
            runner(|| packed_sort(coo, order)),
            runner(|| copy(&coords, coo.values())),
            case.runner(coo, Strategy::Auto),
            case.runner(&csf, Strategy::Auto),
            match &lco {
                Ok(narrow) => case.runner(narrow, Strategy::Auto),
                Err(wide) => case.runner(wide, Strategy::Auto),
            },
        ];
        let named = if options.has("--auto") { &[][..] } else { &NAMED };
        runners.extend(named.iter().map(|&(_, strategy)| case.runner(coo, strategy)));
        let times = options.in_turns(&mut runners);
        let (&[packed, floor, auto, csf, lco], others) = times.split_first_chunk().unwrap();
        let mut row = vec![("Coo", packed / auto), ("Csf", packed / csf), ("Lco", packed / lco)];
        row.push(("copies", auto / floor));
        row.push(("Csf/Coo", csf / auto));
        row.extend(named.iter().zip(others).map(|(&(name, _), time)| (name, packed / time)));
        row.extend(others.iter().copied().reduce(f64::min).map(|best| ("lead", best / auto)));
        row.extend(pydata.get(&label(order)).map(|time| ("pydata", time / auto)));
        print!("  {:10}{:6.1} ms   ", label(order), auto * 1e3);
        for (at, (column, figure)) in row.into_iter().enumerate() {
            print!(" {column} {figure:.2} ");
            for figures in [&mut own, all] {
                figures.0.entry((at, column)).or_default().push(figure);
            }
        }
        println!();
    }
    own.print(&format!("mean {name}"), geometric_mean);
}

struct Case<'a> {
    order: &'a [usize],
    expected: &'a Coo<f64>,
}

impl<'a> Case<'a> {
    /// The transposition of `tensor`, once it has been checked.
    fn runner<L: Layout<Index = u32>>(
        &self,
        tensor: &'a Tensor<L, f64>,
        strategy: Strategy,
    ) -> Runner<'a> {
        let conversion = tensor.convert().transposed(self.order).strategy(strategy);
        let run = move || conversion.run::<Tensor<L, f64>>().unwrap();
        assert!(Coo::from(&run()) == *self.expected, "{strategy} is wrong");
        runner(run)
    }
}

/// pydata/sparse's time for a few of the orders, if it can hold the shape.
fn pydata(coo: &Coo<f64>, orders: &[Vec<usize>]) -> BTreeMap<String, f64> {
    let Some(handover) = Handover::new() else { return BTreeMap::new() };
    handover.put("shape", coo.shape()).put("values", coo.values());
    for axis in 0..coo.rank() {
        handover.put(&format!("coords{axis}"), coo.coords(axis));
    }
    let labels: Vec<_> =
        orders.iter().step_by(orders.len().div_ceil(3)).map(|o| label(o)).collect();
    let args: Vec<_> = ["tensor"].into_iter().chain(labels.iter().map(String::as_str)).collect();
    handover.run("transpose_peers.py", &args)
}
