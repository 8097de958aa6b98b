//! Data directories that the release wrote still open, whole. `make.py` made them.
#![allow(clippy::unwrap_used)]

mod bit_11;
mod format_1;
mod reindex;
mod stored;
