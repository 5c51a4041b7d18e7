//! Distributed transposition: its time on 2 processes, against one process with 2 threads and against
//! PETSc; and its memory, balance and traffic on 8. docs/mpi.md has the method.
//!
//! `[PYTHON=/usr/bin/python3] cargo bench -- [--quick] [--time | --memory] [FILTER]...`
//!
//! It starts itself again under `mpirun`, for each input.
#![allow(
    unexpected_cfgs,
    unreachable_pub,
    reason = "it shares modules with the library's benchmarks"
)]

#[path = "../../benches/common/mod.rs"]
mod common;
#[path = "../tests/common/launch.rs"]
mod launch;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use common::python::Handover;
use common::{Options, inputs};
use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::CommunicatorCollectives;
use quesadilla::{Csf, Layout, Tensor};
use quesadilla_engine::typed::TypedView;
use quesadilla_formats::layouts::Types;
use quesadilla_mpi::{Distributed, Ownership, Team, Value};

const SECONDS: u32 = 600;
const MIB: f64 = (1 << 20) as f64;
/// Tell the processes under `mpirun` their input, and where to leave it for PETSc.
const CASE: &str = "QUESADILLA_CASE";
const FOLDER: &str = "QUESADILLA_FOLDER";

fn main() {
    let options = Options::from_args();
    let Ok(case) = std::env::var(CASE) else { return cases(&mut Launcher(&options), &options) };
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).unwrap();
    cases(&mut Worker { case, team: Team::with_threads(&universe.world(), 1).unwrap() }, &options);
}

/// What is done with each input.
trait Cases {
    fn case<L: Layout, T: Value + PartialEq>(
        &mut self,
        name: &str,
        order: &[usize],
        make: impl Fn() -> Tensor<L, T>,
    );
}

fn cases(cases: &mut impl Cases, options: &Options) {
    let scaled = |size| options.scaled(size);
    let (side, scale) = if options.quick { (74, 18) } else { (160, 21) };
    cases.case("scattered", &[1, 0], || inputs::matrix(scaled(2_000_100), 10, u32::MAX as usize));
    cases.case("stencil", &[1, 0], || inputs::stencil(side));
    cases.case("mesh", &[1, 0], || inputs::matrix(scaled(670_000), 30, scaled(67_000)));
    cases.case("graph", &[1, 0], || inputs::rmat(scale));
    cases.case("cells", &[1, 0], || inputs::cells(scaled(15_000), 25_000, 2000));
    let tensor = |shape: &[usize], skew| inputs::tensor(shape, scaled(23_000_000), skew);
    cases.case("nell-2 coo", &[2, 0, 1], || tensor(&[12092, 9184, 28818], 3));
    cases.case("nell-1 csf", &[1, 2, 0], || {
        Csf::from(tensor(&[2_902_330, 2_143_368, 25_495_389], 3))
    });
    cases.case("rank-5 coo", &[2, 4, 0, 3, 1], || tensor(&[30, 5000, 90, 400_000, 2000], 6));
}

/// The process that `cargo bench` starts.
struct Launcher<'a>(&'a Options);

impl Cases for Launcher<'_> {
    fn case<L: Layout, T: Value>(&mut self, name: &str, _: &[usize], _: impl Fn() -> Tensor<L, T>) {
        let workers = |processes| {
            let mut command = launch::mpirun(processes, SECONDS);
            command
                .env(CASE, name)
                .arg(std::env::current_exe().unwrap())
                .args(std::env::args().skip(1));
            command
        };
        if self.0.wants(name) && !self.0.has("--memory") {
            let handover = Handover::new().filter(|_| Types::of::<L>().kind.is_compressed());
            let folder = handover.as_ref().map(Handover::path);
            let [entries, one, two, map] =
                figures(workers(2).envs(folder.map(|folder| (FOLDER, folder))));
            print!("{name:<11} {:5.1}M entries   one process {:6.1} ms", entries / 1e6, one * 1e3);
            print!("   two {:6.1} ms {:4.2}x   map {:6.1} ms", two * 1e3, two / one, map * 1e3);
            if let (Some(folder), Some(python)) = (folder, std::env::var_os("PYTHON")) {
                let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/petsc.py");
                let [petsc] =
                    figures(launch::mpirun(2, SECONDS).arg(python).arg(script).arg(folder));
                print!("   PETSc {:6.1} ms {:4.1}x", petsc * 1e3, petsc / two);
            }
            println!();
        }
        if self.0.wants(name) && !self.0.has("--time") {
            let [share, idle, peak, formula, entries, slices, sent, even] =
                figures(&mut workers(8));
            print!(
                "{name:<11} share {share:5.1} MiB   idle {idle:4.1}   peak {peak:5.1}, of {:5.1} allowed",
                3.5 * share + 64.
            );
            print!(
                "   formula {formula:5.1}   busiest by entries {entries:5.3}, by slices {slices:5.3}"
            );
            println!("   sent {sent:5.1} MiB, formula {even:5.1}");
        }
    }
}

/// The numbers that a `command` prints.
fn figures<const N: usize>(command: &mut Command) -> [f64; N] {
    let output = command.stderr(Stdio::inherit()).output().expect("Open MPI is installed");
    assert!(output.status.success(), "{command:?} failed");
    let text = String::from_utf8(output.stdout).unwrap();
    Vec::from_iter(text.split_whitespace().map(|number| number.parse().unwrap()))
        .try_into()
        .unwrap()
}

/// A process under `mpirun`.
struct Worker {
    case: String,
    team: Team,
}

