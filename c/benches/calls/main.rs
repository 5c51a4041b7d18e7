//! A call through the C interface, against the same from Rust, and against CXSparse and Eigen.
//!
//! `cargo bench --bench calls -- [--quick] [FILTER]...`, where a filter is part of a case's name,
//! such as `transpose` or `1M`. It needs CXSparse, Eigen and `c++`. Every contestant starts from
//! bare arrays and allocates its result, so the Rust call includes making its view.
#![allow(unsafe_code, clippy::undocumented_unsafe_blocks, reason = "it calls as C would")]
#![allow(dead_code, unexpected_cfgs, reason = "it borrows modules of the library's benchmarks")]

#[path = "../../../benches/common/mod.rs"]
mod common;
#[path = "../../../benches/loops/cxsparse.rs"]
mod cxsparse;
mod eigen;
mod from_c;
#[path = "../../../benches/loops/inputs.rs"]
mod inputs;
#[path = "../../../benches/loops/plain.rs"]
mod plain;

use common::{Options, Rng, Runner, runner, runner_with};
use cxsparse::CxSparse;
use eigen::{Arrays, Eigen};
use inputs::{Input, Matrix, SIZES, Triplets};
use plain::Columns;
use quesadilla::Triangle::Upper;
use quesadilla::View;

struct Bench {
    options: Options,
    cxsparse: CxSparse,
    eigen: Eigen,
}

/// The contestants of a case, but for Rust.
struct Calls<'a, 'library> {
    from_c: &'a dyn Fn() -> Columns,
    cxsparse: &'a dyn Fn() -> cxsparse::Owned<'library>,
    eigen: &'a dyn Fn() -> eigen::Owned<'library>,
}

fn main() {
    let options = Options::from_args();
    let bench = Bench { options, cxsparse: CxSparse::load().unwrap(), eigen: Eigen::compile() };
    println!("{} threads. A ratio is the other's time over C's.", rayon::current_num_threads());
    println!("{:<16} {:>10} {:>6} {:>9} {:>6}", "case", "C, µs", "Rust", "CXSparse", "Eigen");
    for job in ["transpose", "triangle", "permute", "assembly"] {
        for &(size, entries) in &SIZES[1..] {
            let name = format!("{job} {size}");
            match job {
                _ if !bench.options.wants(&name) => {}
                "transpose" => bench.transpose(&name, &Input::Mesh2d.matrix(entries)),
                "triangle" => bench.triangle(&name, &Input::Mesh2d.matrix(entries)),
                "permute" => bench.permute(&name, &Input::Mesh2d.matrix(entries)),
                _ => bench.assembly(&name, &Input::Mesh2d.triplets(entries)),
            }
        }
    }
}

impl Bench {
    fn transpose(&self, name: &str, a: &Matrix) {
        let rust = runner(|| view(a).convert().transposed([1, 0]).run::<Matrix>().unwrap());
        let calls = Calls {
            from_c: &|| from_c::transpose(a),
            cxsparse: &|| self.cxsparse.transpose(a),
            eigen: &self.eigen.job("transpose", arrays(a), &[]),
        };
        self.race(name, rust, &calls);
    }

    fn triangle(&self, name: &str, a: &Matrix) {
        let rust = runner(|| view(a).convert().triangle(Upper).run::<Matrix>().unwrap());
        let calls = Calls {
            from_c: &|| from_c::triangle(a),
            cxsparse: &|| self.cxsparse.upper_triangle(a),
            eigen: &self.eigen.job("triangle", arrays(a), &[]),
        };
        self.race(name, rust, &calls);
    }

    fn permute(&self, name: &str, a: &Matrix) {
        let upper: Matrix = a.convert().triangle(Upper).run().unwrap();
        let mut p = Vec::from_iter(0..a.nrows());
        Rng(1).shuffle(&mut p);
        let rust = runner(|| {
            let whole = view(&upper).convert().symmetric(Upper);
            whole.selected(0, &p).selected(1, &p).triangle(Upper).run::<Matrix>().unwrap()
        });
        let calls = Calls {
            from_c: &|| from_c::permute(&upper, &p),
            cxsparse: &|| self.cxsparse.permute(&upper, &p),
            eigen: &self.eigen.job("permute", arrays(&upper), &p),
        };
        self.race(name, rust, &calls);
    }

    /// No view has duplicates, so the Rust call is `from_entries`, on a copy that is not timed.
    fn assembly(&self, name: &str, entries: &Triplets) {
        let Triplets { nodes, rows, columns, values } = entries;
        let rust = runner_with(
            || (vec![rows.clone(), columns.clone()], values.clone()),
            |(coords, values)| Matrix::from_entries(&[*nodes; 2], coords, values).unwrap(),
        );
        let triplets = Arrays {
            side: *nodes,
            entries: values.len(),
            pos: columns.as_ptr(),
            crd: rows.as_ptr(),
            values: values.as_ptr(),
        };
        let calls = Calls {
            from_c: &|| from_c::assemble(entries),
            cxsparse: &|| self.cxsparse.assemble(entries),
            eigen: &self.eigen.job("assembly", triplets, &[]),
        };
        self.race(name, rust, &calls);
    }

    fn race(&self, name: &str, rust: Runner<'_>, calls: &Calls<'_, '_>) {
        let ours = (calls.from_c)();
        assert!((calls.cxsparse)().to_columns() == ours, "{name}: CXSparse differs");
        assert!((calls.eigen)().to_columns() == ours, "{name}: Eigen differs");
        drop(ours);

        let runners =
            &mut [runner(calls.from_c), rust, runner(calls.cxsparse), runner(calls.eigen)];
        let times = self.options.in_turns(runners);
        let [rust, cxsparse, eigen] = [1, 2, 3].map(|other| times[other] / times[0]);
        println!("{name:<16} {:>10.1} {rust:>6.2} {cxsparse:>9.2} {eigen:>6.2}", times[0] * 1e6);
    }
}

fn view(a: &Matrix) -> View<'_, f64, usize> {
    View::csc([a.nrows(), a.ncols()], a.pos(), a.crd(), a.values()).unwrap()
}

fn arrays(a: &Matrix) -> Arrays {
    Arrays {
        side: a.nrows(),
        entries: a.nnz(),
        pos: a.pos().as_ptr(),
        crd: a.crd().as_ptr(),
        values: a.values().as_ptr(),
    }
}
