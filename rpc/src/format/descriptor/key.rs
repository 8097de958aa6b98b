//! Key expressions (BIP380). `miniscript` parses them, but does not derive hardened children.

use std::sync::LazyLock;

use bitcoin::bip32::{ChildNumber, DerivationPath, Fingerprint, KeySource, Xpriv, Xpub};
use bitcoin::secp256k1::{All, Parity, Secp256k1};
use bitcoin::{NetworkKind, PublicKey};
use miniscript::descriptor::{
    DescriptorPublicKey, DescriptorSecretKey, DescriptorXKey, InnerXKey, SinglePubKey, Wildcard,
};

use super::DescriptorError;
use crate::format::address::{self, NETWORK};

/// The longest key expression. It keeps Base58 decoding, which is quadratic, short.
const MAX_LEN: usize = 1_000;

static SECP: LazyLock<Secp256k1<All>> = LazyLock::new(Secp256k1::new);

/// One key expression of a descriptor.
pub(super) struct Key {
    source: Source,
    wildcard: Wildcard,
    /// Where the key, or the parent of its range, comes from.
    origin: KeySource,
    x_only: bool,
    /// The private key as written, and the public text that stands for it.
    pub(super) secret: Option<(String, String)>,
}

/// A key with every step before the wildcard already taken.
enum Source {
    Single(PublicKey),
    Public(Xpub),
    Private(Xpriv),
    /// A public key with a hardened step: valid, but nothing derives from it.
    Hardened,
}

impl Key {
    pub(super) fn parse(text: &str, in_taproot: bool) -> Result<Self, DescriptorError> {
        // The text may be a mistyped private key, so no error repeats it.
        if text.len() > MAX_LEN {
            return Err(DescriptorError::Key(format!("longer than {MAX_LEN} characters")));
        }
        let after_origin = text.rsplit(']').next().unwrap_or(text);
        let written = after_origin.split('/').next().unwrap_or(after_origin);
        let mut key = if let Some(secret) = address::decode_wif(written) {
            let public = key_hex(&secret.public_key(&SECP), in_taproot && secret.compressed);
            let key = Self::parse_public(&text.replace(written, &public), in_taproot)?;
            Self { secret: Some((written.into(), public)), ..key }
        } else if let Ok(DescriptorSecretKey::XPrv(xkey)) = text.parse() {
            check_extended(xkey.xkey.network, xkey.xkey.depth, &xkey.derivation_path)?;
            let parent = xkey.xkey.derive_priv(&SECP, &xkey.derivation_path).map_err(invalid)?;
            let public = Xpub::from_priv(&SECP, &xkey.xkey).to_string();
            let key = Self::extended(Source::Private(parent), &xkey);
            Self { secret: Some((written.into(), public)), ..key }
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
                let (source, wildcard) = (Source::Single(key), Wildcard::None);
                Ok(Self { source, wildcard, origin, x_only: false, secret: None })
            }
            DescriptorPublicKey::XPub(xkey) => {
                check_extended(xkey.xkey.network, xkey.xkey.depth, &xkey.derivation_path)?;
                let parent = xkey.xkey.derive_pub(&SECP, &xkey.derivation_path);
                Ok(Self::extended(parent.map_or(Source::Hardened, Source::Public), &xkey))
            }
            DescriptorPublicKey::MultiXPub(_) => Err(invalid("more than one multipath step")),
        }
    }

    fn extended(source: Source, xkey: &DescriptorXKey<impl InnerXKey>) -> Self {
        let own = || (xkey.xkey.xkey_fingerprint(&SECP), DerivationPath::master());
        let (fingerprint, path) = xkey.origin.clone().unwrap_or_else(own);
        let origin = (fingerprint, path.extend(&xkey.derivation_path));
        Self { source, wildcard: xkey.wildcard, origin, x_only: false, secret: None }
    }

    pub(super) fn is_range(&self) -> bool {
        self.wildcard != Wildcard::None
    }

    pub(super) fn is_compressed(&self) -> bool {
        !matches!(self.source, Source::Single(key) if !key.compressed)
    }

    /// The public key at `index` of the range; outside a range, the one key.
    pub(super) fn derive(&self, index: u32) -> Result<PublicKey, DescriptorError> {
        let step = Vec::from_iter(self.step(index)?);
        let xpub = match &self.source {
            Source::Single(key) => return Ok(*key),
            Source::Public(xpub) => xpub.derive_pub(&SECP, &step).ok(),
            Source::Private(xpriv) => {
                xpriv.derive_priv(&SECP, &step).ok().map(|xpriv| Xpub::from_priv(&SECP, &xpriv))
            }
            Source::Hardened => None,
        };
        xpub.map(|xpub| xpub.public_key.into()).ok_or(DescriptorError::NeedsPrivateKey)
    }

    /// The key at `index` in hex, after its origin.
    pub(super) fn describe(&self, index: u32) -> Result<String, DescriptorError> {
        let (fingerprint, path) = &self.origin;
        let steps = path.into_iter().copied().chain(self.step(index)?);
        let path: String = steps.map(|step| format!("/{step:#}")).collect();
        Ok(format!("[{fingerprint}{path}]{}", key_hex(&self.derive(index)?, self.x_only)))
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
