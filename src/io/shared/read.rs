//! From a text file to each process's share of its sorted tensor.

use std::fs::File;

use quesadilla_engine::plan::order;
use quesadilla_formats::layouts::{AnyTensor, Axes, LayoutKind, Outline, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef};
use quesadilla_formats::{Index, IndexType};

use super::tensor::SharedCoo;
use crate::io::assemble::{indices, take_values};
use crate::io::bytes::decompress::Compressor;
use crate::io::error::{Error, Result, refused};
use crate::io::listing::overflow::Overflow;
use crate::io::listing::share::Share;
use crate::io::listing::symmetry::both_triangles;
use crate::io::listing::{Listing, show_coords};
use crate::io::options::choices::FileFormat;
use crate::io::options::write::WriteOptions;
use crate::io::peers::{Assembled, Peers, stopped, wire};
use crate::io::read::{OpenFile, head, is_zip};
use crate::io::text::decode::decode;
use crate::io::{OnDuplicate, duplicates, memory};

/// An entry, as the file has it.
struct Place {
    coords: Vec<usize>,
    line: Option<u64>,
}

wire!(Place { coords, line });

impl OpenFile<'_> {
    /// Reads this process's share of the file. All `peers` then divide the tensor whose axis `k` is the
    /// file's `axes[k]`, in the order in which these `options` will write it.
    #[doc(hidden)]
    pub fn read_shared(
        self,
        axes: Vec<usize>,
        options: &WriteOptions,
        peers: &dyn Peers,
    ) -> Result<SharedCoo> {
        order::check(&axes, self.rank())?;
        let (path, policy, order) =
            (self.path.clone(), self.options.duplicates, options.order_at(self.rank())?);
        let path = path.ok_or_else(|| Error::unsupported("only a file can be read in shares"))?;
        let read = || {
            let share = self.share(File::open(&path)?, peers)?;
            let listing = self.list(&mut Overflow::sharing(&share)).map_err(|error| {
                let line = error.line().map(|line| line + share.skipped.get());
                error.on_line(line)
            })?;
            Sharing { listing, share: &share }.assemble(axes, &order, policy)
        };
        read().map_err(|error| error.in_file(&path))
    }

    /// This process's share of the `file`, if that is plain text, and as long as the others find it.
    fn share<'p>(&self, mut file: File, peers: &'p dyn Peers) -> Result<Share<'p>> {
        let metadata = file.metadata()?;
        let head = if metadata.is_file() { head(&mut file)? } else { Vec::new() };
        let is_wide =
            matches!(decode(&head, Box::new(&head[..])).0.get(..5), Some("UTF-1" | "UTF-3"));
        let is_packed = Compressor::of(&head).is_some() || is_zip(&head);
        if !metadata.is_file() || is_packed || is_wide || self.format() == FileFormat::Hb {
            return Err(Error::unsupported(
                "only a table or Matrix Market can be read in shares, from an uncompressed file in ASCII or UTF-8",
            ));
        }
        let bytes = metadata.len();
        if peers.each(&bytes)?.iter().any(|&other| other != bytes) {
            return Err(Error::damaged("the processes find files of different lengths"));
        }
        Ok(Share { peers, file, bytes, rank: self.rank(), skipped: 0.into() })
    }
}

/// The entries that this process has read, in the shape and with the report of the whole file.
struct Sharing<'a> {
    listing: Listing,
    share: &'a Share<'a>,
}

