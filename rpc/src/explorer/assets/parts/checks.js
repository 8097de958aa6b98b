// What must hold for a proposal to be applied, and how far it has come.

import { h } from "../dom.js";
import { count, number, sentence } from "../format.js";
import { heightLink, link, note } from "./layout.js";
import { isOpen, prospects } from "./tally.js";
import { trustNote } from "./trust.js";

/** @import { Child } from "../dom.js" */
/** @import { Proposal, Review } from "../types.js" */

/** In the order in which the node makes them. It stops at the first that fails. */
const DERIVATION = [
  ["target", "The target is confirmed, and its history allows this"],
  ["evidence", "No protected vote or editTx is removed"],
  ["pockets", "Only data goes: no payment can change"],
  ["candidate", "The cut gives the proposed candidate"],
];

const MARKS = { passes: "✓", fails: "✕", open: "–" };

/**
 * @param {keyof typeof MARKS} state
 * @param {string} text
 * @param {Child} detail
 */
function check(state, text, detail = null) {
  const mark = h("span.mark", { role: "img", "aria-label": state }, MARKS[state]);
  return h(`li.${state}`, {}, mark, h("div", {}, text, detail && note(detail)));
}

/** @param {Review} review */
export function checks({ proposal, shown }) {
  const { refusal } = shown;
  const failed = refusal ? DERIVATION.findIndex(([name]) => name === refusal.check) : Infinity;
  const derivation = DERIVATION.map(([, text], index) =>
    index === failed
      ? check("fails", text, refusal && sentence(refusal.reason))
      : check(index < failed ? "passes" : "open", text),
  );
  const { needed, left } = prospects(proposal);
  const canPass = proposal.status === "unbacked" || (isOpen(proposal) && needed <= left);
  const majority = `At least ${number(proposal.threshold)} of ${count(proposal.window, "block")} vote for it`;
  const votes = check(needed === 0 ? "passes" : canPass ? "open" : "fails", majority);
  return [
    proposal.targets > 1 && note("For transaction ", link("tx", shown.txid), "."),
    h("ul.checks", {}, derivation, votes),
    shown.status === "applied" && trustNote(shown.checkedagainst),
  ];
}

/** @param {Proposal} proposal */
export function timeline({ heights, tip, editTxid, window }) {
  const at = (/** @type {number} */ height) =>
    height <= tip ? heightLink(height) : number(height);
  /**
   * @param {string} title
   * @param {number | undefined} first
   * @param {number | undefined} last
   * @param {Child} unmined What to say while there are no heights.
   */
  function stage(title, first, last, unmined) {
    if (first === undefined || last === undefined) {
      return h("li", {}, h("strong", {}, title), note(unmined));
    }
    const when = first === last ? ["Block ", at(first)] : ["Blocks ", at(first), " to ", at(last)];
    const state = last <= tip ? ".done" : first <= tip + 1 && first < last ? ".now" : "";
    const wait = first > tip + 1 || first === last ? `, in ${count(first - tip, "block")}` : "";
    return h(`li${state}`, {}, h("strong", {}, title), note(when, last > tip && wait));
  }
  const stable = heights ? heights.start - 1 : undefined;
  return [
    h(
      "ol.timeline",
      {},
      stage("editTx mined", heights?.edit, heights?.edit, "Waiting in the mempool"),
      stage("Stable", stable, stable, "Earlier votes do not count"),
      stage("Voting window", heights?.start, heights?.end, count(window, "block")),
      stage("Decision", heights?.decision, heights?.decision, "When the window's end is stable"),
    ),
    note("The editTx is ", link("tx", editTxid), `. The tip is block ${number(tip)}.`),
  ];
}
