//! Output descriptors (BIP380 to BIP387, BIP389): `miniscript`'s, plus `addr`, `raw`, `rawtr`
//! and `combo`.

mod checksum;
mod infer;
mod key;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use miniscript::{ForEachKey, FromStrKey, TranslateErr, TranslatePk, Translator};
use redact_primitives::opcodes::OP_1;

pub(crate) use self::checksum::split_checksum;
use self::checksum::with_checksum;
pub(crate) use self::infer::{infer, infer_wsh};
use self::key::Key;
use super::address;

/// The longest descriptor, in characters.
const MAX_LEN: usize = 32_768;
/// The deepest nesting of brackets, and the most wrappers on one fragment.
const MAX_DEPTH: usize = 32;
/// The most alternatives in a multipath step.
const MAX_PATHS: usize = 16;

/// Why text is no descriptor, or nothing derives from it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum DescriptorError {
    #[error("Descriptor is longer than {MAX_LEN} characters or nested deeper than {MAX_DEPTH}")]
    TooLarge,
    #[error("Invalid characters in payload")]
    Characters,
    #[error("Missing checksum")]
    MissingChecksum,
    #[error("Expected 8 character checksum, not {0} characters")]
    ChecksumLength(usize),
    #[error("Provided checksum '{given}' does not match computed checksum '{computed}'")]
    Checksum { given: String, computed: String },
    #[error("Address is not valid")]
    Address,
    #[error("Raw script is not hex")]
    Hex,
    #[error("Key is not valid: {0}")]
    Key(String),
    #[error("Multipath steps must all have the same number of paths, from 2 to {MAX_PATHS}")]
    Multipath,
    #[error("Cannot derive script without private keys")]
    NeedsPrivateKey,
    #[error("Descriptor is not valid: {0}")]
    Syntax(String),
}

/// A descriptor of one path.
pub(crate) struct Descriptor {
    body: String,
    /// One for each script that it gives at an index: only `combo` has several.
    forms: Vec<Form>,
    keys: BTreeMap<String, Key>,
}

enum Form {
    Script(Vec<u8>),
    RawTaproot(String),
    Miniscript(Box<miniscript::Descriptor<String>>),
}

impl Descriptor {
    /// Parses `text` into one descriptor for each of its paths: a single one, unless it has a
    /// `<0;1>` step.
    pub(crate) fn parse(text: &str, need_checksum: bool) -> Result<Vec<Self>, DescriptorError> {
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
            vec![Form::Script(address::decode(address).map_err(|_| DescriptorError::Address)?)]
        } else if let Some(script) = argument("raw") {
            vec![Form::Script(hex::decode(script).map_err(|_| DescriptorError::Hex)?)]
        } else if let Some(key) = argument("rawtr") {
            keys.insert(key.into(), Key::parse(key, true)?);
            vec![Form::RawTaproot(key.into())]
        } else if let Some(key) = argument("combo") {
            let count = if Key::parse(key, false)?.is_compressed() { 4 } else { 2 };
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
    pub(crate) fn is_range(&self) -> bool {
        self.keys.values().any(Key::is_range)
    }

    /// Whether it tells how its scripts are spent.
    pub(crate) fn is_solvable(&self) -> bool {
        !matches!(self.forms[..], [Form::Script(_)])
    }

    /// Whether any key was given as a private one.
    pub(crate) fn has_private_keys(&self) -> bool {
        self.keys.values().any(|key| key.secret.is_some())
    }

    /// Its text with public keys for private ones, and a checksum.
    pub(crate) fn to_public(&self) -> String {
        let secrets = self.keys.values().filter_map(|key| key.secret.as_ref());
        let hide = |body: String, (secret, public): &(String, String)| body.replace(secret, public);
        with_checksum(&secrets.fold(self.body.clone(), hide))
    }

    /// The output scripts at `index` of its range. `combo` gives P2PK, P2PKH, and for a
    /// compressed key P2WPKH and P2SH-P2WPKH; any other descriptor gives one.
    pub(crate) fn scripts(&self, index: u32) -> Result<Vec<Vec<u8>>, DescriptorError> {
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
    pub(crate) fn describe(&self, index: u32) -> Result<Vec<String>, DescriptorError> {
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
}

/// How deep parsing `text` would recurse, near enough: by brackets, or by `abc:` wrappers.
fn depth(text: &str) -> usize {
    let nesting = text.bytes().scan(0_usize, |open, byte| {
        match byte {
            b'(' | b'{' => *open += 1,
            b')' | b'}' => *open = open.saturating_sub(1),
            _ => {}
        }
        Some(*open)
    });
    let wrappers = text.split(['(', '{', ',']).filter_map(|word| word.rfind(':'));
    nesting.chain(wrappers).max().unwrap_or(0)
}

fn expand_multipath(body: &str) -> Result<Vec<String>, DescriptorError> {
    let mut parts = body.split('<');
    let mut paths = vec![String::from(parts.next().unwrap_or_default())];
    for part in parts {
        let (steps, rest) = part.split_once('>').ok_or(DescriptorError::Multipath)?;
        let steps: Vec<_> = steps.split(';').collect();
        if !(2..=MAX_PATHS).contains(&steps.len()) || ![1, steps.len()].contains(&paths.len()) {
            return Err(DescriptorError::Multipath);
        }
        paths.resize(steps.len(), paths[0].clone());
        paths.iter_mut().zip(steps).for_each(|(path, step)| path.extend([step, rest]));
    }
    Ok(paths)
}

fn parse_miniscript(body: &str, keys: &mut BTreeMap<String, Key>) -> Result<Form, DescriptorError> {
    let descriptor: miniscript::Descriptor<String> = body.parse().map_err(syntax)?;
    let mut texts = Vec::new();
    descriptor.for_each_key(|text| {
        texts.push(text);
        true
    });
    for text in texts {
        keys.insert(text.clone(), Key::parse(text, body.starts_with("tr("))?);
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
