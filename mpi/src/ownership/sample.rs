//! Splitters from a sample, which process 0 gathers and sorts.

use quesadilla::Coo;
use quesadilla_engine::sort::sampled;
use quesadilla_formats::layouts::Axes;
use quesadilla_formats::runtime::{Fallible, Isa, memory};
use quesadilla_formats::stream::{Columns, Reader};

use super::asked::Ownership;
use super::balance::Sample;
use super::partition::leading_len;
use super::splitters::Splitters;
use crate::error::{Error, Failure};
use crate::share::Share;
use crate::team::Team;
use crate::tuning::{MOST_SAMPLES, SAMPLES_PER_PROCESS};

impl Splitters {
    /// Those that give a tensor with these `axes` this `ownership`. Its levels are these `levels` of
    /// the processes' shares. It is collective.
    pub(crate) fn of(
        team: &Team,
        ownership: &Ownership,
        share: Share<'_>,
        levels: &[usize],
        axes: &Axes,
    ) -> Result<Self, Error> {
        let depth = match ownership {
            Ownership::Ranges(starts) => {
                return Self::given(starts, team.processes(), leading_len(axes));
            }
            Ownership::Slices => levels.len().min(1),
            Ownership::Entries => levels.len(),
        };
        balanced(team, share, &levels[..depth], &axes.lens()[..depth])
    }
}

/// Splitters that balance the entries of all shares, by keys made of these `levels`, which have these
/// `lens`. If there is only one, no slice is split. It is collective.
fn balanced(
    team: &Team,
    share: Share<'_>,
    levels: &[usize],
    lens: &[usize],
) -> Result<Splitters, Error> {
    let processes = team.processes();
    let entries = team.each(share.entries.entries());
    let total = entries.iter().sum::<usize>();
    let len = lens.first().copied().unwrap_or(1);
    if total == 0 || levels.is_empty() || processes == 1 {
        let start = |part: usize| (len as u128 * part as u128).div_ceil(processes as u128) as usize;
        return Ok(Splitters::new((1..processes).map(|part| vec![start(part)]).collect(), len));
    }
    let stride = total.div_ceil(SAMPLES_PER_PROCESS.saturating_mul(processes).min(MOST_SAMPLES));
    let counts = Vec::from_iter(entries.iter().map(|entries| entries / stride));
    let is_root = team.process() == 0;
    let drawn = counts[team.process()];
    let gathered = if is_root { counts.iter().sum() } else { 0 };
    let (own, mut all) = team.step(|| {
        let all: Fallible<Vec<_>> = levels.iter().map(|_| memory::filled(gathered, 0)).collect();
        Ok((draw(share, levels, drawn)?, all?))
    })?;
    own.iter().zip(&mut all).for_each(|(own, all)| team.gather(own, &counts, all));
    let cut = team.step(|| if is_root { cut(all, lens, processes) } else { Ok(Vec::new()) })?;
    let keys = team.broadcast(0, cut).chunks(levels.len()).map(<[usize]>::to_vec).collect();
    Ok(Splitters::new(keys, len))
}

/// The global coordinates at these `levels` of so many entries, spread over the `share`.
fn draw(share: Share<'_>, levels: &[usize], count: usize) -> Fallible<Vec<Vec<usize>>> {
    let mut columns =
        levels.iter().map(|_| memory::with_capacity(count)).collect::<Fallible<Vec<_>>>()?;
    let mut reader = Reader::new(share.entries, Isa::widest());
    for at in (0..count).map(|number| sampled(number, count, share.entries.entries())) {
        let entry = reader.read(at..at + 1, Columns::of(levels))?;
        for (column, &level) in columns.iter_mut().zip(levels) {
            column.push(entry.column(level).index(0) + share.origin(level));
        }
    }
    Ok(columns)
}

/// The keys that cut a sample into so many `parts`, end to end.
fn cut(columns: Vec<Vec<usize>>, lens: &[usize], parts: usize) -> Result<Vec<usize>, Failure> {
    let ones = memory::filled(columns[0].len(), 1)?;
    let weights = Coo::<u64, usize>::from_entries(lens, columns, ones)?;
    let mut before = memory::filled(weights.nnz() + 1, 0)?;
    for (at, weight) in weights.values().iter().enumerate() {
        before[at + 1] = before[at] + weight;
    }
    let keys = (0..lens.len()).map(|level| weights.coords(level)).collect();
    let sample = Sample { keys, before: &before, len: lens[0] };
    let cuts =
        if lens.len() == 1 { sample.bottleneck_cuts(parts) } else { sample.even_cuts(parts) };
    let padded = |at| sample.splitter(at).into_iter().chain(std::iter::repeat(0)).take(lens.len());
    Ok(cuts.into_iter().flat_map(padded).collect())
}
