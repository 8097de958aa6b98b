//! Puts a program behind each kind of output, and signs for it.

use bitcoin_hashes::{Hash, hash160};
use rand::Rng;
use rand::rngs::StdRng;
use redact_primitives::encoding::Sink;
use redact_primitives::hashes::{Sha256, sha256};
use redact_primitives::opcodes::{OP_0, OP_1, OP_16, OP_EQUAL, OP_HASH160};
use redact_primitives::{Amount, Transaction, Witness, script};
use redact_script::sighash::{SighashCache, TaprootPath};
use redact_script::taproot::{ANNEX_TAG, TAPSCRIPT_LEAF_VERSION, leaf_hash};

use super::program::{Builder, Program, Rules, Separator, Slot};
use super::{Key, Style, bytes, pick};

/// The longest script that a scriptSig can push.
const MAX_REDEEM_SCRIPT: usize = 520;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    P2wpkh,
    P2shP2wpkh,
    P2wsh,
    P2shP2wsh,
    TaprootKey,
    Tapscript,
    P2pkh,
    Bare,
    P2sh,
    OtherWitness,
    P2shOtherWitness,
}

impl Kind {
    pub(crate) const ALL: [Self; 11] = [
        Self::P2wpkh,
        Self::P2shP2wpkh,
        Self::P2wsh,
        Self::P2shP2wsh,
        Self::TaprootKey,
        Self::Tapscript,
        Self::P2pkh,
        Self::Bare,
        Self::P2sh,
        Self::OtherWitness,
        Self::P2shOtherWitness,
    ];

    fn random(rng: &mut StdRng, style: Style) -> Self {
        match style {
            Style::TxidOnly => pick(rng, &Self::ALL[..6]),
            Style::Valid => pick(rng, &Self::ALL[..9]),
            Style::Wild if rng.r#gen() => pick(rng, &Self::ALL),
            Style::Wild => pick(rng, &[Self::Bare, Self::P2sh, Self::P2wsh, Self::Tapscript]),
        }
    }

    fn rules(self) -> Rules {
        match self {
            Self::P2pkh | Self::Bare | Self::P2sh => Rules::Legacy,
            Self::TaprootKey | Self::Tapscript => Rules::Taproot,
            _ => Rules::WitnessV0,
        }
    }

    fn is_p2sh(self) -> bool {
        matches!(self, Self::P2sh | Self::P2shP2wpkh | Self::P2shP2wsh | Self::P2shOtherWitness)
    }
}

pub(super) struct Lock {
    pub(super) kind: Kind,
    program: Program,
    /// The output script, or the redeem script of a P2SH kind.
    outer_script: Vec<u8>,
    /// What the witness holds above the program's stack: script, control block, annex.
    witness_top: Vec<Vec<u8>>,
    path: TaprootPath,
}

