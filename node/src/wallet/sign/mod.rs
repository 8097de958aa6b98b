//! Signs transactions, with a wallet's keys or with any others.

mod keys;
mod spend;

use std::collections::BTreeMap;

use redact_primitives::{Coin, Height, SealedTx, Transaction, TxOut, script};
use redact_script::sighash::{self, SighashCache, SighashError};
use redact_script::{Flags, ScriptError, TxVerifier};

pub use self::keys::SigningKeys;
use self::spend::Spend;

/// Why an input is not, or not fully, signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SignError {
    /// The output that it spends is not known.
    #[error("Input not found or already spent")]
    UnknownCoin,
    /// A key or script is missing, or the script is of no kind that can be signed.
    #[error("Unable to sign input, invalid stack size (possibly missing key)")]
    MissingKey,
    /// A multisig input has too few signatures so far.
    #[error("CHECK(MULTI)SIG failing with non-zero signature (possibly need more signatures)")]
    MissingSignatures,
    /// It is a taproot input, and the output that another input spends is not known.
    #[error("A taproot signature needs the outputs that all inputs spend")]
    TaprootNeedsAllCoins,
    /// `SIGHASH_TXID` has no meaning of its own in a legacy input.
    #[error("SIGHASH_TXID signs only segwit and taproot inputs: sign this legacy input with ALL")]
    TxidInLegacyInput,
    /// The txid is not settled, since the input with this index has yet to get its scriptSig.
    #[error("SIGHASH_TXID covers every scriptSig: finish that of input {0} first")]
    TxidNotSettled(usize),
    /// There is no output at the input's index.
    #[error("SIGHASH_SINGLE needs an output at the input's index")]
    SingleWithoutOutput,
    /// There is no digest to sign.
    #[error(transparent)]
    Sighash(#[from] SighashError),
    /// The input fails as it stands.
    #[error(transparent)]
    Script(ScriptError),
}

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
    let coin = |output: &Option<&TxOut>| Coin {
        output: output.cloned().unwrap_or_default(),
        height: Height::GENESIS,
        is_coinbase: false,
    };
    let coins = known.iter().map(coin).collect();
    let mut signer = Signer { tx, known, coins, keys, hash_type, causes: BTreeMap::new() };
    // A legacy signature covers no scriptSig, while `SIGHASH_TXID` covers them all.
    signer.finish_script_sigs();
    signer.finish_witnesses();
    signer.failures()
}

struct Signer<'a> {
    tx: &'a mut Transaction,
    known: Vec<Option<&'a TxOut>>,
    /// With a blank for each coin that is not known.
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
        let sealed = SealedTx::new(self.tx.clone());
        let verifier = TxVerifier::new(&sealed, &self.coins);
        let failure = |index: usize| match self.known[index] {
            None => Some(SignError::UnknownCoin),
            Some(_) => verifier.verify_input(index, Flags::STANDARD).err().map(explain),
        };
        (0..self.known.len()).filter_map(|index| Some((index, failure(index)?))).collect()
    }

    fn failures(self) -> BTreeMap<usize, SignError> {
        let cause = |(index, failure)| (index, self.causes.get(&index).copied().unwrap_or(failure));
        self.invalid().into_iter().map(cause).collect()
    }
}

fn explain(error: ScriptError) -> SignError {
    match error {
        ScriptError::InvalidStackOperation => SignError::MissingKey,
        ScriptError::NullFail => SignError::MissingSignatures,
        error => SignError::Script(error),
    }
}
