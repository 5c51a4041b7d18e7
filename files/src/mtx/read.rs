//! Matrix Market, from its banner to its entries.

use super::array::{self, Sparsifier};
use super::banner::{Banner, BannerField, Object};
use super::sizes::{self, Sizes};
use crate::listing::{Listing, Opened, check_rank, symmetry};
use crate::text::body::grammar::Grammar;
use crate::text::body::{Body, Count, Rules};
use crate::text::remarks::Remark;
use crate::text::top::line::Line;
use crate::text::top::preamble::Preamble;
use crate::{Base, Error, FileFormat, ReadOptions, Remedy, Report, Result, Symmetry};

pub(crate) fn open<'a>(
    remark: &Remark,
    mut preamble: Preamble<'a>,
    options: &'a ReadOptions,
    mut report: Report,
) -> Result<Opened<'a>> {
    let mut banner = Banner::parse(&remark.words()).map_err(|error| error.at(&remark.place))?;
    options.expect_no_columns("Matrix Market")?;
    let Sizes { shape: declared, count, place, line: size_line } =
        sizes::read(banner, &mut preamble, options, &mut report)?;
    let first = preamble.first_entry()?;
    preamble.describe(&mut report);
    if let Some(names) = preamble.names() {
        report.notify(Some(names.number), "skipped as the names of the columns", None);
        report.style.lose("the names of its columns");
    }
    report.format = if banner.object == Object::Tensor { FileFormat::Ttx } else { FileFormat::Mtx };
    report.dialect = banner.to_string();
    report.symmetry = banner.symmetry;
    if options.base == Some(Base::Zero) {
        report.style.lose("its base, as Matrix Market is written one-based");
    }

    // TensorMarket.jl calls ranks 0 and 1 a `matrix`. The entries must bear that out.
    let fields = first.as_ref().map(Line::width);
    let agrees =
        fields.map_or(count == Some(0), |fields| fields == declared.len() + banner.field.parts());
    if banner.object == Object::Matrix && declared.len() < 2 && !banner.dense && agrees {
        banner.object = Object::Tensor;
        let text = format!("the banner says `matrix`, but the sizes give rank {}", declared.len());
        report.notify(Some(place.line), text, None);
    }
    let shape = options.shape_over(Some(&declared))?.unwrap_or_default();
    check_rank(declared.len()).map_err(|error| error.at(&place))?;
    // An entry of a pattern of rank 0 would be an empty line, but there may be no entry.
    let is_empty_scalar = declared.is_empty()
        && count == Some(0)
        && first.is_none()
        && banner.object == Object::Tensor
        && banner.symmetry == Symmetry::General;
    if !is_empty_scalar {
        for shape in [&declared, &shape] {
            banner.check_shape(shape).map_err(|error| error.at(&place))?;
        }
    }
    let count = match banner.dense {
        true => Some(array::len(&declared, banner.symmetry).map_err(|error| error.at(&place))?),
        false => count,
    };

    let rank = if banner.dense { 0 } else { shape.len() };
    let parts = parts(banner, rank, first.as_ref(), options, &mut report)?;
    // A lone number tells nothing, and its comma may be a decimal mark.
    let telling =
        if rank + parts == 1 { size_line.as_ref().or(first.as_ref()) } else { first.as_ref() };
    if options.pattern {
        banner.field = BannerField::Pattern;
        banner.check().map_err(|error| error.at(&remark.place))?;
    }
    let target = options.wanted().filter(|_| !options.pattern).unwrap_or(banner.field.value_type());
    let rules = Rules {
        grammar: Grammar { target: Some(target), ..Grammar::new(rank, parts, telling, options) },
        shape: Some(shape[..rank].to_vec()),
        shape_line: options.shape.is_none().then_some(place.line),
        declares_shape: true,
        count: count.map(|number| Count { number, place }),
        base: options.base.or(Some(Base::One)),
        signs: Default::default(),
    };

    let opened = Opened::shaped(report.format, shape, move |shape, overflow| {
        let mut listing = rules.listing(report);
        let settle = |listing: &mut Listing| {
            if banner.dense {
                listing.resize(shape.clone())?;
            }
            if options.wanted().is_none() || options.pattern {
                listing.cast(target).map_err(|error| error.remedy(Remedy::WIDER))?;
            }
            symmetry::expand(listing, banner.symmetry)
        };
        let mut cursor =
            banner.dense.then(|| Sparsifier::new(declared, banner.symmetry, &mut listing));
        let body =
            Body::read(preamble, rules, overflow.division, overflow.threads(), &mut |block| {
                if let Some(cursor) = &mut cursor {
                    cursor.append(block, &mut listing)?;
                    overflow.relieve(&mut listing, &settle)?;
                } else {
                    overflow.append(block, &mut listing, &settle)?;
                }
                Ok(overflow.flow())
            })?;
        overflow.drain(&mut listing, &settle)?;
        if banner.dense {
            body.describe(&mut listing.report)?;
            listing.report.bases = vec![1; shape.len()];
        } else {
            body.finish(&mut listing)?;
        }
        settle(&mut listing)?;
        Ok(listing)
    });
    Ok(Opened { is_divisible: !banner.dense, ..opened })
}

/// The fields that make a value. The entries may have values against the banner, or lack them, if
/// an option says so.
fn parts(
    banner: Banner,
    rank: usize,
    first: Option<&Line>,
    options: &ReadOptions,
    report: &mut Report,
) -> Result<usize> {
    if banner.field != BannerField::Pattern {
        return match first.filter(|first| !banner.dense && rank > 0 && first.width() == rank) {
            Some(_) if options.pattern => Ok(0),
            Some(first) => {
                let cause = "the banner declares values, but this entry has none";
                Err(Error::damaged(cause).at(&first.place()).remedy(Remedy::PATTERN))
            }
            None => options.expect_values().map(|()| banner.field.parts()),
        };
    }
    let Some(first) = first else { return Ok(0) };
    let parts @ (1 | 2) = first.width().saturating_sub(rank) else { return Ok(0) };
    if options.pattern {
        let text = "the values under the banner of a pattern were dropped";
        report.notify(Some(first.number), text, None);
        report.style.lose("its values");
    } else if options.value_type.is_none() {
        let remedy = Remedy::value_type("with a type to read them, or --pattern to drop them");
        let cause = "the banner says `pattern`, but the entries have values";
        return Err(Error::damaged(cause).at(&first.place()).remedy(remedy));
    }
    Ok(parts)
}
