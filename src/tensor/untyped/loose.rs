//! Compressed arrays from elsewhere, owned or borrowed: adopted if they are sound, or repaired.

use quesadilla_formats::Defect;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind, LooseLanes, Outline, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef};

use super::assemble::Merge;
use super::stream::{Sorted, Stream, into_layout};
use crate::error::Error;
use crate::tuning;

/// The unchecked arrays of a compressed matrix.
pub(crate) struct RawLanes<'a> {
    /// It has as many entries as there are values.
    pub outline: Outline,
    pub pos: Array<'a>,
    pub crd: Array<'a>,
    pub values: Array<'a>,
}

impl RawLanes<'_> {
    /// The matrix in the layout `kind`, from lanes that may be out of order, repeat coordinates or
    /// have gaps.
    pub(crate) fn repaired(
        self,
        counts: Option<ArrayRef<'_>>,
        kind: LayoutKind,
        merge: &Merge<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        let (exec, Self { mut outline, pos, crd, values }) =
            (tuning::exec(self.values.len()), self);
        let loose = LooseLanes::new(&mut outline, (pos.as_ref(), crd.as_ref()), counts, exec)?;
        let (crd, values) = (loose.compacted(crd)?, loose.compacted(values)?);
        outline.entries = values.len();
        let mut lent = Pattern::new(outline, vec![loose.tight().into(), crd.as_ref().into()])?;
        let repaired = match lent.check(exec) {
            Ok(()) => {
                let outline = lent.into_parts().0;
                let tight = loose.into_tight();
                return into_layout(
                    AnyTensor {
                        pattern: Pattern::new(outline, vec![tight.unwrap_or(pos), crd])?,
                        values,
                    },
                    kind,
                );
            }
            // The bounds are checked before the order.
            Err(Defect::Unsorted { .. } | Defect::Repeated { .. }) => {
                Stream::of(&lent, values.as_ref()).only(Sorted::ButFor(1, 2)).assemble(kind, merge)
            }
            Err(defect) => Err(defect.into()),
        };
        repaired.map_err(|mut error| {
            match &mut error {
                Error::Layout(Defect::OutOfBounds { position, .. }) => {
                    *position = loose.position(*position)
                }
                Error::Duplicate { first, second, .. } => {
                    (*first, *second) = (loose.position(*first), loose.position(*second))
                }
                _ => {}
            }
            error
        })
    }
}
