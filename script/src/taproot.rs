//! Taproot's key path and script path (BIP341).

use std::sync::LazyLock;

use redact_primitives::encoding::Sink;
use redact_primitives::hashes::Sha256;
use redact_primitives::redaction::OldHashes;
use redact_primitives::taproot::{self, annex_hash};
use redact_primitives::{Encode, Witness};

use crate::checker::Checker;
use crate::error::{Result, require};
use crate::interpreter::{self, Stack};
use crate::sighash::TaprootPath;
use crate::{Flags, ScriptError, crypto};

// These two and `leaf_hash` are declared here and not re-exported, because `cargo-semver-checks`
// takes a re-export from another crate for a removal.
/// The leaf version of tapscript (BIP342).
pub const TAPSCRIPT_LEAF_VERSION: u8 = taproot::TAPSCRIPT_LEAF_VERSION;
/// The first byte of an annex.
pub const ANNEX_TAG: u8 = taproot::ANNEX_TAG;

const MAX_TREE_DEPTH: usize = 128;

static BRANCH_TAG: LazyLock<Sha256> = LazyLock::new(|| Sha256::tagged("TapBranch"));
static TWEAK_TAG: LazyLock<Sha256> = LazyLock::new(|| Sha256::tagged("TapTweak"));

/// The hash by which a tree, and a script path signature, commit to a leaf.
pub fn leaf_hash(leaf_version: u8, script: &[u8]) -> [u8; 32] {
    taproot::leaf_hash(leaf_version, script)
}

/// What a record says of a witness as it was mined. The default describes one that is not cut.
#[derive(Clone, Copy, Default)]
pub(crate) struct AsMined {
    /// The bytes by which the encoding was longer.
    pub(crate) removed_len: usize,
    pub(crate) old: OldHashes,
}

/// Whether `witness` may spend the output whose key is `output_key`.
pub(crate) fn verify(
    output_key: &[u8],
    witness: &Witness,
    as_mined: AsMined,
    flags: Flags,
    checker: &mut impl Checker,
) -> Result<()> {
    if !flags.contains(Flags::TAPROOT) {
        return Ok(());
    }
    let mut stack = Stack::from(witness);
    let mut top = stack.pop().map_err(|_| ScriptError::WitnessProgramWitnessEmpty)?;
    let mut path = TaprootPath::key();
    if stack.len() > 0 && top.first() == Some(&ANNEX_TAG) {
        path = path.with_annex_hash(as_mined.old.annex().unwrap_or_else(|| annex_hash(&top)));
        top = stack.pop()?;
    }
    let Ok(script) = stack.pop() else { return checker.check_schnorr(&top, output_key, &path) };

    let control = ControlBlock::parse(&top).ok_or(ScriptError::TaprootWrongControlSize)?;
    let leaf = as_mined.old.leaf().unwrap_or_else(|| leaf_hash(control.leaf_version, &script));
    require(control.proves(leaf, output_key), ScriptError::WitnessProgramMismatch)?;
    if control.leaf_version != TAPSCRIPT_LEAF_VERSION {
        let discouraged = flags.contains(Flags::DISCOURAGE_UPGRADABLE_TAPROOT_VERSION);
        return require(!discouraged, ScriptError::DiscourageUpgradableTaprootVersion);
    }
    let path = path.with_leaf(leaf);
    let witness_size = witness.encoded_len() + as_mined.removed_len;
    interpreter::run_tapscript(&script, stack, path, witness_size, flags, checker)
}

/// The proof that an output key commits to a leaf.
struct ControlBlock<'a> {
    leaf_version: u8,
    output_key_is_odd: bool,
    internal_key: &'a [u8],
    siblings: &'a [[u8; 32]],
}

impl<'a> ControlBlock<'a> {
    fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (first, rest) = bytes.split_first()?;
        let ([internal_key, siblings @ ..], []) = rest.as_chunks::<32>() else { return None };
        (siblings.len() <= MAX_TREE_DEPTH).then_some(Self {
            leaf_version: first & !1,
            output_key_is_odd: first & 1 == 1,
            internal_key,
            siblings,
        })
    }

    fn proves(&self, leaf: [u8; 32], output_key: &[u8]) -> bool {
        let root = self.siblings.iter().fold(leaf, |node, sibling| {
            hash_pair(&BRANCH_TAG, sibling.min(&node), sibling.max(&node))
        });
        crypto::tweak_key(self.internal_key, hash_pair(&TWEAK_TAG, self.internal_key, &root))
            .is_some_and(|(key, is_odd)| key == output_key && is_odd == self.output_key_is_odd)
    }
}

fn hash_pair(tag: &Sha256, first: &[u8], second: &[u8]) -> [u8; 32] {
    let mut hasher = tag.clone();
    hasher.put(first);
    hasher.put(second);
    hasher.finish()
}
