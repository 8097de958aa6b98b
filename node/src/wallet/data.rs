//! Transactions that carry data in `OP_RETURN` outputs, editTxs among them.

use redact_primitives::{Amount, TxOut, Txid, WITNESS_SCALE_FACTOR, script};
use redact_script::sighash;

use super::error::WalletError;
use super::fund::{Funded, Funding};
use super::send::unfunded;
use super::session::WalletSession;
use super::sign::SignError;

impl WalletSession<'_> {
    /// Sends a transaction whose output 0 is `OP_RETURN <data>`.
    ///
    /// With no `hash_type` it is signed with `SIGHASH_TXID` if segwit coins can pay for it, so
    /// that it stays fully verifiable once redacted.
    ///
    /// # Errors
    ///
    /// Fails as [`send`](Self::send) does, or if the data does not fit in a transaction.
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
            built => self.submit(built?.tx, None, None),
        }
    }

    /// Sends a transaction whose output 0 has `script` and no value, with a fee of at least
    /// `min_fee`. That is how an editTx is paid for. It is signed as by [`Self::send_data`].
    ///
    /// # Errors
    ///
    /// Fails as [`send`](Self::send) does.
    pub fn pay_script(self, script: Vec<u8>, min_fee: Amount) -> Result<Txid, WalletError> {
        self.pay_scripts(vec![script], min_fee)
    }

    /// Does what [`Self::pay_script`] does for several scripts, which become the first outputs.
    ///
    /// # Errors
    ///
    /// Fails as [`send`](Self::send) does.
    pub fn pay_scripts(
        mut self,
        scripts: Vec<Vec<u8>>,
        min_fee: Amount,
    ) -> Result<Txid, WalletError> {
        let funded = self.build_carrier(&scripts, min_fee, None)?;
        self.submit(funded.tx, None, None)
    }

    /// Funds the transaction that [`Self::pay_scripts`] would send, to be signed elsewhere.
    ///
    /// # Errors
    ///
    /// Fails as [`fund`](Self::fund) does.
    pub fn fund_scripts(
        &mut self,
        scripts: &[Vec<u8>],
        min_fee: Amount,
    ) -> Result<Funded, WalletError> {
        let options = Funding { for_psbt: true, ..self.carrier_funding(scripts, min_fee) };
        self.fund(unfunded(valueless(scripts)), &options)
    }

    /// The fee that [`Self::pay_script`] would pay now. It changes nothing.
    ///
    /// # Errors
    ///
    /// Fails if the wallet could not fund and sign the transaction.
    pub fn script_fee(&self, script: Vec<u8>, min_fee: Amount) -> Result<Amount, WalletError> {
        self.scripts_fee(vec![script], min_fee)
    }

    /// The fee that [`Self::pay_scripts`] would pay now. It changes nothing.
    ///
    /// # Errors
    ///
    /// Fails if the wallet could not fund and sign the transaction.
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
        let config = self.node().mempool().config();
        let script_len = |len| script::op_return(&data[..len]).len();
        let limit = config.data_carrier_size;
        if config.require_standard && script_len(len) > limit {
            // Less data can take a shorter push opcode.
            let fits = (0..len.min(limit)).rev().find(|len| script_len(*len) <= limit);
            return Err(over_by(len - fits.unwrap_or(0)));
        }
        let built = self.build_carrier(&[script::op_return(data)], Amount::ZERO, hash_type);
        built.map_err(|error| match error {
            WalletError::TooLarge { weight, max } => {
                over_by((weight - max).div_ceil(WITNESS_SCALE_FACTOR))
            }
            error => error,
        })
    }

    fn build_carrier(
        &self,
        scripts: &[Vec<u8>],
        min_fee: Amount,
        hash_type: Option<u8>,
    ) -> Result<Funded, WalletError> {
        use WalletError::{ChainTooLong, InsufficientFunds, InsufficientSegwitFunds, Sign};

        let build = |hash_type| {
            let segwit_only = hash_type == sighash::TXID;
            let options = Funding { segwit_only, ..self.carrier_funding(scripts, min_fee) };
            self.build(valueless(scripts), &options, hash_type)
        };
        match (hash_type, build(hash_type.unwrap_or(sighash::TXID))) {
            (None, Err(InsufficientFunds | ChainTooLong | Sign(SignError::TxidUnsupported))) => {
                build(sighash::DEFAULT)
            }
            (Some(sighash::TXID), Err(InsufficientFunds)) => {
                Err(build(sighash::DEFAULT).err().unwrap_or(InsufficientSegwitFunds))
            }
            (_, built) => built,
        }
    }

    fn carrier_funding(&self, scripts: &[Vec<u8>], min_fee: Amount) -> Funding {
        Funding { min_fee, change_position: Some(scripts.len()), ..self.default_funding() }
    }
}

fn valueless(scripts: &[Vec<u8>]) -> Vec<TxOut> {
    let output = |script: &Vec<u8>| TxOut { value: Amount::ZERO, script_pubkey: script.clone() };
    scripts.iter().map(output).collect()
}
