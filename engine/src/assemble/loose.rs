//! Compressed arrays from elsewhere, owned or borrowed: adopted if they are sound, or repaired.

use quesadilla_formats::Defect;
use quesadilla_formats::layouts::{AnyTensor, LayoutKind, LooseLanes, Outline, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef};

use super::merge::Merge;
use crate::error::Error;
use crate::memory::Memory;
use crate::request::into_layout;
use crate::stream::{Sorted, Stream};
use crate::target::Target;
use crate::tuning;

/// The unchecked index arrays of a compressed matrix. Its lanes may be out of order, repeat
/// coordinates or have gaps.
pub struct RawLanes<'a> {
    /// It has as many entries as there are values.
    pub outline: Outline,
    /// Where each lane starts.
    pub pos: Array<'a>,
    /// How many entries each lane has, unless it reaches to the next.
    pub counts: Option<ArrayRef<'a>>,
    /// The coordinates along the lanes.
    pub crd: Array<'a>,
}

impl<'a> RawLanes<'a> {
    /// The matrix with these `values`, in the layout `kind`. It takes over the arrays that it can.
    pub fn repaired(
        self,
        values: Array<'a>,
        kind: LayoutKind,
        merge: &Merge<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        let Self { mut outline, pos, counts, crd } = self;
        let exec = tuning::exec(values.len());
        let loose = LooseLanes::new(&mut outline, pos.as_ref(), crd.as_ref(), counts, exec)?;
        let crd = loose.compacted(crd)?;
        let values = loose.compacted(values)?;
        outline.entries = values.len();
        let mut lent = Pattern::new(outline, vec![loose.tight().into(), crd.as_ref().into()])?;
        let repaired = match lent.check(exec) {
            Ok(()) => {
                let (outline, _) = lent.into_parts();
                let tight = loose.into_tight();
                let pattern = Pattern::new(outline, vec![tight.unwrap_or(pos), crd])?;
                return into_layout(AnyTensor { pattern, values }, kind);
            }
            // The bounds are checked before the order.
            Err(Defect::Unsorted { .. } | Defect::Repeated { .. }) => {
                let stream = Stream::of(&lent, values.as_ref()).only(Sorted::ButFor(1, 2));
                stream.assemble(Target::new(kind), Memory::Fresh, merge)
            }
            Err(defect) => Err(defect.into()),
        };
        repaired.map_err(|error| as_given(error, &loose))
    }
}

/// An `error` about lanes without their gaps, with the positions of the arrays as they were given.
fn as_given(mut error: Error, loose: &LooseLanes<'_>) -> Error {
    match &mut error {
        Error::Layout(Defect::OutOfBounds { position, .. }) => {
            *position = loose.position(*position)
        }
        Error::Duplicate { first, second, .. } => {
            *first = loose.position(*first);
            *second = loose.position(*second);
        }
        _ => {}
    }
    error
}
