//! Runs a Python peer on the same input, within the same run.
//!
//! Arrays travel as raw files in a temporary folder; `benches/peer.py` is the other end.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// A folder of arrays for a peer. It is removed when dropped.
pub struct Handover(PathBuf);

impl Handover {
    /// An empty one, unless no interpreter is named by `PYTHON`: the peers are then left out.
    pub fn new() -> Option<Self> {
        std::env::var_os("PYTHON")?;
        let folder =
            std::env::current_exe().ok()?.with_file_name(format!("peer-{}", std::process::id()));
        std::fs::create_dir_all(&folder).expect("the target folder is writable");
        Some(Self(folder))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Adds an array of a primitive type, which the peer loads by `name`.
    pub fn put<A: bytemuck::Pod>(&self, name: &str, array: &[A]) -> &Self {
        let file = self.0.join(format!("{name}.{}", std::any::type_name::<A>()));
        std::fs::write(file, bytemuck::cast_slice(array)).expect("the target folder is writable");
        self
    }

    /// Runs `benches/<script> FOLDER ARGS...`, and collects its lines of `name<TAB>seconds`.
    pub fn run(&self, script: &str, args: &[&str]) -> BTreeMap<String, f64> {
        let mut command = Command::new(std::env::var_os("PYTHON").expect("checked by `new`"));
        command.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("benches").join(script));
        command.arg(&self.0).args(args).stderr(Stdio::inherit());
        let output = command.output().expect("PYTHON names an interpreter");
        assert!(output.status.success(), "{script} failed");
        let timing = |line: &str| {
            let (name, seconds) = line.split_once('\t').expect("a name and seconds");
            (name.to_owned(), seconds.parse().expect("seconds"))
        };
        String::from_utf8_lossy(&output.stdout).lines().map(timing).collect()
    }
}

impl Drop for Handover {
    fn drop(&mut self) {
        _ = std::fs::remove_dir_all(&self.0);
    }
}
