//! ndarray: dense to sparse and back, at any rank and strides.

use std::cmp::Reverse;
use std::mem::MaybeUninit;

use ndarray::{ArrayD, ArrayRef, ArrayView1, ArrayViewD, Axis, Dimension};
use num_traits::Zero;
use quesadilla_formats::memory::{self, Output};
use quesadilla_formats::{Layout, LcoLayout, Radices, Reader};

use crate::plan::order;
use crate::tensor::stream::Request;
use crate::tensor::{check_sizes, natural_order};
use crate::{Error, Lco, Tensor, Value, tuning};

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
        check_sizes::<L::Index>(shape, 0)?;
        let natural = natural_order::<L>(shape.len())?;
        let mut order: Vec<_> = (0..shape.len()).collect();
        order.sort_by_key(|&axis| Reverse(array.strides()[axis].unsigned_abs()));
        let view = array.view().into_dyn().permuted_axes(&order[..]);
        let radices = Radices::new::<u64>(view.shape())?;
        let (keys, values) = nonzeros(view);
        check_sizes::<L::Index>(shape, keys.len())?;
        // SAFETY: the keys are ascending places of the permuted array, and the sizes fit.
        let found = unsafe {
            let layout = LcoLayout::new_unchecked(keys, radices);
            Lco::new_unchecked(shape.to_vec(), order, layout, values)
        };
        if found.order() == natural {
            return found.into_format();
        }
        found.rearranged(Request::stored_in(&natural))
    }

    /// A row-major array with zeros wherever no entry is stored. O(elements + rank · nnz), in
    /// parallel.
    ///
    /// # Errors
    /// If the array cannot be allocated, or its shape is beyond ndarray.
    pub fn to_dense(&self) -> Result<ArrayD<T>, Error> {
        let (shape, values) = (self.shape(), self.values());
        // ndarray bounds this product even if an axis is empty.
        let places =
            shape.iter().fold(1, |places: u128, &len| places.saturating_mul(len.max(1) as u128));
        if places > isize::MAX as u128 {
            return Err(memory::too_large::<T>(places).into());
        }
        let len = shape.iter().product();
        let dense = Output::try_new(len)?;
        tuning::exec(len).map_shares(0..len, |_, share| {
            // SAFETY: the shares are disjoint.
            unsafe { dense.slots(share) }.fill(MaybeUninit::new(T::zero()));
        });
        let (radices, levels) = (Radices::new::<u64>(shape)?, order::inverse(self.order()));
        let (source, exec) = (self.unpacker(), tuning::exec(self.nnz()));
        exec.map_shares(0..self.nnz(), |_, share| {
            let (mut reader, mut places) = (Reader::new(&source, exec.isa), Vec::new());
            for range in exec.blocks(share) {
                places.resize(range.len(), 0u64);
                let block = reader.read(range.clone());
                radices.linearise(block, levels.iter().copied(), &mut places, exec.isa);
                for (&place, &value) in places.iter().zip(&values[range]) {
                    // SAFETY: entries are in bounds, and no two have the same place.
                    unsafe { dense.room().write(place as usize, value) };
                }
            }
        });
        // SAFETY: every element was set to zero.
        let dense = unsafe { dense.into_vec() };
        Ok(ArrayD::from_shape_vec(shape, dense).expect("the shape has been checked"))
    }
}

/// The row-major place and the value of each element that is not zero.
fn nonzeros<T: Value + Zero>(view: ArrayViewD<'_, T>) -> (Vec<u64>, Vec<T>) {
    let exec = tuning::exec(view.len());
    let view = view.to_slice().map_or(view, |flat| ArrayView1::from(flat).into_dyn());
    // Consecutive pieces: a cut across the first axis that has more than one slice.
    let axis = Axis(view.shape().iter().position(|&len| len > 1).unwrap_or(0));
    let slices = view.len_of(axis).div_ceil(exec.threads).max(1);
    let piece_len = slices * (view.len() / view.len_of(axis).max(1));
    let pieces = view.axis_chunks_iter(axis, slices).enumerate().collect();
    let found = exec.map_items(pieces, |(number, piece)| {
        let (mut places, mut values) = (Vec::new(), Vec::new());
        piece.iter().fold((number * piece_len) as u64, |place, value| {
            if !value.is_zero() {
                places.push(place);
                values.push(*value);
            }
            place + 1
        });
        (places, values)
    });
    let (places, values) = found.into_iter().unzip();
    (memory::concat(exec, places), memory::concat(exec, values))
}
