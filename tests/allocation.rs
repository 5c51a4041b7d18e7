//! A refused allocation is an error, never an abort. This has its own process, as it replaces the
//! allocator with one that refuses its nth large request.
#![allow(unsafe_code, reason = "it replaces the allocator")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::fmt::Display;
use std::sync::atomic::{AtomicIsize, AtomicUsize, Ordering};

use quesadilla::io::{FileFormat, NpzLayout, ReadOptions, WriteOptions};
use quesadilla::{
    Coo, Csc, Csf, Csr, Elements, Lco, Strategy, Triangle, concatenate, einsum, placed,
};

/// Smaller requests are granted: the standard library has no way to survive their refusal.
const LARGE: usize = 64 << 10;
/// Enough for several threads, and for buckets.
const ENTRIES: u32 = 140_000;

/// How many large requests are granted before one is refused. Below 0, none is.
static GRANTS: AtomicIsize = AtomicIsize::new(-1);

/// The size of the largest request.
static LARGEST: AtomicUsize = AtomicUsize::new(0);

struct Refusing;

#[global_allocator]
static ALLOCATOR: Refusing = Refusing;

// SAFETY: it refuses a request, or hands it to the system's allocator.
unsafe impl GlobalAlloc for Refusing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST.fetch_max(layout.size(), Ordering::Relaxed);
        if layout.size() >= LARGE && GRANTS.fetch_sub(1, Ordering::Relaxed) == 0 {
            return std::ptr::null_mut();
        }
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// [`refuse_each`], for a `call` that cannot do without.
fn survives<A: Clone, R: PartialEq, E: Display>(
    name: &str,
    input: A,
    call: impl Fn(A) -> Result<R, E>,
) {
    assert!(refuse_each(name, input, call) > 0, "{name} allocates nothing large");
}

/// Refuses each large request of `call` in turn. It must then fail for that reason, or do without
/// and give the same result. Tells how often it failed.
fn refuse_each<A: Clone, R: PartialEq, E: Display>(
    name: &str,
    input: A,
    call: impl Fn(A) -> Result<R, E>,
) -> usize {
    eprintln!("{name}");
    let expected = call(input.clone()).unwrap_or_else(|error| panic!("{name}: {error}"));
    let mut refusals = 0;
    for grants in 0.. {
        let input = input.clone();
        GRANTS.store(grants, Ordering::Relaxed);
        let outcome = call(input);
        let refused = GRANTS.swap(-1, Ordering::Relaxed) < 0;
        match outcome.map_err(|error| error.to_string()) {
            Ok(result) => assert!(result == expected, "{name}, after {grants} requests"),
            Err(message) => {
                assert!(
                    refused && (message.contains("allocate") || message.contains("memory")),
                    "{name}: {message}"
                );
                refusals += 1;
            }
        }
        if !refused {
            break;
        }
    }
    refusals
}

fn column(len: u32, step: u32) -> Vec<u32> {
    (0..ENTRIES).map(|entry| (entry.wrapping_mul(step) >> 8) % len).collect()
}

/// A result in the caller's slices takes no array of its own size. After a refusal they hold valid
/// values: here, references.
fn into_slices(csr: &Csr<f64>, csf: &Csf<f64>) {
    let room =
        ([(); 3].map(|()| vec![0u32; 2 * ENTRIES as usize]), vec![&0.5; 2 * ENTRIES as usize]);
    let matrix = &csr.map(|_| &1.5);
    let tree = &csf.map(|_| &1.5);
    let columns = &Coo::from(matrix);
    let reversed = &Vec::from_iter((0..csr.nrows()).rev());
    for case in 0..6 {
        let call = |([mut a, mut b, mut c], mut values): ([Vec<u32>; 3], Vec<&'static f64>)| {
            LARGEST.store(0, Ordering::Relaxed);
            let outcome = match case {
                0 => matrix.convert().run_into_csc(&mut a, &mut b, &mut values),
                1 => {
                    matrix.convert().selected(0, reversed).run_into_csr(&mut a, &mut b, &mut values)
                }
                2 => columns.convert().run_into_csc(&mut a, &mut b, &mut values),
                3 => {
                    columns.convert().transposed([1, 0]).run_into_coo([&mut a, &mut b], &mut values)
                }
                4 => tree
                    .convert()
                    .transposed([2, 1, 0])
                    .run_into_coo([&mut a, &mut b, &mut c], &mut values),
                _ => concatenate(1, &[matrix.view(), matrix.view()]).run_into_csr(
                    &mut a,
                    &mut b,
                    &mut values,
                ),
            };
            assert!(values.iter().all(|value| [0.5, 1.5].contains(value)));
            let entries = outcome?;
            assert!(
                LARGEST.load(Ordering::Relaxed) < size_of_val(&values[..entries]),
                "case {case}"
            );
            Ok::<_, quesadilla::Error>(([a, b, c], values))
        };
        refuse_each(&format!("into slices {case}"), room.clone(), call);
    }
}