impl Sharing<'_> {
    fn assemble(
        mut self,
        axes: Vec<usize>,
        order: &[usize],
        policy: Option<OnDuplicate>,
    ) -> Result<SharedCoo> {
        let (peers, ty) = (self.share.peers, self.listing.values.ty);
        let listed = peers.each(&self.listing.len)?;
        // A process gets about the mean of these counts, and never twice the greatest.
        let is_narrow = |size: usize| size <= <u32 as Index>::LIMIT;
        let is_narrow = self.listing.shape.iter().all(|&len| is_narrow(len))
            && listed.iter().all(|&len| is_narrow(2 * len));
        let index = if is_narrow { u32::INDEX_TYPE } else { u64::INDEX_TYPE };
        let columns = self.listing.columns.drain(..).map(|column| indices(column, index));
        let columns = columns.collect::<Result<Vec<_>, _>>().map_err(refused)?;
        let (columns, values) =
            (Vec::from_iter(columns.iter().map(Array::as_ref)), take_values(&mut self.listing)?);
        self.check_triangles(&columns, index)?;

        let whole = Axes::new(&order::picked(&self.listing.shape, &axes), order);
        let (by_level, merge) =
            (order::picked(&columns, &order::picked(&axes, order)), duplicates::merger(ty, policy));
        let (columns, values) = match peers
            .assemble(&whole.lens(), &by_level, values.as_ref(), &*merge)
            .ok_or_else(stopped)?
        {
            Assembled::Share(columns, values) => (columns, values),
            Assembled::Refused(pair) => {
                let [first, second] = self.places(pair, &columns)?;
                let (coords, lines) =
                    (self.show(second.coords), [(0, first.line), (0, second.line)]);
                return Err(duplicates::refusal(&coords, Some(lines), ty, policy));
            }
        };
        let outline = Outline { kind: LayoutKind::Coo, index, axes: whole, entries: values.len() };
        let pattern = Pattern::new(outline, columns).expect("only keys can refuse a shape");
        let mut tensor =
            SharedCoo::new(AnyTensor { pattern, values }, ty, (self.listing.report, axes), peers)?;
        duplicates::note_merged(
            listed.iter().sum::<usize>() - tensor.nnz(),
            ty,
            policy,
            &mut tensor.report,
        );
        Ok(tensor)
    }

    /// Refuses a symmetric file in which one process has read an entry, and another its mirror image.
    fn check_triangles(&self, columns: &[ArrayRef<'_>], index: &IndexType) -> Result<()> {
        let Some(stored) = self.listing.line_map.first_mirror_image() else { return Ok(()) };
        let (peers, entries) = (self.share.peers, || {
            (0..stored).map(|at| (columns[0].index(at), columns[1].index(at)))
        });
        let sides =
            peers.each(&vec![entries().any(|(i, j)| i < j), entries().any(|(i, j)| i > j)])?;
        if !(0..2).all(|side| sides.iter().any(|has| has[side])) {
            return Ok(());
        }
        // Each is moved below the diagonal, with the side that it came from for a value.
        let folded = |pick: fn(usize, usize) -> usize| {
            let mut column = memory::with_capacity(stored)?;
            column.extend(entries().map(|(i, j)| pick(i, j)));
            ArrayRef::of(&column)
                .resized(index.element, quesadilla_engine::tuning::exec(stored))
                .map_err(|error| refused(error.into()))
        };
        let (rows, others, mut sides) =
            (folded(usize::max)?, folded(usize::min)?, memory::with_capacity(stored)?);
        sides.extend(entries().map(|(i, j)| u8::from(i < j)));
        let assembled = peers.assemble(
            &self.listing.shape,
            &[rows.as_ref(), others.as_ref()],
            ArrayRef::of(&sides),
            &|sides, runs| {
                let sides = sides.words::<u8>();
                let other_side = |run: &std::ops::Range<usize>| {
                    sides[run.clone()].iter().position(|&side| side != sides[run.start])
                };
                runs.iter().find_map(|run| Some((run.start, other_side(run)?))).map_or(Ok(()), Err)
            },
        );
        let Assembled::Refused(pair) = assembled.ok_or_else(stopped)? else { return Ok(()) };
        let mut places = self.places(pair, columns)?;
        let line = places[1].line;
        places.sort_by_key(|place| place.coords[0] < place.coords[1]);
        Err(both_triangles(
            places.map(|place| self.show(place.coords)),
            self.listing.report.symmetry,
        )
        .on_line(line))
    }

    /// The places of a `pair` of entries, from the processes that have them in their `columns`.
    fn places(&self, pair: [(usize, usize); 2], columns: &[ArrayRef<'_>]) -> Result<[Place; 2]> {
        let (Share { peers, skipped, .. }, lines) = (self.share, &self.listing.line_map);
        let place = |(process, position): (usize, usize)| {
            let own = (process == peers.process()).then(|| {
                let mut coords =
                    Vec::from_iter(columns.iter().map(|column| column.index(position)));
                if lines.is_mirror_image(position) {
                    coords.reverse();
                }
                Place { coords, line: lines.line(position).map(|line| line + skipped.get()) }
            });
            Ok::<_, Error>(peers.each(&own)?.swap_remove(process).expect("that process has it"))
        };
        Ok([place(pair[0])?, place(pair[1])?])
    }

    fn show(&self, coords: Vec<usize>) -> String {
        show_coords(coords, &self.listing.report.bases)
    }
}
