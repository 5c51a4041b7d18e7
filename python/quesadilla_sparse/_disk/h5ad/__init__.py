"""A whole AnnData or MuData, in HDF5 or zarr: all is copied, and only what is asked is changed."""

from .convert import convert_h5ad

__all__ = ["convert_h5ad"]
