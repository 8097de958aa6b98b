// The transactions that a proposal names, each with its files and how it stands.

import { h } from "../dom.js";
import { count, number, sentence, short } from "../format.js";
import { badge, card, note, pager, table } from "./layout.js";
import { fileFacts, pocketTitle } from "./pocket.js";
import { statusBadge } from "./tally.js";
import { trustBadge } from "./trust.js";

/** @import { Review, Target } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @param {Target} target */
function data({ pockets, fileCount, refusal, removedbytes }) {
  if (refusal) return [badge("bad", "fails a check"), note(sentence(refusal.reason))];
  const files = pockets.flatMap(({ pocket, files }) =>
    files.map((file) => h("div.file", {}, `${pocketTitle(pocket)}: `, fileFacts(file))),
  );
  if (files.length === 0) return count(removedbytes ?? 0, "byte");
  return [files, fileCount > files.length && note(`And ${number(fileCount - files.length)} more.`)];
}

/**
 * @param {Visit} visit
 * @param {Review} review
 */
export function targetsCard(visit, { targets, shown }) {
  const onclick = () => document.getElementById("change")?.scrollIntoView({ block: "nearest" });
  const chooser = (/** @type {Target} */ { txid }) => {
    const current = txid === shown.txid && "true";
    const choice = {
      href: visit.link("target", txid),
      title: txid,
      "aria-current": current,
      onclick,
    };
    return h("a.hash", choice, short(txid));
  };
  const rows = table(targets.rows, "", {
    Transaction: chooser,
    Status: (it) => [statusBadge(it), it.checkedagainst && trustBadge(it.checkedagainst)],
    Data: data,
  });
  const advice = note("Choose a transaction to see its difference and its checks below.");
  return card(count(targets.total, "target"), advice, rows, pager(visit, targets, "targets"));
}
