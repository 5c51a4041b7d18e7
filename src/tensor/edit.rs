//! Changing a tensor's values, dropping entries, and changing its index type.

use num_traits::Zero;
use quesadilla_formats::{Index, Layout, memory};

use super::select::Selection;
use super::{Tensor, check_sizes};
use crate::error::or_panic;
use crate::{Error, Value, tuning};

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
        let values = memory::mapped(tuning::exec(self.nnz()), &self.values, |&value| f(value));
        Tensor {
            shape: self.shape.clone(),
            order: self.order.clone(),
            layout: self.layout.clone(),
            values,
        }
    }

    /// [`map`](Self::map), keeping the index arrays instead of copying them. O(nnz), in parallel.
    #[must_use]
    pub fn into_map<U: Value>(self, f: impl Fn(T) -> U + Sync) -> Tensor<L, U> {
        let values = memory::mapped(tuning::exec(self.nnz()), &self.values, |&value| f(value));
        Tensor { shape: self.shape, order: self.order, layout: self.layout, values }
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
    /// If a matrix's `pos` array cannot be allocated a second time.
    pub fn retain(&mut self, keep: impl Fn(T) -> bool + Sync) {
        let values = &self.values;
        let kept = Selection::new(tuning::exec(self.nnz()), self.nnz(), |share, marks| {
            marks.extend(values[share].iter().map(|&value| keep(value)));
        });
        if !kept.keeps_all() {
            let values = kept.map_runs(|run| values[run.start]);
            *self = or_panic(self.selected(&kept, values).map_err(Error::from));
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
        check_sizes::<J>(&self.shape, self.nnz())?;
        let exec = tuning::exec(self.nnz());
        // SAFETY: the sizes have just been checked.
        let layout = unsafe { self.layout.to_index_type(exec) };
        let values = memory::copied(exec, &self.values);
        Ok(Tensor { shape: self.shape.clone(), order: self.order.clone(), layout, values })
    }
}
