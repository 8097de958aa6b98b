//! The chain and its redaction rules, through the library's own interface.

#![cfg(test)]

mod documented;
mod model;
mod policy;
mod random_play;
mod support;
mod ties;
