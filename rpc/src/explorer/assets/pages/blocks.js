// The list of blocks, and one block.

import { ask } from "../api.js";
import { h } from "../dom.js";
import { btc, count, number, time } from "../format.js";
import {
  badge,
  card,
  facts,
  hash,
  heading,
  heightLink,
  link,
  notice,
  pager,
  table,
} from "../parts/layout.js";
import { removal } from "./transaction.js";

/** @import { BlockBody, BlockRow } from "../types.js" */
/** @import { Page, Visit } from "../visit.js" */

/** @param {BlockRow[]} blocks */
export function blockTable(blocks) {
  return table(blocks, "", {
    Height: (block) => [heightLink(block.height), block.redacted && badge("warn", "redacted")],
    Hash: (block) => link("block", block.hash),
    Time: (block) => time(block.time),
    Transactions: (block) => number(block.transactions),
    Votes: (block) => number(block.votes),
  });
}

/** @type {Page} */
export async function blocksPage(visit) {
  const list = await ask("blocks", { page: visit.page() });
  const blocks = card(count(list.total, "block"), blockTable(list.rows), pager(visit, list));
  return { title: "Blocks", content: [heading("Blocks"), blocks] };
}

/** @type {Page} */
export async function blockPage(visit) {
  const block = await ask("block", {
    ...(/^\d{1,9}$/.test(visit.id) ? { height: Number(visit.id) } : { hash: visit.id }),
    page: visit.page(),
    votes: visit.page("votes"),
    redacted: visit.page("redacted"),
  });
  const { body, confirmations, merkleRoot, oldMerkleRoot } = block;
  const title = `Block ${number(block.height)}`;
  const neighbour = (/** @type {string} */ label, /** @type {string | null} */ id) =>
    id && h("a.button", { href: `#/block/${id}` }, label);
  const isRedacted = merkleRoot !== oldMerkleRoot;
  const content = [
    heading(
      title,
      isRedacted && badge("warn", "redacted"),
      confirmations === null && badge("plain", "not in the active chain"),
      h(
        "span.buttons",
        {},
        neighbour("Previous block", block.previous),
        neighbour("Next block", block.next),
      ),
    ),
    card(
      "Header",
      facts({
        Hash: hash(block.hash),
        "Merkle root, as mined": hash(oldMerkleRoot),
        "Merkle root, now": [hash(merkleRoot), isRedacted && badge("warn", "changed")],
        "Payment commitment": block.committed ? "yes" : "none: it is a plain block",
        Time: time(block.time),
        Confirmations: confirmations !== null && number(confirmations),
        Weight: body && count(body.weight, "unit"),
      }),
    ),
    body ? bodyCards(visit, body) : notice("info", "This node holds only this block's header."),
  ];
  return { title, content };
}

/**
 * @param {Visit} visit
 * @param {BlockBody} body
 */
function bodyCards(visit, { removed, redacted, votes, transactions }) {
  return [
    redacted.total > 0 &&
      card(
        `Redacted: ${count(removed, "byte")} from ${count(redacted.total, "transaction")}`,
        table(redacted.rows, "", {
          Transaction: (tx) => link("tx", tx.txid),
          Redaction: (tx) => tx.redactions.map((step) => h("div", {}, removal(step))),
        }),
        pager(visit, redacted, "redacted"),
      ),
    card(
      "Votes cast",
      table(votes.rows, "This block votes for nothing.", {
        Proposal: ({ id }) => (id ? link("proposal", id) : "None that this node knows"),
        Effect: ({ counted }) =>
          counted ? badge("good", "counted") : badge("plain", "not counted"),
      }),
      pager(visit, votes, "votes"),
    ),
    card(
      count(transactions.total, "transaction"),
      table(transactions.rows, "", {
        Transaction: (tx) => [
          link("tx", tx.txid),
          tx.coinbase && badge("plain", "coinbase"),
          tx.redactions.length > 0 && badge("warn", "redacted"),
        ],
        Amount: (tx) => btc(tx.amount),
        Data: (tx) => (tx.data > 0 ? count(tx.data, "byte") : "none"),
      }),
      pager(visit, transactions),
    ),
  ];
}
