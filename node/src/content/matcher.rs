//! Where in one transaction a pattern is.

use std::fmt;

use redact_primitives::redaction::{Pocket, pockets, witness_pocket};
use redact_primitives::{Coin, Transaction, Witness, script};

use super::pattern::Pattern;

/// A part of a transaction that can hold data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Place {
    /// A pocket, so a cut of it removes the data.
    Pocket(Pocket),
    /// The script of the output with this index, outside any pocket.
    OutputScript(usize),
    /// The scriptSig of the input with this index, outside any pocket.
    ScriptSig(usize),
    /// The witness of the input with this index, outside any pocket.
    Witness(usize),
}

impl Place {
    /// The pocket, if this is one.
    pub fn pocket(self) -> Option<Pocket> {
        if let Self::Pocket(pocket) = self { Some(pocket) } else { None }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pocket(pocket) => pocket.fmt(f),
            Self::OutputScript(index) => write!(f, "the script of output {index}"),
            Self::ScriptSig(index) => write!(f, "the scriptSig of input {index}"),
            Self::Witness(index) => write!(f, "the witness of input {index}"),
        }
    }
}

/// Searches transactions, and keeps its buffer from one to the next.
pub(super) struct Matcher<'a> {
    pattern: &'a Pattern,
    /// A part that is shorter than this can match only by its hash.
    shortest_run: usize,
    joined: Vec<u8>,
}

impl<'a> Matcher<'a> {
    pub(super) fn new(pattern: &'a Pattern) -> Self {
        Self {
            pattern,
            shortest_run: pattern.shortest_run().unwrap_or(usize::MAX),
            joined: Vec::new(),
        }
    }

    /// The places of `tx` that match, ascending. `spent` may be empty if no witness has a pocket.
    pub(super) fn places(&mut self, tx: &Transaction, spent: &[Coin]) -> Vec<Place> {
        let (pattern, mut places) = (self.pattern, Vec::new());
        let mut script_pockets = pockets(tx).peekable();
        let mut search_script = |this: &mut Self, script: &[u8], pocket, outside| {
            let Some(content) = script_pockets.next_if(|it| Some(it.pocket) == pocket) else {
                return [None, this.is_in_script(script).then_some(outside)];
            };
            let remains = pattern.is_in(content.kept);
            let goes = pattern.is_in(if remains { content.data } else { script })
                || content.files().iter().any(|file| pattern.matches_file(file));
            [goes.then_some(Place::Pocket(content.pocket)), remains.then_some(outside)]
        };

        for (index, input) in tx.inputs.iter().enumerate() {
            let found = search_script(
                self,
                &input.script_sig,
                Some(Pocket::COINBASE),
                Place::ScriptSig(index),
            );
            places.extend(found.into_iter().flatten());

            let pocket = spent.get(index).and_then(|coin| witness_pocket(tx, index, &coin.output));
            let is_in_witness = self.is_in_witness(&input.witness);
            let Some(pocket) = pocket.filter(|pocket| !pocket.is_empty()) else {
                places.extend(is_in_witness.then_some(Place::Witness(index)));
                continue;
            };
            let remains = is_in_witness && self.is_in_witness(&pocket.emptied());
            let files = pocket.files();
            if is_in_witness && !remains
                || files.iter().any(|file| pattern.matches_file(file))
                || self.is_in_joined(files.iter().map(|file| file.bytes()))
            {
                places.push(Place::Pocket(pocket.pocket()));
            }
            places.extend(remains.then_some(Place::Witness(index)));
        }
        for (index, output) in tx.outputs.iter().enumerate() {
            let pocket = Pocket::checked_output(index as u32);
            let found =
                search_script(self, &output.script_pubkey, pocket, Place::OutputScript(index));
            places.extend(found.into_iter().flatten());
        }
        places.sort_unstable();
        places
    }

    /// Data is split over stack items as well as over pushes, because relay limits both.
    fn is_in_witness(&mut self, witness: &Witness) -> bool {
        witness.iter().any(|item| self.is_in_script(item)) || self.is_in_joined(witness.iter())
    }

    fn is_in_script(&mut self, script: &[u8]) -> bool {
        script.len() >= self.shortest_run
            && (self.pattern.is_in(script)
                || self.is_in_joined(script::instructions(script).flatten().map(|it| it.data)))
    }

    /// Whether a run crosses from one of `parts` into the next. The caller has searched each part.
    fn is_in_joined<'b>(&mut self, parts: impl Iterator<Item = &'b [u8]>) -> bool {
        let mut parts = parts.filter(|part| !part.is_empty());
        let (true, Some(first), Some(second)) =
            (self.shortest_run < usize::MAX, parts.next(), parts.next())
        else {
            return false;
        };
        self.joined.clear();
        [first, second]
            .into_iter()
            .chain(parts)
            .for_each(|part| self.joined.extend_from_slice(part));
        self.pattern.is_in(&self.joined)
    }
}
