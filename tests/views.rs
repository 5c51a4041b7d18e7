//! Views, steps and stacks, as a program outside the crate sees them.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use quesadilla::{Coo, Csc, Csf, Csr, Error, Lco, Triangle, View, blocks, concatenate, einsum};

fn message<A: std::fmt::Debug>(result: Result<A, Error>) -> String {
    result.unwrap_err().to_string()
}

fn full(rows: usize, columns: usize) -> Csr<f64> {
    let entries = (0..rows * columns).map(|at| (at / columns, at % columns, at as f64));
    Csr::from_triplets([rows, columns], entries).unwrap()
}

#[test]
fn a_solver_transposes_permutes_and_stacks_its_own_arrays() -> Result<(), Error> {
    let (rows, cols, pos, crd, values) = (1, 2, vec![0, 2], vec![0, 1], vec![5., 6.]);
    let a = View::csr([rows, cols], &pos, &crd, &values)?;
    let mut at: Csr<f64, u32> = a.convert().transposed([1, 0]).run()?;
    a.convert().transposed([1, 0]).run_into(&mut at)?;

    let upper = Csc::<f64>::from_triplets([2, 2], [(0, 0, 1.), (0, 1, 2.), (1, 1, 3.)])?;
    let p = vec![1, 0];
    let (c, map) = upper
        .convert()
        .symmetric(Triangle::Upper)
        .selected(0, &p)
        .selected(1, &p)
        .triangle(Triangle::Upper)
        .run_mapped::<Csc<f64>>()?;
    assert_eq!((c.values(), map.sources()), (&[3., 2., 1.][..], &[2, 1, 0][..]));

    let (b, p, d) = (full(1, 2), upper, Coo::<f64>::from_diagonal(vec![-1.])?);
    let tall: Csr<f64> = concatenate(0, &[a, b.view()]).run()?;
    let kkt: Csc<f64> =
        blocks(&[[Some(p.view()), Some(at.view())], [None, Some(d.view())]]).run()?;
    assert_eq!(tall.values(), [5., 6., 0., 1.]);
    assert_eq!((kkt.pos(), kkt.values()), (&[0, 1, 3, 6][..], &[1., 2., 3., 5., 6., -1.][..]));
    Ok(())
}

#[test]
fn a_borrow_ends_with_the_last_use_of_its_view() -> Result<(), Error> {
    let (pos, crd, mut values) = (vec![0, 1, 2], vec![1, 0], vec![1., 2.]);
    let parts = [View::csr([2, 2], &pos, &crd, &values)?];
    let (stack, conversion) = (concatenate(0, &parts), parts[0].convert());
    let (a, b): (Csr<f64>, Csr<f64>) = (stack.run()?, conversion.run()?);
    values[0] = 5.;
    assert_eq!(
        (a.values(), b.values(), &values[..]),
        (&[1., 2.][..], &[1., 2.][..], &[5., 2.][..])
    );
    Ok(())
}

#[test]
fn a_view_takes_its_arrays_however_they_are_lent() -> Result<(), Error> {
    let (rows, columns, values) = (vec![0u32, 1], vec![2, 0], [1., 2.]);
    let both = vec![rows.clone(), columns.clone()];
    let views = [
        View::coo([2, 3], [0, 1], &both, &values)?,
        View::coo([2, 3], [0, 1], [&rows, &columns], &values)?,
        View::coo([2, 3], [0, 1], [&rows[..], &columns[..]].iter(), &values)?,
        View::coo([2, 3], [0, 1], [&[0, 1], &[2, 0]], &values)?,
    ];
    assert!(views.iter().all(|view| view.get(&[0, 2]) == Some(&1.)));
    assert_eq!(views[0].with_values(&['a', 'b'])?.get(&[1, 0]), Some(&'b'));
    assert_eq!(
        message(views[0].with_values(&[1])),
        "the values must have 2 elements, but there are 1"
    );
    assert_eq!(
        message(View::csr([1, 3], &[0, 2], &columns, &values)),
        "axis 1 is unsorted: coordinate 0 at position 1 follows 2"
    );
    Ok(())
}

#[test]
fn a_step_that_does_not_fit_is_named() {
    let (a, square) = (full(2, 3), full(2, 2).to_csc().unwrap());
    let run = |conversion: quesadilla::Convert<'_, _, f64>| message(conversion.run::<Coo<f64>>());
    assert_eq!(
        run(a.view().convert().selected(1, &[0, 3])),
        "index 3 at position 1 of the selection is out of bounds for axis 1 of length 3"
    );
    assert_eq!(
        run(a.view().convert().selected(2, &[])),
        "there is no axis 2 in a tensor of rank 2"
    );
    assert_eq!(
        run(a.view().convert().symmetric(Triangle::Upper)),
        "a symmetric matrix is square, but this one has the shape [2, 3]"
    );
    assert_eq!(
        run(square.view().convert().symmetric(Triangle::Upper).selected(0, &[0])),
        "the entry at position 1, in row 1 and column 0, is outside the upper triangle"
    );
    let cube = Csf::<f64>::empty([2, 2, 2]).unwrap();
    assert_eq!(
        run(cube.view().convert().triangle(Triangle::Lower)),
        "a triangle has rank 2, but this tensor has rank 3"
    );
}

