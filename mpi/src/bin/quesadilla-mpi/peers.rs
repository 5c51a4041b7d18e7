//! The processes of the command, as the readers and writers see them.

use std::cell::OnceCell;
use std::process::ExitCode;

use mpi::datatype::{Partition, PartitionMut};
use mpi::topology::SimpleCommunicator;
use mpi::traits::CommunicatorCollectives;
use quesadilla::io::peers::{Assembled, Peers};
use quesadilla::{Coo, Duplicates, Index};
use quesadilla_engine::Merge;
use quesadilla_formats::runtime::{Array, ArrayMut, ArrayRef, Integer};
use quesadilla_mpi::{Distributed, Error, Ownership, Team, Value};

use crate::failure::Failure;

/// A process that fails goes straight to [`conclude`](Self::conclude). Every exchange starts with an
/// agreement, in which the others meet it there.
pub(crate) struct Processes<'t> {
    team: &'t Team,
    world: SimpleCommunicator,
    /// The failure that all know of. Nothing is exchanged after it.
    failure: OnceCell<Error>,
}

/// Starts the message of a [`Failure::Usage`] on its way.
const USAGE: char = '\0';

impl<'t> Processes<'t> {
    pub(crate) fn new(team: &'t Team, world: SimpleCommunicator) -> Self {
        Self { team, world, failure: OnceCell::new() }
    }

    pub(crate) fn threads(&self) -> usize {
        self.team.pool().current_num_threads()
    }

    /// The status of all, given this one's `outcome`. Process 0 reports any failure.
    pub(crate) fn conclude(&self, outcome: Result<(), Failure>) -> ExitCode {
        self.agree(outcome.map_err(|failure| match failure {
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

    fn agree(&self, outcome: Result<(), String>) -> Option<()> {
        self.failure.get().is_none().then_some(())?;
        self.team.agree(outcome).map_err(|error| self.failure.set(error)).ok()
    }

    fn assemble_integers<I: Index, W: Integer + Value>(
        &self,
        entries: Entries<'_>,
        values: &[W],
        merge: &Merge<'_>,
    ) -> Option<Assembled> {
        let fold = |so_far, next| {
            let mut pair = [so_far, next];
            merge(ArrayMut::of(&mut pair), std::slice::from_ref(&(0..2))).ok().map(|()| pair[0])
        };
        self.assemble_as::<I, W>(entries, values, Duplicates::try_with(fold), Array::from)
    }

    fn assemble_indexed<I: Index>(
        &self,
        entries: Entries<'_>,
        values: ArrayRef<'_>,
        merge: &Merge<'_>,
    ) -> Option<Assembled> {
        match values.element().size() {
            0 => {
                let fold = |(), ()| {
                    merge(Array::from_values(vec![(); 2]).as_mut(), std::slice::from_ref(&(0..2)))
                        .ok()
                };
                self.assemble_as::<I, ()>(
                    entries,
                    &vec![(); values.len()],
                    Duplicates::try_with(fold),
                    Array::from_values,
                )
            }
            1 => self.assemble_integers::<I, u8>(entries, values.words(), merge),
            2 => self.assemble_integers::<I, u16>(entries, values.words(), merge),
            4 => self.assemble_integers::<I, u32>(entries, values.words(), merge),
            8 => self.assemble_integers::<I, u64>(entries, values.words(), merge),
            _ => self.assemble_integers::<I, u128>(entries, values.words(), merge),
        }
    }

    fn assemble_as<I: Index, T: Value>(
        &self,
        (lens, columns): Entries<'_>,
        values: &[T],
        duplicates: Duplicates<'_, T>,
        erase: fn(Vec<T>) -> Array<'static>,
    ) -> Option<Assembled> {
        let columns = Vec::from_iter(columns.iter().map(|column| column.words::<I>()));
        match Distributed::<Coo<T, I>>::from_entries_with(
            self.team,
            lens,
            &columns,
            values,
            Ownership::Entries,
            duplicates,
        ) {
            Ok(tensor) => {
                let (first, (_, _, mut columns, values)) =
                    (tensor.range().start, tensor.into_local().into_parts());
                columns
                    .iter_mut()
                    .take(1)
                    .flatten()
                    .for_each(|coord| *coord = I::of_usize(coord.as_usize() + first));
                Some(Assembled::Share(
                    columns.into_iter().map(Array::from).collect(),
                    erase(values),
                ))
            }
            Err(error) => error
                .duplicate()
                .map(Assembled::Refused)
                .or_else(|| self.failure.set(error).ok().and(None)),
        }
    }
}

/// The length and the column of each level.
type Entries<'a> = (&'a [usize], &'a [ArrayRef<'a>]);

impl Peers for Processes<'_> {
    fn process(&self) -> usize {
        self.team.process()
    }

    fn processes(&self) -> usize {
        self.team.processes()
    }

    fn all_gather(&self, bytes: &[u8]) -> Option<Vec<Vec<u8>>> {
        self.agree(Ok(()))?;
        let mut lens = vec![0; self.processes()];
        self.world.all_gather_into(&(bytes.len() as i32), &mut lens[..]);
        let starts = starts_of(&lens);
        let mut all = vec![0; lens.iter().sum::<i32>() as usize];
        self.world.all_gather_varcount_into(
            bytes,
            &mut PartitionMut::new(&mut all[..], &lens[..], &starts[..]),
        );
        Some(
            starts
                .iter()
                .zip(lens)
                .map(|(&start, len)| all[start as usize..][..len as usize].to_vec())
                .collect(),
        )
    }

    fn hand_over(&self, to: usize, bytes: &[u8]) -> Option<Vec<u8>> {
        self.agree(Ok(()))?;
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
        Some(received)
    }

    fn assemble(
        &self,
        lens: &[usize],
        columns: &[ArrayRef<'_>],
        values: ArrayRef<'_>,
        merge: &Merge<'_>,
    ) -> Option<Assembled> {
        self.agree(Ok(()))?;
        match columns.first().map(|column| column.element().size()) {
            Some(8) => self.assemble_indexed::<u64>((lens, columns), values, merge),
            _ => self.assemble_indexed::<u32>((lens, columns), values, merge),
        }
    }
}

/// Where each of some stretches of these `lens` starts, if they lie end to end.
fn starts_of(lens: &[i32]) -> Vec<i32> {
    lens.iter().scan(0, |end, len| Some(std::mem::replace(end, *end + len))).collect()
}
