//! A script, and what must be on the stack for it to pass.

use bitcoin_hashes::{Hash, hash160, ripemd160, sha1};
use rand::Rng;
use rand::rngs::StdRng;
use redact_primitives::hashes::{sha256, sha256d};
use redact_primitives::opcodes::*;
use redact_primitives::{Transaction, TxIn, script};
use redact_script::sighash::{self, ALL, ANYONECANPAY, NONE, SINGLE, SighashCache};

use super::{Key, Style, bytes, dead_code, noise, pick};

const STOCK_TYPES: [u8; 6] =
    [ALL, NONE, SINGLE, ALL | ANYONECANPAY, NONE | ANYONECANPAY, SINGLE | ANYONECANPAY];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rules {
    Legacy,
    WitnessV0,
    Taproot,
}

/// A stack item, or how to make it once the transaction is known.
pub(super) enum Slot {
    Bytes(Vec<u8>),
    Signature { key: Key, hash_type: u8, odd: bool, after: Separator },
}

/// The last executed `OP_CODESEPARATOR`: the offset after it, and its number among the opcodes.
#[derive(Clone, Copy)]
pub(super) struct Separator {
    pub(super) offset: usize,
    pub(super) position: u32,
}

#[derive(Default)]
pub(super) struct Program {
    pub(super) script: Vec<u8>,
    /// From the top of the stack down.
    pub(super) slots: Vec<Slot>,
}

/// Appends clauses, each of which takes its own items off the stack and leaves nothing.
pub(super) struct Builder<'a> {
    rng: &'a mut StdRng,
    style: Style,
    rules: Rules,
    /// Whether scripts also carry data that a witness cut can remove.
    with_data: bool,
    tx: &'a Transaction,
    index: usize,
    separator: Separator,
    program: Program,
}

