//! What is written, and what becomes of the old file.

use std::fs;
use std::io::{Read, Write};

use quesadilla::io::{self, ErrorKind, FileFormat, Symmetry, ValueType};
use quesadilla::{Coo, Csc, Csf, Csr, Lco};

use crate::{bytes, plain, read, summary, text, to};

#[test]
fn a_tns_has_a_comment_only_where_it_needs_one() {
    for (file, expected) in [
        ("2 3 / 1 3 5 / 2 1 6", "1 3 5\n2 1 6\n"),
        ("2 4 / 1 3 5 / 2 1 6", "# shape: 2 4\n1 3 5\n2 1 6\n"),
        ("# shape: 3 4 / 3 4 0", "# shape: 3 4\n3 4 0\n"),
        ("# shape: 0 4", "# shape: 0 4\n"),
        ("# shape: () / 2.5", "# shape: ()\n2.5\n"),
        ("# values: complex / 1 1 0 / 2 0 1", "# values: complex\n1 1.0 0.0\n2 0.0 1.0\n"),
    ] {
        assert_eq!(text(&read(file, &plain()).unwrap(), to(FileFormat::Tns)), expected);
    }
    let pattern = read("1 2 / 2 1", &plain().pattern(true)).unwrap();
    assert_eq!(text(&pattern, to(FileFormat::Tns)), "1 2 1\n2 1 1\n");
}

#[test]
fn every_format_is_written_in_its_storage_order() {
    let coo: Coo<f64> = plain().read_from(&b"1 2 0.5\n2 1 1.5\n"[..]).unwrap();
    let tns = || to(FileFormat::Tns);
    let (by_row, by_column) = ("1 2 0.5\n2 1 1.5\n", "2 1 1.5\n1 2 0.5\n");
    let (csr, csc) = (Csr::try_from(&coo).unwrap(), Csc::try_from(&coo).unwrap());
    assert_eq!(text(&csr, tns()), by_row);
    assert_eq!(text(&csc, tns()), by_column);
    assert_eq!(text(&Csf::from(&csc), tns()), by_column);
    assert_eq!(text(&Lco::<f64>::try_from(&coo).unwrap(), tns()), by_row);

    let npz = || to(FileFormat::Npz);
    for (file, dialect) in [
        (bytes(&coo, npz()), "SciPy coo"),
        (bytes(&csr, npz()), "SciPy csr"),
        (bytes(&csc, npz()), "SciPy csc"),
    ] {
        let back = plain().read_any_from(&file[..]).unwrap();
        assert_eq!((&*back.report().dialect, &back.to_coo().unwrap()), (dialect, &coo));
    }
}

#[test]
fn each_form_of_matrix_market_is_written_as_it_is_read() {
    for file in [
        "vector coordinate real general / 4 1 / 3 2.0",
        "tensor coordinate pattern general / 2 2 2 1 / 1 2 1",
        "tensor array integer general / 2 1 2 / 1 / 2 / 3 / 0",
        "matrix coordinate unsigned-integer general / 1 1 1 / 1 1 18446744073709551615",
        "matrix coordinate pattern symmetric / 3 3 2 / 2 1 / 3 3",
        "matrix coordinate complex hermitian / 2 2 2 / 1 1 1.0 0.0 / 2 1 1.0 2.0",
        "matrix coordinate real skew-symmetric / 2 2 2 / 1 1 0.0 / 2 1 1.5",
        "matrix array real symmetric / 2 2 / 1.0 / 2.0 / 0.0",
        "matrix array integer skew-symmetric / 3 3 / 1 / 0 / 3",
    ] {
        let file = format!("%%MatrixMarket {file}");
        let tensor = read(&file, &plain()).unwrap();
        let options =
            to(FileFormat::Mtx).symmetry(tensor.report().symmetry).dense(file.contains("array"));
        assert_eq!(text(&tensor, options), file.replace(" / ", "\n") + "\n");
    }
}

