//! Entrywise arithmetic with a view on either side.

use std::ops::{Add, Mul, Sub};

use num_traits::Zero;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{Layout, LayoutKind};

use super::entrywise::{intersection, union};
use super::operand::Operand;
use crate::error::{Error, or_panic};
use crate::tensor::erase::in_layout;
use crate::tensor::{Coo, Tensor, Value, View};

/// Implements an operator and its `checked` method, by a function that `combines` two operands.
macro_rules! with_views {
    ($Op:ident $op:ident, $checked:ident, $combines:expr, $($bound:tt)*) => {
        impl<T: Value + $($bound)*, I: Index> View<'_, T, I> {
            #[doc = concat!("[`Tensor::", stringify!($checked), "`],")]
            /// as a `Coo` in the storage order of this view.
            /// The `other` is a view, or a reference to a view or a tensor.
            ///
            /// # Errors
            /// As for a tensor.
            pub fn $checked<'b>(
                &self,
                other: impl Into<View<'b, T, I>>,
            ) -> Result<Coo<T, I>, Error>
            where
                T: 'b,
            {
                let other = other.into();
                let (pattern, values) = $combines(Operand::viewed(self), Operand::viewed(&other))?;
                in_layout(pattern, values, LayoutKind::Coo).map(Tensor::of)
            }
        }

        /// Entrywise, in O(rank · nnz). Panics if the shapes differ.
        impl<T: Value + $($bound)*, I: Index> $Op<&View<'_, T, I>> for &View<'_, T, I> {
            type Output = Coo<T, I>;

            #[track_caller]
            fn $op(self, other: &View<'_, T, I>) -> Coo<T, I> {
                or_panic(self.$checked(other))
            }
        }

        /// Entrywise, in O(rank · nnz). Panics if the shapes differ.
        impl<L: Layout, T: Value + $($bound)*> $Op<&Tensor<L, T>> for &View<'_, T, L::Index> {
            type Output = Coo<T, L::Index>;

            #[track_caller]
            fn $op(self, other: &Tensor<L, T>) -> Self::Output {
                or_panic(self.$checked(other))
            }
        }

        /// Entrywise, in O(rank · nnz). Panics if the shapes differ.
        impl<L: Layout, T: Value + $($bound)*> $Op<&View<'_, T, L::Index>> for &Tensor<L, T> {
            type Output = Tensor<L, T>;

            #[track_caller]
            fn $op(self, other: &View<'_, T, L::Index>) -> Tensor<L, T> {
                Tensor::of(or_panic($combines(Operand::of(self), Operand::viewed(other))))
            }
        }
    };
}

with_views!(Add add, try_add, |left, right| union(left, right, T::add), Zero);
with_views!(Sub sub, try_sub, |left, right| union(left, right, T::sub), Zero + Sub<Output = T>);
with_views!(Mul mul, try_mul, intersection, Mul<Output = T>);