impl Cases for Worker {
    fn case<L: Layout, T: Value + PartialEq>(
        &mut self,
        name: &str,
        order: &[usize],
        make: impl Fn() -> Tensor<L, T>,
    ) {
        if name == self.case {
            let team = &self.team;
            let figures = if team.processes() == 2 {
                time(team, order, make)
            } else {
                memory(team, order, make)
            };
            alone(team, || figures.iter().for_each(|figure| println!("{figure}")));
        }
    }
}

/// The entries, and the best seconds on one process, on the team, and through a map. They take turns.
fn time<L: Layout, T: Value + PartialEq>(
    team: &Team,
    order: &[usize],
    make: impl Fn() -> Tensor<L, T>,
) -> Vec<f64> {
    let (whole, two_threads) =
        (alone(team, make), rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap());
    let serial = || whole.as_ref().map(|whole| two_threads.install(|| whole.transposed(order)));
    let ownership = if order.len() == 2 { Ownership::Slices } else { Ownership::Entries };
    let source =
        Distributed::<Tensor<L, T>>::scatter(team, 0, whole.as_ref().map(Tensor::view), ownership)
            .unwrap();
    assert!(source.transposed(order).unwrap().gather(0).unwrap() == serial());
    let (mut refreshed, map) =
        source.convert().transposed(order).run_mapped::<Tensor<L, T>>().unwrap();

    let mut best = [f64::INFINITY; 3];
    let mut note = |which: usize, seconds: f64| best[which] = best[which].min(seconds);
    for _turn in 0..3 {
        alone(team, || (0..3).for_each(|_| note(0, common::runner(serial)())));
        (0..3).for_each(|_| note(1, together(|| source.transposed(order).unwrap())));
        note(2, together(|| map.apply(source.local().values(), refreshed.values_mut()).unwrap()));
    }
    if let (Some(whole), Some(folder)) = (&whole, std::env::var_os(FOLDER).map(PathBuf::from)) {
        std::fs::write(folder.join("shape"), bytemuck::cast_slice(whole.shape())).unwrap();
        for (name, array) in ["pos", "crd"].iter().zip(whole.view().pattern().arrays()) {
            std::fs::write(folder.join(name), bytemuck::cast_slice(array.words::<u32>())).unwrap();
        }
    }
    [&[source.nnz() as f64], &best[..]].concat()
}

/// In MiB: an even share of the source, an idle process, and the highest peak of any process beside its
/// formula. Then the busiest process by either balance; and the mean MiB sent, beside its formula.
fn memory<L: Layout, T: Value>(
    team: &Team,
    order: &[usize],
    make: impl Fn() -> Tensor<L, T>,
) -> Vec<f64> {
    let (idle, whole, processes) = (status("VmRSS"), alone(team, make), team.processes() as f64);
    let source = Distributed::<Tensor<L, T>>::scatter(
        team,
        0,
        whole.as_ref().map(Tensor::view),
        Ownership::Entries,
    )
    .unwrap();
    let share = whole.map_or(0., |whole| mib(&whole) / processes);
    forget_peak();
    team.take_traffic();
    let result = source.transposed(order).unwrap();
    let (peak, sent) = (status("VmHWM"), team.take_traffic().sent as f64 / MIB);

    let entry = (order.len() * size_of::<L::Index>() + size_of::<T>()) as f64 / MIB;
    let arrived = result.local().nnz() as f64 * entry;
    let formula =
        mib(source.local()) + arrived + mib(result.local()) + team.round_bytes() as f64 / MIB;
    let by_slices = source.convert().transposed(order).owned(Ownership::Slices).run().unwrap();
    let [by_entries, by_slices] =
        [&result, &by_slices].map(|tensor: &Distributed<'_, Tensor<L, T>>| {
            tensor.local().nnz() as f64 * processes / tensor.nnz() as f64
        });
    let each = |figure: f64| {
        let mut all = vec![0.; team.processes()];
        SimpleCommunicator::world().all_gather_into(&figure, &mut all[..]);
        all.into_iter()
    };
    let most = [share, idle, peak, formula, by_entries, by_slices]
        .map(|figure| each(figure).fold(0., f64::max));
    let even = source.nnz() as f64 / processes * entry * (1. - 1. / processes);
    [&most[..], &[each(sent).sum::<f64>() / processes, even]].concat()
}

/// Does `work` on process 0, while the others sleep: waiting in MPI would spin.
fn alone<A>(team: &Team, work: impl FnOnce() -> A) -> Option<A> {
    let result = (team.process() == 0).then(work);
    let mut barrier = SimpleCommunicator::world().immediate_barrier();
    while let Err(pending) = barrier.test() {
        barrier = pending;
        std::thread::sleep(Duration::from_millis(10));
    }
    result
}

/// The seconds until all processes have done their `work`. Dropping its result does not count.
fn together<A>(work: impl FnOnce() -> A) -> f64 {
    SimpleCommunicator::world().barrier();
    let (start, _result) = (Instant::now(), work());
    SimpleCommunicator::world().barrier();
    start.elapsed().as_secs_f64()
}

fn mib<L: Layout, T>(tensor: &Tensor<L, T>) -> f64 {
    let indices: usize =
        tensor.view().pattern().arrays().iter().map(|array| array.as_ref().bytes().len()).sum();
    (indices + size_of_val(tensor.values())) as f64 / MIB
}

/// A size of this process that Linux reports, in MiB.
fn status(field: &str) -> f64 {
    let text = std::fs::read_to_string("/proc/self/status").expect("it runs on Linux");
    let line = text.lines().find(|line| line.starts_with(field)).unwrap();
    line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap() / 1024.
}

/// Gives back the memory in which the input was made, and starts a new peak.
#[allow(unsafe_code)]
fn forget_peak() {
    #[cfg(target_env = "gnu")]
    {
        unsafe extern "C" {
            safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
    std::fs::write("/proc/self/clear_refs", "5").expect("it runs on Linux");
}
