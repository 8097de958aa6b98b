"""Drives the node with the unmodified python-bitcoinlib."""

import bitcoin
import pytest
from bitcoin.core import (
    COIN,
    CheckProofOfWork,
    CMutableTransaction,
    CMutableTxIn,
    COutPoint,
    CTxInWitness,
    CTxOut,
    CTxWitness,
    b2lx,
    lx,
)
from bitcoin.core.script import (
    OP_0,
    OP_RETURN,
    SIGHASH_ALL,
    SIGVERSION_WITNESS_V0,
    CScript,
    CScriptWitness,
    SignatureHash,
)
from bitcoin.rpc import Proxy, VerifyAlreadyInChainError, VerifyRejectedError
from bitcoin.wallet import CBitcoinAddress, CBitcoinSecret, P2PKHBitcoinAddress
from conftest import PATIENCE_SECONDS

bitcoin.SelectParams("regtest")

KEY = CBitcoinSecret.from_secret_bytes(bytes([7] * 32))
LEGACY = P2PKHBitcoinAddress.from_pubkey(KEY.pub)
SEGWIT = CBitcoinAddress.from_scriptPubKey(CScript([OP_0, bytes(LEGACY)]))
REDACT_FEE = 10_000


@pytest.fixture
def rpc(start_node):
    node = start_node("-redactwindow=4", "-redactdepth=2")
    return Proxy(node.url, timeout=PATIENCE_SECONDS)


def mine(rpc, count, address=SEGWIT):
    return list(rpc.generatetoaddress(count, address))


def spend(txid, coin, data_script, fee=REDACT_FEE):
    """Passes output 0 of `txid` back to KEY, with `data_script` as output 1."""
    outputs = [CTxOut(coin.nValue - fee, coin.scriptPubKey), CTxOut(0, data_script)]
    tx = CMutableTransaction([CMutableTxIn(COutPoint(txid, 0))], outputs)
    code = LEGACY.to_scriptPubKey()
    if coin.scriptPubKey == code:
        signature = KEY.sign(SignatureHash(code, tx, 0, SIGHASH_ALL))
        tx.vin[0].scriptSig = CScript([signature + bytes([SIGHASH_ALL]), KEY.pub])
    else:
        digest = SignatureHash(code, tx, 0, SIGHASH_ALL, coin.nValue, SIGVERSION_WITNESS_V0)
        stack = [KEY.sign(digest) + bytes([SIGHASH_ALL]), KEY.pub]
        tx.wit = CTxWitness([CTxInWitness(CScriptWitness(stack))])
    return tx


@pytest.mark.parametrize("address", [LEGACY, SEGWIT], ids=["legacy", "segwit"])
def test_it_proposes_with_its_own_key_votes_and_parses_the_redacted_block(rpc, address):
    first, second = (rpc.getblock(it).vtx[0] for it in mine(rpc, 102, address)[:2])
    data = b"words sent from Python"
    target = spend(first.GetTxid(), first.vout[0], CScript([OP_RETURN, data]))
    txid = rpc.sendrawtransaction(target)
    assert rpc.getrawmempool() == [txid] == [target.GetTxid()]
    [holder] = mine(rpc, 1)
    mined = rpc.getblock(holder)
    assert mined.calc_merkle_root() == mined.hashMerkleRoot

    draft = rpc.call("createredaction", b2lx(txid))
    edit = second.GetTxid(), second.vout[0], CScript(bytes.fromhex(draft["script"]))
    with pytest.raises(VerifyRejectedError, match="min redact fee not met"):
        rpc.sendrawtransaction(spend(*edit, fee=REDACT_FEE - 1))
    edit_txid = rpc.sendrawtransaction(spend(*edit))
    assert lx(rpc.call("voteredaction", draft["id"])["edittxid"]) == edit_txid
    mine(rpc, 9)
    assert rpc.call("getredaction", draft["id"])["status"] == "applied"

    block = rpc.getblock(holder)
    assert block.GetHash() == rpc.getblockheader(holder).GetHash() == holder
    CheckProofOfWork(block.GetHash(), block.nBits)
    cut = CMutableTransaction.from_tx(target)
    cut.vout[1].scriptPubKey = CScript([OP_RETURN])
    assert block.vtx[1].serialize() == cut.serialize()
    assert data in mined.serialize() and data not in block.serialize()
    found = rpc.getrawtransaction(txid, verbose=True)
    assert (found["tx"], found["blockhash"], found["redacted"]) == (block.vtx[1], holder, True)
    with pytest.raises(VerifyAlreadyInChainError):
        rpc.sendrawtransaction(target)

    coin = rpc.gettxout(COutPoint(txid, 0))["txout"]
    child = rpc.sendrawtransaction(spend(txid, coin, CScript([OP_RETURN])))
    assert rpc.getblock(mine(rpc, 1)[0]).vtx[1].GetTxid() == child
    assert rpc.call("verifychain") is True


def test_its_wallet_calls_work(rpc):
    own = rpc.getnewaddress()
    mine(rpc, 1, own)
    mine(rpc, 100)
    assert rpc.getbalance() == 50 * COIN
    [coin] = rpc.listunspent(addrs=[own])
    assert rpc.lockunspent(False, [coin["outpoint"]]) and rpc.listunspent() == []
    assert rpc.lockunspent(True, [coin["outpoint"]])
    assert rpc.validateaddress(rpc.getrawchangeaddress())["isvalid"]

    # The library sends amounts as floats, this one as 1e-05.
    assert rpc.gettransaction(rpc.sendtoaddress(LEGACY, 1000))["amount"] * COIN == -1000
    payee = rpc.getnewaddress()
    rpc.sendmany("", {payee: COIN // 3, SEGWIT: COIN})
    unfunded = CMutableTransaction([], [CTxOut(COIN, payee.to_scriptPubKey())])
    signed = rpc.signrawtransactionwithwallet(rpc.fundrawtransaction(unfunded)["tx"])
    rpc.sendrawtransaction(signed["tx"])
    assert rpc.getmininginfo()["pooledtx"] == 3
    mine(rpc, 1)
    assert rpc.getreceivedbyaddress(payee) == COIN + COIN // 3


def test_it_knows_the_errors_by_their_codes(rpc):
    assert rpc.submitblock(rpc.getblock(mine(rpc, 1)[0])) == "duplicate"
    assert rpc.getblockheader(rpc.getbestblockhash(), True)["height"] == rpc.getblockcount() == 1
    for call in rpc.getblock, rpc.getblockheader, rpc.getrawtransaction, rpc.gettransaction:
        with pytest.raises(IndexError, match=r"\(-5\)"):
            call(bytes([1] * 32))
    with pytest.raises(IndexError, match=r"\(-8\)"):
        rpc.getblockhash(2)
