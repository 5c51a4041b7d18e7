//! What a conversion keeps of its input, unless an option says otherwise.

use std::path::Path;

use crate::{FileFormat, NpzClass, NpzLayout, OpenFile, Result, WriteOptions};

impl WriteOptions {
    /// These options, for the tensor whose axis `k` is the `axes[k]` of `file`. An archive keeps its
    /// layout. It refuses at once what [`check`](Self::check) would, as far as the header tells.
    pub fn for_tensor_of(
        mut self,
        file: &OpenFile<'_>,
        axes: &[usize],
        path: Option<&Path>,
    ) -> Result<Self> {
        let layout = self.stated_layout().unwrap_or_else(|| self.kept_layout(file));
        self.npz_layout = Some(layout);
        if let (NpzLayout::Bsr, Some(block), &[rows, columns]) = (layout, file.block(), axes) {
            self.block.get_or_insert([block[rows], block[columns]]);
        }
        let has_any_order = matches!(layout, NpzLayout::Coo | NpzLayout::Csf);
        if self.is_binsparse() && has_any_order && axes.is_sorted() && self.storage_order.is_none()
        {
            self.storage_order = file.storage_order().map(<[usize]>::to_vec);
        }
        // Lengths that follow from the entries are not known yet. These suit any option.
        let shape = match (file.shape(), self.block) {
            (Some(shape), _) => axes.iter().map(|&axis| shape[axis]).collect(),
            (None, Some(block)) if axes.len() == 2 => block.to_vec(),
            (None, _) => vec![1; axes.len()],
        };
        self.check(path, Some(&shape))?;
        Ok(self)
    }

    /// The layout of the `file`, as far as the other options allow.
    fn kept_layout(&self, file: &OpenFile<'_>) -> NpzLayout {
        let may_compress = file.rank() == 2 && self.stated_class() != Some(NpzClass::Pydata);
        match (file.npz_layout(), self.storage_order.as_deref()) {
            (Some(NpzLayout::Csf), _) if self.format == Some(FileFormat::Binsparse) => {
                NpzLayout::Csf
            }
            (Some(layout @ (NpzLayout::Csr | NpzLayout::Csc)), order) if may_compress => {
                match order {
                    None => layout,
                    Some([1, 0]) => NpzLayout::Csc,
                    Some(_) => NpzLayout::Csr,
                }
            }
            _ => NpzLayout::Coo,
        }
    }
}
