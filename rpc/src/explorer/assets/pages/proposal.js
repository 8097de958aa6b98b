// Where a miner reviews a proposal, and votes.

import { ask } from "../api.js";
import { h } from "../dom.js";
import { count, number, sentence, short } from "../format.js";
import { chart } from "../parts/chart.js";
import { checks, timeline } from "../parts/checks.js";
import { differenceTable } from "../parts/difference.js";
import { card, hash, heading, link, note, notice, proposalLinks } from "../parts/layout.js";
import { caution } from "../parts/pocket.js";
import { isOpen, isPerformed, outlook, prospects, statusBadge } from "../parts/tally.js";

/** @import { Review } from "../types.js" */
/** @import { Page, Visit } from "../visit.js" */

/**
 * @param {Visit} visit
 * @param {Review} review
 */
function ballot(visit, { proposal, refusal }) {
  const { id, voting, status } = proposal;
  const canVote = status === "unbacked" || (isOpen(proposal) && prospects(proposal).left > 0);
  // A choice outlives its window, so there must be a way to withdraw it.
  if (!canVote && (!voting || status === "applied")) return null;
  const onclick = visit.action("vote", () => ask("vote", { id, approve: !voting }));
  const stance = !voting
    ? "This node's blocks do not vote for it."
    : canVote
      ? "This node's blocks vote for it."
      : "This node will vote for it if it is proposed again.";
  const button = voting || refusal ? "button" : "button.primary";
  return h(
    "div.ballot",
    {},
    h("span", { role: "status" }, stance),
    h(button, { onclick }, voting ? "Withdraw vote" : "Vote for this"),
  );
}

/**
 * @param {Visit} visit
 * @param {Review} review
 */
function change(visit, { proposal, difference, bytes, refusal }) {
  const target = link("tx", proposal.txid);
  if (!difference) {
    const reason = sentence(refusal?.reason ?? "");
    return card("No candidate", h("p", {}, "It names transaction ", target, ". ", reason));
  }
  const size = count(bytes ?? 0, "byte");
  if (isPerformed(proposal)) {
    const claim = h("a", { href: `#/audit?txid=${proposal.txid}` }, "check a claim");
    const advice = note("Whoever kept the original can ", claim, " about what it held.");
    return card(`It removed ${size}`, advice, differenceTable(visit, difference));
  }
  const verb = isOpen(proposal) ? "would remove" : "would have removed";
  return card(`It ${verb} ${size}`, caution(), differenceTable(visit, difference));
}

/** @type {Page} */
export async function proposalPage(visit) {
  const args = { id: visit.id, edit: visit.params.get("edit"), page: visit.page() };
  const review = await ask("proposal", args);
  const { proposal, rivals, refusal } = review;
  const open = isOpen(proposal);
  const { votes, threshold } = proposal;
  const measure = ` ${votes > threshold ? "votes, over" : "of"} the ${number(threshold)} needed`;
  const tally = [h("span.big", {}, number(votes)), measure];
  const content = [
    heading("Proposal", statusBadge(proposal), h("span.id", {}, hash(proposal.id))),
    open && refusal && notice("bad", "A check fails. If this is approved, it will be void."),
    open &&
      rivals.length > 0 &&
      notice(
        "warn",
        "The same transaction is also the target of ",
        proposalLinks(rivals),
        ". Of two such proposals, the one approved second is void.",
      ),
    change(visit, review),
    h(
      "div.columns.uneven",
      {},
      card(
        "Votes",
        h("div", { role: "status" }, h("p", {}, tally), h("p", {}, outlook(proposal))),
        chart(review),
        ballot(visit, review),
        visit.failure("vote"),
      ),
      h("div.stack", {}, card("Checks", checks(review)), card("Timeline", timeline(proposal))),
    ),
  ];
  return { title: `Proposal ${short(proposal.id)}`, content };
}
