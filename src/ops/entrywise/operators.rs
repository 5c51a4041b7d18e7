//! `+`, `-` and `*` between tensors; `*` and `/` by a scalar; negation.

use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use num_traits::Zero;
use quesadilla_engine::tuning;
use quesadilla_formats::layouts::Layout;

use crate::error::or_panic;
use crate::tensor::{Tensor, Value};

/// Implements an operator and its assignment by a `checked` method, for tensors and references.
macro_rules! between_tensors {
    ($Op:ident $op:ident, $Assign:ident $assign:ident, $checked:ident, $($bound:tt)*) => {
        between_tensors!(@for $Op $op, $checked, [] [], $($bound)*);
        between_tensors!(@for $Op $op, $checked, [] [&], $($bound)*);
        between_tensors!(@for $Op $op, $checked, [&] [], $($bound)*);
        between_tensors!(@for $Op $op, $checked, [&] [&], $($bound)*);
        between_tensors!(@assign $Assign $assign, $checked, [], $($bound)*);
        between_tensors!(@assign $Assign $assign, $checked, [&], $($bound)*);
    };
    (@for $Op:ident $op:ident, $checked:ident, [$($l:tt)?] [$($r:tt)?], $($bound:tt)*) => {
        #[doc = between_tensors!(@doc $checked)]
        impl<L: Layout, M: Layout<Index = L::Index>, T: Value + $($bound)*> $Op<$($r)? Tensor<M, T>>
            for $($l)? Tensor<L, T>
        {
            type Output = Tensor<L, T>;

            #[track_caller]
            fn $op(self, other: $($r)? Tensor<M, T>) -> Tensor<L, T> {
                or_panic(self.$checked(&other))
            }
        }
    };
    (@assign $Assign:ident $assign:ident, $checked:ident, [$($r:tt)?], $($bound:tt)*) => {
        #[doc = between_tensors!(@doc $checked)]
        impl<L: Layout, M: Layout<Index = L::Index>, T: Value + $($bound)*>
            $Assign<$($r)? Tensor<M, T>> for Tensor<L, T>
        {
            #[track_caller]
            fn $assign(&mut self, other: $($r)? Tensor<M, T>) {
                *self = or_panic(self.$checked(&other));
            }
        }
    };
    (@doc $checked:ident) => {
        concat!(
            "Entrywise, in O(rank · nnz). Panics where [`Tensor::",
            stringify!($checked),
            "`] gives an error."
        )
    };
}

between_tensors!(Add add, AddAssign add_assign, try_add, Zero);
between_tensors!(Sub sub, SubAssign sub_assign, try_sub, Zero + Sub<Output = T>);
between_tensors!(Mul mul, MulAssign mul_assign, try_mul, Mul<Output = T>);

/// Implements an operator and its assignment with a scalar on the right.
macro_rules! by_scalar {
    ($Op:ident $op:ident, $Assign:ident $assign:ident) => {
        /// Scales each stored value, in place. O(nnz), in parallel.
        impl<L: Layout, T: Value + $Op<Output = T>> $Assign<T> for Tensor<L, T> {
            fn $assign(&mut self, scalar: T) {
                update(self.values_mut(), |value| value.$op(scalar));
            }
        }

        /// Scales each stored value, in place. O(nnz), in parallel.
        impl<L: Layout, T: Value + $Op<Output = T>> $Op<T> for Tensor<L, T> {
            type Output = Self;

            fn $op(mut self, scalar: T) -> Self {
                self.$assign(scalar);
                self
            }
        }

        /// A copy with each stored value scaled. O(rank · nnz).
        impl<L: Layout, T: Value + $Op<Output = T>> $Op<T> for &Tensor<L, T> {
            type Output = Tensor<L, T>;

            fn $op(self, scalar: T) -> Tensor<L, T> {
                self.map(|value| value.$op(scalar))
            }
        }
    };
}

by_scalar!(Mul mul, MulAssign mul_assign);
by_scalar!(Div div, DivAssign div_assign);

/// Implements `scalar * tensor`, which coherence allows only type by type.
macro_rules! scalar_first {
    ($($scalar:ty)*) => {$(
        /// Scales each stored value, in place. O(nnz), in parallel.
        impl<L: Layout> Mul<Tensor<L, $scalar>> for $scalar {
            type Output = Tensor<L, $scalar>;

            fn mul(self, tensor: Tensor<L, $scalar>) -> Self::Output {
                tensor * self
            }
        }

        /// A copy with each stored value scaled. O(rank · nnz).
        impl<L: Layout> Mul<&Tensor<L, $scalar>> for $scalar {
            type Output = Tensor<L, $scalar>;

            fn mul(self, tensor: &Tensor<L, $scalar>) -> Self::Output {
                tensor * self
            }
        }
    )*};
}

scalar_first!(f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

/// Negates each stored value, in place. O(nnz), in parallel.
impl<L: Layout, T: Value + Neg<Output = T>> Neg for Tensor<L, T> {
    type Output = Self;

    fn neg(mut self) -> Self {
        update(self.values_mut(), Neg::neg);
        self
    }
}

/// A copy with each stored value negated. O(rank · nnz).
impl<L: Layout, T: Value + Neg<Output = T>> Neg for &Tensor<L, T> {
    type Output = Tensor<L, T>;

    fn neg(self) -> Tensor<L, T> {
        self.map(Neg::neg)
    }
}

/// Replaces each value with `f` of it, in parallel.
fn update<T: Value>(values: &mut [T], f: impl Fn(T) -> T + Sync) {
    let exec = tuning::exec(values.len());
    let mut shares =
        Vec::from_iter(values.chunks_mut(values.len().div_ceil(exec.threads()).max(1)));
    or_panic(exec.for_each_mut(&mut shares, &|_, share| {
        share.iter_mut().for_each(|value| *value = f(*value));
        Ok(())
    }));
}
