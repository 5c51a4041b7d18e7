//! SciPy reads what we write, and we read what it writes.

use std::process::Command;

#[test]
#[ignore = "needs SciPy and pydata/sparse in the Python that PYTHON names"]
fn files_go_both_ways() {
    let folder = tempfile::tempdir().unwrap();
    let mut python = Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()));
    python.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/files/with_scipy.py"));
    let status =
        python.arg(env!("CARGO_BIN_EXE_quesadilla")).current_dir(&folder).status().unwrap();
    assert!(status.success());
}
