//! The parsers of text: amounts, addresses, descriptors, `redact.conf` and the wallet's file;
//! and the writers that turn any script into text. Nothing may panic, and what is written reads
//! back the same.
#![no_main]

use libfuzzer_sys::fuzz_target;

use self::format::descriptor::{self, Descriptor};
use self::format::{address, script};

#[path = "../edits.rs"]
mod edits;
mod settings;
mod wallet_file;

// These modules are private to their crates, so they are compiled here from their source.
#[allow(dead_code)]
#[path = "../../../rpc/src/amount.rs"]
mod amount;
#[allow(dead_code, unused_imports)]
#[path = "../../../rpc/src/format"]
mod format {
    pub(crate) mod address;
    pub(crate) mod asm;
    pub(crate) mod descriptor;
    pub(crate) mod script;
}

/// `K0` to `K5` in an input stand for these, most of which are too long for a dictionary.
const KEYS: [&str; 6] = [
    "0279be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798",
    "79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798",
    "cMceqPhHedrhbcR9eXgzmfWy7kRqLyAxMYwFT6ABDWsiwUp9Nsq9",
    "91bMom7Qi9oc2VsLBKHK5EFwrZVjfxmrFAxLb1GDjiCwpGS6u85",
    "tprv8ZgxMBicQKsPctApesa5pSgtbDeXGwawgfkzsWBPXjjgEXF92BQTYA9R\
     XGe2FsQL5zm3ACoXUjzyrEtDev8rFURWNsuntNWBd8G1qtZpCpE",
    "tpubD6NzVbkrYhZ4WMCcYXEgDrM1AFATSGmrFyMnA2Dgx1Y551VueaE3iemH\
     hQW6MaZfCm67ek9JkvZboSbAjuvGk7foa2PinzkrKyRnxyLHWQ2",
];

fuzz_target!(|bytes: &[u8]| {
    check_script(bytes);
    settings::check(bytes);
    wallet_file::check(bytes);
    let Ok(text) = str::from_utf8(bytes) else { return };
    let with_key = |text: String, (n, key)| text.replace(&format!("K{n}"), key);
    let text = &KEYS.into_iter().enumerate().fold(text.to_owned(), with_key);
    if let Some(amount) = amount::parse_btc(text) {
        assert_eq!(amount::parse_btc(&amount.to_string()), Some(amount));
    }
    if let Ok(script) = address::decode(text) {
        assert!(address::encode(&script).is_some_and(|same| same.eq_ignore_ascii_case(text)));
    }
    address::decode_wif(text);
    Descriptor::parse(text, false).iter().flatten().for_each(check_descriptor);
});

fn check_script(bytes: &[u8]) {
    script::script_sig(bytes);
    script::script_pubkey(bytes);
    if let Some(text) = address::encode(bytes) {
        assert_eq!(address::decode(&text).as_deref(), Ok(bytes));
    }
    let inferred = descriptor::infer(bytes);
    if let Ok(descriptors) = Descriptor::parse(&inferred, true) {
        assert_eq!(descriptors[0].scripts(0), Ok(vec![bytes.to_vec()]), "{inferred}");
    }
}

fn check_descriptor(descriptor: &Descriptor) {
    let public = Descriptor::parse(&descriptor.to_public(), true).expect("its own text parses");
    if let Ok(scripts) = public[0].scripts(1) {
        assert_eq!(descriptor.scripts(1), Ok(scripts));
        descriptor.describe(1).expect("what has scripts can be described");
    }
}
