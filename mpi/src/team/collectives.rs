//! The small collective operations, on counts and coordinates.

use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::traits::{Communicator, CommunicatorCollectives, Equivalence, Root};

use super::Team;

impl Team {
    /// The greatest of each of the `words` on any process.
    pub(crate) fn greatest(&self, words: &[usize]) -> Vec<usize> {
        // Some builds of Open MPI compare unsigned words as signed ones, so these go as such.
        let signed = Vec::from_iter(words.iter().map(|&word| (word as i64) ^ i64::MIN));
        let mut greatest = vec![0i64; words.len()];
        self.comm.all_reduce_into(&signed[..], &mut greatest[..], SystemOperation::max());
        greatest.into_iter().map(|word| (word ^ i64::MIN) as usize).collect()
    }

    /// The `word` of each process.
    pub(crate) fn each(&self, word: usize) -> Vec<usize> {
        let mut all = vec![0; self.processes()];
        self.comm.all_gather_into(&word, &mut all[..]);
        all
    }

    /// Given a word for each process, the word that each had for this one.
    pub(crate) fn all_to_all(&self, words: &[usize]) -> Vec<usize> {
        let mut incoming = vec![0; self.processes()];
        self.comm.all_to_all_into(words, &mut incoming[..]);
        incoming
    }

    /// The few `items` of the process `root`. Those of the others are ignored.
    pub(crate) fn broadcast<A>(&self, root: usize, mut items: Vec<A>) -> Vec<A>
    where
        A: Equivalence + Clone + Default,
    {
        let root = self.comm.process_at_rank(root as i32);
        let mut len = items.len();
        root.broadcast_into(&mut len);
        items.resize(len, A::default());
        root.broadcast_into(&mut items[..]);
        items
    }

    /// Puts the `words` of all processes, which have these `counts`, into `all` on process 0.
    pub(crate) fn gather(&self, words: &[usize], counts: &[usize], all: &mut [usize]) {
        let root = self.comm.process_at_rank(0);
        if self.process() > 0 {
            return root.gather_varcount_into(words);
        }
        let narrow = |words: &[usize]| Vec::from_iter(words.iter().map(|&word| word as i32));
        let starts = narrow(&offsets(counts)[..counts.len()]);
        root.gather_varcount_into_root(words, &mut PartitionMut::new(all, narrow(counts), starts));
    }
}

/// Where each of some parts with these `sizes` starts, and then where the last one ends.
pub(crate) fn offsets(sizes: &[usize]) -> Vec<usize> {
    let ends = sizes.iter().scan(0, |end: &mut usize, &size| {
        *end = end.saturating_add(size);
        Some(*end)
    });
    std::iter::once(0).chain(ends).collect()
}
