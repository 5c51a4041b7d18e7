//! What is asked of a matrix in any format: its sides, its diagonal and its product with a vector.

use std::ops::Mul;

use num_traits::Zero;
use quesadilla_engine::diagonal;
use quesadilla_engine::tuning;
use quesadilla_formats::Index;
use quesadilla_formats::layouts::{Layout, LayoutKind, pos};
use quesadilla_formats::runtime::memory;
use quesadilla_formats::stream::{Columns, Reader};

use crate::error::{self, Error, or_panic};
use crate::tensor::erase::packed;
use crate::tensor::types::{Coo, Tensor, Value};
use crate::tensor::view::View;

impl<T, I: Index> View<'_, T, I> {
    pub(super) fn sides(&self) -> Result<[usize; 2], Error> {
        self.shape().try_into().map_err(|_| error::wrong_rank("matrix", 2, self.rank()))
    }

    /// [`Tensor::nrows`].
    #[track_caller]
    pub fn nrows(&self) -> usize {
        or_panic(self.sides())[0]
    }

    /// [`Tensor::ncols`].
    #[track_caller]
    pub fn ncols(&self) -> usize {
        or_panic(self.sides())[1]
    }
}

impl<T: Value, I: Index> View<'_, T, I> {
    /// [`Tensor::diagonal`].
    ///
    /// # Errors
    /// If the rank is not 2.
    pub fn diagonal(&self) -> Result<Coo<T, I>, Error> {
        self.sides()?;
        let (kept, outline) = diagonal(&self.pattern)?;
        packed(&kept, &*self.pattern, self.values, outline).map(Tensor::of)
    }

    /// [`Tensor::mul_vec`].
    ///
    /// # Errors
    /// Unless the rank is 2, and `x` has an element for each column.
    pub fn mul_vec(&self, x: &[T]) -> Result<Vec<T>, Error>
    where
        T: Zero + Mul<Output = T>,
    {
        let mut y = memory::filled(self.sides()?[0], T::zero())?;
        self.mul_vec_into(x, &mut y)?;
        Ok(y)
    }

    /// [`Tensor::mul_vec_into`].
    ///
    /// # Errors
    /// Unless the rank is 2, `x` has an element for each column, and `y` one for each row.
    pub fn mul_vec_into(&self, x: &[T], y: &mut [T]) -> Result<(), Error>
    where
        T: Zero + Mul<Output = T>,
    {
        let [rows, columns] = self.sides()?;
        let values = self.values;
        let exec = tuning::exec(self.nnz());
        error::check_len("vector", columns, x.len())?;
        error::check_len("product", rows, y.len())?;
        if let (LayoutKind::Csr, Some((pos, crd))) =
            (self.pattern.outline().kind, self.pattern.fibres())
        {
            // Each thread has the rows that start in its share of the entries.
            let mut rest = y;
            let mut shares = Vec::new();
            let crd = crd.words::<I>();
            for thread in (0..exec.threads()).rev() {
                let first = pos::below(pos, exec.share(values.len(), thread).start);
                shares.extend(
                    rest.split_off_mut(first..).map(|sums| (&pos.words::<I>()[first..], sums)),
                );
            }
            return Ok(exec.for_each_mut(&mut shares, &|_, (pos, sums)| {
                for (sum, row) in sums.iter_mut().zip(pos.windows(2)) {
                    let row = row[0].as_usize()..row[1].as_usize();
                    let entries = crd[row.clone()].iter().zip(&values[row]);
                    *sum = entries.fold(T::zero(), |sum, (column, &value)| {
                        sum + value * x[column.as_usize()]
                    });
                }
                Ok(())
            })?);
        }
        y.fill(T::zero());
        let mut reader = Reader::new(&*self.pattern, exec.isa);
        let top = self.order()[0];
        for range in exec.blocks(0..values.len()) {
            let block = reader.read(range.clone(), Columns::LEVELS)?;
            let coords = block.words::<I>(top).iter().zip(block.words::<I>(1 - top));
            for ((row, column), &value) in coords.zip(&values[range]) {
                y[row.as_usize()] = y[row.as_usize()] + value * x[column.as_usize()];
            }
        }
        Ok(())
    }
}

impl<L: Layout, T> Tensor<L, T> {
    /// The number of rows of a matrix.
    ///
    /// # Panics
    /// If the rank is not 2.
    #[track_caller]
    #[doc(alias = "rows")]
    pub fn nrows(&self) -> usize {
        self.view().nrows()
    }

    /// The number of columns of a matrix.
    ///
    /// # Panics
    /// If the rank is not 2.
    #[track_caller]
    #[doc(alias = "cols")]
    pub fn ncols(&self) -> usize {
        self.view().ncols()
    }
}

impl<L: Layout, T: Value> Tensor<L, T> {
    /// The entries on the diagonal of a matrix, as a vector as long as its shorter side. O(nnz), in
    /// parallel.
    ///
    /// ```
    /// let a = quesadilla::Csr::<f64>::from_triplets([3, 4], [(0, 0, 1.), (0, 1, 2.), (2, 2, 3.)])?;
    /// let d = a.diagonal()?;
    /// assert_eq!((d.shape(), d.coords(0), d.values()), (&[3][..], &[0, 2][..], &[1., 3.][..]));
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the rank is not 2.
    #[doc(alias = "diag")]
    pub fn diagonal(&self) -> Result<Coo<T, L::Index>, Error> {
        self.view().diagonal()
    }

    /// The product of a matrix and the dense vector `x`. O(rows + nnz), in parallel for a `Csr`. Each
    /// row is summed from left to right, so every format gives the same bits.
    ///
    /// ```
    /// let a = quesadilla::Csr::<f64>::from_triplets([2, 3], [(0, 0, 1.), (0, 2, 2.)])?;
    /// assert_eq!(a.mul_vec(&[1., 10., 100.])?, [201., 0.]);
    /// # Ok::<(), quesadilla::Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless the rank is 2, and `x` has an element for each column.
    #[doc(alias = "spmv", alias = "matvec", alias = "dot")]
    pub fn mul_vec(&self, x: &[T]) -> Result<Vec<T>, Error>
    where
        T: Zero + Mul<Output = T>,
    {
        self.view().mul_vec(x)
    }

    /// [`mul_vec`](Self::mul_vec), overwriting `y`.
    ///
    /// # Errors
    /// As for `mul_vec`, and unless `y` has an element for each row. `y` is then unchanged.
    pub fn mul_vec_into(&self, x: &[T], y: &mut [T]) -> Result<(), Error>
    where
        T: Zero + Mul<Output = T>,
    {
        self.view().mul_vec_into(x, y)
    }
}
