//! `-text` and `-file`, which stand for a parameter that would otherwise be hex.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use redact_node::content::MAX_PATTERN_BYTES;
use redact_primitives::MAX_BLOCK_WEIGHT;
use redact_primitives::hashes::sha256;

use super::flags::Flags;

/// The formats of `finddata`.
pub(super) const FORMATS: [&str; 3] = ["text", "hex", "sha256"];

pub(super) const WRONG_CALL: &str =
    "-text and -file are for senddata, inscribe, finddata, verifyredactionclaim and -find";

/// The bytes that `-text` or `-file` gives.
pub(super) struct Data(Vec<u8>);

impl Data {
    pub(super) fn read(flags: &Flags) -> Result<Option<Self>> {
        Ok(match (&flags.text, &flags.file) {
            (Some(_), Some(_)) => bail!("give either -text or -file, not both"),
            (Some(text), None) => Some(Self(text.clone().into())),
            (None, Some(path)) => Some(Self(
                read_file(path).with_context(|| format!("cannot read {}", path.display()))?,
            )),
            (None, None) => None,
        })
    }

    /// The `query` and the `format` with which `finddata` finds these bytes. It is by hash if
    /// `format` asks for that, or if they are too many for a query.
    pub(super) fn query(&self, format: Option<&str>) -> [String; 2] {
        if format == Some("sha256") || self.0.len() > MAX_PATTERN_BYTES {
            [hex::encode(sha256(&self.0)), "sha256".into()]
        } else {
            [hex::encode(&self.0), "hex".into()]
        }
    }

    /// Puts the bytes where they belong among `words`, the parameters of `method`.
    pub(super) fn insert(
        &self,
        method: &str,
        words: &mut Vec<String>,
        are_named: bool,
    ) -> Result<()> {
        let position = match method {
            "finddata" => return self.insert_query(words, are_named),
            "senddata" | "inscribe" => 0,
            "verifyredactionclaim" => 1,
            _ => bail!(WRONG_CALL),
        };
        let unnamed = words.iter().filter(|word| !are_named || !word.contains('=')).count();
        if are_named && unnamed <= position {
            ensure!(
                !words.iter().any(|it| it.starts_with("hex=")),
                "-text and -file stand for hex=, so leave that out"
            );
            words.push(format!("hex={}", hex::encode(&self.0)));
        } else {
            ensure!(
                position <= unnamed,
                "{method} also needs the txid of the redacted transaction"
            );
            words.insert(position, hex::encode(&self.0));
        }
        Ok(())
    }

    fn insert_query(&self, words: &mut Vec<String>, are_named: bool) -> Result<()> {
        let prefix = if are_named { "format=" } else { "" };
        let format_in =
            |word: &String| FORMATS.into_iter().find(|&it| word.strip_prefix(prefix) == Some(it));
        let format = words.iter().find_map(format_in);
        words.retain(|word| format_in(word).is_none());
        ensure!(
            !words.iter().any(|it| it.starts_with("query=")),
            "-text and -file stand for query=, so leave that out"
        );
        words.splice(0..0, self.query(format));
        Ok(())
    }
}

fn read_file(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_BLOCK_WEIGHT as u64 + 1).read_to_end(&mut bytes)?;
    ensure!(
        bytes.len() <= MAX_BLOCK_WEIGHT,
        "it is longer than a block, of {MAX_BLOCK_WEIGHT} bytes"
    );
    Ok(bytes)
}
