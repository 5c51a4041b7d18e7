//! The steps of a conversion that change which entries there are.

use std::ops::RangeBounds;

use quesadilla_engine::chain::Pick;
use quesadilla_engine::tuning;
use quesadilla_engine::{Selection, Triangle};
use quesadilla_formats::Index;
use quesadilla_formats::layouts::Layout;
use quesadilla_formats::runtime::{ArrayRef, marks};

use super::builder::Convert;
use crate::tensor::access::Iter;
use crate::tensor::types::Value;

impl<'a, L: Layout, T: Value> Convert<'a, L, T> {
    /// Keeps only the source's entries that satisfy `keep`, which sees their coordinates in the
    /// source and their value. A later call filters those that are left.
    ///
    /// `keep` is called at once, in parallel, and once for each entry. Its answers take a bit each.
    ///
    /// ```
    /// use quesadilla::Csr;
    ///
    /// let a = Csr::<f64>::from_triplets([2, 2], [(0, 0, 1e-9), (0, 1, 1e-9), (1, 0, 2.)])?;
    /// let b: Csr<f64> = a.convert().filtered(|at, value| at[0] == at[1] || value > 1e-6).run()?;
    /// assert_eq!(b.values(), [1e-9, 2.]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    pub fn filtered(mut self, keep: impl Fn(&[usize], T) -> bool + Sync) -> Self {
        let earlier = self.stage().steps.kept.take().transpose();
        let Some((pattern, values)) = self.conversion.input(L::Index::INDEX_TYPE) else {
            return self;
        };
        let kept = earlier.and_then(|earlier| {
            Selection::new(tuning::exec(values.len()), values.len(), &|share, words| {
                let mut entries =
                    Iter::<L, T>::new(pattern, &values[..share.end]).skip(share.start);
                for (word, number) in words.iter_mut().zip(share.start / 64..) {
                    let left = earlier.as_ref().map_or(u64::MAX, |earlier| earlier.marks[number]);
                    *word = marks::of((0..64).zip(&mut entries), |(place, (at, &value))| {
                        left >> place & 1 == 1 && keep(&at, value)
                    });
                }
                Ok(())
            })
        });
        self.stage().steps.kept = Some(kept);
        self
    }

    /// Says that the source stores only this `triangle` of a symmetric matrix, so that the other
    /// steps see the whole of it. A later call replaces it.
    ///
    /// The conversion fails if the source is no square matrix, or has an entry outside `triangle`.
    ///
    /// ```
    /// use quesadilla::{Csc, Triangle};
    ///
    /// // The upper triangle of P A Pᵀ from that of A: CSparse's `cs_symperm`.
    /// let upper = Csc::<f64>::from_triplets([3, 3], [(0, 0, 4.), (0, 2, 1.), (1, 1, 5.)])?;
    /// let p = [2, 0, 1];
    /// let permuted = upper.convert().symmetric(Triangle::Upper).selected(0, &p).selected(1, &p);
    /// let c: Csc<f64> = permuted.triangle(Triangle::Upper).run()?;
    /// assert_eq!(c, Csc::from_triplets([3, 3], [(0, 1, 1.), (1, 1, 4.), (2, 2, 5.)])?);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    pub fn symmetric(mut self, triangle: Triangle) -> Self {
        self.stage().steps.symmetric = Some(triangle);
        self.conversion.set_pairs(None);
        self
    }

    /// [`symmetric`](Self::symmetric), where the mirror image of an entry has `mirror` of its value:
    /// the conjugate for a Hermitian matrix, and the negative for a skew one. The diagonal stays.
    ///
    /// `mirror` is called at once, in parallel, and once for each entry. It keeps two values for each.
    ///
    /// ```
    /// use quesadilla::{Csr, Triangle};
    ///
    /// let lower = Csr::<f64>::from_triplets([2, 2], [(1, 0, 3.)])?;
    /// let skew: Csr<f64> = lower.convert().mirrored(Triangle::StrictlyLower, |value| -value).run()?;
    /// assert_eq!(skew.values(), [-3., 3.]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    #[doc(alias = "hermitian", alias = "skew")]
    pub fn mirrored(mut self, triangle: Triangle, mirror: impl Fn(T) -> T + Sync) -> Self {
        let Some((_, values)) = self.conversion.input(L::Index::INDEX_TYPE) else { return self };
        let len = values.len().saturating_mul(2);
        let pairs = tuning::exec(len).collect(len, |share, pairs| {
            pairs.extend(
                share.map(|at| if at % 2 == 0 { values[at / 2] } else { mirror(values[at / 2]) }),
            );
            Ok(())
        });
        self.stage().steps.symmetric = Some(triangle);
        self.conversion.set_pairs(Some(pairs));
        self
    }

    /// NumPy's `take`: index `k` of the result, on the source's `axis`, is `indices[k]` of the source.
    /// They may come in any order, and repeat. A later selection on the same axis replaces it,
    /// unless [`then`](Self::then) comes between.
    ///
    /// Along the outermost axis of a `Csr` or `Csc`, it reads only the lanes that it takes, and sorts
    /// nothing; so it does for a few indices in the other formats. Otherwise it looks up each entry,
    /// and sorts by that axis unless the indices ascend.
    ///
    /// The conversion fails if there is no such axis, or an index is out of bounds.
    ///
    /// ```
    /// use quesadilla::Csr;
    ///
    /// let a = Csr::<f64>::from_triplets([3, 2], [(0, 0, 1.), (1, 1, 2.), (2, 0, 3.)])?;
    /// let rows: Csr<f64> = a.convert().selected(0, &[2, 2, 0]).run()?;
    /// assert_eq!(rows.values(), [3., 3., 1.]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    #[doc(alias = "take", alias = "permute", alias = "submatrix")]
    pub fn selected(mut self, axis: usize, indices: &'a [usize]) -> Self {
        self.stage().select(axis, Pick::Listed(indices));
        self
    }

    /// [`selected`](Self::selected), for `indices` of any index type, such as the tensor's own.
    pub fn selected_by<J: Index>(mut self, axis: usize, indices: &'a [J]) -> Self {
        self.stage().select(axis, Pick::Typed(J::INDEX_TYPE, ArrayRef::of(indices)));
        self
    }

    /// [`selected`](Self::selected), for the indices of a `range`, however long it is.
    ///
    /// The conversion fails if the range runs backwards, or beyond the axis.
    ///
    /// ```
    /// use quesadilla::Csr;
    ///
    /// let a = Csr::<f64>::from_diagonal(vec![1., 2., 3.])?;
    /// let corner: Csr<f64> = a.convert().sliced(0, 1..).masked(1, &[true, false, true]).run()?;
    /// assert_eq!(corner, Csr::from_triplets([2, 2], [(1, 1, 3.)])?);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    #[doc(alias = "range")]
    pub fn sliced(mut self, axis: usize, range: impl RangeBounds<usize>) -> Self {
        let pick = Pick::Between(range.start_bound().cloned(), range.end_bound().cloned());
        self.stage().select(axis, pick);
        self
    }

    /// [`selected`](Self::selected), for the indices at which a `mask` is true.
    ///
    /// The conversion fails unless the mask is as long as the axis.
    #[doc(alias = "compress")]
    pub fn masked(mut self, axis: usize, mask: &'a [bool]) -> Self {
        self.stage().select(axis, Pick::Masked(mask));
        self
    }

    /// Keeps only this `triangle` of a matrix, which need not be square. It is that of the matrix
    /// before any transposition. A later call replaces it.
    ///
    /// The conversion fails if the rank is not 2.
    #[doc(alias = "triu", alias = "tril")]
    pub fn triangle(mut self, triangle: Triangle) -> Self {
        self.stage().steps.triangle = Some(triangle);
        self
    }
}
