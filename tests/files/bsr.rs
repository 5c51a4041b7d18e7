//! SciPy's .npz, written as BSR.

use std::fs;

use quesadilla::io::{self, FileFormat, NpzLayout};
use quesadilla::{Coo, Csr};

use crate::budget::agree;
use crate::command::{output, run};
use crate::properties::{below, for_seeds};
use crate::{bytes, plain, to};

/// Asserts that an archive in blocks holds what `run_blocked` gives, zeros and all.
fn assert_blocks(matrix: &Csr<f64>, block: [usize; 2], compress: bool) {
    let file = bytes(matrix, to(FileFormat::Npz).block(block).compress(compress));
    let read = plain().read_any_from(&file[..]).unwrap();
    assert_eq!(read.report().dialect, "SciPy bsr");
    let expected = matrix.convert().run_blocked(block).unwrap().to_csr().unwrap();
    assert!(read.to_coo::<f64, u32>().unwrap() == Coo::from(expected));
}

#[test]
fn any_matrix_is_written_in_blocks_at_any_budget() {
    let mut has_spilled = false;
    for_seeds(40, |g| {
        let block = [1 + below(g, 4), 1 + below(g, 4)];
        let shape = block.map(|side| side * below(g, 30));
        let count = if shape.contains(&0) { 0 } else { below(g, 400) };
        let triplets = (0..count).map(|at| (below(g, shape[0]), below(g, shape[1]), at as f64));
        let matrix = Csr::<f64>::from_triplets(shape, Vec::from_iter(triplets)).unwrap();
        let compress = below(g, 2) == 0;
        assert_blocks(&matrix, block, compress);

        let text = bytes(&matrix, to(FileFormat::Mtx));
        let writing = to(FileFormat::Npz).block([block[1], block[0]]).compress(compress);
        let writing = writing.omit_values(below(g, 4) == 0);
        let (is_ok, spilled) =
            agree((&text, &plain()), (&[1, 0], &writing), 2000, [true, compress]);
        assert!(is_ok);
        has_spilled |= spilled;
    });
    assert!(has_spilled);
}

#[test]
fn blocks_are_made_in_several_batches() {
    // Many entries, and then many empty rows.
    let entries = (0..300_000).map(|at| (at / 1000, at % 1000, at as f64));
    let entries = entries.chain([(899_999, 5, 1.)]);
    assert_blocks(&Csr::from_triplets([900_000, 1000], entries).unwrap(), [3, 2], false);
}

#[test]
fn the_command_writes_blocks_only_if_asked() {
    let folder = tempfile::tempdir().unwrap();
    let layout_of = |name: &str| {
        let tensor = plain().read_any(folder.path().join(name)).unwrap();
        (tensor.report().dialect.clone(), tensor.nnz())
    };
    fs::write(folder.path().join("a.tns"), "1 1 5\n6 4 7\n").unwrap();
    output(&folder, "convert a.tns a.npz --layout bsr --block 3,2", "");
    assert_eq!(layout_of("a.npz"), ("SciPy bsr".to_owned(), 12));
    output(&folder, "convert a.npz b.npz", "");
    assert_eq!(layout_of("b.npz"), ("SciPy csr".to_owned(), 12));
    // The blocks of the input are transposed with it.
    output(&folder, "transpose a.npz b.npz --layout bsr", "");
    assert_eq!(layout_of("b.npz"), ("SciPy bsr".to_owned(), 12));
    assert_eq!(io::read::<i64, u32>(folder.path().join("b.npz")).unwrap().get(&[3, 5]), Some(&7));

    for (flags, status, words) in [
        ("c.npz --layout bsr", 1, "use --block"),
        ("c.npz --block 4,2", 1, "blocks of 4 x 2 do not divide the length 6 of axis 0"),
        ("c.npz --block 3,2 --layout csc", 1, "only bsr has blocks"),
        ("c.npz --block 3", 2, "as in 3,3"),
        ("c.mtx --block 3,2", 2, "only to SciPy's .npz"),
        ("c.bsp.npz --layout bsr", 1, "Binsparse has no bsr"),
    ] {
        let (found, _, message) = run(&folder, &format!("convert a.tns {flags}"), "");
        assert!(found == status && message.contains(words), "{flags}: {found} {message}");
    }
    assert_eq!(NpzLayout::Bsr.to_string(), "bsr");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 3);
}
