//! The descriptor that a script alone gives away.

use bitcoin::{Address, PublicKey, Script, XOnlyPublicKey};
use miniscript::{Miniscript, Segwitv0};
use redact_primitives::Template;

use super::checksum::with_checksum;
use super::text::NETWORK;

/// The `desc` of an output script.
pub fn infer(script: &[u8]) -> String {
    let body = match Template::of(script) {
        Template::Taproot(key) if XOnlyPublicKey::from_slice(key).is_ok() => {
            Some(format!("rawtr({})", hex::encode(key)))
        }
        template => of_keys(&template, |_| true),
    };
    let address = || Address::from_script(Script::from_bytes(script), NETWORK).ok();
    let body = body.or_else(|| address().map(|address| format!("addr({address})")));
    with_checksum(&body.unwrap_or_else(|| format!("raw({})", hex::encode(script))))
}

/// The `desc` of the P2WSH output that pays to `script`, if a descriptor can say what it does.
pub fn infer_wsh(script: &[u8]) -> Option<String> {
    let inner = of_keys(&Template::of(script), |key| key.compressed).or_else(|| {
        let miniscript = Miniscript::<PublicKey, Segwitv0>::parse(Script::from_bytes(script));
        miniscript.ok().map(|miniscript| miniscript.to_string())
    })?;
    Some(with_checksum(&format!("wsh({inner})")))
}

fn of_keys(template: &Template<'_>, allowed: fn(&PublicKey) -> bool) -> Option<String> {
    let text = |key: &[u8]| PublicKey::from_slice(key).ok().filter(allowed).map(|k| k.to_string());
    match template {
        Template::PubKey(key) => Some(format!("pk({})", text(key)?)),
        Template::Multisig { required, keys } => {
            let keys = keys.iter().map(|key| text(key)).collect::<Option<Vec<_>>>()?;
            Some(format!("multi({required},{})", keys.join(",")))
        }
        _ => None,
    }
}
