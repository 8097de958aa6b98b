//! A wallet and a miner made of the `bitcoin` crate, which knows nothing of redaction.

use bitcoin::absolute::LockTime;
use bitcoin::consensus::encode::{Decodable, deserialize_hex, serialize_hex};
use bitcoin::hashes::Hash;
use bitcoin::key::{Keypair, Secp256k1, TapTweak};
use bitcoin::opcodes::OP_0;
use bitcoin::script::{Builder, PushBytesBuf};
use bitcoin::secp256k1::All;
use bitcoin::sighash::{Prevouts, SighashCache};
use bitcoin::transaction::Version;
use bitcoin::{
    Address, Amount, Block, CompressedPublicKey, EcdsaSighashType, Network, OutPoint, ScriptBuf,
    TapSighashType, Transaction, TxIn, TxOut, Witness, block, ecdsa,
};
use redact_harness::{TestNode, Value, json, text};

const FEE: Amount = Amount::from_sat(5_000);

pub(crate) fn decode<T: Decodable>(hex: &Value) -> T {
    deserialize_hex(&text(hex)).unwrap()
}

pub(crate) fn data_output(data: &[u8]) -> TxOut {
    let push = PushBytesBuf::try_from(data.to_vec()).unwrap();
    TxOut { value: Amount::ZERO, script_pubkey: ScriptBuf::new_op_return(push) }
}

/// One key, which signs with the stock hash types.
pub(crate) struct Outsider {
    secp: Secp256k1<All>,
    key: Keypair,
    public: CompressedPublicKey,
}

impl Outsider {
    pub(crate) fn new() -> Self {
        let secp = Secp256k1::new();
        let key = Keypair::from_seckey_slice(&secp, &[7; 32]).unwrap();
        Self { secp, key, public: CompressedPublicKey(key.public_key()) }
    }

    /// Mines one coin of each kind of signature: legacy, segwit v0 and taproot.
    pub(crate) fn mine_coins(&self, node: &TestNode) -> [(OutPoint, TxOut); 3] {
        [
            Address::p2pkh(self.public, Network::Regtest),
            Address::p2wpkh(&self.public, Network::Regtest),
            Address::p2tr(&self.secp, self.public.into(), None, Network::Regtest),
        ]
        .map(|address| {
            let hash = node.call("generatetoaddress", json!([1, address.to_string()]))[0].take();
            let coinbase = &decode::<Block>(&node.call("getblock", json!([hash, 0]))).txdata[0];
            (OutPoint::new(coinbase.compute_txid(), 0), coinbase.output[0].clone())
        })
    }

    /// Sends a transaction that spends `coins` to `data` and then to change. Gives its txid.
    pub(crate) fn send(&self, node: &TestNode, coins: &[(OutPoint, TxOut)], data: &[u8]) -> String {
        let (outpoints, spent): (Vec<_>, Vec<_>) = coins.iter().cloned().unzip();
        let change = TxOut {
            value: spent.iter().map(|coin| coin.value).sum::<Amount>() - FEE,
            script_pubkey: ScriptBuf::new_p2wpkh(&self.public.wpubkey_hash()),
        };
        let input = |previous_output| TxIn { previous_output, ..TxIn::default() };
        let mut tx = Transaction {
            version: Version::TWO,
            lock_time: LockTime::ZERO,
            input: outpoints.into_iter().map(input).collect(),
            output: vec![data_output(data), change],
        };
        tx.input = (0..spent.len()).map(|index| self.signed_input(&tx, index, &spent)).collect();
        let txid = text(&node.call("sendrawtransaction", json!([serialize_hex(&tx)])));
        assert_eq!(txid, tx.compute_txid().to_string());
        txid
    }

    fn signed_input(&self, tx: &Transaction, index: usize, spent: &[TxOut]) -> TxIn {
        let (mut input, mut cache) = (tx.input[index].clone(), SighashCache::new(tx));
        let (TxOut { value, script_pubkey }, all) = (&spent[index], EcdsaSighashType::All);
        let sign = |digest| {
            ecdsa::Signature::sighash_all(self.secp.sign_ecdsa(&digest, &self.key.secret_key()))
        };
        if script_pubkey.is_p2tr() {
            let (spent, kind) = (Prevouts::All(spent), TapSighashType::Default);
            let digest = cache.taproot_key_spend_signature_hash(index, &spent, kind).unwrap();
            let key = self.key.tap_tweak(&self.secp, None).to_keypair();
            input.witness.push(self.secp.sign_schnorr_no_aux_rand(&digest.into(), &key).as_ref());
        } else if script_pubkey.is_p2wpkh() {
            let digest = cache.p2wpkh_signature_hash(index, script_pubkey, *value, all).unwrap();
            input.witness = Witness::p2wpkh(&sign(digest.into()), &self.public.0);
        } else {
            let digest = cache.legacy_signature_hash(index, script_pubkey, all.to_u32()).unwrap();
            let script = Builder::new().push_slice(sign(digest.into()).serialize());
            input.script_sig = script.push_key(&self.public.into()).into_script();
        }
        input
    }
}

/// The output that votes for `id`, which RPCs show in reverse order as they do any hash.
pub(crate) fn vote_output(id: &str) -> TxOut {
    let id = hex::decode(id).unwrap().into_iter().rev();
    data_output(&b"VOTE".iter().copied().chain(id).collect::<Vec<_>>())
}

/// Mines a block that votes for `ids`. Unlike the node's miner, it does so at any height.
pub(crate) fn mine_votes(node: &TestNode, ids: &[&str]) {
    let tip = node.call("getbestblockhash", json!([]));
    let tip: block::Header = decode(&node.call("getblockheader", json!([tip, false])));
    let height = node.height() + 1;
    let script_sig = Builder::new().push_int(height as i64).push_opcode(OP_0).into_script();
    let coinbase = Transaction {
        version: Version::TWO,
        lock_time: LockTime::ZERO,
        input: vec![TxIn { script_sig, ..TxIn::default() }],
        output: ids.iter().map(|id| vote_output(id)).collect(),
    };
    let mut header = block::Header {
        version: block::Version::NO_SOFT_FORK_SIGNALLING,
        prev_blockhash: tip.block_hash(),
        merkle_root: Hash::from_byte_array(coinbase.compute_txid().to_byte_array()),
        time: tip.time + 1,
        nonce: 0,
        ..tip
    };
    while header.validate_pow(header.target()).is_err() {
        header.nonce += 1;
    }
    let block = serialize_hex(&Block { header, txdata: vec![coinbase] });
    assert_eq!(node.call("submitblock", json!([block])), Value::Null);
    assert_eq!(node.height(), height);
}
