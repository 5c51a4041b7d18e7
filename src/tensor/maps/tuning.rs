//! Every threshold of the maps, with its reason.

/// How many values ahead a map prefetches: enough to cover a miss to memory, even where the values
/// of one cache line are used together.
pub(crate) const MAP_LOOKAHEAD: usize = 256;
