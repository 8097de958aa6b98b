// Times the explorer's pages on a chain of 50,000 blocks with 5,000 proposals.
// Usage: [REDACT_BIN=target/release] node benches/explorer.js

import { createHash } from "node:crypto";
import { newPage, signInLink, startBrowser } from "../tests/js/browser.js";
import { startNode } from "../tests/js/node.js";

const BLOCKS = 50_000;
const ANYONE = "raw(51)";
const RUNS = 7;
const START = Math.floor(Date.now() / 1000) - BLOCKS;

const node = await startNode();
/** @type {string} The transaction whose first output the next one spends. */
let funds;

/** @param {number} height */
async function mineTo(height) {
  for (let left; (left = height - (await node.call("getblockcount"))) > 0;) {
    // Blocks mined at full speed would run more than two hours ahead of a real clock.
    await node.call("setmocktime", START + height - left);
    await node.call("generatetodescriptor", Math.min(left, 100), ANYONE);
  }
}

/**
 * Mines a transaction for each script, a hundred to a block, and gives their txids.
 * @param {string[]} scripts Each shorter than 253 bytes.
 */
async function carry(scripts) {
  const sha256 = (/** @type {Buffer} */ bytes) => createHash("sha256").update(bytes).digest();
  const output = (/** @type {string} */ script) =>
    "00".repeat(8) + (script.length / 2).toString(16).padStart(2, "0") + script;
  const txs = scripts.map((script) => {
    const input = `${Buffer.from(funds, "hex").reverse().toString("hex")}0000000000ffffffff`;
    const hex = `0200000001${input}02${output("51")}${output(script)}00000000`;
    funds = sha256(sha256(Buffer.from(hex, "hex")))
      .reverse()
      .toString("hex");
    return { hex, txid: funds };
  });
  for (let start = 0; start < txs.length; start += 100) {
    await node.call(
      "generateblock",
      ANYONE,
      txs.slice(start, start + 100).map((tx) => tx.hex),
    );
  }
  return txs.map((tx) => tx.txid);
}

/**
 * Proposes to redact `count` new transactions, and votes for the last `votes` of them.
 * @param {number} count
 * @param {number} votes
 */
async function propose(count, votes) {
  const drafts = [];
  for (const txid of await carry(Array(count).fill(`6a40${"78".repeat(64)}`))) {
    drafts.push(await node.call("createredaction", txid, null, null, null, 0));
  }
  await carry(drafts.map((draft) => draft.script));
  for (const { id } of drafts.slice(-votes)) await node.call("voteredaction", id);
  return drafts[count - 1];
}

/** @param {number[]} times */
function median(times) {
  return Math.round(times.sort((a, b) => a - b)[times.length >> 1]);
}

/** @param {string[]} paths */
async function measure(paths) {
  const browser = await startBrowser();
  const page = await newPage(browser);
  await page.goto(signInLink(node));
  await page.getByRole("heading", { name: "Overview" }).waitFor();
  // From a change of address to the first frame of the new page.
  const show = (/** @type {string} */ path) =>
    page.evaluate(async (path) => {
      const start = performance.now();
      location.hash = path;
      await new Promise((drawn) => {
        new MutationObserver(drawn).observe(document.head, { subtree: true, childList: true });
      });
      await new Promise(requestAnimationFrame);
      return { title: document.title, time: performance.now() - start };
    }, path);
  for (const path of paths) {
    const runs = [];
    while (runs.length < RUNS) {
      await show(`/nowhere/${runs.length}`);
      runs.push(await show(path));
    }
    const time = median(runs.map((run) => run.time));
    console.log(
      `${String(time).padStart(6)} ms  ${path.slice(0, 32).padEnd(32)}  ${runs[0].title}`,
    );
  }
  await browser.close();
}

try {
  await mineTo(101);
  [funds] = (await node.call("getblock", await node.call("getblockhash", 1))).tx;
  const applied = await propose(4000, 100);
  await mineTo(BLOCKS - 620);
  const open = await propose(1000, 20);
  await mineTo(BLOCKS);
  await measure([
    "/",
    "/blocks",
    "/blocks?page=1000",
    "/block/1000",
    "/proposals",
    "/proposals?status=rejected&page=150",
    `/proposal/${open.id}`,
    `/proposal/${applied.id}`,
    `/tx/${applied.txid}`,
    "/audit",
  ]);
} finally {
  await node.stop();
}
