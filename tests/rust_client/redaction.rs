//! A redaction in which the node's wallet plays no part.

use bitcoincore_rpc::bitcoin::absolute::LockTime;
use bitcoincore_rpc::bitcoin::hashes::Hash;
use bitcoincore_rpc::bitcoin::key::{Keypair, Secp256k1, TapTweak};
use bitcoincore_rpc::bitcoin::sighash::{Prevouts, SighashCache};
use bitcoincore_rpc::bitcoin::transaction::Version;
use bitcoincore_rpc::bitcoin::{
    Address, Amount, MerkleBlock, Network, OutPoint, ScriptBuf, TapSighashType, Transaction, TxIn,
    TxOut, Txid, consensus, secp256k1::Message,
};
use bitcoincore_rpc::{RawTx, RpcApi};
use serde_json::{Value, json};

use crate::node::{Node, Outcome};

/// Passes output 0 of `parent`, known as `txid`, back to `key`, with `data` as output 1.
fn spend(key: &Keypair, txid: Txid, parent: &Transaction, data: ScriptBuf) -> Outcome<Transaction> {
    let coin = &parent.output[0];
    let mut tx = Transaction {
        version: Version::TWO,
        lock_time: LockTime::ZERO,
        input: vec![TxIn { previous_output: OutPoint::new(txid, 0), ..TxIn::default() }],
        output: vec![
            TxOut { value: coin.value - Amount::from_sat(10_000), ..coin.clone() },
            TxOut { value: Amount::ZERO, script_pubkey: data },
        ],
    };
    let digest = SighashCache::new(&tx).taproot_key_spend_signature_hash(
        0,
        &Prevouts::All(&[coin]),
        TapSighashType::Default,
    )?;
    let (secp, message) = (Secp256k1::new(), Message::from_digest(digest.to_byte_array()));
    let signature = secp.sign_schnorr_no_aux_rand(&message, &key.tap_tweak(&secp, None).into());
    tx.input[0].witness.push(signature.serialize());
    Ok(tx)
}

#[test]
fn it_proposes_with_its_own_taproot_key_votes_and_parses_the_redacted_block() -> Outcome {
    let node = Node::start(&["-redactwindow=4", "-redactdepth=2"])?;
    let (rpc, secp) = (node.client("")?, Secp256k1::new());
    let key = Keypair::from_seckey_slice(&secp, &[7; 32])?;
    let address = Address::p2tr(&secp, key.x_only_public_key().0, None, Network::Regtest);
    let coinbase = rpc.get_block(&rpc.generate_to_address(101, &address)?[0])?.txdata.remove(0);

    let data = ScriptBuf::new_op_return(b"words sent from Rust");
    let target = spend(&key, coinbase.compute_txid(), &coinbase, data)?;
    let txid = rpc.send_raw_transaction(&target)?;
    let hash = rpc.generate_to_address(1, &address)?[0];
    let mut mined = rpc.get_block(&hash)?;
    assert_eq!(mined.txdata[1], target);

    let draft: Value = rpc.call("createredaction", &[json!(txid)])?;
    let script = serde_json::from_value(draft["script"].clone())?;
    let edit = spend(&key, txid, &target, script)?;
    let edit_txid = rpc.send_raw_transaction(&edit)?;
    rpc.call::<Value>("voteredaction", &[draft["id"].clone()])?;
    rpc.generate_to_address(9, &address)?;
    let proposal: Value = rpc.call("getredaction", &[draft["id"].clone()])?;
    assert_eq!(
        (&proposal["status"], &proposal["edittxid"]),
        (&json!("applied"), &json!(edit_txid))
    );

    mined.txdata[1].output[1].script_pubkey = vec![0x6a].into();
    assert_eq!(rpc.get_block(&hash)?, mined);
    assert_eq!(rpc.get_block_header(&hash)?.validate_pow(mined.header.target())?, hash);
    let info = rpc.get_block_info(&hash)?;
    assert_eq!(info.tx[1], txid);
    assert_ne!(info.merkleroot, mined.header.merkle_root);
    let tx = rpc.get_raw_transaction_info(&txid, None)?;
    assert_eq!((tx.txid, tx.transaction()?), (txid, mined.txdata[1].clone()));

    let proof: MerkleBlock = consensus::deserialize(&rpc.get_tx_out_proof(&[txid], None)?)?;
    let mut proven = Vec::new();
    proof.extract_matches(&mut proven, &mut Vec::new())?;
    assert_eq!(proven, [txid]);
    let claim: Value = rpc.call("verifyredactionclaim", &[json!(txid), json!(target.raw_hex())])?;
    assert_eq!(claim["valid"], true);
    assert!(rpc.call::<bool>("verifychain", &[])?);
    Ok(())
}
