//! Key expressions (BIP380). `miniscript` parses them, but does not derive hardened children.

use bitcoin::bip32::{ChildNumber, DerivationPath, Fingerprint, KeySource, Xpriv, Xpub};
use bitcoin::secp256k1::Parity;
use bitcoin::{NetworkKind, PrivateKey, PublicKey};
use miniscript::descriptor::{
    DescriptorPublicKey, DescriptorSecretKey, DescriptorXKey, InnerXKey, SinglePubKey, Wildcard,
};

use super::error::DescriptorError;
use super::text::{NETWORK, decode_wif};
use crate::wallet::secp::SECP;

/// The longest key expression. It keeps Base58 decoding, which is quadratic, short.
const MAX_LEN: usize = 1_000;

/// One key expression of a descriptor.
pub(super) struct KeyExpression {
    public: PublicPart,
    private: Option<PrivatePart>,
    wildcard: Wildcard,
    /// Where the key, or the parent of its range, comes from.
    origin: KeySource,
    x_only: bool,
    /// The private key as written, and the public text that stands for it.
    pub(super) secret: Option<(String, String)>,
    /// The whole expression without a private key, and with no hardened step if that can be.
    pub(super) normalized: String,
}

/// A public key with every step before the wildcard already taken.
enum PublicPart {
    Single(PublicKey),
    Extended(Xpub),
    /// A public key with a hardened step: valid, but nothing derives from it.
    Hardened,
}

/// A private key with every step before the wildcard already taken.
enum PrivatePart {
    Single(PrivateKey),
    Extended(Xpriv),
}

impl KeyExpression {
    pub(super) fn parse(text: &str, in_taproot: bool) -> Result<Self, DescriptorError> {
        // The text may be a mistyped private key, so no error repeats it.
        if text.len() > MAX_LEN {
            return Err(DescriptorError::Key(format!("longer than {MAX_LEN} characters")));
        }
        let after_origin = text.rsplit(']').next().unwrap_or(text);
        let written = after_origin.split('/').next().unwrap_or(after_origin);
        let mut key = if let Some(secret) = decode_wif(written) {
            let public = key_hex(&secret.public_key(&SECP), in_taproot && secret.compressed);
            let key = Self::parse_public(&text.replace(written, &public), in_taproot)?;
            let private = Some(PrivatePart::Single(secret));
            Self { private, secret: Some((written.into(), public)), ..key }
        } else if let Ok(DescriptorSecretKey::XPrv(xkey)) = text.parse() {
            check_extended(xkey.xkey.network, xkey.xkey.depth, &xkey.derivation_path)?;
            let parent = xkey.xkey.derive_priv(&SECP, &xkey.derivation_path).map_err(invalid)?;
            let public = Xpub::from_priv(&SECP, &xkey.xkey).to_string();
            let normalized = normalize(&xkey)?.unwrap_or_else(|| text.replace(written, &public));
            let public_part = PublicPart::Extended(Xpub::from_priv(&SECP, &parent));
            let key = Self::extended(public_part, &xkey, normalized);
            Self {
                private: Some(PrivatePart::Extended(parent)),
                secret: Some((written.into(), public)),
                ..key
            }
        } else {
            Self::parse_public(text, in_taproot)?
        };
        key.x_only = in_taproot;
        Ok(key)
    }

    fn parse_public(text: &str, in_taproot: bool) -> Result<Self, DescriptorError> {
        match text.parse().map_err(invalid)? {
            DescriptorPublicKey::Single(single) => {
                let key = match single.key {
                    SinglePubKey::FullKey(key) => key,
                    SinglePubKey::XOnly(key) if in_taproot => key.public_key(Parity::Even).into(),
                    SinglePubKey::XOnly(_) => return Err(invalid("x-only outside taproot")),
                };
                if in_taproot && !key.compressed {
                    return Err(invalid("uncompressed in taproot"));
                }
                let own = || (fingerprint(&key), DerivationPath::master());
                let origin = single.origin.unwrap_or_else(own);
                Ok(Self::new(PublicPart::Single(key), Wildcard::None, origin, text.into()))
            }
            DescriptorPublicKey::XPub(xkey) => {
                check_extended(xkey.xkey.network, xkey.xkey.depth, &xkey.derivation_path)?;
                let parent = xkey.xkey.derive_pub(&SECP, &xkey.derivation_path);
                let public = parent.map_or(PublicPart::Hardened, PublicPart::Extended);
                Ok(Self::extended(public, &xkey, text.into()))
            }
            DescriptorPublicKey::MultiXPub(_) => Err(invalid("more than one multipath step")),
        }
    }

    fn extended(public: PublicPart, xkey: &DescriptorXKey<impl InnerXKey>, text: String) -> Self {
        Self::new(public, xkey.wildcard, origin_after(xkey, xkey.derivation_path.as_ref()), text)
    }

    fn new(public: PublicPart, wildcard: Wildcard, origin: KeySource, normalized: String) -> Self {
        Self { public, private: None, wildcard, origin, x_only: false, secret: None, normalized }
    }

