//! Runs [`redact_fuzz::mempool`] under libFuzzer.
#![no_main]

use std::sync::{LazyLock, Mutex};

use redact_fuzz::mempool::FundedNode;

static TARGET: LazyLock<Mutex<FundedNode>> = LazyLock::new(Mutex::default);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| TARGET
    .lock()
    .expect("a panic ends the run")
    .check(bytes));
