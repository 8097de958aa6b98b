// The original and the candidate, side by side.

import { h } from "../dom.js";
import { btc, count } from "../format.js";
import { hash, link, note, pager } from "./layout.js";
import { payee, pocketData, pocketTitle, remainder } from "./pocket.js";

/** @import { Child } from "../dom.js" */
/** @import { Difference, Pocket } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/**
 * @param {string} title
 * @param {Child} original
 * @param {Child} candidate
 * @param {boolean} differs
 */
function row(title, original, candidate, differs = false) {
  return h(
    differs ? "tr.differs" : "tr",
    {},
    h("th", { scope: "row" }, title),
    h("td", { "data-title": "Original" }, differs ? h("del", {}, original) : original),
    h("td", { "data-title": "Candidate" }, differs ? h("ins", {}, candidate) : candidate),
  );
}

/**
 * @param {string} title
 * @param {Child} original
 */
function unchanged(title, original) {
  return row(title, original, h("span.same", {}, "Unchanged"));
}

/**
 * @param {Visit} visit
 * @param {Pocket} pocket
 * @param {boolean} isCut
 * @param {Child} amount
 */
function pocketRow(visit, pocket, isCut, amount) {
  const kept = () => [remainder(pocket), amount];
  const original = [kept(), pocketData(visit, pocket)];
  if (!isCut) return unchanged(pocketTitle(pocket.name), original);
  return row(pocketTitle(pocket.name), original, [kept(), note("No data")], true);
}

/**
 * @param {Visit} visit
 * @param {Difference} difference
 */
export function differenceTable(visit, difference) {
  const { txid, candidateId, inputs, coinbase, coinbaseCut, witnesses, outputs, unlisted } =
    difference;
  const outputRows = outputs.rows.map((output) =>
    output.pocket
      ? pocketRow(visit, output.pocket, output.cut, ` with ${btc(output.amount)}`)
      : unchanged(`Output ${output.index}`, [`${btc(output.amount)} to `, payee(output)]),
  );
  const titles = ["Part", "Original", "Candidate"].map((title) => h("th", { scope: "col" }, title));
  const body = h(
    "tbody",
    {},
    unchanged("Txid", link("tx", txid)),
    coinbase
      ? pocketRow(visit, coinbase, coinbaseCut, null)
      : unchanged("Inputs", `${count(inputs, "input")}, with scripts and signatures`),
    witnesses.rows.map((pocket) => pocket && pocketRow(visit, pocket, true, null)),
    outputRows,
    unlisted > 0 && unchanged("The rest", count(unlisted, "output")),
  );
  return [
    h("table.difference", {}, h("thead", {}, h("tr", {}, titles)), body),
    pager(visit, witnesses, "witnesses"),
    pager(visit, outputs),
    note("The candidate's id is ", hash(candidateId), "."),
  ];
}
