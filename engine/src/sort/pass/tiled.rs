//! One histogram pass over long sorted fibres, in tiles.
//!
//! A fibre's entries go all over the output. So this takes a few thousand fibres at a time, keeps a
//! cursor in each, and sweeps them one strip of coordinates after another. A strip's streams of
//! writes stay in cache, and each entry moves just once.

use quesadilla_formats::Defect;
use quesadilla_formats::layouts::{LayoutKind, Pattern, pos};
use quesadilla_formats::runtime::{Array, Exec, Stock, Unfilled, WorkArray, memory};
use quesadilla_formats::stream::VALUES;

use super::counted::Counted;
use super::grouped::Grouped;
use super::histogram::Histogram;
use super::scatter::{Outputs, Tile};
use crate::sort::job::Job;
use crate::tuning::Path;

/// Groups the entries by the coordinate that they have along their fibres, `strip` of those at a
/// time.
pub(in crate::sort) fn tiled(
    job: &Job<'_>,
    strip: usize,
    stock: &mut Stock,
) -> Result<Grouped, Defect> {
    const CHOSEN: &str = "this route is chosen for fibres whose values are stored";
    let pattern = job.pattern.expect(CHOSEN);
    let values = job.source.stored(VALUES).expect(CHOSEN);
    let (fibres, crd) = pattern.fibres().expect(CHOSEN);
    let exec = job.exec;
    let bins = job.bins();
    let element = crd.element();
    let entries = crd.len();
    let mut new_pos = Grouped::new_pos(job, stock)?;
    let mut counted =
        Counted::new(job.source, job.levels[0], &vec![0..bins; exec.threads()], exec)?;
    counted.accumulate(bins, Some(&mut new_pos.filler()))?;

    // An entry is written with the *tag* of its fibre. That is the fibre's coordinate if it has
    // just one, and otherwise its number, by which its coordinates are gathered afterwards.
    let upper = fibre_coords(pattern, exec)?;
    job.tuning.reach(if upper.len() > 1 { Path::TilesOfTrees } else { Path::Tiles });
    let tags = if upper.len() > 1 {
        stock.take(element, entries)?
    } else {
        stock.take_column(1, element, entries)?
    };
    let mut arrays = vec![tags, stock.take(values.element(), entries)?];
    for array in &mut arrays {
        array.map_pages(exec)?;
    }

    let run = (entries / (fibres.len() - 1)).saturating_mul(strip) / bins;
    let sweep = |outputs: &Outputs<'_>, thread: usize, cursors: &mut Histogram| {
        let share = exec.share(entries, thread);
        let own = pos::parent(fibres, share.start, 0)..pos::parent(fibres, share.end - 1, 0) + 1;
        let mut numbers = WorkArray::default();
        let mut next = memory::with_capacity(job.tuning.tile.min(own.len()))?;
        for tile in exec.with_block(job.tuning.tile).blocks(own) {
            next.clear();
            for fibre in tile.clone() {
                let children = pos::children(fibres, fibre);
                next.push(children.start.max(share.start)..children.end.min(share.end));
            }
            numbers.refill(element, tile.len())?.count(tile.clone());
            let tags = match &upper[..] {
                [only] => only.as_ref().slice(tile),
                _ => numbers.as_ref(),
            };
            let tile = &mut Tile { next: &mut next, tags, run };
            for strip in exec.with_block(strip).blocks(0..bins) {
                outputs.scatter_strip(cursors, tile, strip.end, crd, values);
            }
        }
        Ok(())
    };
    let mut fillers = Vec::from_iter(arrays.iter_mut().map(Unfilled::filler));
    counted.fill(&mut fillers, &sweep)?;
    drop(fillers);

    let mut grouped = Grouped::new(new_pos, arrays);
    if upper.len() > 1 {
        let numbers = grouped.0.remove(1);
        for (level, &from) in job.levels.iter().enumerate().skip(1) {
            grouped.0.insert(level, upper[from].as_ref().gathered(numbers.as_ref(), exec, stock)?);
        }
    }
    Ok(grouped)
}

/// The coordinates of the fibres of a tree, a column for each level. Those of a matrix need none.
fn fibre_coords(pattern: &Pattern<'_>, exec: Exec) -> Result<Vec<Array<'static>>, Defect> {
    if pattern.outline().kind != LayoutKind::Csf {
        return Ok(Vec::new());
    }
    let upper = pattern.band(0..pattern.axes().rank() - 1, false);
    let (_, columns) =
        upper.into_layout(LayoutKind::Coo, exec, &mut Stock::default())?.into_parts();
    Ok(columns)
}
