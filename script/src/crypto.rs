//! The calls into libsecp256k1, with Bitcoin's leniency about encodings.

use std::cell::Cell;
use std::thread::LocalKey;

use secp256k1::{Message, Parity, PublicKey, Scalar, XOnlyPublicKey, ecdsa, schnorr};

/// The last key of `N` bytes that a thread parsed.
type LastKey<const N: usize, K> = Cell<Option<([u8; N], K)>>;

thread_local! {
    static LAST_COMPRESSED: LastKey<33, PublicKey> = const { Cell::new(None) };
    static LAST_X_ONLY: LastKey<32, XOnlyPublicKey> = const { Cell::new(None) };
}

/// Parses a key, and remembers the last one. Parsing takes a square root, which is a tenth of a
/// whole check, and in real blocks one input's key is often the next one's too.
fn parse_key<const N: usize, K: Copy>(
    last: &'static LocalKey<LastKey<N, K>>,
    bytes: &[u8],
    parse: fn(&[u8]) -> Option<K>,
) -> Option<K> {
    if let Some((_, key)) = last.get().filter(|(last_bytes, _)| last_bytes == bytes) {
        return Some(key);
    }
    let key = parse(bytes)?;
    last.set(bytes.try_into().ok().zip(Some(key)));
    Some(key)
}

/// An ECDSA signature and a key that both parse.
pub(crate) struct EcdsaPair(ecdsa::Signature, PublicKey);

impl EcdsaPair {
    /// Takes lax DER, either S and hybrid keys, as Bitcoin always has. Flags narrow that elsewhere.
    pub(crate) fn parse(der: &[u8], key: &[u8]) -> Option<Self> {
        let mut signature = ecdsa::Signature::from_der_lax(der).ok()?;
        signature.normalize_s();
        Some(Self(
            signature,
            parse_key(&LAST_COMPRESSED, key, |key| PublicKey::from_slice(key).ok())?,
        ))
    }

    pub(crate) fn signs(&self, digest: [u8; 32]) -> bool {
        ecdsa::verify(&self.0, Message::from_digest(digest), &self.1).is_ok()
    }
}

pub(crate) fn has_low_s(der: &[u8]) -> bool {
    ecdsa::Signature::from_der_lax(der).is_ok_and(|signature| {
        let mut normalized = signature;
        normalized.normalize_s();
        normalized == signature
    })
}

/// Whether `signature` signs `digest` under the x-only `key` (BIP340).
pub(crate) fn verify_schnorr(digest: [u8; 32], signature: &[u8], key: &[u8]) -> bool {
    let Ok(signature) = signature.try_into() else { return false };
    let Some(key) = parse_key(&LAST_X_ONLY, key, parse_x_only) else { return false };
    schnorr::verify(&schnorr::Signature::from_byte_array(signature), &digest, &key).is_ok()
}

fn parse_x_only(key: &[u8]) -> Option<XOnlyPublicKey> {
    XOnlyPublicKey::from_byte_array(key.try_into().ok()?).ok()
}

/// The x coordinate of `key + tweak·G`, and whether its y is odd. Comparing these bytes with
/// an output key saves the square root that parsing that key would take.
pub(crate) fn tweak_key(key: &[u8], tweak: [u8; 32]) -> Option<([u8; 32], bool)> {
    let tweak = Scalar::from_be_bytes(tweak).ok()?;
    // An inscription's internal key is usually the key in its script too.
    let (key, parity) = parse_key(&LAST_X_ONLY, key, parse_x_only)?.add_tweak(&tweak).ok()?;
    Some((key.to_byte_array(), parity == Parity::Odd))
}