    pub(super) fn is_range(&self) -> bool {
        self.wildcard != Wildcard::None
    }

    pub(super) fn is_compressed(&self) -> bool {
        !matches!(self.public, PublicPart::Single(key) if !key.compressed)
    }

    /// The public key at `index` of the range; outside a range, the one key.
    pub(super) fn derive(&self, index: u32) -> Result<PublicKey, DescriptorError> {
        let public = match (&self.public, self.step(index)?) {
            (PublicPart::Single(key), _) => Some(*key),
            (PublicPart::Extended(xpub), None) => Some(xpub.public_key.into()),
            (PublicPart::Extended(xpub), Some(step)) if step.is_normal() => {
                Some(xpub.ckd_pub(&SECP, step).map_err(invalid)?.public_key.into())
            }
            _ => self.derive_private(index)?.map(|key| key.public_key(&SECP)),
        };
        public.ok_or(DescriptorError::NeedsPrivateKey)
    }

    /// The private key at `index`, if the expression has one.
    pub(super) fn derive_private(&self, index: u32) -> Result<Option<PrivateKey>, DescriptorError> {
        Ok(match &self.private {
            None => None,
            Some(PrivatePart::Single(key)) => Some(*key),
            Some(PrivatePart::Extended(xpriv)) => {
                let step = Vec::from_iter(self.step(index)?);
                Some(xpriv.derive_priv(&SECP, &step).map_err(invalid)?.to_priv())
            }
        })
    }

    /// The master fingerprint and the path of the key at `index`.
    pub(super) fn origin_at(&self, index: u32) -> Result<KeySource, DescriptorError> {
        Ok((self.origin.0, self.origin.1.extend(Vec::from_iter(self.step(index)?))))
    }

    /// The key at `index` in hex, after its origin.
    pub(super) fn describe(&self, index: u32) -> Result<String, DescriptorError> {
        let (fingerprint, path) = self.origin_at(index)?;
        let key = key_hex(&self.derive(index)?, self.x_only);
        Ok(format!("[{fingerprint}{}]{key}", steps_text(path.as_ref())))
    }

    fn step(&self, index: u32) -> Result<Option<ChildNumber>, DescriptorError> {
        let step = match self.wildcard {
            Wildcard::None => return Ok(None),
            Wildcard::Unhardened => ChildNumber::from_normal_idx(index),
            Wildcard::Hardened => ChildNumber::from_hardened_idx(index),
        };
        step.map(Some).map_err(invalid)
    }
}

/// The origin of the key that is `steps` below an extended key.
fn origin_after(xkey: &DescriptorXKey<impl InnerXKey>, steps: &[ChildNumber]) -> KeySource {
    let own = || (xkey.xkey.xkey_fingerprint(&SECP), DerivationPath::master());
    let (fingerprint, path) = xkey.origin.clone().unwrap_or_else(own);
    (fingerprint, path.extend(steps))
}

/// The public expression that starts at the last hardened step. There is none if no step is
/// hardened, or if the wildcard is.
fn normalize(xkey: &DescriptorXKey<Xpriv>) -> Result<Option<String>, DescriptorError> {
    let steps: &[ChildNumber] = xkey.derivation_path.as_ref();
    let (last, wildcard) = match (steps.iter().rposition(ChildNumber::is_hardened), xkey.wildcard) {
        (Some(last), Wildcard::None) => (last, ""),
        (Some(last), Wildcard::Unhardened) => (last, "/*"),
        _ => return Ok(None),
    };
    let (taken, rest) = steps.split_at(last + 1);
    let xpub = Xpub::from_priv(&SECP, &xkey.xkey.derive_priv(&SECP, &taken).map_err(invalid)?);
    let (fingerprint, path) = origin_after(xkey, taken);
    let (path, rest) = (steps_text(path.as_ref()), steps_text(rest));
    Ok(Some(format!("[{fingerprint}{path}]{xpub}{rest}{wildcard}")))
}

fn steps_text(steps: &[ChildNumber]) -> String {
    steps.iter().map(|step| format!("/{step:#}")).collect()
}

fn check_extended(
    network: NetworkKind,
    depth: u8,
    path: &DerivationPath,
) -> Result<(), DescriptorError> {
    if network != NETWORK.into() {
        return Err(invalid("of another network"));
    }
    // BIP32 keeps the depth in one byte, and a range adds a step.
    if usize::from(depth) + path.len() >= usize::from(u8::MAX) {
        return Err(invalid("more than 254 steps from its master key"));
    }
    Ok(())
}

fn fingerprint(key: &PublicKey) -> Fingerprint {
    let hash = key.pubkey_hash();
    Fingerprint::from([hash[0], hash[1], hash[2], hash[3]])
}

fn key_hex(key: &PublicKey, x_only: bool) -> String {
    hex::encode(&key.to_bytes()[usize::from(x_only)..])
}

fn invalid(reason: impl ToString) -> DescriptorError {
    DescriptorError::Key(reason.to_string())
}
