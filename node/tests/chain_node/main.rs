//! The chain and its redaction rules, through the library's own interface.

#![cfg(test)]

mod documented;
mod forgeries;
mod hostile_branches;
mod model;
mod policy;
mod random_play;
mod received_cuts;
mod records;
mod support;
mod ties;
