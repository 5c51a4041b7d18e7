//! The arrays of an archive. Their headers are checked against each other before any is read.

use std::sync::Arc;

use super::entries::{Arrays, Indexing};
use super::npy::Npy;
use crate::bytes::archive::{Archive, ZipMember};
use crate::error::{excerpt, joined};
use crate::listing::{Listing, Opened, check_rank};
use crate::{Error, FileFormat, NpzClass, NpzLayout, ReadOptions, Report, Result};

/// Far more than the name of any format takes.
const FORMAT_BYTES: u64 = 256;

pub(crate) fn open<'a>(
    archive: &Arc<Archive>,
    options: &'a ReadOptions,
    mut report: Report,
) -> Result<Opened<'a>> {
    options.expect_values()?;
    options.expect_no_columns("an .npz")?;
    let mut arrays = Members { archive, unused: archive.members.iter().collect() };
    // Older versions of pydata/sparse do not name their format.
    let format = match (arrays.has("format"), arrays.has("coords"), arrays.has("compressed_axes")) {
        (false, true, _) => "coo".to_owned(),
        (false, _, true) => "gcxs".to_owned(),
        _ => excerpt(arrays.open("format")?.read_text(FORMAT_BYTES)?.as_bytes()),
    };
    let shape = arrays.list("shape")?;
    let class = arrays.class(shape.len())?;
    let data = arrays.open("data")?;
    let ty = data.value_type()?;
    let (indexing, indices) = arrays.indices(&format, &shape, &data)?;

    report.format = FileFormat::Npz;
    report.dialect =
        format!("{} {format}", if class == NpzClass::Pydata { "pydata/sparse" } else { "SciPy" });
    report.npz_class = Some(class);
    report.npz_layout = Some(match &*format {
        "csr" | "bsr" => NpzLayout::Csr,
        "csc" => NpzLayout::Csc,
        _ => NpzLayout::Coo,
    });
    report.bases = vec![0; shape.len()];
    if data.is_half() {
        report.notify(None, "the float16 values were widened to f32", None);
    }
    note_skipped(
        &Vec::from_iter(arrays.unused.iter().map(|member| member.name.clone())),
        &mut report,
    );

    let wanted = options.shape_over(Some(&shape))?.unwrap_or_default();
    let npz_layout = report.npz_layout;
    let block = (format == "bsr").then(|| [data.shape[1], data.shape[2]]);
    let opened = Opened::shaped(FileFormat::Npz, wanted, move |wanted, overflow| {
        let mut listing = Listing::new(shape.clone(), ty, report);
        let settle = |listing: &mut Listing| listing.resize(wanted.clone());
        Arrays { indexing, indices, data, shape }.read(&mut listing, overflow, &settle)?;
        settle(&mut listing).map(|()| listing)
    });
    Ok(Opened { npz_layout, block, ..opened })
}

/// Tells the user of arrays that mean nothing to us.
pub(super) fn note_skipped(names: &[String], report: &mut Report) {
    if !names.is_empty() {
        let names = excerpt(joined(names, ", ").as_bytes());
        report.notify(None, format!("skipped the rest of the archive: {names}"), None);
        report.style.lose("the rest of its archive");
    }
}

struct Members<'a> {
    archive: &'a Arc<Archive>,
    /// The members that have not been opened.
    unused: Vec<&'a ZipMember>,
}

impl<'a> Members<'a> {
    fn has(&self, name: &str) -> bool {
        self.archive.array(name).is_some()
    }

    fn open(&mut self, name: &'static str) -> Result<Npy> {
        let member = self.archive.array(name).ok_or_else(|| {
            Error::unsupported(format!("the archive has no array `{name}`, so it is not a sparse array as SciPy or pydata/sparse saves them"))
        })?;
        self.pass_over(name);
        let archive = Arc::clone(self.archive);
        let member = member.clone();
        Npy::open(member.len, Arc::new(move || archive.open(&member, name == "data")), name)
    }

    fn pass_over(&mut self, name: &str) {
        self.unused.retain(|member| member.name.strip_suffix(".npy") != Some(name));
    }

