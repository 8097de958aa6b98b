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
import { targetsCard } from "../parts/targets.js";

/** @import { Proposal, Review } from "../types.js" */
/** @import { Page, Visit } from "../visit.js" */

/** Of the warnings that a vote gets, this many are shown and the rest are counted. */
const MAX_WARNINGS = 5;

/** @param {Proposal} proposal */
function stance({ voting, choice }) {
  if (voting && !choice)
    return "Its files are on your approve list. This node's blocks vote for it.";
  if (voting) return "This node's blocks vote for it.";
  return `${choice ? "You declined it" : "You have not reviewed it"}. This node's blocks do not vote for it.`;
}

/**
 * @param {Visit} visit
 * @param {Review} review
 */
function ballot(visit, { proposal, shown }) {
  const { id, voting, choice, status } = proposal;
  const canVote = status === "unbacked" || (isOpen(proposal) && prospects(proposal).left > 0);
  // A choice outlives its window, so there must be a way to withdraw it.
  if (visit.isReadOnly || (!canVote && (!voting || status === "applied"))) return null;
  const choose = (/** @type {boolean} */ approve) =>
    visit.action("vote", async () => (visit.voteWarnings = await ask("vote", { id, approve })));
  const button = voting || shown.refusal ? "button" : "button.primary";
  return h(
    "div.ballot",
    {},
    h(
      "span",
      { role: "status" },
      canVote ? stance(proposal) : "This node will vote for it if it is proposed again.",
    ),
    h(
      "span.buttons",
      {},
      !voting && !choice && h("button", { onclick: choose(false) }, "Decline"),
      h(button, { onclick: choose(!voting) }, voting ? "Withdraw vote" : "Vote for this"),
    ),
  );
}

/** @param {string[]} warnings */
function voteWarnings(warnings) {
  const rest = warnings.length - MAX_WARNINGS;
  const first = warnings.slice(0, MAX_WARNINGS).map((warning) => notice("warn", warning));
  return h("div.stack", { role: "status" }, first, rest > 0 && note(`And ${number(rest)} more.`));
}

/**
 * What becomes of the target that is shown.
 * @param {Visit} visit
 * @param {Review} review
 */
function change(visit, { proposal, difference, shown }) {
  if (!difference) {
    const reason = sentence(shown.refusal?.reason ?? "");
    return card(
      "No candidate",
      h("p", {}, "It names transaction ", link("tx", shown.txid), ". ", reason),
    );
  }
  const from =
    proposal.targets > 1
      ? ` from ${short(shown.txid)}, one of ${count(proposal.targets, "target")}`
      : "";
  const size = count(shown.removedbytes ?? 0, "byte") + from;
  if (isPerformed(shown)) {
    const claim = h("a", { href: `#/audit?txid=${shown.txid}` }, "check a claim");
    const advice = note("Whoever kept the original can ", claim, " about what it held.");
    return card(`It removed ${size}`, advice, differenceTable(visit, difference));
  }
  const verb = isOpen(proposal) ? "would remove" : "would have removed";
  return card(`It ${verb} ${size}`, caution(), differenceTable(visit, difference));
}

/** @type {Page} */
export async function proposalPage(visit) {
  const review = await ask("proposal", {
    id: visit.id,
    target: visit.params.get("target"),
    page: visit.page(),
    targets: visit.page("targets"),
    witnesses: visit.page("witnesses"),
  });
  const { proposal, reason, rivals, repeats, shown } = review;
  const open = isOpen(proposal);
  const { votes, threshold, targets } = proposal;
  const measure = ` ${votes > threshold ? "votes, over" : "of"} the ${number(threshold)} needed`;
  const tally = [h("span.big", {}, number(votes)), measure];
  const failure = targets === 1 ? "it will be void" : "nothing will be removed from this target";
  const content = [
    heading("Proposal", statusBadge(proposal), h("span.id", {}, hash(proposal.id))),
    reason !== null &&
      card(
        "The proposer's reason",
        h("p.reason", {}, h("bdi", {}, reason)),
        note("Anyone can write a reason, and nothing checks it."),
      ),
    open && shown.refusal && notice("bad", `A check fails. If this is approved, ${failure}.`),
    open &&
      rivals.length > 0 &&
      notice(
        "warn",
        "The same transaction is also the target of ",
        proposalLinks(rivals),
        ". Of two such proposals, the one approved second is void.",
      ),
    targets > 1 && targetsCard(visit, review),
    h("div", { id: "change" }, change(visit, review)),
    h(
      "div.columns.uneven",
      {},
      card(
        "Votes",
        h("div", { role: "status" }, h("p", {}, tally), h("p", {}, outlook(proposal))),
        chart(review),
        ballot(visit, review),
        voteWarnings(visit.voteWarnings),
        visit.failure("vote"),
      ),
      h(
        "div.stack",
        {},
        card("Checks", checks(review)),
        card(
          "Timeline",
          timeline(proposal),
          repeats.length > 0 &&
            note(
              "It was also proposed by ",
              repeats.map((txid, index) => [index > 0 && ", ", link("tx", txid)]),
              ".",
            ),
        ),
      ),
    ),
  ];
  return { title: `Proposal ${short(proposal.id)}`, content };
}
