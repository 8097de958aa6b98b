import { ask } from "../api.js";
import { h } from "../dom.js";
import { btc, count, number } from "../format.js";
import { card, columns, facts, heading, heightLink, link, notice, table } from "../parts/layout.js";
import { proposalTable } from "../parts/tally.js";
import { trustSummary } from "../parts/trust.js";
import { blockTable } from "./blocks.js";

/** @import { Child } from "../dom.js" */
/** @import { Page } from "../visit.js" */

/**
 * @param {string} name
 * @param {Child} value
 * @param {Child} detail
 */
function figure(name, value, detail) {
  return h("div.card", {}, h("dt", {}, name), h("dd.big", {}, value), h("dd.note", {}, detail));
}

/**
 * @param {string} page
 * @param {string} text
 */
function more(page, text) {
  return h("p.more", {}, h("a", { href: `#/${page}` }, text));
}

/** @type {Page} */
export async function overviewPage() {
  const overview = await ask("overview");
  const { headers, mempool, policy, warnings, blocks, peers, peerCount } = overview;
  const { open, openCount, unreviewed, trusted } = overview;
  const [tip] = blocks;
  const behind = headers - tip.height;
  const content = [
    heading("Overview"),
    h(
      "div.stack",
      {},
      warnings.map((warning) => notice("warn", warning)),
    ),
    behind > 0 && notice("info", `Syncing: ${count(behind, "block")} to go.`),
    h(
      "dl.figures",
      {},
      figure("Tip", heightLink(tip.height), link("block", tip.hash)),
      figure(
        "Open proposals",
        number(openCount),
        h("a", { href: "#/proposals?status=unreviewed" }, `${number(unreviewed)} unreviewed`),
      ),
      figure(
        "Mempool",
        h("a", { href: "#/mempool" }, number(mempool)),
        mempool === 1 ? "transaction" : "transactions",
      ),
      figure("Peers", number(peerCount), "connected"),
    ),
    card(
      "Open proposals",
      proposalTable(
        open,
        "Nothing is up for a vote. To propose a redaction, find the data or open its transaction.",
      ),
      more("proposals", "All proposals"),
    ),
    card("Latest blocks", blockTable(blocks), more("blocks", "All blocks")),
    columns(
      card(
        "Redaction policy",
        facts({
          Threshold: count(policy.threshold, "vote"),
          Window: count(policy.window, "block"),
          Depth: `${count(policy.depth, "block")} before and after the window`,
          "Least editTx fee": `${btc(policy.fee)} for each target`,
          "Payment commitments": policy.requiresCommitments ? "required" : "optional",
        }),
        trustSummary(trusted),
      ),
      card(
        "Peers",
        table(peers, "This node has no peers.", {
          Address: (peer) => h("bdi", {}, peer.address),
          Software: (peer) => h("bdi", {}, peer.agent),
          Direction: (peer) => (peer.inbound ? "inbound" : "outbound"),
        }),
        peerCount > peers.length &&
          h("p.note", {}, `And ${number(peerCount - peers.length)} more.`),
      ),
    ),
  ];
  return { title: "Overview", content };
}