    /// An array with a number for each of some axes.
    fn list(&mut self, name: &'static str) -> Result<Vec<usize>> {
        let array = self.open(name)?;
        let len = array.len()?;
        check_rank(len)?;
        let list = array.expect_integers(&[len])?.read_naturals(usize::MAX)?;
        Ok((0..len).map(|at| list.as_ref().index(at)).collect())
    }

    fn class(&mut self, rank: usize) -> Result<NpzClass> {
        if self.has("fill_value") {
            self.open("fill_value")?.expect_zero_fill()?;
        }
        let is_array = self.has("_is_array") && self.open("_is_array")?.read_nonzero()?.is_some();
        Ok(match is_array {
            _ if self.has("fill_value") || !self.has("format") => NpzClass::Pydata,
            false if rank == 2 => NpzClass::Matrix,
            _ => NpzClass::Array,
        })
    }

    /// The index arrays of a tensor in this `format` and `shape`, checked against its `data`.
    fn indices(
        &mut self,
        format: &str,
        shape: &[usize],
        data: &Npy,
    ) -> Result<(Indexing, Vec<Npy>)> {
        let rank = shape.len();
        let compressed = |axes: Vec<usize>, len: usize| {
            let lanes = axes.iter().fold(1_usize, |lanes, &axis| lanes.saturating_mul(shape[axis]));
            (
                Indexing::Compressed(axes),
                vec![("indptr", vec![lanes.saturating_add(1)]), ("indices", vec![len])],
            )
        };
        let (indexing, arrays) = match (format, shape, &data.shape[..]) {
            ("coo", _, &[len]) if self.has("coords") => {
                // Beside a fill value, these repeat `coords` for SciPy.
                if rank == 2 && self.has("fill_value") {
                    self.pass_over("row");
                    self.pass_over("col");
                }
                (Indexing::Coo, vec![("coords", vec![rank, len])])
            }
            ("coo", [_, _], &[len]) => {
                (Indexing::Coo, vec![("row", vec![len]), ("col", vec![len])])
            }
            ("csr", [_], &[len]) => compressed(vec![], len),
            ("csr", [_, _], &[len]) => compressed(vec![0], len),
            ("csc", [_, _], &[len]) => compressed(vec![1], len),
            ("gcxs", [] | [_], &[len]) => {
                ["compressed_axes", "indptr"]
                    .into_iter()
                    .chain((rank == 0).then_some("indices"))
                    .for_each(|name| self.pass_over(name));
                (Indexing::Coo, vec![("indices", vec![len]); rank])
            }
            ("gcxs", _, &[len]) => {
                let axes = self.list("compressed_axes")?;
                if !axes.is_sorted_by(|a, b| a < b)
                    || axes.len() >= rank
                    || axes.last().is_some_and(|&axis| axis >= rank)
                {
                    return Err(Error::damaged(format!(
                        "{axes:?} cannot be the compressed axes at rank {rank}"
                    )));
                }
                compressed(axes, len)
            }
            ("bsr", &[rows, columns], &[count, height @ (1..), width @ (1..)])
                if rows % height == 0 && columns % width == 0 =>
            {
                (
                    Indexing::Bsr,
                    vec![
                        ("indptr", vec![(rows / height).saturating_add(1)]),
                        ("indices", vec![count]),
                    ],
                )
            }
            ("dia", [_, _], &[count, _]) => (Indexing::Dia, vec![("offsets", vec![count])]),
            ("coo" | "csr" | "csc" | "gcxs" | "bsr" | "dia", ..) => {
                return Err(data.damaged(&format!(
                    "has the shape {:?}, which makes no {format} of the shape {shape:?}",
                    data.shape
                )));
            }
            _ => {
                return Err(Error::unsupported(format!(
                    "the sparse format `{format}` cannot be read: save the array as coo, csr or csc"
                )));
            }
        };
        let arrays =
            arrays.into_iter().map(|(name, shape)| self.open(name)?.expect_integers(&shape));
        Ok((indexing, arrays.collect::<Result<_>>()?))
    }
}
