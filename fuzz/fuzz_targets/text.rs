//! Runs [`redact_fuzz::text`] under libFuzzer.
#![no_main]

use std::sync::{LazyLock, Mutex};

use redact_fuzz::text::Parsers;

static TARGET: LazyLock<Mutex<Parsers>> = LazyLock::new(Mutex::default);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| TARGET
    .lock()
    .expect("a panic ends the run")
    .check(bytes));
