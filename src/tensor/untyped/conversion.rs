//! A conversion with every choice spelled out.

use quesadilla_formats::layouts::{AnyTensor, LayoutKind, Outline};
use quesadilla_formats::runtime::{Array, ArrayRef, Element, Fallible, Stock, Unfilled, marks};
use quesadilla_formats::stream::Payload;
use quesadilla_formats::{IndexType, by_width};

use super::lent::Lent;
use super::outline::{check_sizes, outline};
use super::selection::Selection;
use super::steps::sieve::sieved;
use super::steps::splice::Lanes;
use super::steps::{Adapted, Steps};
use super::stream::{Request, Spent, reclaimed};
use crate::error::Error;
use crate::plan::Strategy;
use crate::tuning;

/// A source, and all that is to be done to it.
pub(crate) struct Conversion<'a> {
    pub pattern: Lent<'a>,
    pub steps: Steps<'a>,
    /// The value of each entry and then that of its mirror image, if the two may differ.
    pub pairs: Option<Fallible<Array<'static>>>,
    pub axes: Option<Vec<usize>>,
    pub order: Option<Vec<usize>>,
    pub strategy: Strategy,
}

/// Where each entry of a result came from.
#[derive(Default)]
pub(crate) struct Origins {
    /// The position of each in the source.
    pub sources: Array<'static>,
    /// A mark on each that is a mirror image, if those have values of their own.
    pub images: Option<Vec<u64>>,
}

impl<'a> Conversion<'a> {
    /// The one that changes nothing.
    pub(crate) fn new(pattern: Lent<'a>) -> Self {
        Self {
            pattern,
            steps: Steps::default(),
            pairs: None,
            axes: None,
            order: None,
            strategy: Strategy::Auto,
        }
    }

    pub(crate) fn request(&self) -> Request<'_> {
        Request {
            axes: self.axes.as_deref(),
            order: self.order.as_deref(),
            strategy: self.strategy,
        }
    }

    /// What the entries of the result take their values from, if the source has these `values`.
    fn values<'s>(&'s self, values: ArrayRef<'s>) -> Fallible<ArrayRef<'s>> {
        match &self.pairs {
            Some(pairs) => pairs.as_ref().map(Array::as_ref).map_err(|&refused| refused),
            None => Ok(values),
        }
    }

    /// The entries of the result, in no order yet, given the `values` of the source.
    pub(crate) fn adapted<'s>(
        &'s self,
        values: ArrayRef<'s>,
        index: &'static IndexType,
    ) -> Result<Adapted<'s>, Error> {
        self.steps.adapt(
            &self.pattern,
            (Payload::Values(self.values(values)?), self.pairs.is_some()),
            index,
        )
    }

    /// The result, in the arrays of a `spent` tensor if there is one.
    pub(crate) fn run(
        &self,
        values: ArrayRef<'_>,
        (kind, index): (LayoutKind, &'static IndexType),
        mut spent: Spent<'_>,
    ) -> Result<AnyTensor<'static>, Error> {
        let source = self.pattern.outline();
        if let (Some(&[outer, inner]), None, None) = (kind.order(), &self.axes, &self.order)
            && (source.kind, source.index.element) == (kind, index.element)
        {
            let target =
                || outline((kind, index), &self.steps.shape(source.axes.shape())?, None, 0);
            let stock = &mut |target: &Outline| reclaimed(&mut spent, target);
            if let Some(indices) = self.steps.only_along(outer) {
                let mut target = target()?;
                target.axes.set_extent(1, source.axes.extent(1));
                return Lanes::of(&self.pattern, values, 0).picked(indices, target, stock);
            } else if let Some(indices) = self.steps.only_along(inner)
                && indices.is_sorted_by(|a, b| a < b)
            {
                return sieved((&self.pattern, values), indices, target()?, stock);
            }
        }
        self.adapted(values, index)?.stream().collect_into(kind, self.request(), spent)
    }

    /// The result, by way of the positions of its entries.
    pub(crate) fn run_mapped(
        &self,
        values: ArrayRef<'_>,
        (kind, index): (LayoutKind, &'static IndexType),
    ) -> Result<(AnyTensor<'static>, Origins), Error> {
        let (entries, paired, stock) = (values.len(), self.pairs.is_some(), &mut Stock::default());
        check_sizes(index, &[], entries)?;
        // The engine has more routes for values that are stored, but a step may read only a few.
        let (element, counting) =
            (if paired { Element::integer::<u64>() } else { index.element }, self.steps.are_none());
        let stored =
            Array::counting(element, if counting { entries } else { 0 }, tuning::exec(entries))?;
        let positions = if counting {
            Payload::Values(stored.as_ref())
        } else {
            Payload::Positions { first: 0, element }
        };
        let adapted = self.steps.adapt(&self.pattern, (positions, paired), index)?;
        let mut result = adapted.stream().collect(kind, self.request(), stock)?;
        let (sources, exec) =
            (std::mem::take(&mut result.values), tuning::exec(result.pattern.outline().entries));
        result.values = self.values(values)?.gathered(sources.as_ref(), exec, stock)?;
        if !paired {
            return Ok((result, Origins { sources, images: None }));
        }
        let pairs = sources.words::<u64>();
        let images = Selection::new(exec, pairs.len(), &|share, words| {
            for (word, pairs) in words.iter_mut().zip(pairs[share].chunks(64)) {
                *word = marks::of(pairs.iter(), |pair| pair % 2 == 1);
            }
            Ok(())
        })?;
        let sources = Unfilled::new(index.element, pairs.len())?.by_shares(exec, &|share, out| {
            by_width!(index.element, W => out.extend(pairs[share].iter().map(|pair| (pair / 2) as W)));
            Ok(())
        })?;
        Ok((result, Origins { sources, images: Some(images.marks) }))
    }
}
