// Drives the node with the unmodified bitcoin-core package.

import assert from "node:assert/strict";
import { test } from "node:test";

import Client from "bitcoin-core";

import { startNode, waitFor } from "./node.js";

const DATA = Buffer.from("words sent from JavaScript").toString("hex");

/** Starts a node, and gives a function that makes clients of it. */
async function connect(t) {
  const node = await startNode("-redactwindow=4", "-redactdepth=2");
  t.after(node.stop);
  // The package would otherwise follow a proxy that the environment names.
  process.env.NO_PROXY = "*";
  const { url: host, username, password } = node;
  return (options) => new Client({ host, username, password, timeout: 180_000, ...options });
}

test("it funds, signs and sends a proposal, votes, and reads the redacted block", async (t) => {
  const rpc = (await connect(t))();
  const mine = async (count) => rpc.generateToAddress(count, await rpc.getNewAddress());
  async function sendData(data) {
    const raw = await rpc.createRawTransaction([], [{ data }]);
    const funded = await rpc.fundRawTransaction(raw, { changePosition: 1, fee_rate: 100 });
    const signed = await rpc.signRawTransactionWithWallet(funded.hex);
    assert.equal((await rpc.testMempoolAccept([signed.hex]))[0].allowed, true);
    return rpc.sendRawTransaction(signed.hex);
  }

  await mine(101);
  const txid = await sendData(DATA);
  const [hash] = await mine(1);
  const before = await rpc.getBlock(hash, 2);
  assert.equal(before.tx[1].vout[0].scriptPubKey.asm, `OP_RETURN ${DATA}`);

  const { id, script } = await rpc.command("createredaction", txid);
  const edittxid = await sendData((await rpc.decodeScript(script)).asm.split(" ")[1]);
  assert.equal((await rpc.command("voteredaction", id)).edittxid, edittxid);
  await mine(9);
  await waitFor("erasure", async () => (await rpc.command("getredaction", id)).erased);

  const after = await rpc.getBlock(hash, 2);
  assert.equal(after.oldmerkleroot, before.merkleroot);
  assert.notEqual(after.merkleroot, before.merkleroot);
  const { vout, redacted, redactions } = after.tx[1];
  assert.deepEqual([after.tx[1].txid, redacted, redactions[0].id], [txid, true, id]);
  assert.equal(vout[0].scriptPubKey.asm, "OP_RETURN");
  assert.deepEqual(vout[1], before.tx[1].vout[1]);
  assert.ok(!JSON.stringify([after, await rpc.getTransaction(txid)]).includes(DATA));
  assert.equal(await rpc.verifyChain(), true);
});

test("its batches, named parameters, wallets and errors work", async (t) => {
  const client = await connect(t);
  const rpc = client({ version: "30.0.0" });
  await rpc.createWallet({ wallet_name: "shop" });
  const shop = client({ wallet: "shop" });
  const address = await shop.getNewAddress();
  const hashes = await rpc.generateToAddress({ nblocks: 101, address });
  assert.equal((await shop.getWalletInfo()).walletname, "shop");
  assert.equal(await shop.getBalance(), 50);
  assert.equal((await rpc.getNetworkInfo()).connections, 0);

  const [first, missing, info] = await rpc.command([
    { method: "getblockhash", parameters: [1] },
    { method: "getblockhash", parameters: [102] },
    { method: "getblockchaininfo" },
  ]);
  assert.deepEqual([first, missing.code, info.bestblockhash], [hashes[0], -8, hashes[100]]);
  await assert.rejects(shop.sendToAddress(address, 51), { name: "RpcError", code: -6 });
  await assert.rejects(shop.command("nosuchmethod"), { code: -32601 });
  await assert.rejects(client({ password: "wrong" }).getBlockCount(), { code: 401 });
});
