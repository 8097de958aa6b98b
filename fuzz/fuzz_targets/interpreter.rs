//! Runs [`redact_fuzz::interpreter`] under libFuzzer.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| redact_fuzz::interpreter::check(bytes));
