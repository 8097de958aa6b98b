//! A parsed descriptor, and the scripts and keys that derive from it.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use bitcoin::bip32::KeySource;
use bitcoin::{PrivateKey, PublicKey};
use miniscript::{
    DefiniteDescriptorKey, ForEachKey, FromStrKey, TranslateErr, TranslatePk, Translator,
};
use redact_primitives::opcodes::OP_1;

use super::checksum::{split_checksum, with_checksum};
use super::error::{DescriptorError, MAX_DEPTH, MAX_LEN};
use super::infer::infer;
use super::key::KeyExpression;
use super::text::{decode_address, depth, expand_multipath};

/// A descriptor of one path.
pub struct Descriptor {
    body: String,
    /// One for each script that it gives at an index: only `combo` has several.
    forms: Vec<Form>,
    keys: BTreeMap<String, KeyExpression>,
}

enum Form {
    Script(Vec<u8>),
    RawTaproot(String),
    Miniscript(Box<miniscript::Descriptor<String>>),
}

impl Descriptor {
    /// Parses `text` into one descriptor for each of its paths: a single one, unless it has a
    /// `<0;1>` step.
    ///
    /// # Errors
    ///
    /// Fails if the text is over a limit, is no descriptor, or lacks a checksum that is needed.
    pub fn parse(text: &str, need_checksum: bool) -> Result<Vec<Self>, DescriptorError> {
        if text.len() > MAX_LEN || depth(text) > MAX_DEPTH {
            return Err(DescriptorError::TooLarge);
        }
        let (body, _) = split_checksum(text, need_checksum)?;
        expand_multipath(body)?.into_iter().map(Self::parse_path).collect()
    }

    fn parse_path(body: String) -> Result<Self, DescriptorError> {
        let mut keys = BTreeMap::new();
        let argument = |name| body.strip_prefix(name)?.strip_prefix('(')?.strip_suffix(')');
        let forms = if let Some(address) = argument("addr") {
            vec![Form::Script(decode_address(address).ok_or(DescriptorError::Address)?)]
        } else if let Some(script) = argument("raw") {
            vec![Form::Script(hex::decode(script).map_err(|_| DescriptorError::Hex)?)]
        } else if let Some(key) = argument("rawtr") {
            keys.insert(key.into(), KeyExpression::parse(key, true)?);
            vec![Form::RawTaproot(key.into())]
        } else if let Some(key) = argument("combo") {
            let count = if KeyExpression::parse(key, false)?.is_compressed() { 4 } else { 2 };
            let forms = ["pk(K)", "pkh(K)", "wpkh(K)", "sh(wpkh(K))"].into_iter().take(count);
            let forms = forms.map(|form| parse_miniscript(&form.replace('K', key), &mut keys));
            forms.collect::<Result<_, _>>()?
        } else {
            vec![parse_miniscript(&body, &mut keys)?]
        };
        let descriptor = Self { body, forms, keys };
        // Only real keys show an uncompressed one in segwit, or a script that is too long.
        match descriptor.scripts(0) {
            Ok(_) | Err(DescriptorError::NeedsPrivateKey) => Ok(descriptor),
            Err(error) => Err(error),
        }
    }

    /// Whether it has a `*` step.
    pub fn is_range(&self) -> bool {
        self.keys.values().any(KeyExpression::is_range)
    }

    /// Whether it tells how its scripts are spent.
    pub fn is_solvable(&self) -> bool {
        !matches!(self.forms[..], [Form::Script(_)])
    }

    /// Whether any key was given as a private one.
    pub fn has_private_keys(&self) -> bool {
        self.keys.values().any(|key| key.secret.is_some())
    }

    /// Its text with public keys for private ones, and a checksum.
    pub fn to_public(&self) -> String {
        let secrets = self.keys.values().filter_map(|key| key.secret.as_ref());
        let hide = |body: String, (secret, public): &(String, String)| body.replace(secret, public);
        with_checksum(&secrets.fold(self.body.clone(), hide))
    }

    /// The output scripts at `index` of its range. `combo` gives P2PK, P2PKH, and for a
    /// compressed key P2WPKH and P2SH-P2WPKH; any other descriptor gives one.
    ///
    /// # Errors
    ///
    /// Fails if a hardened step follows a public key, or the index is 2^31 or more.
    pub fn scripts(&self, index: u32) -> Result<Vec<Vec<u8>>, DescriptorError> {
        let script = |form: &Form| match form {
            Form::Script(script) => Ok(script.clone()),
            Form::RawTaproot(key) => {
                Ok([&[OP_1, 32], &self.keys[key].derive(index)?.to_bytes()[1..]].concat())
            }
            Form::Miniscript(descriptor) => {
                let definite = map_keys(descriptor, |key| self.keys[key].derive(index))?;
                Ok(definite.script_pubkey().into_bytes())
            }
        };
        self.forms.iter().map(script).collect()
    }

