//! Another language's arrays, which may be unsorted and hold duplicates, as the source of a conversion.

use quesadilla_formats::layouts::{AnyTensor, Ascent, LayoutKind, Pattern};
use quesadilla_formats::runtime::{Array, ArrayRef, Stock};
use quesadilla_formats::stream::Columns;
use quesadilla_formats::{Defect, Index, IndexType};

use crate::error::Error;
use crate::tensor::symbolic;
use crate::tensor::untyped::{
    Conversion, Lent, Merge, Request, Sorted, Stream, natural_order, outline,
};
use crate::{Triangle, View, tuning};

/// Borrowed arrays whose lengths and bounds have been checked.
pub struct Source<'a> {
    pattern: Pattern<'a>,
    values: ArrayRef<'a>,
    /// How far the entries are in order, unless they keep every rule of a tensor.
    loose: Option<Sorted>,
}

/// What to make of a [`Source`]: the choices of a [`Convert`](crate::Convert).
#[derive(Clone)]
#[allow(missing_docs, reason = "each field is the argument of the method of its name")]
pub struct Target<'a> {
    pub kind: LayoutKind,
    pub symmetric: Option<Triangle>,
    pub selected: Vec<(usize, &'a [usize])>,
    pub triangle: Option<Triangle>,
    pub transposed: Option<&'a [usize]>,
    /// By default the natural order.
    pub reordered: Option<&'a [usize]>,
    /// Whether the columns of a `Coo` should be fit to be [joined](Array::joined).
    pub stacked: bool,
}

/// One stage of a map: output `e` is made of the inputs `sources[pos[e]..pos[e + 1]]`.
pub struct Stage {
    /// Positions in the input.
    pub sources: Array<'static>,
    /// It is left out if each output has one source.
    pub pos: Option<Array<'static>>,
}

