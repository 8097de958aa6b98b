// Where a vote stands, in words and in a list.

import { h, svg } from "../dom.js";
import { count, number } from "../format.js";
import { badge, link, table } from "./layout.js";

/** @import { Proposal, Status } from "../types.js" */
/** @import { Tone } from "./layout.js" */

/** @type {Record<Status, Tone>} */
const TONES = {
  pending: "plain",
  voting: "info",
  applied: "good",
  rejected: "bad",
  void: "warn",
  unbacked: "warn",
  ignored: "plain",
};

/** @param {{ status: Status }} proposalOrTarget */
export function statusBadge({ status }) {
  return badge(TONES[status], status);
}

/** @param {Proposal} proposal */
export function isOpen({ status }) {
  return status === "pending" || status === "voting";
}

/** @param {{ status: Status }} proposalOrTarget */
export function isPerformed({ status }) {
  return status === "applied" || status === "unbacked";
}

/**
 * How many more votes it needs, and how many blocks of its window are still to be mined.
 * @param {Proposal} proposal
 */
export function prospects({ heights, tip, window, votes, threshold }) {
  const left = heights ? Math.max(0, Math.min(window, heights.end - tip)) : window;
  return { needed: Math.max(0, threshold - votes), left };
}

/** @param {Proposal} proposal */
export function outlook(proposal) {
  const { needed, left } = prospects(proposal);
  switch (proposal.status) {
    case "applied":
      return `Approved${proposal.targets > 1 ? `, and applied to ${number(proposal.cut)} of ${count(proposal.targets, "target")}` : ""}. The data ${proposal.erased ? "has left" : "is leaving"} this node's disk.`;
    case "rejected":
      return `Rejected, ${count(needed, "vote")} short. Nothing was removed.`;
    case "void":
      return "Approved, but void: no candidate derived. Nothing was removed.";
    case "unbacked":
      return "A reorg has taken its approval away. The data stays erased until it is approved again.";
  }
  if (needed === 0) return "It has enough votes, and waits for the decision.";
  const need = `It needs ${count(needed, "more vote")}, with ${count(left, "block")} left`;
  return `${need}, so it ${needed <= left ? "can still" : "can no longer"} pass.`;
}

/**
 * The one target, or how many there are.
 * @param {Proposal} proposal
 */
export function targetLink({ txid, targets }) {
  return targets === 1 ? link("tx", txid) : count(targets, "transaction");
}

/** @param {Proposal} proposal */
function choiceBadge({ voting, choice }) {
  if (voting) return badge("good", choice ? "your vote" : "on your list");
  return choice ? badge("plain", "declined") : badge("warn", "unreviewed");
}

/** @param {Proposal} proposal */
function meter({ votes, threshold }) {
  const filled = svg("rect", { width: `${Math.min(100, (100 * votes) / threshold)}%`, height: 6 });
  const bar = svg("svg", { class: "meter", "aria-hidden": "true" }, filled);
  return h("span.tally", {}, bar, number(votes), votes <= threshold && ` of ${number(threshold)}`);
}

/**
 * @param {Proposal[]} proposals
 * @param {string} empty
 */
export function proposalTable(proposals, empty) {
  return table(proposals, empty, {
    Proposal: (it) => link("proposal", it.id),
    Status: (it) => [statusBadge(it), isOpen(it) && choiceBadge(it)],
    Votes: meter,
    Target: targetLink,
    Decision: (it) => (it.heights ? `block ${number(it.heights.decision)}` : "not yet set"),
  });
}
