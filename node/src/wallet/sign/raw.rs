//! Signs raw transactions.

use std::collections::BTreeMap;

use bitcoin::Psbt;
use redact_primitives::{Coin, Transaction, TxOut, script};
use redact_script::sighash::{self, SighashCache};

use super::convert::{to_bitcoin_output, unsigned_psbt};
use super::error::SignError;
use super::keys::SigningKeys;
use super::psbt::{describe_inputs, finalize_psbt, is_final, sign_inputs};
use super::spend::Spend;
use super::verify::{as_coins, invalid_inputs};

/// Signs what it can of `tx`, whose inputs spend `spent` in order, and leaves alone what is valid
/// already. Gives, by index, each input that is still not valid and standard.
///
/// ```
/// use redact_node::wallet::{SigningKeys, sign};
/// use redact_primitives::{Amount, Transaction, TxIn, TxOut};
/// use redact_script::sighash;
///
/// let mut keys = SigningKeys::default();
/// keys.add_key("cMahea7zqjxrtgAbB7LSGbcQUr1uX1ojuat9jZodMN87JcbXMTcA".parse()?);
/// let script_pubkey = hex::decode("0014751e76e8199196d454941c45d1b3a323f1433bd6")?;
/// let spent = [Some(TxOut { value: Amount::ONE_BTC, script_pubkey })];
/// let mut tx = Transaction { inputs: vec![TxIn::default()], ..Transaction::default() };
///
/// assert!(sign(&mut tx, &spent, &keys, sighash::TXID).is_empty());
/// assert_eq!(tx.inputs[0].witness.len(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn sign(
    tx: &mut Transaction,
    spent: &[Option<TxOut>],
    keys: &SigningKeys,
    hash_type: u8,
) -> BTreeMap<usize, SignError> {
    let known: Vec<_> = (0..tx.inputs.len()).map(|index| spent.get(index)?.as_ref()).collect();
    let coins = as_coins(&known);
    let mut signer = Signer { tx, known, coins, keys, hash_type, causes: BTreeMap::new() };
    // A legacy signature covers no scriptSig, while `SIGHASH_TXID` covers them all.
    signer.finish_script_sigs();
    signer.finish_witnesses();
    signer.finish_miniscripts();
    signer.failures()
}

struct Signer<'a> {
    tx: &'a mut Transaction,
    known: Vec<Option<&'a TxOut>>,
    /// The spent outputs as the interpreter takes them, with a blank for each unknown one.
    coins: Vec<Coin>,
    keys: &'a SigningKeys,
    hash_type: u8,
    /// Why an input could not be signed, which says more than how it fails.
    causes: BTreeMap<usize, SignError>,
}

impl Signer<'_> {
    fn finish_script_sigs(&mut self) {
        let (legacy, segwit): (Vec<_>, Vec<_>) =
            self.unfinished().into_iter().partition(Spend::is_legacy);
        for (spend, stack) in self.stacks(legacy) {
            self.tx.inputs[spend.index()].script_sig = spend.script_sig(&stack);
        }
        for spend in segwit {
            self.tx.inputs[spend.index()].script_sig = spend.script_sig(&[]);
        }
    }

    fn finish_witnesses(&mut self) {
        let mut spends = self.unfinished();
        spends.retain(|spend| !spend.is_legacy());
        if self.hash_type == sighash::TXID
            && let Some(waiting) = self.unsettled_script_sig()
        {
            let cause = SignError::TxidNotSettled(waiting);
            return self.causes.extend(spends.iter().map(|spend| (spend.index(), cause)));
        }
        for (spend, stack) in self.stacks(spends) {
            self.tx.inputs[spend.index()].witness = stack.into_iter().collect();
        }
    }

    /// Signs the remaining inputs that have a descriptor. `miniscript` satisfies them in a PSBT.
    fn finish_miniscripts(&mut self) {
        let is_described = |index: &usize| {
            self.known[*index].is_some_and(|spent| self.keys.is_miniscript(&spent.script_pubkey))
        };
        if !(0..self.known.len()).any(|index| is_described(&index)) {
            return;
        }
        let waiting: Vec<_> = self.invalid().into_keys().filter(is_described).collect();
        if self.hash_type == sighash::TXID {
            for index in waiting {
                let cause = self.causes.get_mut(&index).filter(|it| **it == SignError::MissingKey);
                cause.into_iter().for_each(|cause| *cause = SignError::TxidUnsupported);
            }
            return;
        }
        let mut psbt: Psbt = unsigned_psbt(self.tx);
        for (input, spent) in psbt.inputs.iter_mut().zip(&self.known) {
            input.witness_utxo = spent.map(to_bitcoin_output);
        }
        describe_inputs(&mut psbt, self.keys, &waiting);
        if sign_inputs(&mut psbt, self.keys, self.hash_type, &waiting).is_ok() {
            finalize_psbt(&mut psbt);
        }
        for index in waiting {
            let (input, signed) = (&mut self.tx.inputs[index], &psbt.inputs[index]);
            if is_final(signed) {
                input.script_sig = signed.final_script_sig.clone().unwrap_or_default().into_bytes();
                input.witness = signed.final_script_witness.iter().flatten().collect();
            }
        }
    }

    /// The first input whose scriptSig is known to change yet.
    fn unsettled_script_sig(&self) -> Option<usize> {
        self.invalid().into_keys().find(|index| {
            self.known[*index].is_some_and(|spent| {
                let is_nested = || self.spend(*index).is_some_and(|spend| !spend.is_legacy());
                script::witness_program(&spent.script_pubkey).is_none() && !is_nested()
            })
        })
    }

    fn stacks(&mut self, spends: Vec<Spend>) -> Vec<(Spend, Vec<Vec<u8>>)> {
        let digests = SighashCache::new(self.tx, &self.coins);
        let all_known = self.known.iter().all(Option::is_some);
        let is_single = self.hash_type & !sighash::ANYONECANPAY == sighash::SINGLE;
        let mut stacks = Vec::new();
        for spend in spends {
            let stack = if is_single && spend.index() >= self.tx.outputs.len() {
                Err(SignError::SingleWithoutOutput)
            } else if spend.is_taproot() && !all_known {
                Err(SignError::TaprootNeedsAllCoins)
            } else {
                spend.stack(&digests, self.keys, self.hash_type)
            };
            match stack {
                Ok(stack) => stacks.push((spend, stack)),
                Err(cause) => self.causes.extend([(spend.index(), cause)]),
            }
        }
        stacks
    }

    fn spend(&self, index: usize) -> Option<Spend> {
        Spend::of(index, &self.tx.inputs[index], self.known[index]?, self.keys)
    }

    fn unfinished(&self) -> Vec<Spend> {
        self.invalid().into_keys().filter_map(|index| self.spend(index)).collect()
    }

    fn invalid(&self) -> BTreeMap<usize, SignError> {
        invalid_inputs(self.tx, &self.known)
    }

    fn failures(self) -> BTreeMap<usize, SignError> {
        let cause = |(index, failure)| (index, self.causes.get(&index).copied().unwrap_or(failure));
        self.invalid().into_iter().map(cause).collect()
    }
}
