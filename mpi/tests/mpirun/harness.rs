//! Running the body of a test on every process of a team.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, PoisonError};

use mpi::Threading;
use quesadilla_mpi::Team;

use crate::launch::mpirun;

/// Set for the processes that `mpirun` starts.
const INSIDE: &str = "QUESADILLA_INSIDE_MPIRUN";
/// A launch that takes longer has hung.
pub const SECONDS: u32 = 120;
pub const TEAMS: [usize; 4] = [1, 2, 3, 8];

/// Waiting processes spin, so only one team runs at a time.
pub static ONE_TEAM: Mutex<()> = Mutex::new(());

/// Runs `body` on teams of 1, 2, 3 and 8 processes.
pub fn on_teams(body: impl FnOnce(&Team)) {
    on_teams_of(&TEAMS, 0, body);
}

/// Runs `body` on teams of these `sizes`, with so many `threads` on each process, or 0 for the default.
pub fn on_teams_of(sizes: &[usize], threads: usize, body: impl FnOnce(&Team)) {
    if std::env::var_os(INSIDE).is_some() {
        let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).unwrap();
        let team = Team::with_threads(&universe.world(), threads).unwrap();
        // Unwinding would finalise MPI, and wait for the others.
        catch_unwind(AssertUnwindSafe(|| body(&team))).unwrap_or_else(|_| std::process::exit(1));
        return println!("the body has run");
    }
    let (test, _alone) =
        (std::thread::current(), ONE_TEAM.lock().unwrap_or_else(PoisonError::into_inner));
    for &size in sizes {
        let mut command = mpirun(size, SECONDS);
        command
            .env(INSIDE, "1")
            .env_remove("RAYON_NUM_THREADS")
            .arg(std::env::current_exe().unwrap());
        command.args([test.name().unwrap(), "--exact", "--nocapture", "--include-ignored"]);
        let output = command.output().expect("Open MPI is installed");
        let [out, err] =
            [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        let passed = output.status.success() && out.matches("the body has run").count() == size;
        assert!(passed, "on {size} processes:\n{out}\n{err}");
    }
}
