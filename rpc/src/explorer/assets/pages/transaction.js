import { ask } from "../api.js";
import { h } from "../dom.js";
import { btc, count, number, short } from "../format.js";
import {
  badge,
  card,
  facts,
  hash,
  heading,
  heightLink,
  link,
  note,
  notice,
  pager,
  proposalLinks,
} from "../parts/layout.js";
import { caution, payee, pocketData, remainder } from "../parts/pocket.js";
import { trustBadge } from "../parts/trust.js";

/** @import { Child } from "../dom.js" */
/** @import { Input, Output, Step } from "../types.js" */
/** @import { Page, Visit } from "../visit.js" */

/**
 * How much one redaction removed, and by which proposal.
 * @param {Step} step
 */
export function removal({ id, bytes, backed, checkedAgainst }) {
  const by = id ? ["proposal ", link("proposal", id)] : "a proposal that is further up the chain";
  return [
    `${count(bytes, "byte")} removed by `,
    by,
    id && !backed && badge("warn", "unbacked"),
    checkedAgainst && [", checked against ", trustBadge(checkedAgainst)],
  ];
}

/**
 * @param {number} index
 * @param {Child} what
 * @param {Child} amount
 */
function entry(index, what, amount) {
  return h("li", {}, h("span.note", {}, number(index)), h("div", {}, what), h("span", {}, amount));
}

/**
 * @param {Visit} visit
 * @param {Input} input
 */
function inputEntry(visit, { index, spends, amount, scriptSize, witnessSize, pocket }) {
  if (!spends) {
    return entry(index, ["New coins", pocket && pocketData(visit, pocket)], null);
  }
  const sizes = `Script of ${count(scriptSize, "byte")}, witness of ${count(witnessSize, "byte")}`;
  const source = [`Output ${spends[1]} of `, link("tx", spends[0]), note(sizes)];
  return entry(index, [source, pocket && pocketData(visit, pocket)], btc(amount));
}

/**
 * @param {Visit} visit
 * @param {Output} output
 */
function outputEntry(visit, output) {
  const { index, pocket, amount } = output;
  const what = pocket ? [remainder(pocket), pocketData(visit, pocket)] : payee(output);
  return entry(index, what, btc(amount));
}

/** @type {Page} */
export async function transactionPage(visit) {
  const pages = { inputs: visit.page("inputs"), outputs: visit.page("outputs") };
  const tx = await ask("transaction", { txid: visit.id, ...pages });
  const { txid, height, inputs, outputs, redactions, open } = tx;
  const isRedacted = redactions.length > 0;
  const actions = h(
    "span.buttons",
    {},
    isRedacted && h("a.button", { href: `#/audit?txid=${txid}` }, "Check a claim"),
    tx.data > 0 &&
      height !== null &&
      !visit.isReadOnly &&
      h("a.button.primary", { href: `#/propose/${txid}` }, "Propose redaction"),
  );
  const content = [
    heading(
      "Transaction",
      tx.coinbase && badge("plain", "coinbase"),
      isRedacted && badge("warn", "redacted"),
      actions,
    ),
    h(
      "div.stack",
      {},
      redactions.map((step) => notice("warn", removal(step))),
    ),
    open.length > 0 && notice("info", "Proposed for redaction by ", proposalLinks(open), "."),
    tx.data > 0 &&
      height === null &&
      notice("info", "A redaction can be proposed once this is mined."),
    card(
      "Summary",
      facts({
        Txid: hash(txid),
        "Candidate id": tx.candidateId && hash(tx.candidateId),
        Block: height === null ? "None: it is in the mempool" : heightLink(height),
        Size: count(tx.vsize, "virtual byte"),
        Fee: !tx.coinbase && btc(tx.fee),
      }),
    ),
    tx.data > 0 && caution(),
    card(
      count(inputs.total, "input"),
      h(
        "ul.entries",
        {},
        inputs.rows.map((input) => inputEntry(visit, input)),
      ),
      pager(visit, inputs, "inputs"),
    ),
    card(
      count(outputs.total, "output"),
      h(
        "ul.entries",
        {},
        outputs.rows.map((output) => outputEntry(visit, output)),
      ),
      pager(visit, outputs, "outputs"),
    ),
  ];
  return { title: `Transaction ${short(txid)}`, content };
}
