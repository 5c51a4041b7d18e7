"""Compressed matrices in h5py and zarr groups, converted under a memory budget."""

from .h5ad import convert_h5ad
from .matrix import convert_on_disk

__all__ = ["convert_h5ad", "convert_on_disk"]
