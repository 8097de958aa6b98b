import { ask } from "../api.js";
import { h } from "../dom.js";
import { count, number } from "../format.js";
import { card, heading, pager } from "../parts/layout.js";
import { proposalTable } from "../parts/tally.js";

/** @import { Page } from "../visit.js" */

/** @type {Page} */
export async function proposalsPage(visit) {
  const status = visit.params.get("status") ?? "all";
  const { counts, list } = await ask("proposals", { status, page: visit.page() });
  const filter = (/** @type {[string, number]} */ [name, total]) => {
    const link = { href: `#/proposals?status=${name}`, "aria-current": name === status && "true" };
    return h("a", link, `${name} `, h("span", {}, number(total)));
  };
  const filters = h("nav.filters", { "aria-label": "Status" }, counts.map(filter));
  const rows = proposalTable(list.rows, "To propose a redaction, open its transaction.");
  const proposals = card(count(list.total, "proposal"), rows, pager(visit, list));
  return { title: "Proposals", content: [heading("Proposals"), filters, proposals] };
}
