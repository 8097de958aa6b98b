//! Payments: funded, signed and handed to the mempool in one step.

use std::sync::Arc;

use redact_primitives::{
    Amount, SealedTx, Transaction, TxIn, TxOut, Txid, WITNESS_SCALE_FACTOR, script,
};
use redact_script::sighash;

use super::{Funded, Funding, MAX_TEXT_LEN, Memo, Session, TxSummary, WalletError, sign};

impl Session<'_> {
    /// Pays `outputs`, and gives the txid. The transaction is in the mempool when this returns.
    pub fn send(
        mut self,
        outputs: Vec<TxOut>,
        options: &Funding,
        memo: Memo,
    ) -> Result<Txid, WalletError> {
        if memo.comment.len().max(memo.to.len()) > MAX_TEXT_LEN {
            return Err(WalletError::TextTooLong);
        }
        let tx = self.build(outputs, options, sighash::DEFAULT)?.tx;
        self.submit(tx, memo)
    }

    /// Sends a transaction whose output 0 is `OP_RETURN <data>`.
    ///
    /// With no `hash_type` it is signed with `SIGHASH_TXID` if segwit coins can pay for it, so
    /// that it stays fully verifiable once redacted.
    pub fn send_data(mut self, data: &[u8], hash_type: Option<u8>) -> Result<Txid, WalletError> {
        match self.build_data(data, hash_type) {
            Err(WalletError::DataTooLarge { len, mut max }) => {
                // Each try finds one obstacle, and the inputs' weight shows only in the last.
                while let Err(WalletError::DataTooLarge { max: lower, .. }) =
                    self.build_data(&data[..max], hash_type)
                    && lower < max
                {
                    max = lower;
                }
                Err(WalletError::DataTooLarge { len, max })
            }
            built => self.submit(built?.tx, Memo::default()),
        }
    }

    /// Sends a transaction whose output 0 has `script` and no value, with a fee of at least
    /// `min_fee`. That is how an editTx is paid for. It is signed as by [`Self::send_data`].
    pub fn pay_script(self, script: Vec<u8>, min_fee: Amount) -> Result<Txid, WalletError> {
        self.pay_scripts(vec![script], min_fee)
    }

    /// Does what [`Self::pay_script`] does for several scripts, which become the first outputs.
    pub fn pay_scripts(
        mut self,
        scripts: Vec<Vec<u8>>,
        min_fee: Amount,
    ) -> Result<Txid, WalletError> {
        let funded = self.build_carrier(&scripts, min_fee, None)?;
        self.submit(funded.tx, Memo::default())
    }

    /// The fee that [`Self::pay_script`] would pay now. It changes nothing.
    pub fn script_fee(&self, script: Vec<u8>, min_fee: Amount) -> Result<Amount, WalletError> {
        self.scripts_fee(vec![script], min_fee)
    }

    /// The fee that [`Self::pay_scripts`] would pay now. It changes nothing.
    pub fn scripts_fee(
        &self,
        scripts: Vec<Vec<u8>>,
        min_fee: Amount,
    ) -> Result<Amount, WalletError> {
        Ok(self.build_carrier(&scripts, min_fee, None)?.fee)
    }

    fn build_data(&self, data: &[u8], hash_type: Option<u8>) -> Result<Funded, WalletError> {
        let len = data.len();
        let over_by = |excess| WalletError::DataTooLarge { len, max: len.saturating_sub(excess) };
        let config = self.node.mempool().config();
        let script_len = |len| script::op_return(&data[..len]).len();
        let limit = config.data_carrier_size;
        if config.require_standard && script_len(len) > limit {
            // Less data can take a shorter push opcode.
            let fits = (0..len.min(limit)).rev().find(|len| script_len(*len) <= limit);
            return Err(over_by(len - fits.unwrap_or(0)));
        }
        self.build_carrier(&[script::op_return(data)], Amount::ZERO, hash_type).map_err(|error| {
            match error {
                WalletError::TooLarge { weight, max } => {
                    over_by((weight - max).div_ceil(WITNESS_SCALE_FACTOR))
                }
                error => error,
            }
        })
    }

    fn build_carrier(
        &self,
        scripts: &[Vec<u8>],
        min_fee: Amount,
        hash_type: Option<u8>,
    ) -> Result<Funded, WalletError> {
        let build = |hash_type| {
            let segwit_only = hash_type == sighash::TXID;
            let options = Funding {
                min_fee,
                segwit_only,
                change_position: Some(scripts.len()),
                ..Funding::default()
            };
            let output =
                |script: &Vec<u8>| TxOut { value: Amount::ZERO, script_pubkey: script.clone() };
            self.build(scripts.iter().map(output).collect(), &options, hash_type)
        };
        match (hash_type, build(hash_type.unwrap_or(sighash::TXID))) {
            (None, Err(WalletError::InsufficientFunds | WalletError::ChainTooLong)) => {
                build(sighash::DEFAULT)
            }
            (Some(sighash::TXID), Err(WalletError::InsufficientFunds)) => {
                Err(build(sighash::DEFAULT).err().unwrap_or(WalletError::InsufficientSegwitFunds))
            }
            (_, built) => built,
        }
    }

    fn build(
        &self,
        outputs: Vec<TxOut>,
        options: &Funding,
        hash_type: u8,
    ) -> Result<Funded, WalletError> {
        // No lock time against fee sniping: after a reorg the mempool would drop such a
        // transaction as premature, and the wallet keeps no copy of a mined one to send again.
        let draft = Transaction { version: 2, inputs: Vec::new(), outputs, lock_time: 0 };
        let mut funded = self.plan(draft, options)?;
        let spent = |input: &TxIn| {
            let (value, key) = self.state.ledger.credit(&input.prevout)?;
            Some(TxOut { value, script_pubkey: self.script(key).into() })
        };
        let spent: Vec<_> = funded.tx.inputs.iter().map(spent).collect();
        let keys = self.signing_keys(spent.iter().flatten().map(|out| &out.script_pubkey[..]))?;
        match sign(&mut funded.tx, &spent, &keys, hash_type).into_values().next() {
            Some(error) => Err(error.into()),
            None => Ok(funded),
        }
    }

    /// Once the mempool has the transaction, nothing may fail the call. A crash before it is
    /// saved loses no coin: its change key is among those watched.
    fn submit(&mut self, tx: Transaction, memo: Memo) -> Result<Txid, WalletError> {
        let tx = Arc::new(SealedTx::new(tx));
        let txid = tx.txid();
        self.node.mempool().submit(Arc::clone(&tx)).map_err(WalletError::Rejected)?;
        if let Err(error) = self.outbox.add(tx).and(self.state.follow(self.node)) {
            tracing::warn!(%txid, "the wallet has yet to record a payment: {error}");
        }
        if let Some(sent) = self.transaction(&txid).filter(|_| memo != Memo::default()).cloned() {
            self.state.ledger.put(TxSummary { memo: Some(memo), ..sent });
            self.state.save_progress();
        }
        Ok(txid)
    }
}
