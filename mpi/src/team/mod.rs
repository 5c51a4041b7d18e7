//! The processes of a communicator, and all that talks to MPI.

mod agreement;
mod collectives;
mod cores;
#[allow(unsafe_code)]
mod transfer;

pub(crate) use self::agreement::caught;
pub(crate) use self::collectives::offsets;
pub(crate) use self::transfer::transfer;

use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;

use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, ErrorKind, Failure};
use crate::tuning::{LEAST_ROUND_BYTES, MOST_BYTES, ROUND_BYTES_PER_PROCESS};

/// The processes of your communicator, each with its threads. Distributed tensors borrow one.
///
/// It talks through a duplicate of the communicator, so its messages never meet yours, and only from
/// the thread that made it: `Threading::Funneled` is enough. Drop it before MPI is finalised.
///
/// ```compile_fail,E0277
/// fn elsewhere(team: &quesadilla_mpi::Team) {
///     std::thread::scope(|scope| drop(scope.spawn(|| team.processes())));
/// }
/// ```
pub struct Team {
    comm: SimpleCommunicator,
    /// It is `None` only until all processes know that they have one.
    pool: Option<ThreadPool>,
    round_bytes: Cell<usize>,
    traffic: Cell<Traffic>,
    /// How many tensors and maps it has numbered. All processes count alike.
    numbered: Cell<usize>,
    one_thread: PhantomData<*const ()>,
}

/// What one process has exchanged with the others: coordinates and values, without the samples and
/// counts that steer them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// The bytes sent to other processes.
    pub sent: u64,
    /// The bytes received from them.
    pub received: u64,
    /// The rounds that it took part in.
    pub rounds: u64,
}

impl Team {
    /// The team of an intra-communicator. It is collective.
    ///
    /// Each process gets a thread for each core that it may run on. Cores that several processes of
    /// the team may use are divided among them. `RAYON_NUM_THREADS` overrides that.
    ///
    /// # Errors
    /// If a thread cannot be started, or `comm` is an inter-communicator.
    pub fn new(comm: &impl Communicator) -> Result<Self, Error> {
        Self::with_threads(comm, 0)
    }

    /// [`new`](Self::new), with so many `threads` on this process, unless that is 0.
    ///
    /// # Errors
    /// As for `new`.
    pub fn with_threads(comm: &impl Communicator, threads: usize) -> Result<Self, Error> {
        if comm.test_inter() {
            return Err(Error::invalid("a team needs an intra-communicator".into()));
        }
        Self::on(comm.duplicate(), threads)
    }

    fn on(comm: SimpleCommunicator, threads: usize) -> Result<Self, Error> {
        let fair = cores::threads(&comm);
        let round_bytes = ROUND_BYTES_PER_PROCESS.saturating_mul(comm.size() as usize);
        let mut team = Self {
            comm,
            pool: None,
            round_bytes: Cell::new(round_bytes.clamp(LEAST_ROUND_BYTES, MOST_BYTES)),
            traffic: Cell::default(),
            numbered: Cell::new(0),
            one_thread: PhantomData,
        };
        let pool = ThreadPoolBuilder::new().num_threads(if threads == 0 { fair } else { threads });
        team.pool = Some(team.settle(pool.build().map_err(|error| Failure {
            kind: ErrorKind::OutOfMemory,
            message: format!("cannot start a thread: {error}"),
        }))?);
        Ok(team)
    }

    /// The number of this process: its rank in the communicator.
    pub fn process(&self) -> usize {
        self.comm.rank() as usize
    }

    /// How many processes there are.
    pub fn processes(&self) -> usize {
        self.comm.size() as usize
    }

    /// This process's threads. Run your own parallel work, and that on local tensors, in its `install`.
    pub fn pool(&self) -> &ThreadPool {
        self.pool.as_ref().expect("a team is made with one")
    }

    /// The most bytes that this process sends in one round, which is also the size of its buffer. A
    /// round has at least one entry. The default is 128 KiB for each process, and at least 2 MiB.
    pub fn round_bytes(&self) -> usize {
        self.round_bytes.get()
    }

    /// Sets [`round_bytes`](Self::round_bytes), up to 1 GiB. The processes need not agree.
    pub fn set_round_bytes(&self, bytes: usize) {
        self.round_bytes.set(bytes.min(MOST_BYTES));
    }

    /// What this process has exchanged since the team was made, or since the last such call.
    pub fn take_traffic(&self) -> Traffic {
        self.traffic.take()
    }

    /// Makes a `change` to the traffic.
    pub(crate) fn count(&self, change: impl FnOnce(&mut Traffic)) {
        let mut traffic = self.traffic.get();
        change(&mut traffic);
        self.traffic.set(traffic);
    }

    /// The number of a new tensor or map, by which processes check that they mean the same one.
    pub(crate) fn next_number(&self) -> usize {
        self.numbered.replace(self.numbered.get() + 1)
    }

    /// Checks a caller's number of a process, on which all agree.
    pub(crate) fn check_process(&self, process: usize) -> Result<(), Error> {
        match self.processes() {
            size if process < size => Ok(()),
            size => {
                Err(Error::invalid(format!("there is no process {process} in a team of {size}")))
            }
        }
    }
}

impl fmt::Debug for Team {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Team")
            .field("process", &self.process())
            .field("processes", &self.processes())
            .field("threads", &self.pool().current_num_threads())
            .finish_non_exhaustive()
    }
}
