//! Runs [`redact_fuzz::data`] under libFuzzer.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| redact_fuzz::data::check(bytes));