#[test]
fn too_many_copies_are_refused_before_they_are_made() {
    let (column, indices) = (full(100_000, 1), vec![0; 100_000]);
    assert_eq!(
        message(column.convert().selected(1, &indices).run::<Coo<f64>>()),
        "the count of 10000000000 entries does not fit the index type u32"
    );
}

#[test]
fn only_the_result_must_fit_a_new_index_type() -> Result<(), Error> {
    let long = Coo::<f64, u64>::from_triplets([1 << 60, 2], [(1 << 59, 1, 7.)])?;
    assert_eq!(
        message(long.convert().index_type::<u32>().run::<Coo<f64>>()),
        "the length 1152921504606846976 of axis 0 does not fit the index type u32"
    );
    let short: Csr<f64> = long.convert().selected(0, &[3, 1 << 59]).index_type::<u32>().run()?;
    assert_eq!(short, Csr::from_triplets([2, 2], [(1, 1, 7.)])?);
    Ok(())
}

#[test]
fn a_part_that_does_not_fit_is_named() {
    let (a, b, cube) = (full(2, 3), full(2, 2), Coo::<f64>::empty([2, 2, 2]).unwrap());
    let run = |stack: quesadilla::Stack<'_, f64>| message(stack.run::<Coo<f64>>());
    assert_eq!(
        run(concatenate(0, &[a.view(), b.view()])),
        "part [1] has length 2 on axis 1, but the parts beside it have 3"
    );
    assert_eq!(
        run(concatenate(0, &[a.view(), cube.view()])),
        "part [1] has rank 3, but needs rank 2"
    );
    assert_eq!(run(concatenate(2, &[a.view()])), "there is no axis 2 in a tensor of rank 2");
    assert_eq!(run(concatenate(0, &[])), "a stack needs at least one part");
    assert_eq!(
        run(blocks(&[[None, Some(a.view())], [Some(a.view()), Some(b.view())]])),
        "part [1, 1] has length 2 on axis 1, but the parts beside it have 3"
    );
    assert_eq!(
        run(blocks(&[vec![Some(a.view())], vec![None, None]])),
        "row 1 has 2 blocks, but row 0 has 1"
    );
    let long = Coo::<f64>::empty([1 << 31]).unwrap();
    assert_eq!(
        run(concatenate(0, &[long.view(), long.view()])),
        "the length 4294967296 of axis 0 does not fit the index type u32"
    );
}

#[test]
fn one_block_is_refreshed() -> Result<(), Error> {
    let (a, eye) = (full(1, 2), Csc::<f64>::identity(1)?);
    let (mut whole, map) = blocks(&[[Some(eye.view()), None], [Some(eye.view()), Some(a.view())]])
        .run_mapped::<Csc<f64>>()?;
    map.apply_block([1, 0], &[9.], whole.values_mut())?;
    assert_eq!(whole.values(), [1., 9., 0., 1.]);
    assert_eq!(
        message(map.apply_block([0, 2], &[9.], whole.values_mut())),
        "there is no part [0, 2] in a stack of [2, 2] parts"
    );
    assert_eq!(
        message(map.apply(3, &[9.], whole.values_mut())),
        "the input of this map must have 2 values, but has 1"
    );
    Ok(())
}

#[test]
fn a_bad_request_leaves_the_target_as_it_was() -> Result<(), Error> {
    let (huge, mut target) = (Coo::<f64>::empty([1 << 31; 3])?, Lco::<f64>::identity(3)?);
    assert!(huge.convert().run_into(&mut target).is_err());
    assert!(huge.convert().transposed([0, 0, 1]).run_into(&mut target).is_err());
    assert_eq!(target, Lco::identity(3)?);

    let (tall, mut target) = (Coo::<f64, u64>::empty([1 << 62, 1])?, Csr::<f64, u64>::identity(3)?);
    assert!(message(tall.convert().run_into(&mut target)).starts_with("cannot allocate"));
    assert_eq!(target, Csr::empty([0, 0])?);
    Ok(())
}