    /// For each of [`scripts`](Self::scripts), a descriptor of it alone, with key origins.
    ///
    /// # Errors
    ///
    /// Fails as `scripts` does.
    pub fn describe(&self, index: u32) -> Result<Vec<String>, DescriptorError> {
        let describe = |form: &Form| match form {
            Form::Script(script) => Ok(infer(script)),
            Form::RawTaproot(key) => {
                Ok(with_checksum(&format!("rawtr({})", self.keys[key].describe(index)?)))
            }
            Form::Miniscript(descriptor) => {
                Ok(map_keys(descriptor, |key| self.keys[key].describe(index))?.to_string())
            }
        };
        self.forms.iter().map(describe).collect()
    }

    /// Whether every key was given as a private one.
    pub fn has_all_private_keys(&self) -> bool {
        self.keys.values().all(|key| key.secret.is_some())
    }

    /// Its text as it was given, private keys included, and a checksum.
    pub(crate) fn to_private(&self) -> String {
        with_checksum(&self.body)
    }

    /// Its public text with the hardened steps moved into the key origins, so that a wallet
    /// without the private keys can derive from it.
    pub(crate) fn to_normalized(&self) -> String {
        let mut keys: Vec<_> = self.keys.iter().collect();
        // One expression can be the start of another, so the longest is replaced first.
        keys.sort_by_key(|(text, _)| Reverse(text.len()));
        let replace = |body: String, (text, key): (&String, &KeyExpression)| {
            body.replace(text, &key.normalized)
        };
        with_checksum(&keys.into_iter().fold(self.body.clone(), replace))
    }

    /// Its text with the private keys of `other` too, which has the same public text.
    pub(crate) fn to_private_with(&self, other: &Self) -> String {
        let secrets = other.keys.values().filter_map(|key| key.secret.as_ref());
        let show = |body: String, (secret, public): &(String, String)| body.replace(public, secret);
        with_checksum(&secrets.fold(self.body.clone(), show))
    }

    /// Whether it is a `rawtr`, whose key is the output key itself.
    pub(crate) fn is_raw_taproot(&self) -> bool {
        matches!(self.forms[..], [Form::RawTaproot(_)])
    }

    /// For each of [`scripts`](Self::scripts), how it is spent. `addr`, `raw` and `rawtr` give
    /// nothing, because `miniscript` does not know them.
    pub(crate) fn definite(
        &self,
        index: u32,
    ) -> Result<Vec<miniscript::Descriptor<DefiniteDescriptorKey>>, DescriptorError> {
        let key = |text: &str| self.keys[text].describe(index)?.parse().map_err(syntax);
        let definite = |form: &Form| match form {
            Form::Miniscript(descriptor) => Some(map_keys(descriptor, key)),
            _ => None,
        };
        self.forms.iter().filter_map(definite).collect()
    }

    /// The private keys at `index` of its range, as far as it has them.
    pub(crate) fn private_keys(&self, index: u32) -> Result<Vec<PrivateKey>, DescriptorError> {
        self.keys.values().filter_map(|key| key.derive_private(index).transpose()).collect()
    }

    /// The key at `index` and its origin, if the descriptor has exactly one key.
    pub(crate) fn only_key(&self, index: u32) -> Option<(PublicKey, KeySource)> {
        let key = self.keys.values().next().filter(|_| self.keys.len() == 1)?;
        key.derive(index).ok().zip(key.origin_at(index).ok())
    }
}

fn parse_miniscript(
    body: &str,
    keys: &mut BTreeMap<String, KeyExpression>,
) -> Result<Form, DescriptorError> {
    let descriptor: miniscript::Descriptor<String> = body.parse().map_err(syntax)?;
    let mut texts = Vec::new();
    descriptor.for_each_key(|text| {
        texts.push(text);
        true
    });
    for text in texts {
        keys.insert(text.clone(), KeyExpression::parse(text, body.starts_with("tr("))?);
    }
    Ok(Form::Miniscript(Box::new(descriptor)))
}

fn map_keys<K: FromStrKey>(
    descriptor: &miniscript::Descriptor<String>,
    key: impl Fn(&str) -> Result<K, DescriptorError>,
) -> Result<miniscript::Descriptor<K>, DescriptorError> {
    descriptor.translate_pk(&mut MapKeys(key)).map_err(|error| match error {
        TranslateErr::TranslatorErr(error) => error,
        TranslateErr::OuterError(error) => syntax(error),
    })
}

struct MapKeys<F>(F);

impl<K: FromStrKey, F> Translator<String, K, DescriptorError> for MapKeys<F>
where
    F: Fn(&str) -> Result<K, DescriptorError>,
{
    fn pk(&mut self, key: &String) -> Result<K, DescriptorError> {
        self.0(key)
    }

    fn sha256(&mut self, hash: &String) -> Result<K::Sha256, DescriptorError> {
        hash.parse().map_err(syntax)
    }

    fn hash256(&mut self, hash: &String) -> Result<K::Hash256, DescriptorError> {
        hash.parse().map_err(syntax)
    }

    fn ripemd160(&mut self, hash: &String) -> Result<K::Ripemd160, DescriptorError> {
        hash.parse().map_err(syntax)
    }

    fn hash160(&mut self, hash: &String) -> Result<K::Hash160, DescriptorError> {
        hash.parse().map_err(syntax)
    }
}

fn syntax(error: impl ToString) -> DescriptorError {
    DescriptorError::Syntax(error.to_string())
}
