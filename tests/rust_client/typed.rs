//! The crate's typed calls, for the methods that the node has.

use std::collections::HashMap;

use bitcoincore_rpc::bitcoin::key::Secp256k1;
use bitcoincore_rpc::bitcoin::{Address, Amount, Network, OutPoint, PrivateKey};
use bitcoincore_rpc::json::*;
use bitcoincore_rpc::{Client, Error, RpcApi, jsonrpc};

use crate::node::{Node, Outcome, mine, new_address, wait_for};

const SUBSIDY: Amount = Amount::from_int_btc(50);

fn pay(rpc: &Client, to: &Address) -> Outcome<bitcoin::Txid> {
    let mode = Some(EstimateMode::Economical);
    Ok(rpc.send_to_address(to, Amount::ONE_BTC, Some("rent"), None, None, None, Some(6), mode)?)
}

#[test]
fn chain() -> Outcome {
    let node = Node::start(&[])?;
    let rpc = node.client("")?;
    let address = new_address(&rpc)?;
    let hashes = rpc.generate_to_address(3, &address)?;
    let info = rpc.get_blockchain_info()?;
    assert_eq!((info.chain, info.blocks, info.best_block_hash), (Network::Regtest, 3, hashes[2]));
    assert_eq!((rpc.get_block_count()?, rpc.get_best_block_hash()?), (3, hashes[2]));
    assert_eq!(rpc.get_block_hash(1)?, hashes[0]);
    assert_eq!(rpc.get_difficulty()?, info.difficulty);
    assert_eq!(rpc.get_block_header_info(&hashes[0])?.next_block_hash, Some(hashes[1]));
    assert_eq!(rpc.get_index_info()?.txindex.map(|index| index.best_block_height), Some(3));
    assert_eq!(rpc.wait_for_new_block(1)?.height, 3);
    assert_eq!(rpc.wait_for_block(&hashes[2], 0)?.hash, hashes[2]);

    let coinbase = rpc.get_block(&hashes[0])?.txdata.remove(0);
    let txid = coinbase.compute_txid();
    assert_eq!(rpc.get_raw_transaction(&txid, Some(&hashes[0]))?, coinbase);
    assert!(rpc.get_raw_transaction_info(&txid, None)?.is_coinbase());
    assert_eq!(rpc.get_tx_out(&txid, 0, None)?.map(|coin| coin.value), Some(SUBSIDY));
    assert_eq!(rpc.get_tx_out(&txid, 9, None)?, None);
    assert_eq!(rpc.get_tx_out_set_info(None, None, None)?.total_amount, SUBSIDY * 3);
    let request = ScanTxOutRequest::Single(format!("addr({address})"));
    assert_eq!(rpc.scan_tx_out_set_blocking(&[request])?.unspents.len(), 3);

    rpc.invalidate_block(&hashes[2])?;
    let statuses = Vec::from_iter(rpc.get_chain_tips()?.iter().map(|tip| tip.status));
    assert_eq!(statuses, [GetChainTipsResultStatus::Invalid, GetChainTipsResultStatus::Active]);
    rpc.reconsider_block(&hashes[2])?;
    assert_eq!(rpc.get_block_count()?, 3);

    let Err(Error::JsonRpc(jsonrpc::Error::Rpc(error))) = rpc.get_block_hash(4) else {
        panic!("a height past the tip is an error of the method")
    };
    assert_eq!(error.code, -8);
    assert!(rpc.uptime()? < 3600);
    assert_eq!(rpc.stop()?, "Redactchain stopping");
    Ok(())
}

#[test]
fn mempool_and_mining() -> Outcome {
    let node = Node::start(&[])?;
    let rpc = node.client("")?;
    mine(&rpc, 101)?;
    let txid = pay(&rpc, &new_address(&rpc)?)?;
    let entry = rpc.get_mempool_entry(&txid)?;
    assert_eq!(rpc.get_raw_mempool()?, [txid]);
    assert_eq!(rpc.get_raw_mempool_verbose()?[&txid], entry);
    assert_eq!(rpc.get_mempool_info()?.total_fee, Some(entry.fees.base));
    assert_eq!(rpc.estimate_smart_fee(6, Some(EstimateMode::Conservative))?.fee_rate, None);
    assert_eq!(rpc.get_mining_info()?.pooled_tx, 1);
    assert!(rpc.get_network_hash_ps(None, None)? > 0.0);

    let rules = [GetBlockTemplateRules::SegWit];
    let template = rpc.get_block_template(GetBlockTemplateModes::Template, &rules, &[])?;
    assert_eq!((template.height, template.coinbase_value), (102, SUBSIDY + entry.fees.base));
    assert_eq!(template.transactions[0].transaction()?.compute_txid(), txid);

    let other = Node::start(&[])?;
    let (other, first) = (other.client("")?, rpc.get_block(&rpc.get_block_hash(1)?)?);
    other.submit_block(&first)?;
    assert_eq!(other.get_best_block_hash()?, first.block_hash());
    Ok(())
}

