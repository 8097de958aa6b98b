//! The data in a witness that a spend does not need. Where it lies depends on the output spent.

use std::ops::Range;

use super::dead_code::DeadCode;
use super::{OldHashes, Pocket};
use crate::opcodes::OP_0;
use crate::taproot::{ANNEX_TAG, TAPSCRIPT_LEAF_VERSION, annex_hash, leaf_hash};
use crate::{Coin, Encode, Transaction, TxOut, Witness, script};

/// What a cut leaves of an annex.
const BARE_ANNEX: &[u8] = &[ANNEX_TAG];

/// The pocket of an input that spends a taproot output or runs a P2WSH script. It is made of the
/// dead instructions of a tapscript, the dead stack items and the annex.
#[derive(Clone, Debug)]
pub struct WitnessPocket<'a> {
    pocket: Pocket,
    witness: &'a Witness,
    /// The positions of the dead stack items. A script is the item that follows them.
    dead_items: Range<usize>,
    /// The reading of the script, if it is a tapscript that parses and has no `OP_SUCCESSx`.
    pub(super) tapscript: Option<DeadCode<'a>>,
    /// The annex, tag included.
    pub(super) annex: Option<&'a [u8]>,
}

/// The pocket of input `index` of `tx`, which spends `spent`, if that input has one.
pub fn witness_pocket<'a>(
    tx: &'a Transaction,
    index: usize,
    spent: &TxOut,
) -> Option<WitnessPocket<'a>> {
    let input = tx.inputs.get(index).filter(|_| !tx.is_coinbase())?;
    let pocket = Pocket::witness(index.try_into().ok()?);
    let is_nested = script::is_p2sh(&spent.script_pubkey);
    // BIP141 allows a nested program only as the scriptSig's one push, with the shortest opcode.
    let program =
        if is_nested { input.script_sig.strip_prefix(&[34])? } else { &spent.script_pubkey };
    match script::witness_program(program).map(|(version, program)| (version, program.len()))? {
        (0, 32) => Some(WitnessPocket::of_p2wsh(pocket, &input.witness)),
        (1, 32) if !is_nested => Some(WitnessPocket::of_taproot(pocket, &input.witness)),
        _ => None,
    }
}

/// Every witness pocket of `tx`, empty or not, in ascending order. Its inputs spend `spent` in
/// order, and one that is given no coin has no pocket.
pub fn witness_pockets<'a>(
    tx: &'a Transaction,
    spent: &[Coin],
) -> impl Iterator<Item = WitnessPocket<'a>> {
    spent.iter().enumerate().filter_map(|(index, coin)| witness_pocket(tx, index, &coin.output))
}

/// Whether `witness` would have a non-empty pocket for some output spent. Where it is false, a
/// search for data need not look that output up.
pub fn may_hold_data(witness: &Witness) -> bool {
    let any = Pocket::witness(0);
    !WitnessPocket::of_taproot(any, witness).is_empty()
        || !WitnessPocket::of_p2wsh(any, witness).is_empty()
}

impl<'a> WitnessPocket<'a> {
    /// Reads a P2WSH spend. Its script stays whole, because the output and every signature hash it.
    fn of_p2wsh(pocket: Pocket, witness: &'a Witness) -> Self {
        let dropped = witness.last().and_then(DeadCode::of).map_or(0, |dead| dead.items);
        let dead_items = top(dropped, witness.len().saturating_sub(1));
        Self { pocket, witness, dead_items, tapscript: None, annex: None }
    }

    fn of_taproot(pocket: Pocket, witness: &'a Witness) -> Self {
        let annex = witness.last().filter(|last| witness.len() > 1 && last.starts_with(BARE_ANNEX));
        let mut found = Self { pocket, witness, dead_items: 0..0, tapscript: None, annex };
        // A key path has one item. A script path has a stack, then a script and a control block.
        let Some(stack_len) = (witness.len() - usize::from(annex.is_some())).checked_sub(2) else {
            return found;
        };
        let mut above_stack = witness.iter().skip(stack_len);
        if let (Some(script), Some([first, ..])) = (above_stack.next(), above_stack.next())
            && first & !1 == TAPSCRIPT_LEAF_VERSION
            && let Some(dead) = DeadCode::of_tapscript(script)
        {
            found.dead_items = top(dead.items, stack_len);
            found.tapscript = Some(dead);
        }
        found
    }

    /// Which pocket this is.
    pub fn pocket(&self) -> Pocket {
        self.pocket
    }

    /// Whether a cut would change nothing.
    pub fn is_empty(&self) -> bool {
        !self.changes_script() && !self.changes_annex() && self.dead_items().all(<[u8]>::is_empty)
    }

    /// Whether a cut would change the tapscript, so that the record needs its old leaf hash.
    pub fn changes_script(&self) -> bool {
        self.tapscript.iter().flat_map(DeadCode::instructions).any(|dead| dead.opcode != OP_0)
    }

    /// The witness as a cut leaves it.
    pub fn emptied(&self) -> Witness {
        let script = self.tapscript.as_ref().map(DeadCode::emptied_script);
        let items = self.witness.iter().enumerate().map(|(position, item)| match &script {
            _ if self.dead_items.contains(&position) => &[][..],
            Some(script) if position == self.dead_items.end => script,
            _ if self.annex.is_some() && position + 1 == self.witness.len() => BARE_ANNEX,
            _ => item,
        });
        items.collect()
    }

    /// The bytes by which a cut would shrink the encoded witness. It can be 0 for a pocket that
    /// is not empty, since `OP_0` is as long as any other instruction of one byte.
    pub fn removed_len(&self) -> usize {
        self.witness.encoded_len() - self.emptied().encoded_len()
    }

    /// The hashes that a cut would put in the record.
    pub fn old_hashes(&self) -> OldHashes {
        let leaf = self.changes_script().then(|| self.leaf_hash()).flatten();
        OldHashes::new(leaf, self.annex.filter(|_| self.changes_annex()).map(annex_hash))
    }

    /// Whether a cut can have left this pocket and the hashes `old`. The pocket must be empty, and
    /// each hash must be for a part that can have changed. With no hash, there must be a dead stack
    /// item, since a cut changes something.
    pub fn can_result_from(&self, old: OldHashes) -> bool {
        let has_dead_code = self.tapscript.iter().flat_map(DeadCode::instructions).next().is_some();
        self.is_empty()
            && old.leaf().is_none_or(|leaf| has_dead_code && Some(leaf) != self.leaf_hash())
            && old.annex().is_none_or(|old| self.annex.is_some_and(|now| old != annex_hash(now)))
            && (old != OldHashes::default() || !self.dead_items.is_empty())
    }

    /// The dead stack items, bottom first.
    pub(super) fn dead_items(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        self.witness.iter().take(self.dead_items.end).skip(self.dead_items.start)
    }

    fn changes_annex(&self) -> bool {
        self.annex.is_some_and(|annex| annex != BARE_ANNEX)
    }

    fn leaf_hash(&self) -> Option<[u8; 32]> {
        self.tapscript.as_ref().map(|dead| leaf_hash(TAPSCRIPT_LEAF_VERSION, dead.script()))
    }
}

/// The positions of the top `count` items of a stack of `len`, or of all if there are fewer.
fn top(count: usize, len: usize) -> Range<usize> {
    len.saturating_sub(count)..len
}
