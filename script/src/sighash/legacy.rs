//! The digest from before segwit: a hash of the whole transaction, edited for each input.

use std::borrow::Cow;

use redact_primitives::encoding::Sink;
use redact_primitives::hashes::{Sha256, sha256};
use redact_primitives::opcodes::OP_CODESEPARATOR;
use redact_primitives::redaction::LegacyKey;
use redact_primitives::script::{Instruction, instructions};
use redact_primitives::{Amount, Encode, Transaction, TxIn, TxOut};

use super::{ANYONECANPAY, Outputs, SighashCache, SighashError};

/// The length of an input with no script: an outpoint, a zero length and a sequence.
const BLANK_INPUT_LEN: usize = 41;

/// What `SIGHASH_SINGLE` signs when the input has no output beside it: the number one. The first
/// implementation meant it as an error code.
const SINGLE_WITHOUT_OUTPUT: [u8; 32] = {
    let mut one = [0; 32];
    one[0] = 1;
    one
};

impl SighashCache<'_> {
    /// The digest for a legacy or P2SH input. A signature can name only a `hash_type` below 256.
    ///
    /// # Errors
    ///
    /// If there is no input `index`, or the digest covers a cut output and the residue lacks its
    /// hash.
    pub fn legacy(
        &self,
        index: usize,
        script_code: &[u8],
        hash_type: u32,
    ) -> Result<[u8; 32], SighashError> {
        self.input(index)?;
        let outputs = Outputs::signed_by(hash_type as u8, index);
        if outputs == Outputs::One(index) && index >= self.tx.outputs.len() {
            return Ok(SINGLE_WITHOUT_OUTPUT);
        }
        if !outputs.include_any(&self.cut_outputs) {
            return Ok(sha256(&self.legacy_preimage_hash(index, script_code, hash_type)));
        }
        let key = u8::try_from(hash_type).ok().map(|byte| legacy_key(index, script_code, byte));
        let kept = self.residue.zip(key).and_then(|(residue, key)| residue.legacy.get(&key));
        kept.map(|hash| sha256(hash)).ok_or(SighashError::MissingResidue)
    }

    /// The single SHA-256 of the preimage. The input, and any output it singles out, must exist.
    pub(crate) fn legacy_preimage_hash(
        &self,
        index: usize,
        script_code: &[u8],
        hash_type: u32,
    ) -> [u8; 32] {
        let script_code = without_instructions(script_code, |op| op.opcode == OP_CODESEPARATOR);
        let outputs = Outputs::signed_by(hash_type as u8, index);
        let alone = hash_type as u8 & ANYONECANPAY != 0;
        let mut hasher = if outputs == Outputs::All && !alone && self.tx.inputs.len() > 1 {
            let template = self.legacy.get_or_init(|| Template::new(self.tx));
            template.fill(index, &self.tx.inputs[index], &script_code)
        } else {
            hash_edited(self.tx, index, &script_code, outputs, alone)
        };
        hash_type.encode(&mut hasher);
        hasher.finish()
    }
}

/// A transaction with every scriptSig blank, as `SIGHASH_ALL` sees it. The work stays quadratic
/// in the inputs, but what precedes an input is hashed once and what follows is encoded once.
pub(super) struct Template {
    before_input: Vec<Sha256>,
    from_first_input: Vec<u8>,
}

impl Template {
    fn new(tx: &Transaction) -> Self {
        let mut bytes = Vec::with_capacity(tx.stripped_len());
        for input in &tx.inputs {
            put_input(&mut bytes, input, &[], input.sequence);
        }
        let mut hasher = Sha256::default();
        tx.version.encode(&mut hasher);
        hasher.put_compact(tx.inputs.len() as u64);
        let mut before_input = Vec::with_capacity(tx.inputs.len());
        for input in bytes.chunks(BLANK_INPUT_LEN) {
            before_input.push(hasher.clone());
            hasher.put(input);
        }
        tx.outputs.encode(&mut bytes);
        tx.lock_time.encode(&mut bytes);
        Self { before_input, from_first_input: bytes }
    }

    fn fill(&self, index: usize, input: &TxIn, script_code: &[u8]) -> Sha256 {
        let mut hasher = self.before_input[index].clone();
        put_input(&mut hasher, input, script_code, input.sequence);
        hasher.put(&self.from_first_input[(index + 1) * BLANK_INPUT_LEN..]);
        hasher
    }
}

fn hash_edited(
    tx: &Transaction,
    index: usize,
    script_code: &[u8],
    outputs: Outputs,
    alone: bool,
) -> Sha256 {
    let mut hasher = Sha256::default();
    tx.version.encode(&mut hasher);

    let signed_inputs = if alone { index..index + 1 } else { 0..tx.inputs.len() };
    hasher.put_compact(signed_inputs.len() as u64);
    for (position, input) in signed_inputs.clone().zip(&tx.inputs[signed_inputs]) {
        let script = if position == index { script_code } else { &[] };
        let keeps_sequence = position == index || outputs == Outputs::All;
        put_input(&mut hasher, input, script, if keeps_sequence { input.sequence } else { 0 });
    }

    match outputs {
        Outputs::All => tx.outputs.encode(&mut hasher),
        Outputs::None => hasher.put_compact(0),
        Outputs::One(index) => {
            let blank = TxOut { value: Amount::from_sat(-1), script_pubkey: Vec::new() };
            hasher.put_compact(index as u64 + 1);
            (0..index).for_each(|_| blank.encode(&mut hasher));
            tx.outputs[index].encode(&mut hasher);
        }
    }
    tx.lock_time.encode(&mut hasher);
    hasher
}

fn put_input(sink: &mut impl Sink, input: &TxIn, script: &[u8], sequence: u32) {
    input.prevout.encode(sink);
    sink.put_prefixed(script);
    sequence.encode(sink);
}

/// The key under which the residue keeps the hash of this check's preimage.
pub(crate) fn legacy_key(index: usize, script_code: &[u8], hash_type: u8) -> LegacyKey {
    LegacyKey { input: index as u32, hash_type, script_code: sha256(script_code) }
}

/// Removes from `script` each instruction that is `unwanted`. The script is copied only if it
/// has such an instruction.
pub(crate) fn without_instructions(
    script: &[u8],
    unwanted: impl Fn(Instruction<'_>) -> bool,
) -> Cow<'_, [u8]> {
    let mut kept = Vec::new();
    let (mut copied_to, mut start) = (0, 0);
    let mut instructions = instructions(script);
    while let Some(Ok(instruction)) = instructions.next() {
        let end = script.len() - instructions.rest().len();
        if unwanted(instruction) {
            kept.put(&script[copied_to..start]);
            copied_to = end;
        }
        start = end;
    }
    if copied_to == 0 {
        return Cow::Borrowed(script);
    }
    kept.put(&script[copied_to..]);
    Cow::Owned(kept)
}
