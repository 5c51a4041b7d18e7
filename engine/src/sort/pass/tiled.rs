//! One histogram pass over long sorted fibres, in tiles.
//!
//! A fibre's entries go all over the output. So this takes a few thousand fibres at a time, keeps a
//! cursor in each, and sweeps them one strip of coordinates after another. A strip's streams of
//! writes stay in cache, and each entry moves just once.

use quesadilla_formats::Defect;
use quesadilla_formats::layouts::{LayoutKind, pos};
use quesadilla_formats::runtime::{Array, Filler, Stock, Unfilled, memory};
use quesadilla_formats::stream::VALUES;

use super::counted::Counted;
use super::grouped::Grouped;
use super::scatter::{Outputs, Tile};
use crate::sort::job::Job;
use crate::tuning::Path;

/// Groups the entries by the coordinate that they have along their fibres, `strip` of those at a time.
pub(in crate::sort) fn tiled(
    job: &Job<'_>,
    strip: usize,
    stock: &mut Stock,
) -> Result<Grouped, Defect> {
    const CHOSEN: &str = "this route is chosen for fibres whose values are stored";
    let (pattern, values) = (job.pattern.expect(CHOSEN), job.source.stored(VALUES).expect(CHOSEN));
    let ((fibres, crd), bins, exec, rank) =
        (pattern.fibres().expect(CHOSEN), job.bins(), job.exec, job.levels.len());
    let (element, entries, mut new_pos) = (crd.element(), crd.len(), Grouped::new_pos(job, stock)?);
    let mut counted =
        Counted::new(job.source, job.levels[0], &vec![0..bins; exec.threads()], exec)?;
    counted.accumulate(bins, Some(&mut new_pos.filler()))?;

    // A tree's fibres have coordinates. One is written as it is, and several by the fibre's number.
    let is_tree = pattern.outline().kind == LayoutKind::Csf;
    let upper = if is_tree {
        pattern
            .band(0..rank - 1, exec)?
            .into_layout(LayoutKind::Coo, exec, &mut Stock::default())?
            .into_parts()
            .1
    } else {
        Vec::new()
    };
    job.tuning.reach(if upper.len() > 1 { Path::TilesOfTrees } else { Path::Tiles });
    let run = (entries / (fibres.len() - 1)).saturating_mul(strip) / bins;
    let tags = if upper.len() > 1 {
        stock.take(element, entries)
    } else {
        stock.take_column(1, element, entries)
    };
    let mut arrays = vec![tags?, stock.take(values.element(), entries)?];
    arrays.iter_mut().try_for_each(|array| array.map_pages(exec))?;
    Outputs::fill(
        &mut Vec::from_iter(arrays.iter_mut().map(Unfilled::filler)),
        entries,
        &mut |outputs| {
            exec.for_each_mut(&mut counted.histograms, &|thread, cursors| {
                let (share, mut numbers) = (exec.share(entries, thread), Array::default());
                let own =
                    pos::parent(fibres, share.start, 0)..pos::parent(fibres, share.end - 1, 0) + 1;
                let mut next = memory::with_capacity(job.tuning.tile.min(own.len()))?;
                for tile in exec.with_block(job.tuning.tile).blocks(own) {
                    next.clear();
                    next.extend(tile.clone().map(|fibre| {
                        fibres.index(fibre).max(share.start)..fibres.index(fibre + 1).min(share.end)
                    }));
                    Filler::from(numbers.at_least(element, tile.len())?).count(tile.clone());
                    let tags = match &upper[..] {
                        [only] => only.as_ref().slice(tile),
                        _ => numbers.as_ref().slice(0..tile.len()),
                    };
                    for strip in exec.with_block(strip).blocks(0..bins) {
                        outputs.scatter_strip(
                            cursors,
                            &mut Tile { next: &mut next, tags, run },
                            strip.end,
                            (crd, values),
                        );
                    }
                }
                Ok(())
            })
        },
    )?;
    let mut grouped = Grouped::new(new_pos, arrays);
    if upper.len() > 1 {
        let numbers = grouped.0.remove(1);
        for (level, &from) in job.levels.iter().enumerate().skip(1) {
            grouped.0.insert(level, upper[from].as_ref().gathered(numbers.as_ref(), exec, stock)?);
        }
    }
    Ok(grouped)
}