#[test]
fn one_based_arrays_are_named_as_they_were_given() {
    let csr = |pos: [i32; 3], crd: [i32; 2]| {
        message(Csr::<f64, i32>::from_one_based_parts([2, 3], pos.into(), crd.into(), vec![7., 8.]))
    };
    assert_eq!(
        csr([0, 1, 2], [1, 1]),
        "the pos array of axis 1 has 0 at position 0, but counts from 1"
    );
    assert_eq!(
        csr([1, 2, 3], [1, 0]),
        "the crd array of axis 1 has 0 at position 1, but counts from 1"
    );
    assert_eq!(
        csr([1, 2, 3], [-5, 1]),
        "the crd array of axis 1 has -5 at position 0, but counts from 1"
    );
    assert_eq!(
        csr([1, 2, 3], [1, 4]),
        "coordinate 4 at position 1 is out of bounds for axis 1 of length 3"
    );
}

#[test]
fn values_without_a_sum_are_built_in_one_call() -> Result<(), Error> {
    let flags = Coo::<bool>::from_bools(&[3], vec![vec![2, 0, 2]], vec![true, false, false])?;
    assert_eq!(flags.values(), [false, true]);
    assert_eq!(Csf::<()>::from_coords(&[3], vec![vec![2, 0, 2]])?.crd(0), [0, 2]);
    Ok(())
}

#[test]
fn an_error_passes_through_io_result() {
    let build = || -> std::io::Result<Csr<f64>> { Ok(Csr::from_triplets([1, 1], [(1, 0, 1.)])?) };
    let error = build().unwrap_err();
    assert_eq!(error.kind(), std::io::ErrorKind::InvalidData);
    assert!(matches!(error.downcast::<Error>(), Ok(Error::Layout(_))));
}

#[test]
fn a_view_is_an_operand() -> Result<(), Error> {
    let (a, b) = (full(2, 2), Box::new(Csc::<f64>::from_triplets([2, 2], [(1, 0, 5.)])?));
    let view = View::csr([2, 2], a.pos(), a.crd(), a.values())?;
    assert_eq!(view.einsum("ij,jk->ik", &*b)?, einsum("ij,jk->ik", &a, &b)?);
    assert_eq!((&*b - &view, &*b + &view), (&*b - &a, &*b + &a));
    assert_eq!((&view - &*b, &view * &view), (Coo::from(&a - &*b), Coo::from(&a * &a)));
    assert_eq!(view.to_string(), a.to_string());
    Ok(())
}

#[cfg(feature = "io")]
#[test]
fn a_view_is_written_and_read_into_any_format() -> std::io::Result<()> {
    use quesadilla::io;
    let (a, folder) = (full(2, 3), tempfile::tempdir()?);
    let path = folder.path().join("a.tns");
    io::write(&path, &View::csr([2, 3], a.pos(), a.crd(), a.values())?)?;
    assert_eq!(a.to_csc()?, io::read_as(&path)?);

    io::write(&path, &Coo::<f64>::from_entries(&[2], vec![vec![1]], vec![7.])?)?;
    let read = |path: &std::path::Path| -> std::io::Result<Csr<f64>> { Ok(io::read_as(path)?) };
    assert!(
        read(&path)
            .unwrap_err()
            .to_string()
            .ends_with("a.tns: a Csr has rank 2, but this tensor has rank 1")
    );
    assert_eq!(read(&path.with_extension("mtx")).unwrap_err().kind(), std::io::ErrorKind::NotFound);
    Ok(())
}

thread_local! {
    static LARGEST: Cell<usize> = const { Cell::new(0) };
}

/// Notes the largest request of each thread.
struct Watched;

#[allow(unsafe_code)]
// SAFETY: it passes every call on to the system's allocator.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST.set(LARGEST.get().max(layout.size()));
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(start, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Watched = Watched;

/// The largest request that `work` makes, on one thread.
fn largest_request(work: impl FnOnce() + Send) -> usize {
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        LARGEST.set(0);
        work();
        LARGEST.get()
    })
}

#[test]
fn a_target_whose_arrays_suffice_is_not_allocated_again() {
    let (a, mut csr, mut coo) = (full(400, 500), full(600, 400), Coo::from(full(600, 400)));
    let before = (csr.pos().as_ptr(), csr.values().as_ptr());
    assert!(
        largest_request(|| a.convert().transposed([1, 0]).run_into(&mut csr).unwrap()) < 64 << 10
    );
    assert!(
        largest_request(|| a.convert().transposed([1, 0]).run_into(&mut coo).unwrap()) < 64 << 10
    );
    assert_eq!(((csr.pos().as_ptr(), csr.values().as_ptr()), &csr), (before, &a.transpose()));
    assert_eq!(coo, Coo::from(csr));
}

#[test]
fn a_few_rows_take_no_memory_for_the_others() {
    let csr = full(2000, 300);
    let csf = Csf::from(&csr);
    for view in [csr.view(), csf.view()] {
        let rows = || {
            let (rows, map) =
                view.convert().selected(0, &[1999, 5]).run_mapped::<Csr<f64>>().unwrap();
            assert_eq!((rows.get(&[1, 2]), map.sources()[302]), (Some(&1502.), 1502));
        };
        assert!(largest_request(rows) < 64 << 10);
    }
}
