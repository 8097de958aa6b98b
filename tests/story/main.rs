//! The product's main job, against the real binary: data is published, voted on and removed.
#![allow(clippy::unwrap_used)]

mod disk;
mod end_to_end;
mod figure_1;
mod outsider;
mod restart;
mod steps;
mod window;
