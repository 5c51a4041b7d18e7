//! The map of a chain. All its sweeps but the last are taken once more, with *tags* for values: twice
//! an entry's position in the source, plus 1 for a mirror image.

use quesadilla_formats::by_width;
use quesadilla_formats::layouts::Types;
use quesadilla_formats::runtime::{Array, ArrayRef, Fallible, memory};

use super::Chain;
use super::sweep::Sweep;
use crate::assemble::REFUSE;
use crate::blocks::PADDING;
use crate::check::check_sizes;
use crate::error::Error;
use crate::request::{Origins, Request, Source};
use crate::tuning;

impl Chain<'_> {
    /// [`Chain::run`] for `work` that makes a map of a valid source. Gives the origins in the `source` itself. Each entry
    /// must have just one, so duplicates are refused.
    pub fn run_mapped<R>(
        &self,
        source: Source<'_>,
        types: Types,
        work: impl FnOnce(&Request<'_>) -> Result<(R, Origins), Error>,
    ) -> Result<(R, Origins), Error> {
        check_sizes(types.index, &[], source.values.len())?;
        let canonical = source.merge.map(|_| source.canonical()).transpose()?;
        let valid = match &canonical {
            Some(canonical) => Source::valid(&canonical.pattern, canonical.values.as_ref()),
            None => source,
        };
        let mut reads_source = false;
        let (result, origins) = self.run(valid, types, |request| {
            reads_source = std::ptr::addr_eq(request.source.pattern, source.pattern);
            work(request)
        })?;
        Ok((result, if reads_source { origins } else { self.traced(source, types, origins)? }))
    }

    /// The `origins` of the last sweep, followed back to the `source`.
    fn traced(
        &self,
        source: Source<'_>,
        types: Types,
        mut origins: Origins,
    ) -> Result<Origins, Error> {
        let mirrors = self.all().filter(|stage| stage.steps.paired).count();
        if mirrors > 1 {
            return Err(Error::MirroredTwice);
        }
        let entries = source.values.len();
        let tags = tuning::exec(entries).collect(entries, |share, tags| {
            tags.extend(share.map(|position| 2 * position as u64));
            Ok(())
        })?;
        let merge = source.merge.map(|_| REFUSE);
        let tagged = Source { values: ArrayRef::of(&tags), merge, ..source };
        let mut sweep = Sweep::new(tagged, types.index);
        if source.merge.is_some() {
            sweep.build()?;
        }
        for stage in self.all() {
            sweep.begin(stage)?;
            if stage.steps.paired {
                sweep.pair(Some(paired(sweep.input().values.words())?));
            }
            sweep.finish(stage)?;
        }
        let tags = sweep.input().values.words::<u64>();
        if mirrors == 1 && origins.images.is_none() {
            origins.images = Some(memory::filled(origins.sources.len().div_ceil(64), 0)?);
        }
        by_width!(types.index.element, W => {
            let sources = origins.sources.as_mut().words::<W>().iter_mut().enumerate();
            for (at, source) in sources.filter(|(_, source)| **source != PADDING as W) {
                let tag = tags[*source as usize];
                *source = (tag / 2) as W;
                if let Some(images) = &mut origins.images {
                    images[at / 64] |= (tag % 2) << (at % 64);
                }
            }
        });
        Ok(origins)
    }
}

/// Each of the `tags`, and then that of its mirror image.
fn paired(tags: &[u64]) -> Fallible<Array<'static>> {
    let mut pairs = memory::with_capacity(2 * tags.len())?;
    pairs.extend(tags.iter().flat_map(|&tag| [tag, tag + 1]));
    Ok(pairs.into())
}
