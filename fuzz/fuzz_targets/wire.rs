//! Runs [`redact_fuzz::wire`] under libFuzzer.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| redact_fuzz::wire::check(bytes));