#[test]
fn raw_transactions() -> Outcome {
    let node = Node::start(&[])?;
    let rpc = node.client("")?;
    mine(&rpc, 101)?;
    let key = PrivateKey::from_slice(&[7; 32], Network::Regtest)?;
    let descriptor = format!("wpkh({})", key.public_key(&Secp256k1::new()));
    let descriptor = rpc.get_descriptor_info(&descriptor)?.descriptor;
    let own = rpc.derive_addresses(&descriptor, None)?.remove(0).assume_checked();

    let outputs = HashMap::from([(own.to_string(), Amount::ONE_BTC)]);
    let unfunded = rpc.create_raw_transaction_hex(&[], &outputs, None, None)?;
    let options = FundRawTransactionOptions {
        change_position: Some(1),
        change_type: Some(AddressType::Bech32m),
        fee_rate: Some(Amount::from_sat(2000)),
        ..Default::default()
    };
    let funded = rpc.fund_raw_transaction(unfunded, Some(&options), None)?;
    let signed = rpc.sign_raw_transaction_with_wallet(&funded.hex, None, None)?.transaction()?;
    let verdict = rpc.test_mempool_accept(&[&signed])?.remove(0);
    assert_eq!((verdict.allowed, verdict.fees.map(|fees| fees.base)), (true, Some(funded.fee)));
    let txid = rpc.send_raw_transaction(&signed)?;
    assert_eq!(rpc.decode_raw_transaction(&signed, None)?.hash, signed.compute_wtxid());

    let input = CreateRawTransactionInput { txid, vout: 0, sequence: None };
    let outputs = HashMap::from([(own.to_string(), Amount::from_sat(99_999_000))]);
    let unsigned = rpc.create_raw_transaction(&[input], &outputs, Some(0), Some(true))?;
    let refused = rpc.sign_raw_transaction_with_wallet(&unsigned, None, None)?;
    assert_eq!((refused.complete, refused.errors.map(|all| all.len())), (false, Some(1)));
    let hash_type = Some(bitcoin::EcdsaSighashType::SinglePlusAnyoneCanPay.into());
    let signed = rpc.sign_raw_transaction_with_key(&unsigned, &[key], None, hash_type)?;
    assert_eq!(rpc.send_raw_transaction(&signed.hex)?, unsigned.compute_txid());
    Ok(())
}

#[test]
fn wallets() -> Outcome {
    let node = Node::start(&[])?;
    let (payer, payee) = (node.client("/wallet/")?, node.client("/wallet/payee")?);
    mine(&payer, 101)?;
    assert_eq!(payer.get_balance(None, None)?, SUBSIDY);
    assert_eq!(payer.get_balances()?.mine.immature, SUBSIDY * 100);
    assert_eq!(payer.create_wallet("payee", None, None, None, None)?.name, "payee");
    assert_eq!(payer.list_wallets()?, ["", "payee"]);

    use AddressType::*;
    for kind in [Legacy, P2shSegwit, Bech32, Bech32m] {
        let address = payee.get_new_address(Some("shop"), Some(kind))?.assume_checked();
        assert_eq!(payee.get_address_info(&address)?.is_mine, Some(true));
        assert_eq!(payer.get_address_info(&address)?.is_mine, Some(false));
        assert_ne!(payee.get_raw_change_address(Some(kind))?.assume_checked(), address);
    }
    let address = new_address(&payee)?;
    let txid = pay(&payer, &address)?;
    let hash = mine(&payer, 1)?[0];
    assert_eq!(payee.get_received_by_address(&address, None)?, Amount::ONE_BTC);
    assert_eq!(payee.get_wallet_info()?.balance, Amount::ONE_BTC);
    let sent = payer.get_transaction(&txid, None)?;
    assert_eq!((sent.info.blockhash, sent.amount.to_btc()), (Some(hash), -1.0));
    assert_eq!(payee.list_transactions(None, None, None, None)?[0].info.txid, txid);
    assert_eq!(payer.list_transactions(None, Some(200), None, None)?.len(), 103);

    let coins = || payee.list_unspent(Some(1), None, Some(&[&address]), None, None);
    let coin = OutPoint::new(txid, coins()?[0].vout);
    assert!(payee.lock_unspent(&[coin])? && coins()?.is_empty());
    assert!(payee.unlock_unspent(&[coin])? && payee.unlock_unspent_all()?);

    let backup = node.dir.path().join("backup");
    payee.backup_wallet(backup.to_str())?;
    assert!(backup.exists());
    payee.unload_wallet(None)?;
    assert!(payer.list_wallet_dir()?.contains(&"payee".into()));
    assert_eq!(payer.load_wallet("payee")?.name, "payee");
    assert_eq!(coins()?.len(), 1);
    Ok(())
}

#[test]
fn network() -> Outcome {
    let (node, peer) = (Node::start(&[])?, Node::start(&[])?);
    let (rpc, address) = (node.client("")?, peer.address("p2p"));
    let await_peers =
        |count| wait_for("peers", || rpc.get_connection_count().ok().filter(|&n| n == count));
    rpc.add_node(&address)?;
    await_peers(1);
    rpc.ping()?;
    assert_eq!(rpc.get_network_info()?.connections_out, Some(1));
    assert!(rpc.get_added_node_info(Some(&address))?[0].connected);
    assert!(rpc.get_net_totals()?.total_bytes_sent > 0);
    assert!(rpc.get_node_addresses(None)?.len() <= 1);
    let info = rpc.get_peer_info()?.remove(0);
    assert_eq!((&info.addr, info.inbound), (&address, false));

    rpc.remove_node(&address)?;
    rpc.disconnect_node_by_id(info.id as u32)?;
    await_peers(0);
    rpc.add_ban("127.0.0.1", 0, false)?;
    assert_eq!(rpc.list_banned()?[0].address, "127.0.0.1/32");
    rpc.remove_ban("127.0.0.1")?;
    rpc.clear_banned()?;
    assert!(!rpc.set_network_active(false)?);
    Ok(())
}
