// Every redaction, and the check of a claim about one.

import { ask } from "../api.js";
import { fieldsOf, h } from "../dom.js";
import { count, number, sentence } from "../format.js";
import { badge, card, field, heading, link, note, notice, pager, table } from "../parts/layout.js";
import { PRIVATE, formChooser, privateInput, readAsHex } from "../parts/private-input.js";
import { statusBadge, targetLink } from "../parts/tally.js";
import { trustBadge, trustSummary } from "../parts/trust.js";

/** @import { Page, Visit } from "../visit.js" */

/** @param {Visit} visit */
function claimForm(visit) {
  const onsubmit = visit.action("claim", async (event) => {
    const fields = fieldsOf(event);
    visit.verdict = undefined;
    const claim = fields.get("claim");
    const hex = fields.get("form") === "hex" ? claim : await readAsHex(claim);
    visit.verdict = await ask("claim", { txid: fields.get("txid"), hex });
  });
  // A verdict must not stand beside a claim that it is not about.
  const oninput = (/** @type {Event} */ event) => {
    const form = String(fieldsOf(event).get("form"));
    if (!visit.verdict && form === visit.inputForm) return;
    [visit.verdict, visit.inputForm] = [undefined, form];
    visit.refresh();
  };
  const txid = { name: "txid", required: true, value: visit.params.get("txid"), ...PRIVATE };
  const { verdict } = visit;
  const title = h("strong", {}, verdict?.valid ? "The claim is true. " : "The claim is false. ");
  const outcome =
    verdict && notice(verdict.valid ? "good" : "bad", title, sentence(verdict.reason));
  return h(
    "form.stack",
    { onsubmit, oninput },
    note(
      "Give the whole original transaction, or, unless a witness was cut, just the removed data. The node stores neither.",
    ),
    h(
      "div.fields",
      {},
      field("Redacted txid", h("input.hash", txid)),
      field("Given as", formChooser(["text", "hex", "file"])),
    ),
    field("What was removed", privateInput("claim", visit.inputForm)),
    h("button.primary", {}, "Check the claim"),
    h("div", { role: "status" }, outcome),
    visit.failure("claim"),
  );
}

/** @type {Page} */
export async function auditPage(visit) {
  const { trusted, list } = await ask("redactions", { page: visit.page() });
  const rows = table(list.rows, "Nothing has been redacted on this chain.", {
    Transaction: targetLink,
    Removed: (it) =>
      it.bytes === null ? `data from ${count(it.cut, "target")}` : count(it.bytes, "byte"),
    Proposal: (it) => link("proposal", it.id),
    Votes: (it) => `${number(it.votes)} in ${count(it.window, "block")}`,
    Decision: (it) => it.heights && `block ${number(it.heights.decision)}`,
    "Checked against": (it) =>
      it.checkedAgainst.length > 0 ? it.checkedAgainst.map(trustBadge) : "not recorded",
    Status: (it) => [statusBadge(it), badge("plain", it.erased ? "erased" : "erasing")],
  });
  const redactions = card(
    count(list.total, "redaction"),
    trustSummary(trusted),
    rows,
    pager(visit, list),
  );
  const content = [heading("Audit"), card("Check a claim", claimForm(visit)), redactions];
  return { title: "Audit", content };
}
