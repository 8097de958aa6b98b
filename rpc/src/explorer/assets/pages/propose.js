// Chooses the data to remove, previews the candidate and the fee, and pays for the editTx.

import { ask } from "../api.js";
import { fieldsOf, h } from "../dom.js";
import { btc, count, sentence } from "../format.js";
import { differenceTable } from "../parts/difference.js";
import {
  card,
  facts,
  field,
  hash,
  heading,
  link,
  note,
  notice,
  pager,
  proposalLinks,
} from "../parts/layout.js";
import { caution, pocketTitle, summary } from "../parts/pocket.js";

/** @import { Draft, Pocket, PocketName, Preview } from "../types.js" */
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
  return h("label.choice", {}, box, h("span", {}, `${pocketTitle(pocket)}: `, summary(pocket)));
}

/**
 * @param {Visit} visit
 * @param {string[]} wallets
 */
function walletField(visit, wallets) {
  const onchange = (/** @type {Event} */ event) => {
    visit.draft.wallet = wallets[Number(fieldsOf(event).get("wallet"))];
    return visit.refresh();
  };
  const options = wallets.map((name, value) =>
    h("option", { value, selected: name === visit.draft.wallet }, name || "The default wallet"),
  );
  const automatic = h("option", { value: -1 }, "The one that RPC calls use");
  return field("Wallet", h("select", { name: "wallet", onchange }, automatic, options));
}

/**
 * @param {Visit} visit
 * @param {Preview} preview
 * @param {Draft} draft
 */
function payment(visit, { chosen, wallets }, { id, fee, feeError, script }) {
  const onsubmit = visit.action("propose", async () => {
    const sent = await ask("propose", { txid: visit.id, id, chosen, wallet: visit.draft.wallet });
    // The button must not come back before the next page does.
    const left = new Promise((resolve) => addEventListener("hashchange", resolve, { once: true }));
    location.hash = `#/proposal/${sent.id}`;
    await left;
  });
  return h(
    "form.stack",
    { onsubmit },
    facts({ "Proposal id": hash(id), Fee: fee && btc(fee) }),
    wallets.length > 1 && walletField(visit, wallets),
    feeError && notice("bad", `The wallet cannot pay. ${sentence(feeError)}`),
    note("The fee is spent whether or not the vote passes. Proposing casts no vote."),
    h(
      "button.primary",
      { disabled: !fee },
      fee ? `Pay ${btc(fee)} and propose` : "Pay and propose",
    ),
    visit.failure("propose"),
    h(
      "details",
      {},
      h("summary", {}, "Pay from another wallet"),
      note("Make this script the first OP_RETURN output of any transaction."),
      h("pre", {}, script),
    ),
  );
}

/** @type {Page} */
export async function proposePage(visit) {
  const pages = { page: visit.page(), pockets: visit.page("pockets") };
  const preview = await ask("preview", { txid: visit.id, ...visit.draft, ...pages });
  const { pockets, chosen, rivals, refusal, draft } = preview;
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
        pockets.rows.map((pocket) => choice(visit, pocket, chosen)),
      ),
      pager(visit, pockets, "pockets"),
    ),
    refusal && notice("bad", sentence(refusal)),
    draft && [
      card(
        `It would remove ${count(draft.bytes, "byte")}`,
        caution(),
        differenceTable(visit, draft.difference),
      ),
      card("Send the editTx", payment(visit, preview, draft)),
    ],
  ];
  return { title: "Propose a redaction", content };
}