impl<'a> Source<'a> {
    /// Checks the `arrays` of a layout, listed as its [`LayoutKind`] says. The entries of a `Coo`,
    /// and those in a lane of a matrix, may be in any order and repeat.
    pub fn new(
        types: (LayoutKind, &'static IndexType),
        (shape, order): (&[usize], Option<&[usize]>),
        arrays: &[ArrayRef<'a>],
        values: ArrayRef<'a>,
    ) -> Result<Self, Error> {
        let (outline, exec) =
            (outline(types, shape, order, values.len())?, tuning::exec(values.len()));
        let (name, count) = match outline.kind {
            LayoutKind::Coo => ("coordinate", shape.len()),
            LayoutKind::Csf => ("pos and crd", 2 * shape.len()),
            LayoutKind::Csr | LayoutKind::Csc => ("index", 2),
            LayoutKind::Lco(_) => ("key", 1),
        };
        Defect::check_count(name, count, arrays.len())?;
        let mut pattern =
            Pattern::new(outline, arrays.iter().map(|&array| array.into()).collect())?;
        let loose = match types.0 {
            LayoutKind::Coo => match pattern.check_entries(exec)? {
                Ascent::Strict => None,
                Ascent::Weak => Some(Sorted::Wholly),
                Ascent::None => Some(Sorted::Not),
            },
            kind => match pattern.check(exec) {
                Ok(()) => None,
                // The bounds are checked before the order.
                Err(Defect::Unsorted { .. } | Defect::Repeated { .. }) if kind.is_compressed() => {
                    Some(Sorted::Adapted { scrambled: Columns::one(1), mirrored: false })
                }
                Err(defect) => return Err(defect.into()),
            },
        };
        Ok(Self { pattern, values, loose })
    }

    /// Lends a valid `tensor`.
    pub fn of(tensor: &'a AnyTensor<'_>) -> Self {
        Self { pattern: tensor.pattern.lend(), values: tensor.values.as_ref(), loose: None }
    }

    /// Whether the entries are sorted and free of duplicates.
    pub fn is_canonical(&self) -> bool {
        self.loose.is_none()
    }

    /// The values, as they were given.
    pub fn values(&self) -> ArrayRef<'a> {
        self.values
    }

    /// The same entries with typed `values`. Panics unless it is canonical, with indices as wide as
    /// `I`, and there is a value for each entry.
    pub fn view<'s, T, I: Index>(&'s self, values: &'s [T]) -> View<'s, T, I> {
        let (outline, arrays) = self.pattern.lend().into_parts();
        assert!(self.is_canonical() && values.len() == outline.entries);
        assert!(outline.index == I::INDEX_TYPE);
        View::new(Pattern::new(outline, arrays).expect("it was a pattern"), values)
    }

    /// The canonical tensor of these entries, in their own layout and storage order.
    pub fn canonical(&self, merge: &Merge<'_>) -> Result<AnyTensor<'static>, Error> {
        self.stream().assemble(self.pattern.outline().kind, merge)
    }

    /// The `target`, in new arrays. Duplicates are merged before any step is taken.
    pub fn convert(
        &self,
        target: &Target<'_>,
        merge: &Merge<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        let (conversion, index) = (self.conversion(target)?, self.pattern.outline().index);
        let (kind, request) = (target.kind, conversion.request());
        let is_stacked = target.stacked && kind == LayoutKind::Coo;
        let mut stock = Stock::of_rows(if is_stacked { self.pattern.axes().rank() } else { 0 });
        match self.loose {
            None if is_stacked => {
                conversion.adapted(self.values, index)?.stream().collect(kind, request, &mut stock)
            }
            None => conversion.run(self.values, (kind, index), None),
            Some(_) if conversion.steps.are_none() => {
                self.stream().assemble_as(kind, request, stock, merge)
            }
            Some(_) => Source::of(&self.canonical(merge)?).convert(target, merge),
        }
    }

    /// The pattern of the `target`, and the stages that take the values there, one after another.
    pub fn map(&self, target: &Target<'_>) -> Result<(Pattern<'static>, Vec<Stage>), Error> {
        let (conversion, own) = (self.conversion(target)?, self.pattern.outline());
        if self.is_canonical() {
            let (result, origins) =
                conversion.run_mapped(ArrayRef::units(own.entries), (target.kind, own.index))?;
            return Ok((result.pattern, vec![Stage { sources: origins.sources, pos: None }]));
        }
        let is_direct = conversion.steps.are_none();
        let (kind, request) = if is_direct {
            (target.kind, conversion.request())
        } else {
            (own.kind, Request::default())
        };
        let (pattern, sources, pos) = symbolic(self.stream(), kind, request)?;
        let values = ArrayRef::units(pattern.outline().entries);
        let first = Stage { pos: (values.len() < own.entries).then_some(pos), sources };
        if is_direct {
            return Ok((pattern, vec![first]));
        }
        let (result, mut stages) = Source { pattern, values, loose: None }.map(target)?;
        stages.insert(0, first);
        Ok((result, stages))
    }

    fn stream(&self) -> Stream<'_> {
        self.loose.into_iter().fold(Stream::of(&self.pattern, self.values), Stream::only)
    }

    fn conversion<'s>(&'s self, target: &Target<'s>) -> Result<Conversion<'s>, Error> {
        let mut conversion = Conversion::new(Lent::Tensor(&self.pattern));
        (conversion.steps.symmetric, conversion.steps.triangle) =
            (target.symmetric, target.triangle);
        for &(axis, indices) in &target.selected {
            conversion.steps.select(axis, indices);
        }
        let natural = natural_order(target.kind, self.pattern.axes().rank())?;
        let stored = target.reordered.or((!target.kind.is_compressed()).then_some(natural));
        conversion.order = stored.map(<[usize]>::to_vec);
        conversion.axes = target.transposed.map(<[usize]>::to_vec);
        Ok(conversion)
    }
}

impl Target<'_> {
    /// The same tensor, in the layout `kind` and its natural order.
    pub fn new(kind: LayoutKind) -> Self {
        Self {
            kind,
            symmetric: None,
            selected: Vec::new(),
            triangle: None,
            transposed: None,
            reordered: None,
            stacked: false,
        }
    }
}
