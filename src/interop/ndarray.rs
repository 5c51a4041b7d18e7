//! ndarray: dense to sparse and back, at any rank and strides.

use std::cmp::Reverse;
use std::iter::repeat_n;

use ndarray::{ArrayD, ArrayRef, ArrayView1, ArrayViewD, Axis, Dimension};
use num_traits::Zero;
use quesadilla_engine::Target;
use quesadilla_engine::check::{check_sizes, natural_order, outline};
use quesadilla_engine::plan::order;
use quesadilla_engine::tuning;
use quesadilla_formats::Index;
use quesadilla_formats::defect;
use quesadilla_formats::layouts::{Layout, Pattern};
use quesadilla_formats::runtime::{Fallible, memory};

use crate::error::Error;
use crate::tensor::{Lco, Tensor, Value};

impl<L: Layout, T: Value + Zero> Tensor<L, T> {
    /// The elements of any array or view that are not zero, in the format's natural order. Zeros of
    /// both signs are dropped, and NaN stays.
    ///
    /// It reads the array once, in parallel and in the order of its strides, and then sorts only
    /// the entries.
    ///
    /// ```
    /// let array = ndarray::array![[0., 2.], [3., -0.]];
    /// let a = quesadilla::Coo::<f64>::from_dense(&array.t())?;
    /// assert_eq!(a.values(), [3., 2.]);
    /// assert_eq!(a.to_dense()?, array.t().into_dyn());
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a size is beyond the index type, or the format cannot hold the shape.
    pub fn from_dense<D: Dimension>(array: &ArrayRef<T, D>) -> Result<Self, Error> {
        let shape = array.shape();
        check_sizes(L::Index::INDEX_TYPE, shape, 0)?;
        let natural = natural_order(L::LAYOUT_KIND, shape.len())?;
        let mut order: Vec<_> = (0..shape.len()).collect();
        order.sort_by_key(|&axis| Reverse(array.strides()[axis].unsigned_abs()));
        let view = array.view().into_dyn().permuted_axes(&order[..]);
        let (keys, values) = nonzeros(view)?;
        let outline = outline(Lco::<T, L::Index>::TYPES, shape, Some(&order), keys.len())?;
        let found = Lco::<T, L::Index>::new(Pattern::new(outline, vec![keys.into()])?, values);
        if found.order() == natural {
            return found.into_format();
        }
        found.rearranged(Target::stored_in(L::LAYOUT_KIND, natural))
    }

    /// A row-major array with zeros wherever no entry is stored. O(elements + rank · nnz), in
    /// parallel.
    ///
    /// # Errors
    /// If the array cannot be allocated, or its shape is beyond ndarray.
    pub fn to_dense(&self) -> Result<ArrayD<T>, Error> {
        let shape = self.shape();
        // ndarray bounds this product even if an axis is empty.
        let places =
            shape.iter().fold(1, |places: u128, &len| places.saturating_mul(len.max(1) as u128));
        if places > isize::MAX as u128 {
            return Err(defect::allocation(places, size_of::<T>()).into());
        }
        let sorted: Lco<T, L::Index> = self.rearranged(Target::stored_in(
            Lco::<T, L::Index>::TYPES.kind,
            order::identity(shape.len())?,
        ))?;
        let keys = sorted.keys();
        let len = shape.iter().product();
        let dense = tuning::exec(len).collect(len, |share, dense| {
            let [first, end] =
                [share.start, share.end].map(|at| keys.partition_point(|&key| key < at as u64));
            let mut next = share.start;
            for (&key, &value) in keys[first..end].iter().zip(&sorted.values[first..end]) {
                dense.extend(repeat_n(T::zero(), key as usize - next));
                dense.push(value);
                next = key as usize + 1;
            }
            dense.extend(repeat_n(T::zero(), share.end - next));
            Ok(())
        })?;
        Ok(ArrayD::from_shape_vec(shape, dense).expect("the shape has been checked"))
    }
}

/// The row-major place and the value of each element that is not zero.
fn nonzeros<T: Value + Zero>(view: ArrayViewD<'_, T>) -> Fallible<(Vec<u64>, Vec<T>)> {
    let exec = tuning::exec(view.len());
    let view = view.to_slice().map_or(view, |flat| ArrayView1::from(flat).into_dyn());
    // Consecutive pieces: a cut across the first axis that has more than one slice.
    let axis = Axis(view.shape().iter().position(|&len| len > 1).unwrap_or(0));
    let slices = view.len_of(axis).div_ceil(exec.threads()).max(1);
    let piece_len = slices * (view.len() / view.len_of(axis).max(1));
    let pieces: Vec<_> = view.axis_chunks_iter(axis, slices).collect();
    let found = exec.map(pieces.len(), &|number| {
        let mut places = Vec::new();
        let mut values = Vec::new();
        let mut outcome = Ok(());
        // ndarray's `fold` walks a row at a time, which is much quicker than its `next`.
        pieces[number].iter().fold((number * piece_len) as u64, |place, &value| {
            if !value.is_zero() && outcome.is_ok() {
                outcome = memory::push(&mut places, place).and(memory::push(&mut values, value));
            }
            place + 1
        });
        outcome.map(|()| (places, values))
    })?;
    let (places, values) = found.into_iter().unzip();
    Ok((joined(places)?, joined(values)?))
}

/// The `parts`, one after another.
fn joined<A: Value>(mut parts: Vec<Vec<A>>) -> Fallible<Vec<A>> {
    if parts.len() == 1 {
        return Ok(parts.swap_remove(0));
    }
    let sizes: Vec<_> = parts.iter().map(Vec::len).collect();
    tuning::exec(sizes.iter().sum()).collect_parts(&sizes, |part, all| {
        all.extend(parts[part].iter().copied());
        Ok(())
    })
}