#[test]
fn a_symmetry_that_the_matrix_lacks_is_refused() {
    let (complex, pattern) = ("# values: complex / 1 1 5 0 / 2 2 5 1", plain().pattern(true));
    for (file, options, symmetry, words) in [
        ("1 2 5 / 2 1 6", plain(), Symmetry::Symmetric, "(1, 2)"),
        ("1 2 5 / 2 1 5", plain(), Symmetry::SkewSymmetric, "(1, 2)"),
        ("2 2 5 / 3 1 5 / 3 3 5", plain(), Symmetry::Symmetric, "(3, 1)"),
        ("1 1 5 / 2 3 5", plain(), Symmetry::Symmetric, "square"),
        ("1 2 -5 / 2 1 5 / 2 2 7", plain(), Symmetry::SkewSymmetric, "not zero at (2, 2)"),
        (complex, plain(), Symmetry::Hermitian, "not real at (2, 2)"),
        ("1 2 / 2 1", pattern, Symmetry::SkewSymmetric, "a pattern cannot be skew-symmetric"),
    ] {
        let tensor = read(file, &options).unwrap();
        for dense in [false, true] {
            let options = to(FileFormat::Mtx).symmetry(symmetry).dense(dense);
            let error = options.write_to(Vec::new(), &tensor).unwrap_err();
            assert!(error.to_string().contains(words), "{error}");
        }
    }
}

#[test]
fn many_batches_give_the_same_bytes_at_any_thread_count_and_one_gzip_member() {
    let file: String = (1..=70_000).map(|k| format!("{k} {} {k}.25\n", k % 97 + 1)).collect();
    let written = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let tensor = plain().chunk_bytes(10_000).read_any_from(file.as_bytes()).unwrap();
            assert!(text(&tensor, to(FileFormat::Tns)) == file);
            bytes(&tensor, to(FileFormat::Tns).compress(true))
        })
    });
    assert!(written[0] == written[1]);
    let mut first_member = String::new();
    flate2::read::GzDecoder::new(&written[0][..]).read_to_string(&mut first_member).unwrap();
    assert!(first_member == file);
}

#[test]
fn a_failing_writer_is_an_error() {
    let tensor = read("1 2 5 / 2 1 6", &plain()).unwrap();
    for format in [FileFormat::Tns, FileFormat::Mtx, FileFormat::Npz] {
        let mut room = [0; 8];
        let error = to(format).write_to(&mut room[..], &tensor).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Io(std::io::ErrorKind::WriteZero));
    }
}

#[test]
fn a_failure_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.mtx");
    fs::write(&path, "old").unwrap();
    let tensor = read("1 2 5 / 2 1 6", &plain()).unwrap();

    let error =
        to(FileFormat::Mtx).symmetry(Symmetry::Symmetric).write(&path, &tensor).unwrap_err();
    assert_eq!(error.path(), Some(&*path));
    let interrupted = to(FileFormat::Mtx).progress(|_, _| panic!("after some bytes are written"));
    let write = std::panic::AssertUnwindSafe(|| interrupted.write(&path, &tensor));
    assert!(std::panic::catch_unwind(write).is_err());
    assert_eq!(
        io::write(folder.path().join("a.txt"), &tensor).unwrap_err().kind(),
        ErrorKind::Ambiguous
    );

    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[cfg(target_os = "linux")]
#[test]
fn a_half_written_file_has_no_name_to_outlive_its_process() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().to_owned();
    let files = move || fs::read_dir(&path).unwrap().count();
    let meanwhile = files.clone();
    let options = to(FileFormat::Tns).progress(move |_, _| assert_eq!(meanwhile(), 0));
    options.write(folder.path().join("a"), &read("1 2 5", &plain()).unwrap()).unwrap();
    assert_eq!(files(), 1);
}

#[cfg(unix)]
#[test]
fn links_and_permissions_are_kept() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let [real, link] = ["real", "link.TNS.GZ"].map(|name| folder.path().join(name));
    let mut file = fs::File::create(&real).unwrap();
    file.write_all(b"old").and(file.set_permissions(fs::Permissions::from_mode(0o640))).unwrap();
    symlink("real", &link).unwrap();

    io::write(&link, &read("1 2 5 / 2 1 6", &plain()).unwrap()).unwrap();
    let back = plain().read_any(&real).unwrap();
    assert_eq!((&*summary(&back), back.value_type()), ("2 2 2 / 1 2 5 / 2 1 6", ValueType::I64));
    assert!(link.is_symlink() && back.report().gzip);
    assert_eq!(fs::metadata(&real).unwrap().permissions().mode() & 0o777, 0o640);
}
