//! A map the other way round: where each entry of the source went.

use quesadilla_formats::by_width;
use quesadilla_formats::layouts::pos;
use quesadilla_formats::runtime::{Array, ArrayRef, memory};

use crate::error::Error;

/// For each of so many `inputs`, the output that has it among its `sources`, with the same element.
/// With `pos`, output `e` has `sources[pos[e]..pos[e + 1]]`, and without it each has one. It fails
/// unless each input is there just once. O(inputs + sources).
pub fn destinations(
    sources: ArrayRef<'_>,
    pos: Option<ArrayRef<'_>>,
    inputs: usize,
) -> Result<Array<'static>, Error> {
    by_width!(sources.element(), W => {
        // No output has this number, as their count fits the type.
        const NOWHERE: W = W::MAX;
        let mut destinations = memory::filled(inputs, NOWHERE)?;
        let sources = sources.words::<W>();
        for output in 0..pos.map_or(sources.len(), |pos| pos.len() - 1) {
            let own = pos.map_or(output..output + 1, |pos| pos::children(pos, output));
            for position in sources[own].iter().map(|&source| source as usize) {
                let first = std::mem::replace(&mut destinations[position], output as W);
                if first != NOWHERE {
                    let first = first as usize;
                    return Err(Error::RepeatedEntry { position, first, second: output });
                }
            }
        }
        match destinations.iter().position(|&output| output == NOWHERE) {
            Some(position) => Err(Error::DroppedEntry { position }),
            None => Ok(destinations.into()),
        }
    })
}
