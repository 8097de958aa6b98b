//! Encodings, hashes and redaction's formats, against the `bitcoin` crate and the protocol's text.
#![allow(clippy::unwrap_used)]

mod arbitrary;
mod candidates;
mod commitments;
mod decoding;
mod edit_lists;
mod evidence;
mod files;
mod full_form;
mod numbers;
mod stock;
mod witnesses;
