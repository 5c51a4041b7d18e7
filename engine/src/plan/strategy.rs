//! The ways to run a transposition.

use std::fmt;

/// How a transposition runs. Every strategy gives the same result, to the bit.
///
/// Choose one with `Convert::strategy`. The named ones are the
/// published algorithms, kept for comparison; [`Strategy::Auto`] is the one to use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// Runs the [`Plan`](super::Plan) in cache, by the route that suits the entry count, the axis
    /// lengths, a sample of the entries and the thread count.
    #[default]
    Auto,
    /// One histogram or bucketed histogram pass over all entries for each pass of the plan. An
    /// axis whose histograms would outgrow the entries is sorted in several digits.
    Quesadilla,
    /// Top-K-sadilla: [`Strategy::Quesadilla`] for the first K levels, then a comparison sort of
    /// each bucket. With K = 0 it is one comparison sort.
    TopK(usize),
    /// A least-significant-digit radix sort of whole bit-packed coordinates, 8 bits at a time.
    Radix,
    /// Radix permutation: linearise the rearranged axes into a mixed-radix key, and sort by it
    /// alone, stably, within each region of the leading axes that rest.
    RadixPermutation,
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.pad("automatic"),
            Self::Quesadilla => f.pad("Quesadilla"),
            Self::TopK(k) => f.pad(&format!("Top-{k}-sadilla")),
            Self::Radix => f.pad("LSD radix sort"),
            Self::RadixPermutation => f.pad("radix permutation"),
        }
    }
}
