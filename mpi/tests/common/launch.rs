//! Starting processes on this machine, with no network.

use std::process::Command;

/// `mpirun` for so many `processes`, which it ends after so many `seconds`. They may outnumber the
/// cores, and talk through shared memory and the loopback interface only.
pub fn mpirun(processes: usize, seconds: u32) -> Command {
    let mut command = Command::new("mpirun");
    command.args(["-n", &processes.to_string(), "--timeout", &seconds.to_string()]);
    command.args("--allow-run-as-root --oversubscribe --bind-to none".split(' '));
    command.args("--mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo".split(' '));
    if processes > std::thread::available_parallelism().map_or(1, usize::from) {
        command.args(["--mca", "mpi_yield_when_idle", "1"]);
    }
    command
}