impl Lock {
    pub(super) fn generate(
        rng: &mut StdRng,
        style: Style,
        with_data: bool,
        tx: &Transaction,
        index: usize,
    ) -> Self {
        let mut kind = Kind::random(rng, style);
        let key = Key::random(rng);
        let builder = Builder::new(rng, style, kind.rules(), (tx, index)).with_data(with_data);
        let program = match kind {
            Kind::P2pkh | Kind::P2wpkh | Kind::P2shP2wpkh => builder.key_hash(),
            Kind::TaprootKey => builder.key_path(key),
            Kind::OtherWitness | Kind::P2shOtherWitness => Program::default(),
            _ => builder.any(),
        };
        if kind == Kind::P2sh && program.script.len() > MAX_REDEEM_SCRIPT && style != Style::Wild {
            kind = Kind::Bare;
        }

        let (script, mut witness_top) = (program.script.clone(), Vec::new());
        let mut path = TaprootPath::key();
        let outer_script = match kind {
            Kind::P2pkh | Kind::Bare | Kind::P2sh => script,
            Kind::P2wpkh | Kind::P2shP2wpkh => witness_program(OP_0, &script[3..23]),
            Kind::P2wsh | Kind::P2shP2wsh => {
                witness_top.push(script);
                witness_program(OP_0, &sha256(&program.script))
            }
            Kind::TaprootKey => witness_program(OP_1, &key.x_only()),
            Kind::Tapscript => {
                let unknown = style == Style::Wild && rng.gen_ratio(1, 20);
                let version = if unknown { rng.r#gen::<u8>() & !1 } else { TAPSCRIPT_LEAF_VERSION };
                let leaf = leaf_hash(version, &script);
                let (output_key, control) = tree(rng, style, key, leaf, version);
                witness_top = vec![script, control];
                path = path.with_leaf(leaf);
                witness_program(OP_1, &output_key.x_only())
            }
            Kind::OtherWitness | Kind::P2shOtherWitness => {
                witness_top = (0..rng.gen_range(0..3)).map(|_| bytes(rng, 0..=2)).collect();
                let len = pick(rng, &[1, 2, 20, 31, 32, 40, 41]);
                witness_program(pick(rng, &[OP_0, OP_1, OP_1, OP_16]), &bytes(rng, len..=len))
            }
        };
        if kind.rules() == Rules::Taproot && rng.gen_ratio(1, 4) {
            let annex = [vec![ANNEX_TAG], bytes(rng, 0..=60)].concat();
            path = path.with_annex(&annex);
            witness_top.push(annex);
        }
        Self { kind, program, outer_script, witness_top, path }
    }

    pub(super) fn script_pubkey(&self) -> Vec<u8> {
        if !self.kind.is_p2sh() {
            return self.outer_script.clone();
        }
        [&[OP_HASH160, 20], &hash160::Hash::hash(&self.outer_script)[..], &[OP_EQUAL]].concat()
    }

    pub(super) fn script_sig(
        &self,
        rng: &mut StdRng,
        cache: &SighashCache,
        index: usize,
    ) -> Vec<u8> {
        let mut items = Vec::new();
        if self.kind.rules() == Rules::Legacy {
            items = self.stack(rng, |hash_type, after| {
                cache.legacy(index, &self.program.script[after.offset..], hash_type.into()).ok()
            });
        }
        items.extend(self.kind.is_p2sh().then(|| self.outer_script.clone()));
        let mut script_sig = Vec::new();
        items.iter().for_each(|item| script::push_data(&mut script_sig, item));
        script_sig
    }

    pub(super) fn witness(
        &self,
        rng: &mut StdRng,
        cache: &SighashCache,
        index: usize,
        amount: Amount,
    ) -> Witness {
        let stack = match self.kind.rules() {
            Rules::Legacy => Vec::new(),
            Rules::WitnessV0 => self.stack(rng, |hash_type, after| {
                cache.segwit_v0(index, &self.program.script[after.offset..], amount, hash_type).ok()
            }),
            Rules::Taproot => self.stack(rng, |hash_type, after| {
                cache.taproot(index, &self.path.with_code_separator(after.position), hash_type).ok()
            }),
        };
        stack.iter().chain(&self.witness_top).collect()
    }

    /// Where a hash type has no digest, the signature is over zeros.
    fn stack(
        &self,
        rng: &mut StdRng,
        digest: impl Fn(u8, Separator) -> Option<[u8; 32]>,
    ) -> Vec<Vec<u8>> {
        let fill = |slot: &Slot| match *slot {
            Slot::Bytes(ref bytes) => bytes.clone(),
            Slot::Signature { key, hash_type, odd, after } => {
                let digest = digest(hash_type, after).unwrap_or_default();
                match (self.kind.rules(), odd) {
                    (Rules::Taproot, false) => key.sign_schnorr(digest, hash_type),
                    (Rules::Taproot, true) => {
                        [key.sign_schnorr(digest, hash_type), vec![0]].concat()
                    }
                    (_, false) => key.sign_ecdsa(digest, hash_type),
                    (_, true) => key.sign_oddly(rng, digest, hash_type),
                }
            }
        };
        self.program.slots.iter().rev().map(fill).collect()
    }
}

pub(super) fn witness_program(version: u8, program: &[u8]) -> Vec<u8> {
    [&[version, program.len() as u8], program].concat()
}

/// The output key and control block of a tree that holds `leaf` at some depth.
pub(super) fn tree(
    rng: &mut StdRng,
    style: Style,
    key: Key,
    leaf: [u8; 32],
    version: u8,
) -> (Key, Vec<u8>) {
    let tagged = |tag, first: [u8; 32], second: [u8; 32]| {
        let mut hasher = Sha256::tagged(tag);
        hasher.put(&[first, second].concat());
        hasher.finish()
    };
    let deep = style == Style::Wild && rng.gen_ratio(1, 50);
    let depth = if deep { rng.gen_range(128..=129) } else { rng.gen_range(0..4) };
    let siblings: Vec<[u8; 32]> = (0..depth).map(|_| rng.r#gen()).collect();
    let branch = |node: [u8; 32], &other| tagged("TapBranch", node.min(other), node.max(other));
    let root = siblings.iter().fold(leaf, branch);
    let output_key = key.tweaked(tagged("TapTweak", key.x_only(), root));
    let first = version | u8::from(output_key.is_odd());
    (output_key, [&[first], &key.x_only()[..], siblings.as_flattened()].concat())
}
