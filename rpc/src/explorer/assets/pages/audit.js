// Every redaction, and the check of a claim about one.

import { Refusal, ask } from "../api.js";
import { fieldsOf, h } from "../dom.js";
import { count, number, sentence, toHex } from "../format.js";
import { badge, card, field, heading, link, note, notice, pager, table } from "../parts/layout.js";
import { attemptLink, statusBadge } from "../parts/tally.js";

/** @import { Page, Visit } from "../visit.js" */

/** No transaction is larger than a block. */
const MAX_CLAIM_BYTES = 4_000_000;

/** A browser must not store a claim with the tab's state, or send it to a spelling service. */
const PRIVATE = { autocomplete: "off", spellcheck: "false", autocapitalize: "none" };

/**
 * The claim as hex.
 * @param {FormData} fields
 */
async function readClaim(fields) {
  const claim = fields.get("claim") ?? "";
  if (fields.get("form") === "hex") return claim;
  const blob = new Blob([claim]);
  if (blob.size > MAX_CLAIM_BYTES) {
    throw new Refusal(413, `A claim is at most ${count(MAX_CLAIM_BYTES, "byte")} long`);
  }
  return toHex(new Uint8Array(await blob.arrayBuffer()));
}

/** @param {Visit} visit */
function claimForm(visit) {
  const onsubmit = visit.action("claim", async (event) => {
    const fields = fieldsOf(event);
    visit.verdict = undefined;
    visit.verdict = await ask("claim", { txid: fields.get("txid"), hex: await readClaim(fields) });
  });
  // A verdict must not stand beside a claim that it is not about.
  const oninput = (/** @type {Event} */ event) => {
    const form = String(fieldsOf(event).get("form"));
    if (!visit.verdict && form === visit.claimForm) return;
    [visit.verdict, visit.claimForm] = [undefined, form];
    visit.refresh();
  };
  const txid = { name: "txid", required: true, value: visit.params.get("txid"), ...PRIVATE };
  const forms = ["text", "hex", "file"].map((value) => h("option", { value }, value));
  const claim =
    visit.claimForm === "file"
      ? h("input", { name: "claim", type: "file", required: true })
      : h("textarea", { name: "claim", rows: 3, required: true, ...PRIVATE });
  const { verdict } = visit;
  const title = h("strong", {}, verdict?.valid ? "The claim is true. " : "The claim is false. ");
  const outcome =
    verdict && notice(verdict.valid ? "good" : "bad", title, sentence(verdict.reason));
  return h(
    "form.stack",
    { onsubmit, oninput },
    note("Give the removed data, or the whole original transaction. The node stores neither."),
    h(
      "div.fields",
      {},
      field("Redacted txid", h("input.hash", txid)),
      field("Given as", h("select", { name: "form", autocomplete: "off" }, forms)),
    ),
    field("What was removed", claim),
    h("button.primary", {}, "Check the claim"),
    h("div", { role: "status" }, outcome),
    visit.failure("claim"),
  );
}

/** @type {Page} */
export async function auditPage(visit) {
  const list = await ask("redactions", { page: visit.page() });
  const rows = table(list.rows, "Nothing has been redacted on this chain.", {
    Transaction: (it) => link("tx", it.txid),
    Removed: (it) => (it.bytes === null ? "unknown" : count(it.bytes, "byte")),
    Proposal: attemptLink,
    Votes: (it) => `${number(it.votes)} in ${count(it.window, "block")}`,
    Decision: (it) => it.heights && `block ${number(it.heights.decision)}`,
    Status: (it) => [statusBadge(it), badge("plain", it.erased ? "erased" : "erasing")],
  });
  const redactions = card(count(list.total, "redaction"), rows, pager(visit, list));
  const content = [heading("Audit"), card("Check a claim", claimForm(visit)), redactions];
  return { title: "Audit", content };
}
