//! Changing a tensor's values, dropping entries, and changing its index type.

use num_traits::Zero;
use quesadilla_engine::Selection;
use quesadilla_engine::check::check_sizes;
use quesadilla_engine::tuning;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::Layout;
use quesadilla_formats::runtime::marks;

use crate::error::{Error, or_panic};
use crate::tensor::erase::{in_layout, packed};
use crate::tensor::types::{Tensor, Value};

impl<L: Layout, T: Value> Tensor<L, T> {
    /// A copy with `f` applied to each value. O(rank · nnz), with `f` called in parallel.
    ///
    /// ```
    /// let a = quesadilla::Coo::<f64>::from_entries(&[4], vec![vec![1, 3]], vec![0.5, 2.5])?;
    /// assert_eq!(a.map(|value| value as u8).values(), [0, 2]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    #[must_use]
    pub fn map<U: Value>(&self, f: impl Fn(T) -> U + Sync) -> Tensor<L, U> {
        Tensor::new(self.pattern.clone(), self.mapped(f))
    }

    /// [`map`](Self::map), keeping the index arrays instead of copying them. O(nnz), in parallel.
    #[must_use]
    pub fn into_map<U: Value>(self, f: impl Fn(T) -> U + Sync) -> Tensor<L, U> {
        let values = self.mapped(f);
        Tensor::new(self.pattern, values)
    }

    fn mapped<U: Value>(&self, f: impl Fn(T) -> U + Sync) -> Vec<U> {
        or_panic(tuning::exec(self.nnz()).mapped(&self.values, |&value| f(value)))
    }

    /// Drops the entries whose value is zero, of either sign, as [`retain`](Self::retain) would.
    /// O(rank · nnz), in parallel.
    pub fn prune(&mut self)
    where
        T: Zero,
    {
        self.retain(|value| !value.is_zero());
    }

    /// Keeps only the entries whose value satisfies `keep`, which is called once for each.
    /// O(rank · nnz), in parallel. If `keep` panics, the tensor is unchanged.
    ///
    /// # Panics
    /// If the new arrays cannot be allocated.
    pub fn retain(&mut self, keep: impl Fn(T) -> bool + Sync) {
        let pattern = &self.pattern;
        let values = &self.values[..];
        let kept =
            or_panic(Selection::new(tuning::exec(values.len()), values.len(), &|share, words| {
                let sixty_fours = words.iter_mut().zip(values[share].chunks(64));
                sixty_fours.for_each(|(word, values)| {
                    *word = marks::of(values.iter(), |&value| keep(value))
                });
                Ok(())
            }));
        if !kept.keeps_all() {
            *self = Self::of(or_panic(packed(&kept, pattern, values, pattern.outline().clone())));
        }
    }

    /// A copy with the index type `J`. O(rank · nnz), in parallel.
    ///
    /// ```
    /// use quesadilla::Coo;
    ///
    /// let wide = Coo::<f64, u64>::from_entries(&[9], vec![vec![7]], vec![1.])?;
    /// let narrow: Coo<f64, i32> = wide.to_index_type::<i32>()?;
    /// assert_eq!(narrow.coords(0), [7]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If an axis length or the entry count is beyond `J`.
    pub fn to_index_type<J: Index>(&self) -> Result<Tensor<L::Indexed<J>, T>, Error> {
        check_sizes(J::INDEX_TYPE, self.shape(), self.nnz())?;
        let exec = tuning::exec(self.nnz());
        let pattern = self.pattern.lend().into_owned(J::INDEX_TYPE, exec)?;
        in_layout(pattern, self.values(), L::LAYOUT_KIND).map(Tensor::of)
    }
}
