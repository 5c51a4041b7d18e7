//! The processes of the command, and what they tell each other.

use std::cell::OnceCell;
use std::io;
use std::process::ExitCode;

use mpi::datatype::{Partition, PartitionMut};
use mpi::topology::SimpleCommunicator;
use mpi::traits::CommunicatorCollectives;
use quesadilla_files::command::Failure;
use quesadilla_mpi::{Error, Team};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A process that fails goes straight to [`conclude`](Self::conclude). Every exchange starts with an
/// agreement, in which the others meet it there, and get an error.
pub(crate) struct Peers<'t> {
    pub team: &'t Team,
    world: SimpleCommunicator,
    /// The failure that all know of. Nothing is exchanged after it.
    failure: OnceCell<Error>,
}

/// Starts the message of a [`Failure::Usage`] on its way.
const USAGE: char = '\0';

impl<'t> Peers<'t> {
    pub(crate) fn new(team: &'t Team, world: SimpleCommunicator) -> Self {
        Self { team, world, failure: OnceCell::new() }
    }

    pub(crate) fn process(&self) -> usize {
        self.team.process()
    }

    pub(crate) fn processes(&self) -> usize {
        self.team.processes()
    }

    /// The status of all, given this one's `outcome`. Process 0 reports any failure.
    pub(crate) fn conclude(&self, outcome: Result<(), Failure>) -> ExitCode {
        _ = self.agree(outcome.map_err(|failure| match failure {
            Failure::Usage(message) => format!("{USAGE}{message}"),
            Failure::Data(message) => message,
            Failure::ClosedPipe => "broken pipe".into(),
        }));
        let Some(error) = self.failure.get() else { return ExitCode::SUCCESS };
        let failure = match (error.message().strip_prefix(USAGE), error.process()) {
            (Some(message), _) => Failure::Usage(message.into()),
            (None, Some(process @ 1..)) => {
                Failure::Data(format!("{} (on process {process})", error.message()))
            }
            (None, _) => Failure::Data(error.message().into()),
        };
        match failure {
            _ if self.process() == 0 => failure.report(),
            Failure::Usage(_) => ExitCode::from(2),
            _ => ExitCode::FAILURE,
        }
    }

    fn agree(&self, outcome: Result<(), String>) -> io::Result<()> {
        match self.failure.get() {
            Some(known) => Err(self.stop(known.clone())),
            None => self.team.agree(outcome).map_err(|failure| self.stop(failure)),
        }
    }

    /// Notes a `failure` that all know of, and gives an error that takes this process out of its work.
    pub(crate) fn stop(&self, failure: Error) -> io::Error {
        io::Error::other(self.failure.get_or_init(|| failure).clone())
    }

    /// Waits for all, and fails if any has.
    pub(crate) fn meet(&self) -> io::Result<()> {
        self.agree(Ok(()))
    }

    /// The `own` of each process.
    pub(crate) fn each<A: Serialize + DeserializeOwned>(&self, own: &A) -> io::Result<Vec<A>> {
        let bytes = postcard::to_stdvec(own).map_err(io::Error::other)?;
        self.meet()?;
        let mut lens = vec![0; self.processes()];
        self.world.all_gather_into(&(bytes.len() as i32), &mut lens[..]);
        let starts = starts_of(&lens);
        let mut all = vec![0; lens.iter().sum::<i32>() as usize];
        let mut parts = PartitionMut::new(&mut all[..], &lens[..], &starts[..]);
        self.world.all_gather_varcount_into(&bytes[..], &mut parts);
        let parse = |&start: &i32| postcard::from_bytes(&all[start as usize..]);
        starts.iter().map(parse).collect::<Result<_, _>>().map_err(io::Error::other)
    }

    /// Gives `bytes` to one process, and returns what was given to this one, in the order of the givers.
    pub(crate) fn hand_over(&self, to: usize, bytes: &[u8]) -> io::Result<Vec<u8>> {
        self.meet()?;
        let mut sent = vec![0; self.processes()];
        sent[to] = bytes.len() as i32;
        let mut lens = vec![0; self.processes()];
        self.world.all_to_all_into(&sent[..], &mut lens[..]);
        // Both buffers get a spare byte. An empty one has the address 1, which is MPI_IN_PLACE.
        let bytes = [bytes, &[0]].concat();
        let mut received = vec![0; lens.iter().sum::<i32>() as usize + 1];
        self.world.all_to_all_varcount_into(
            &Partition::new(&bytes[..], &sent[..], starts_of(&sent)),
            &mut PartitionMut::new(&mut received[..], &lens[..], starts_of(&lens)),
        );
        received.pop();
        Ok(received)
    }
}

/// Where each of some stretches of these `lens` starts, if they lie end to end.
fn starts_of(lens: &[i32]) -> Vec<i32> {
    lens.iter().scan(0, |end, len| Some(std::mem::replace(end, *end + len))).collect()
}