#[test]
fn every_refused_allocation_is_an_error() {
    let (shape, steps) = ([40, 30_000, 200], [2_654_435_761, 2_246_822_519, 3_266_489_917]);
    let coords =
        Vec::from_iter(shape.iter().zip(steps).map(|(&len, step)| column(len as u32, step)));
    let values = Vec::from_iter((0..ENTRIES).map(f64::from));
    let coo = &Coo::from_entries(&shape, coords.clone(), values.clone()).unwrap();
    let (csf, lco) = (&Csf::from(coo), &Lco::<f64>::try_from(coo).unwrap());
    let sides = (coords[1..].to_vec(), values.clone());
    let csr = &Csr::from_entries(&shape[1..], sides.0.clone(), values.clone()).unwrap();
    let csc = &Csc::try_from(csr).unwrap();

    survives("entries", sides, |(coords, values)| Csr::from_entries(&shape[1..], coords, values));
    survives("mapped entries", (), |()| Csf::from_entries_mapped(&shape, &coords, &values));
    let (pos, crd) = (Vec::from_iter((1..ENTRIES).step_by(7)), coords[2].clone());
    let lanes = [pos.len() - 1, shape[2]];
    survives("loose parts", (pos, crd, values.clone()), |(pos, crd, values)| {
        Csr::from_loose_parts(lanes, pos, crd, values)
    });

    survives("Coo", (), |()| coo.try_transposed([2, 1, 0]));
    survives("Csf", (), |()| csf.try_transposed([0, 2, 1]));
    survives("Lco", (), |()| lco.try_reordered([1, 0, 2]));
    survives("Csr", (), |()| csr.try_transposed([1, 0]));
    survives("by value", csf.clone(), Lco::<f64>::try_from);
    survives("odd values", &csr.map(|value| [value as u8; 3]), |odd| odd.try_transposed([1, 0]));
    survives("mapped", (), |()| csc.convert().run_mapped::<Csr<f64>>());
    survives("index type", (), |()| csf.to_index_type::<u64>());
    survives("Top-0", (), |()| csr.convert().strategy(Strategy::TopK(0)).run::<Csc<f64>>());
    survives("Quesadilla", (), |()| {
        coo.convert().transposed([0, 2, 1]).strategy(Strategy::Quesadilla).run::<Coo<f64>>()
    });

    let rows = &Vec::from_iter((0..csr.nrows()).rev().step_by(2));
    let chained =
        || csr.convert().triangle(Triangle::Lower).then().selected(0, rows).sliced(1, 9..);
    survives("then", (), |()| chained().run_mapped::<Csc<f64>>());
    survives("compacted", (), |()| coo.compacted());
    let parts = &[([0, 0], csr.view()), ([1, 1], csc.view())];
    let around = [csr.nrows() + 1, csr.ncols() + 1];
    survives("placed", (), |()| placed(around, parts).run_mapped::<Csr<f64>>());
    survives("elements", (), |()| {
        let mesh = Elements::new(shape[1], 2, &coords[1])?;
        let mut matrix: Csr<f64> = mesh.zeros()?;
        mesh.assemble(&mut matrix, |element, values| values.fill(element as f64)).map(|()| matrix)
    });
    into_slices(csr, csf);

    survives("sum", (), |()| csr.try_add(csc));
    survives("einsum", (), |()| einsum("ij,ij->i", csr, csc));
    survives("sum over", (), |()| coo.sum_over([0]));
    survives("unfold", (), |()| csf.unfold([1], [2, 0]));

    let dense = csr.sum_over([1]).unwrap().to_dense().unwrap();
    survives("dense", (), |()| Coo::<f64>::from_dense(&dense)?.to_dense());
    survives("sprs", (), |()| quesadilla::interop::to_other_storage(&csr.as_sprs()));
    survives("into sprs", csr.clone(), |csr| csr.into_sprs::<usize, usize>());

    for format in [FileFormat::Tns, FileFormat::Npz] {
        let (options, mut file) = (WriteOptions::new().format(format).compress(false), Vec::new());
        options.write_to(&mut file, csc).unwrap();
        survives(&format!("read {format}"), (), |()| {
            ReadOptions::new().read_from::<f64, u32>(&file[..])
        });
        // Arrays that are stored as the file has them would be written in place.
        let options = options.npz_layout(NpzLayout::Coo);
        survives(&format!("write {format}"), (), |()| options.write_to(std::io::sink(), csc));
    }
}
