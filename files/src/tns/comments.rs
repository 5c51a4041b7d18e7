//! The comments that have a meaning, set against the table as it was read. None is half read: each
//! was followed, or gives an error or a notice.

use super::top::Top;
use crate::error::{counted, joined};
use crate::listing::Listing;
use crate::text::remarks::{Keyword, Remark, Remarks};
use crate::{Base, Error, ReadOptions, Remedy, Result};

/// Checks the `remarks` of a whole file, whose entries had so many `parts`, unless an option overrides them.
pub(crate) fn check(
    remarks: &Remarks,
    options: &ReadOptions,
    parts: usize,
    listing: &mut Listing,
) -> Result<()> {
    let Listing { shape, report, .. } = listing;
    for remark in remarks.all(Keyword::Shape).filter(|_| options.shape.is_none()) {
        if remark.shape()?.is_some_and(|stated| stated != *shape) {
            let cause = format!(
                "the rest of the file gives the shape {}, and this comment another",
                joined(&*shape, " x ")
            );
            return Err(Error::damaged(cause).at(&remark.place).remedy(Remedy::shape("to choose")));
        }
    }
    for remark in remarks.all(Keyword::Base).filter(|_| options.base.is_none()) {
        let remedy = Remedy::base("to choose");
        match remark.base().map(|base| usize::from(base == Base::One)) {
            Some(stated) if report.bases.iter().any(|&base| base != stated) => {
                let cause = "the rest of the file gives another base than this comment";
                return Err(Error::damaged(cause).at(&remark.place).remedy(remedy));
            }
            Some(_) => {}
            None => {
                let text = format!("not taken for the base: `{}`", remark.place.text);
                report.notify(Some(remark.place.line), text, Some(remedy));
            }
        }
    }
    let is_free = parts == 1 && options.columns.is_none();
    if let Some(remark) = remarks.all(Keyword::Values).find(|remark| is_free && remark.is_complex())
    {
        return Err(Error::damaged("this comment must stand above the entries").at(&remark.place));
    }
    if let Some(second) = remarks.get(Keyword::Type).and(remarks.all(Keyword::Name).nth(1)) {
        report.notify(Some(second.place.line), "only the first variable was read", None);
    }
    Ok(())
}

/// Gives a notice for each topic of the `remarks` that were not followed, unless something else settles it.
pub(crate) fn notify_hints(remarks: &Remarks, top: &Top<'_>, listing: &mut Listing) {
    let entries = listing.report.entries;
    let bases = listing.report.bases.clone();
    let mut notify = |remark: Option<&Remark>, text: &str, remedy| {
        if let Some(Remark { place, .. }) = remark {
            listing.report.notify(Some(place.line), format!("{text} `{}`", place.text), remedy);
        }
    };

    // Among the entries, a comment of bare numbers is an entry that was taken out.
    let first_entry = top.rows.first().map_or(u64::MAX, |row| row.number);
    let numbers = remarks.get(Keyword::Numbers).filter(|remark| remark.place.line < first_entry);
    if top.declared.shape.is_none() && top.options.shape.is_none() {
        let hint = remarks.get(Keyword::Shape).or(remarks.get(Keyword::AboutShape)).or(numbers);
        notify(hint, "not taken for the shape:", Some(Remedy::shape("to give one")));
    }

    let miscount = remarks.all(Keyword::AboutCount).find(|hint| !hint.numbers().contains(&entries));
    notify(miscount, &format!("the file has {}, against", counted(entries, "entry")), None);

    if top.options.base.is_none() {
        let differs = |hint: &&Remark| bases.iter().any(|&base| Some(base) != hint.topics().base);
        let hint = remarks.all(Keyword::AboutBase).find(differs);
        notify(hint, "not taken for the base:", Some(Remedy::base("to choose")));
    }

    let hint = remarks.get(Keyword::AboutSymmetry);
    notify(hint, "the entries were read as they stand, with no mirror images, despite", None);
}
