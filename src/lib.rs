//! Conversion and transposition of sparse tensors.