impl<'a> Builder<'a> {
    pub(super) fn new(
        rng: &'a mut StdRng,
        style: Style,
        rules: Rules,
        (tx, index): (&'a Transaction, usize),
    ) -> Self {
        let separator = Separator { offset: 0, position: u32::MAX };
        Self {
            rng,
            style,
            rules,
            with_data: false,
            tx,
            index,
            separator,
            program: Program::default(),
        }
    }

    pub(super) fn with_data(self, with_data: bool) -> Self {
        Self { with_data, ..self }
    }

    /// P2PKH, which is also what P2WPKH runs.
    pub(super) fn key_hash(mut self) -> Program {
        let key = Key::random(self.rng);
        let encoded = key.any_encoding(self.rng);
        self.ops(&[OP_DUP, OP_HASH160]).push(&hash160::Hash::hash(&encoded)[..]);
        self.ops(&[OP_EQUALVERIFY, OP_CHECKSIG]).take(encoded).take_signature(key);
        self.program
    }

    /// No script, and one signature.
    pub(super) fn key_path(mut self, key: Key) -> Program {
        self.take_signature(key);
        self.program
    }

    pub(super) fn any(mut self) -> Program {
        if self.rules == Rules::Legacy && self.rng.gen_ratio(1, 10) {
            return self.holding_its_signature();
        }
        if self.is_wild() && self.rng.gen_ratio(2, 5) {
            let (script, items) = noise::program(self.rng, self.rules);
            return Program { script, slots: items.into_iter().map(Slot::Bytes).collect() };
        }
        if self.with_data && self.rng.gen_ratio(1, 4) {
            self.dropped_items();
        }
        for _ in 0..self.rng.gen_range(0..3) {
            self.clause();
        }
        self.check_signature();
        if self.with_data && self.rng.gen_ratio(1, 4) {
            self.dead_code();
        }
        if self.odd() {
            let at = self.rng.gen_range(0..=self.program.script.len());
            self.program.script.insert(at, self.rng.r#gen());
        }
        self.program
    }

    fn clause(&mut self) {
        match self.rng.gen_range(0..if self.with_data { 12 } else { 9 }) {
            0 => self.check_signature().ops(&[OP_VERIFY]),
            1 | 2 if self.rules == Rules::Taproot => self.add_signatures(),
            1 | 2 => self.multisig(),
            3 => self.failed_check(),
            4 => self.separate(),
            5 => self.branch(),
            6 => self.hash_lock(),
            7 => self.time_lock(),
            11 => self.dead_code(),
            9 => self.dead_code().separate(),
            10 if self.rules == Rules::Taproot => self.checks_paid_for_by_data(),
            _ => self.repeated_check(),
        };
    }

    /// Stack items that are dropped unread, some of them along with a push.
    fn dropped_items(&mut self) {
        for _ in 0..self.rng.gen_range(1..3) {
            let (item, other) = (bytes(self.rng, 0..=80), bytes(self.rng, 0..=80));
            match self.rng.gen_range(0..3) {
                0 => self.take(item).ops(&[OP_DROP]),
                1 => self.take(item).take(other).ops(&[OP_2DROP]),
                _ => self.take(item).push(&other).ops(&[OP_2DROP]),
            };
        }
    }

    fn dead_code(&mut self) -> &mut Self {
        let code = dead_code::any(self.rng);
        self.ops(&code)
    }

    /// More signature checks than the witness can pay for once its data is cut.
    fn checks_paid_for_by_data(&mut self) -> &mut Self {
        let key = Key::random(self.rng);
        self.push(&[0xda; 500]).ops(&[OP_DROP]).push_key(key).take_signature(key);
        self.ops(&[OP_2DUP, OP_CHECKSIGVERIFY].repeat(9)).ops(&[OP_CHECKSIGVERIFY])
    }

    fn check_signature(&mut self) -> &mut Self {
        let key = Key::random(self.rng);
        self.push_key(key).ops(&[OP_CHECKSIG]).take_signature(key)
    }

    /// In a tapscript, enough repeats overdraw the validation weight budget.
    fn repeated_check(&mut self) -> &mut Self {
        let key = Key::random(self.rng);
        self.push_key(key).take_signature(key);
        for _ in 0..self.rng.gen_range(0..if self.is_wild() { 6 } else { 2 }) {
            self.ops(&[OP_2DUP, OP_CHECKSIGVERIFY]);
        }
        self.ops(&[OP_CHECKSIGVERIFY])
    }

    /// A check that the script needs to fail: an empty signature, another key's, or a bad key.
    fn failed_check(&mut self) -> &mut Self {
        let number = self.rng.gen_range(0..32);
        let (key, other) = (Key::number(number), Key::number(number + 1));
        match self.rng.gen_range(0..if self.rules == Rules::Taproot { 1 } else { 3 }) {
            0 => self.push_key(key).take(Vec::new()),
            1 => self.push_key(key).take_signature(other),
            _ => self.push(b"no key").take_signature(key),
        };
        self.ops(&[OP_CHECKSIG, OP_NOT, OP_VERIFY])
    }

    fn keys_and_signers(&mut self) -> Vec<(Key, bool)> {
        let first = self.rng.gen_range(0..32);
        let count = if self.odd() { self.rng.gen_range(19..=21) } else { self.rng.gen_range(0..4) };
        (first..first + count).map(|n| (Key::number(n), self.rng.gen_range(0..count) < 2)).collect()
    }

    fn multisig(&mut self) -> &mut Self {
        let keys = self.keys_and_signers();
        let signers: Vec<_> = keys.iter().filter(|(_, signs)| *signs).collect();
        self.number(signers.len() as i64);
        for (key, _) in &keys {
            self.push_key(*key);
        }
        for (key, _) in signers.iter().rev() {
            self.take_signature(*key);
        }
        let dummy = if self.odd() { vec![1] } else { Vec::new() };
        self.number(keys.len() as i64).ops(&[OP_CHECKMULTISIGVERIFY]).take(dummy)
    }

    fn add_signatures(&mut self) -> &mut Self {
        let keys = self.keys_and_signers();
        self.number(0);
        for &(key, signs) in &keys {
            self.push_key(key).ops(&[OP_CHECKSIGADD]);
            if signs {
                self.take_signature(key)
            } else {
                self.take(Vec::new())
            };
        }
        let signers = keys.iter().filter(|(_, signs)| *signs).count();
        self.number(signers as i64).ops(&[OP_NUMEQUALVERIFY])
    }

    fn separate(&mut self) -> &mut Self {
        let position = script::instructions(&self.program.script).count() as u32;
        self.ops(&[OP_CODESEPARATOR]);
        self.separator = Separator { offset: self.program.script.len(), position };
        self
    }

    /// The branch not taken holds a separator, which must not move the script code.
    fn branch(&mut self) -> &mut Self {
        let truth = if self.odd() { vec![2] } else { vec![1] };
        let (opcode, condition) =
            if self.rng.r#gen() { (OP_IF, truth) } else { (OP_NOTIF, Vec::new()) };
        self.ops(&[opcode]).take(condition).check_signature().ops(&[OP_VERIFY]);
        self.ops(&[OP_ELSE, OP_CODESEPARATOR, OP_RETURN, OP_ENDIF])
    }

    fn hash_lock(&mut self) -> &mut Self {
        let secret = bytes(self.rng, 0..=80);
        let (opcode, hash) = match self.rng.gen_range(0..5) {
            0 => (OP_RIPEMD160, ripemd160::Hash::hash(&secret)[..].to_vec()),
            1 => (OP_SHA1, sha1::Hash::hash(&secret)[..].to_vec()),
            2 => (OP_HASH160, hash160::Hash::hash(&secret)[..].to_vec()),
            3 => (OP_SHA256, sha256(&secret).to_vec()),
            _ => (OP_HASH256, sha256d(&secret).to_vec()),
        };
        self.ops(&[opcode]).push(&hash).ops(&[OP_EQUALVERIFY]).take(secret)
    }

    /// In the wild style, a lock at or just beside what the transaction meets.
    fn time_lock(&mut self) -> &mut Self {
        let sequence = self.tx.inputs[self.index].sequence;
        let relative = self.rng.r#gen();
        let (opcode, mut lock) = match relative {
            true => (OP_CHECKSEQUENCEVERIFY, i64::from(sequence)),
            false => (OP_CHECKLOCKTIMEVERIFY, i64::from(self.tx.lock_time)),
        };
        if self.is_wild() {
            lock += pick(self.rng, &[0, 0, -1, 1, 1 << 22, -(1 << 22), -(1 << 31), 1 << 32]);
        } else if self.tx.version < 2 || sequence == TxIn::SEQUENCE_FINAL {
            return self;
        }
        self.number(lock).ops(&[opcode, OP_DROP])
    }

    /// Passes only through `FindAndDelete`, and so only if the push is the shortest.
    fn holding_its_signature(mut self) -> Program {
        let (key, hash_type) = (Key::random(self.rng), self.hash_type());
        self.ops(&[OP_DROP]).push_key(key).ops(&[OP_CHECKSIG]);
        let cache = SighashCache::new(self.tx, &[]);
        let digest = cache.legacy(self.index, &self.program.script, hash_type.into()).unwrap();
        let signature = key.sign_ecdsa(digest, hash_type);

        let rest = std::mem::take(&mut self.program.script);
        if self.odd() {
            self.ops(&[OP_PUSHDATA1]);
        }
        self.push(&signature).ops(&rest).take(signature);
        self.program
    }

    fn hash_type(&mut self) -> u8 {
        let has_output = self.index < self.tx.outputs.len();
        let any = self.rng.r#gen();
        match (self.style, self.rules, self.rng.gen_range(0..8)) {
            (Style::TxidOnly, ..) | (Style::Valid, _, 0) | (_, Rules::Legacy, 0) => sighash::TXID,
            (_, Rules::Taproot, 1 | 2) => sighash::DEFAULT,
            (Style::Wild, _, 3) | (_, Rules::Legacy | Rules::WitnessV0, 1)
                if any != sighash::TXID =>
            {
                any
            }
            (Style::Valid, Rules::Taproot, _) if !has_output => ALL,
            _ => pick(self.rng, &STOCK_TYPES),
        }
    }

    fn take_signature(&mut self, key: Key) -> &mut Self {
        let (hash_type, odd, after) = (self.hash_type(), self.odd(), self.separator);
        self.program.slots.push(Slot::Signature { key, hash_type, odd, after });
        self
    }

    fn take(&mut self, item: Vec<u8>) -> &mut Self {
        self.program.slots.push(Slot::Bytes(item));
        self
    }

    fn push_key(&mut self, key: Key) -> &mut Self {
        let odd = self.odd();
        let encoded = match self.rules {
            _ if odd => key.compressed()[..pick(self.rng, &[0, 1, 32, 33])].to_vec(),
            Rules::Taproot => key.x_only().to_vec(),
            _ => key.any_encoding(self.rng),
        };
        self.push(&encoded)
    }

    fn push(&mut self, data: &[u8]) -> &mut Self {
        script::push_data(&mut self.program.script, data);
        self
    }

    fn number(&mut self, number: i64) -> &mut Self {
        script::push_int(&mut self.program.script, number);
        self
    }

    fn ops(&mut self, opcodes: &[u8]) -> &mut Self {
        self.program.script.extend(opcodes);
        self
    }

    fn is_wild(&self) -> bool {
        self.style == Style::Wild
    }

    /// Whether to do the next thing in a way that may not pass.
    fn odd(&mut self) -> bool {
        self.is_wild() && self.rng.gen_ratio(1, 16)
    }
}
