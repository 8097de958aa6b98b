// Chooses the data to remove, previews the candidate and the fee, and pays for the editTx.

import { ask } from "../api.js";
import { h } from "../dom.js";
import { count, sentence } from "../format.js";
import { differenceTable } from "../parts/difference.js";
import { card, heading, link, notice, pager, proposalLinks } from "../parts/layout.js";
import { payment } from "../parts/payment.js";
import { caution, pocketTitle, summary } from "../parts/pocket.js";

/** @import { Pocket, PocketName } from "../types.js" */
/** @import { Page, Visit } from "../visit.js" */

/**
 * @param {Visit} visit
 * @param {Pocket} pocket
 * @param {PocketName[]} chosen
 */
function choice(visit, pocket, chosen) {
  const onchange = (/** @type {Event} */ event) => {
    const others = (visit.draft.chosen ?? chosen).filter((name) => name !== pocket.name);
    const { checked } = /** @type {HTMLInputElement} */ (event.target);
    visit.draft.chosen = checked ? [...others, pocket.name] : others;
    return visit.refresh();
  };
  const checked = (visit.draft.chosen ?? chosen).includes(pocket.name);
  const box = h("input", { type: "checkbox", checked, onchange });
  return h(
    "label.choice",
    {},
    box,
    h("span", {}, `${pocketTitle(pocket.name)}: `, summary(pocket)),
  );
}

/** @type {Page} */
export async function proposePage(visit) {
  const pages = {
    page: visit.page(),
    pockets: visit.page("pockets"),
    witnesses: visit.page("witnesses"),
  };
  const preview = await ask("preview", { txid: visit.id, ...visit.draft, ...pages });
  const { pockets, chosen, rivals, refusal, difference, draft } = preview;
  const content = [
    heading("Propose a redaction"),
    rivals.length > 0 &&
      notice("warn", "This transaction is already the target of ", proposalLinks(rivals), "."),
    card(
      "Data to remove",
      h(
        "p",
        {},
        "From transaction ",
        link("tx", visit.id),
        ". Each part goes whole or not at all.",
      ),
      h(
        "div",
        {},
        pockets.rows.map((pocket) => pocket && choice(visit, pocket, chosen)),
      ),
      pager(visit, pockets, "pockets"),
    ),
    refusal && notice("bad", sentence(refusal)),
    draft &&
      difference && [
        card(
          `It would remove ${count(draft.bytes, "byte")}`,
          caution(),
          differenceTable(visit, difference),
        ),
        payment(visit, draft, { txid: visit.id, chosen }),
      ],
  ];
  return { title: "Propose a redaction", content };
}
