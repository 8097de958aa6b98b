//! Turns words into JSON parameters, by the types in the method table.

use anyhow::{Result, anyhow, ensure};
use redact_rpc::table::{Kind, Method, Param};
use serde_json::{Map, Value};

/// The width at which `xxd -p` wraps. No hash or transaction has just this many digits.
const XXD_WIDTH: usize = 60;

pub(super) fn positional(method: Option<&Method>, words: &[String]) -> Result<Value> {
    let param = |index: usize| method.and_then(|method| method.params.get(index));
    words.iter().enumerate().map(|(index, word)| convert(param(index), word)).collect()
}

/// Words without a name are positional, and travel in Core's `args`.
pub(super) fn named(method: Option<&Method>, words: &[String]) -> Result<Value> {
    let (mut object, mut unnamed) = (Map::new(), Vec::new());
    for word in words {
        match word.split_once('=').filter(|_| !word.starts_with(['[', '{'])) {
            Some((name, value)) => {
                let value = convert(method.and_then(|method| method.param(name)), value)?;
                object.insert(name.to_owned(), value);
            }
            None => unnamed.push(word.clone()),
        }
    }
    if !unnamed.is_empty() {
        let earlier = object.insert("args".into(), positional(method, &unnamed)?);
        ensure!(earlier.is_none(), "args= cannot be mixed with positional parameters");
    }
    Ok(object.into())
}

fn convert(param: Option<&Param>, word: &str) -> Result<Value> {
    let Some(param) = param else { return Ok(word.into()) };
    match param.kind {
        Kind::String | Kind::Hex => Ok(word.into()),
        // A hash of only decimal digits is still a hash.
        Kind::Any if word.trim().len() == 64 && is_hex(word.trim()) => Ok(word.into()),
        Kind::Any if !word.trim_start().starts_with(['[', '{']) => {
            Ok(json(word).unwrap_or_else(|_| word.into()))
        }
        kind => json(word).map_err(|error| {
            let advice = match kind {
                Kind::Array | Kind::Object | Kind::Any => " Put it in single quotes for the shell.",
                _ => "",
            };
            anyhow!("{error}\nThe parameter {} is of type {}.{advice}", param.name, kind.name())
        }),
    }
}

pub(super) fn json(word: &str) -> Result<Value> {
    word.parse().map_err(|_| anyhow!("Error parsing JSON: {word}"))
}

/// One word for each line, except that hex wrapped by `xxd -p` is one word.
pub(super) fn from_lines(input: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    let mut is_wrapped = false;
    for line in input.trim_end().lines() {
        let digits = line.trim();
        match words.last_mut() {
            Some(word) if is_wrapped && is_hex(digits) => word.push_str(digits),
            _ => words.push(line.to_owned()),
        }
        is_wrapped = digits.len() == XXD_WIDTH && is_hex(digits);
    }
    words
}

fn is_hex(text: &str) -> bool {
    text.len().is_multiple_of(2) && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wrapped_hex_is_one_word_and_a_hash_is_its_own() {
        let (hash, row) = ("ab".repeat(32), "cd".repeat(30));
        let words = from_lines(&format!("{hash}\n10\n{row}\n{row}\nef\nALL\n\n"));
        assert_eq!(words, [&hash, "10", &format!("{row}{row}ef"), "ALL"]);
    }
}
