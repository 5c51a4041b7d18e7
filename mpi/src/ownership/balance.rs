//! Where to cut a sorted sample, so that the parts weigh about the same. Pure.

use crate::tuning::SNAP;

/// The distinct keys of a sample, ascending.
pub(super) struct Sample<'a> {
    /// A column for each level, at least one.
    pub keys: Vec<&'a [usize]>,
    /// The weight before each key, and then that of all.
    pub before: &'a [u64],
    /// The length of level 0.
    pub len: usize,
}

impl Sample<'_> {
    fn count(&self) -> usize {
        self.before.len() - 1
    }

    /// The least key that parts key `at` from those before it. Trailing zeros are left out.
    pub(super) fn splitter(&self, at: usize) -> Vec<usize> {
        if at == 0 || at == self.count() {
            return vec![if at == 0 { 0 } else { self.len }];
        }
        let shared = self.keys.iter().take_while(|column| column[at - 1] == column[at]).count();
        self.keys[..=shared].iter().map(|column| column[at]).collect()
    }

    /// The cut that has most nearly this `weight` before it.
    fn nearest(&self, weight: u64) -> usize {
        let above = self.before.partition_point(|&before| before < weight);
        let is_below_nearer =
            above > 0 && weight - self.before[above - 1] < self.before[above] - weight;
        above - usize::from(is_below_nearer)
    }

    /// The first key of each of so many `parts` but the first, for equal weights. A cut falls within
    /// a slice only if its edges are too far.
    pub(super) fn even_cuts(&self, parts: usize) -> Vec<usize> {
        let total = self.before[self.count()];
        let tops = self.keys[0];
        let cut = |part: usize| {
            let ideal = total * part as u64 / parts as u64;
            let at = self.nearest(ideal);
            let Some(&slice) = tops.get(at) else { return at };
            let edges = [
                tops.partition_point(|&top| top < slice),
                tops.partition_point(|&top| top <= slice),
            ];
            let miss = |edge: &usize| self.before[*edge].abs_diff(ideal);
            let near = edges.into_iter().filter(|edge| miss(edge) <= total / parts as u64 / SNAP);
            near.min_by_key(miss).unwrap_or(at)
        };
        (1..parts).map(cut).collect()
    }

    /// The same, for keys that are whole slices: the heaviest part is as light as it can be, and within
    /// that bound each part takes an even share of what is left.
    pub(super) fn bottleneck_cuts(&self, parts: usize) -> Vec<usize> {
        let before = self.before;
        let total = self.before[self.count()];
        let reach =
            |from: usize, load: u64| before.partition_point(|&end| end <= before[from] + load) - 1;
        let mut least = 0;
        let mut load = total;
        while least < load {
            let middle = least.midpoint(load);
            if (0..parts).fold(0, |from, _| reach(from, middle)) == self.count() {
                load = middle;
            } else {
                least = middle + 1;
            }
        }
        // First the earliest that each cut can be, if the parts after it are to hold the rest.
        let mut cuts = vec![0; parts - 1];
        let mut at = self.count();
        for cut in cuts.iter_mut().rev() {
            at = before.partition_point(|&start| start + load < before[at]);
            *cut = at;
        }
        at = 0;
        for (part, cut) in cuts.iter_mut().enumerate() {
            let aim = before[at] + (total - before[at]).div_ceil((parts - part) as u64);
            at = self.nearest(aim).max(at + 1).max(*cut).min(reach(at, load));
            *cut = at;
        }
        cuts
    }
}

#[cfg(test)]
mod tests {
    use super::Sample;

    /// The lightest that the heaviest of so many `parts` can be, by trying every cut.
    fn best(weights: &[u64], parts: usize) -> u64 {
        let cut_at = |at| best(&weights[..at], 1).max(best(&weights[at..], parts - 1));
        if parts == 1 {
            weights.iter().sum()
        } else {
            (0..=weights.len()).map(cut_at).min().unwrap()
        }
    }

    fn loads(weights: &[u64], parts: usize) -> Vec<u64> {
        let before = Vec::from_iter((0..=weights.len()).map(|at| weights[..at].iter().sum()));
        let tops = Vec::from_iter(0..weights.len());
        let cuts =
            Sample { keys: vec![&tops], before: &before, len: tops.len() }.bottleneck_cuts(parts);
        let ends = [&[0], &cuts[..], &[weights.len()]].concat();
        ends.windows(2).map(|ends| weights[ends[0]..ends[1]].iter().sum()).collect()
    }

    #[test]
    fn whole_slices_get_the_least_bottleneck() {
        for code in 0..4u64.pow(6) {
            let weights = Vec::from_iter(
                (0..6).map(|digit| [1, 2, 5, 19][(code >> (2 * digit)) as usize % 4]),
            );
            let parts = 1 + code as usize % 7 % 5;
            assert_eq!(
                loads(&weights, parts).into_iter().max(),
                Some(best(&weights, parts)),
                "{weights:?}"
            );
        }
    }

    #[test]
    fn the_slices_after_a_heavy_one_are_spread_too() {
        assert_eq!(loads(&[90, 1, 1, 1, 1, 1, 1], 4), [90, 2, 2, 2]);
    }
}
