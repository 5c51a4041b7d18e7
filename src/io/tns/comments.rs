//! The comments that have a meaning, set against the table as it was read. None is half read: each
//! was followed, or gives an error or a notice.

use crate::io::error::{Error, Result, counted, joined};
use crate::io::listing::Listing;
use crate::io::options::choices::Base;
use crate::io::options::read::ReadOptions;
use crate::io::remedy::Remedy;
use crate::io::text::remarks::{Keyword, Remarks};

/// Checks the `remarks` of a whole file, whose entries had so many `parts`, unless an option overrides them.
pub(crate) fn check(
    remarks: &Remarks,
    options: &ReadOptions,
    parts: usize,
    listing: &mut Listing,
) -> Result<()> {
    let (len, Listing { shape, report, .. }) = (listing.report.entries, listing);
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
    let miscounts = |count: usize| count != len;
    if let Some(remark) =
        remarks.get(Keyword::Nnz).filter(|nnz| nnz.number().is_some_and(miscounts))
    {
        let text =
            format!("the file has {}, against `{}`", counted(len, "entry"), remark.place.text);
        report.notify(Some(remark.place.line), text, None);
    }
    if let Some(second) = remarks.get(Keyword::Type).and(remarks.all(Keyword::Name).nth(1)) {
        report.notify(Some(second.place.line), "only the first variable was read", None);
    }
    Ok(())
}
