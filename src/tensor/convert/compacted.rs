//! Dropping the slices that have no entries.

use quesadilla_engine::used_indices;
use quesadilla_formats::layouts::Layout;

use crate::error::Error;
use crate::tensor::types::{Tensor, Value};

impl<L: Layout, T: Value> Tensor<L, T> {
    /// A copy without the empty slices of any axis: for a matrix, without its empty rows and columns.
    /// With it comes a list for each axis, of the old index of each new one. O(rank · nnz), in
    /// parallel.
    ///
    /// ```
    /// let a = quesadilla::Coo::<f64>::from_triplets([1000, 9], [(7, 3, 1.), (500, 3, 2.)])?;
    /// let (small, old) = a.compacted()?;
    /// assert_eq!(small.shape(), [2, 1]);
    /// assert_eq!(old, [vec![7, 500], vec![3]]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If an allocation is refused.
    #[doc(alias = "squeeze")]
    pub fn compacted(&self) -> Result<(Self, Vec<Vec<usize>>), Error> {
        let used = used_indices(&self.pattern)?;
        let mut conversion = self.convert();
        for (axis, indices) in used.iter().enumerate() {
            if indices.len() < self.shape()[axis] {
                conversion = conversion.selected(axis, indices);
            }
        }
        Ok((conversion.run()?, used))
    }
}
