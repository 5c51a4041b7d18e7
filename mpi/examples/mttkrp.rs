//! The kernel of a distributed CP decomposition, with one reordered `Csf` for each mode.
//!
//! `cargo build --release --example mttkrp && mpirun -n 4 target/release/examples/mttkrp`
//!
//! In the copy that a mode leads, each process has whole slices, so it computes its rows of the MTTKRP
//! with no messages. They must equal those summed over all processes from the raw entries. The values
//! then change, and every copy is refreshed through a map.

use std::array::from_fn;
use std::process::ExitCode;

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::CommunicatorCollectives;
use quesadilla::{Coo, Csf, Slice};
use quesadilla_mpi::{Distributed, Error, Ownership, Team};
use rayon::prelude::*;

const SHAPE: [usize; 3] = [900, 400, 2000];
const ENTRIES_PER_PROCESS: usize = 20_000;
const COMPONENTS: usize = 4;

/// A number for each component. All are small integers, so sums are exact in any order.
type Row = [f64; COMPONENTS];

fn main() -> ExitCode {
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).expect("only once");
    let world = universe.world();
    let outcome = Team::new(&world).and_then(|team| run(&team, &world));
    outcome
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn run(team: &Team, world: &SimpleCommunicator) -> Result<(), Error> {
    let mut random = uniform((team.process() as u64) << 32);
    let coords = SHAPE.map(|len| {
        Vec::from_iter((0..ENTRIES_PER_PROCESS).map(|_| (len as f64 * random().powi(2)) as u32))
    });
    let mut draw_values =
        || Vec::from_iter((0..ENTRIES_PER_PROCESS).map(|_| (9. * random()).ceil()));

    let values = draw_values();
    let (mut tensor, assembly) = Distributed::<Coo<f64>>::from_entries_mapped(
        team,
        &SHAPE,
        &coords,
        &values,
        Ownership::Slices,
    )?;
    let copy = |mode| {
        tensor.convert().reordered([mode, (mode + 1) % 3, (mode + 2) % 3]).run_mapped::<Csf<f64>>()
    };
    let mut copies = (0..3).map(copy).collect::<Result<Vec<_>, _>>()?;
    for (tree, _) in &copies {
        check(tree, &from_raw_entries(world, tree.order()[0], &coords, &values))?;
    }

    let values = draw_values();
    assembly.apply(&values, tensor.values_mut())?;
    for (tree, map) in &mut copies {
        map.apply(tensor.local().values(), tree.values_mut())?;
        check(tree, &from_raw_entries(world, tree.order()[0], &coords, &values))?;
        if team.process() == 0 {
            println!(
                "mode {} is right: rows {:?}, entries {:?}",
                tree.order()[0],
                tree.ranges(),
                tree.offsets()
            );
        }
    }
    Ok(())
}

/// Computes this process's rows for the mode that leads `tree`, and compares them with those `expected`.
fn check(tree: &Distributed<'_, Csf<f64>>, expected: &[Row]) -> Result<(), Error> {
    let (team, local) = (tree.team(), tree.local());
    let row = |slice: Slice<'_, f64>| (slice.coord(), mttkrp(slice, &local.order()[1..]));
    let mut rows = vec![Row::default(); tree.range().len()];
    for (coord, row) in team.pool().install(|| local.par_slices().map(row).collect::<Vec<_>>()) {
        rows[coord] = row;
    }
    team.agree(if rows == expected[tree.range()] { Ok(()) } else { Err("the rows are wrong") })
}

/// The sum over the entries of `slice` of the value times its rows in the factors of the axes `below`.
fn mttkrp(slice: Slice<'_, f64>, below: &[usize]) -> Row {
    let fibre = |inner: Slice<'_, f64>| {
        let entries = inner.fibres().flat_map(|fibre| fibre.iter());
        let terms = entries.map(|(coord, value)| factor(below[1], coord).map(|x| x * value));
        times(factor(below[0], inner.coord()), terms.fold(Row::default(), plus))
    };
    slice.slices().map(fibre).fold(Row::default(), plus)
}

/// Every row for a `mode`, from each process's raw entries.
fn from_raw_entries(
    world: &SimpleCommunicator,
    mode: usize,
    coords: &[Vec<u32>; 3],
    values: &[f64],
) -> Vec<Row> {
    let mut own = vec![Row::default(); SHAPE[mode]];
    for (entry, &value) in values.iter().enumerate() {
        let others = (0..3)
            .filter(|&axis| axis != mode)
            .map(|axis| factor(axis, coords[axis][entry] as usize));
        let row = &mut own[coords[mode][entry] as usize];
        *row = plus(*row, others.fold([value; COMPONENTS], times));
    }
    let mut all = own.clone();
    world.all_reduce_into(own.as_flattened(), all.as_flattened_mut(), SystemOperation::sum());
    all
}

/// A row of the factor matrix of an `axis`, which every process knows.
fn factor(axis: usize, coord: usize) -> Row {
    from_fn(|component| ((coord * (component + 2) + axis) % 11) as f64 - 5.)
}

fn plus(a: Row, b: Row) -> Row {
    from_fn(|r| a[r] + b[r])
}

fn times(a: Row, b: Row) -> Row {
    from_fn(|r| a[r] * b[r])
}

/// Seeded numbers in `[0, 1)`, from a linear congruential generator.
fn uniform(mut state: u64) -> impl FnMut() -> f64 {
    move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 11) as f64 / (1u64 << 53) as f64
    }
}
