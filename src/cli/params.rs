//! Turns words into JSON parameters, by the types in the method table.

use anyhow::{Result, anyhow, ensure};
use redact_rpc::table::{self, Kind, Method, Param};
use serde_json::{Map, Value};

/// The width at which `xxd -p` wraps. No hash or transaction has just this many digits.
const XXD_WIDTH: usize = 60;
/// The width at which `od` wraps. No tool wraps hex at fewer digits.
const LEAST_WIDTH: usize = 32;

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
                // As in Core, the last value of a name counts.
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
        // A text to find is taken as it is, even if it reads as a number or a list.
        Kind::Any if param.name == "query" => Ok(word.into()),
        Kind::Bool => yes_or_no(word).map(Value::from).ok_or_else(|| {
            anyhow!(
                "Error parsing JSON: {word}\nThe parameter {} must be true or false.",
                param.name
            )
        }),
        Kind::Array
            if param.name == "pockets" && !word.contains('"') && !word.trim().is_empty() =>
        {
            Ok(pockets(word))
        }
        // A hash of only decimal digits is still a hash.
        Kind::Any if word.trim().len() == 64 && is_hex(word.trim()) => Ok(word.into()),
        Kind::Any if !word.trim_start().starts_with(['[', '{']) => {
            Ok(json(word).unwrap_or_else(|_| word.into()))
        }
        kind => json(word).map_err(|error| {
            let advice = match kind {
                Kind::Array | Kind::Object | Kind::Any => " Put it in single quotes for the shell.",
                Kind::Number | Kind::Amount => " Write it in digits, with no comma or unit.",
                _ => "",
            };
            anyhow!("{error}\nThe parameter {} is of type {}.{advice}", param.name, kind.name())
        }),
    }
}

/// Reads a boolean as people type it. The inner `None` is JSON's null, which leaves the default.
fn yes_or_no(word: &str) -> Option<Option<bool>> {
    match word.trim().to_lowercase().as_str() {
        "true" | "yes" | "y" | "on" | "1" | "approve" => Some(Some(true)),
        "false" | "no" | "n" | "off" | "0" | "decline" => Some(Some(false)),
        "null" => Some(None),
        _ => None,
    }
}

/// Reads pockets as a shell leaves them, without quotes or brackets: `0,witness:1`.
fn pockets(word: &str) -> Value {
    if word.trim() == "null" {
        return Value::Null;
    }
    let names = word.split([',', ' ', '[', ']']).filter(|name| !name.is_empty());
    names.map(|name| json(name).unwrap_or_else(|_| name.into())).collect()
}

pub(super) fn json(word: &str) -> Result<Value> {
    redact_rpc::parse_json(word.as_bytes())
        .map_err(|error| anyhow!("Error parsing JSON: {word} ({error})"))
}

/// Adds one word for each line of `input`, except that wrapped hex is one word.
pub(super) fn append_lines(words: &mut Vec<String>, input: &str) {
    // The digits in each full row of the last word, while it may go on, and its rows so far.
    let (mut width, mut rows) = (None, 0);
    for line in input.trim_end().lines() {
        let digits: String = line.split_whitespace().collect();
        let is_row = !digits.is_empty() && is_hex(&digits);
        let continues = width.is_some_and(|width| {
            let is_wrapped = rows > 1 || width == XXD_WIDTH || !fits_next_param(words, line);
            is_row && digits.len() <= width && is_wrapped
        });
        match words.last_mut() {
            Some(word) if continues => {
                word.push_str(&digits);
                (width, rows) = (width.filter(|&width| width == digits.len()), rows + 1);
            }
            _ => {
                words.push(line.to_owned());
                (width, rows) =
                    ((is_row && digits.len() >= LEAST_WIDTH).then_some(digits.len()), 1);
            }
        }
    }
}

/// Whether a line of hex digits could be the parameter that follows `words`.
fn fits_next_param(words: &[String], line: &str) -> bool {
    let Some(method) = table::find(&words[0]) else { return true };
    method.params.get(words.len() - 1).is_some_and(|param| match param.kind {
        Kind::Hex | Kind::Any => true,
        Kind::Number | Kind::Amount | Kind::Verbosity => line.trim().parse::<u32>().is_ok(),
        _ => false,
    })
}

fn is_hex(text: &str) -> bool {
    text.len().is_multiple_of(2) && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wrapped_hex_is_one_word_and_a_hash_is_its_own() {
        let (hash, xxd, od) = ("ab".repeat(32), "cd".repeat(30), " ef".repeat(16));
        for (method, input, expected) in [
            ("gettxout", format!("{hash}\n10\n\n"), format!("{hash},10")),
            ("senddata", format!("{xxd}\n{xxd}\nef\nALL"), format!("{xxd}{xxd}ef,ALL")),
            ("senddata", format!("{od}\n 10\n"), format!("{od}10")),
            ("sendrawtransaction", format!("{xxd}\n10\n10"), format!("{xxd}10,10")),
            ("sendrawtransaction", format!("{hash}\n{hash}\n10"), format!("{hash}{hash}10")),
            ("verifyredactionclaim", format!("{hash}\n{hash}\n10"), format!("{hash},{hash}10")),
        ] {
            let mut words = vec![method.to_owned()];
            append_lines(&mut words, &input);
            assert_eq!(words[1..].join(","), expected, "{method}");
        }
    }
}
