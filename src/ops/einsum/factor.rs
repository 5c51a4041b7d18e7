//! The values that can be contracted.

use std::ops::Mul;

use num_traits::Zero;

use crate::tensor::Value;

pub(super) trait Factor: Value + Zero + Mul<Output = Self> {}

impl<T: Value + Zero + Mul<Output = T>> Factor for T {}
