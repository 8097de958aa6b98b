// The last step of proposing: the reason, the wallet and the fee of the editTx.

import { ask } from "../api.js";
import { fieldsOf, h } from "../dom.js";
import { btc, sentence } from "../format.js";
import { card, facts, field, hash, link, note, notice } from "./layout.js";

/** @import { Draft } from "../types.js" */
/** @import { Visit } from "../visit.js" */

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

/** @param {Visit} visit */
function reasonField(visit) {
  const onchange = (/** @type {Event} */ event) => {
    visit.draft.reason = String(fieldsOf(event).get("reason"));
    return visit.refresh();
  };
  const input = { name: "reason", maxlength: 256, autocomplete: "off", onchange };
  return [
    field("Reason, for the miners", h("input", { ...input, value: visit.draft.reason })),
    note("A reason is optional and public, so do not repeat the data in it."),
  ];
}

/**
 * @param {Visit} visit
 * @param {Draft} draft
 * @param {object} targets The arguments that named the draft's targets.
 */
export function payment(visit, draft, targets) {
  const { id, fee, feeError, scripts, wallets, warnings } = draft;
  if (draft.isProposed) {
    const text = [
      "This is already proposed as ",
      link("proposal", id),
      ". There is nothing to pay.",
    ];
    return card("Send the editTx", notice("info", text));
  }
  const onsubmit = visit.action("propose", async (event) => {
    const reason = fieldsOf(event).get("reason");
    await ask("propose", { ...targets, id, reason, wallet: visit.draft.wallet });
    // The button must not come back before the next page does.
    const left = new Promise((resolve) => addEventListener("hashchange", resolve, { once: true }));
    location.hash = `#/proposal/${id}`;
    await left;
  });
  const form = h(
    "form.stack",
    { onsubmit },
    h(
      "div.stack",
      {},
      warnings.map((warning) => notice("warn", warning)),
    ),
    facts({ "Proposal id": hash(id), Fee: fee && btc(fee) }),
    reasonField(visit),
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
      note("Make each script an OP_RETURN output of any transaction, in this order and first."),
      scripts.map((script) => h("pre.script", { tabindex: 0 }, script)),
    ),
  );
  return card("Send the editTx", form);
}
