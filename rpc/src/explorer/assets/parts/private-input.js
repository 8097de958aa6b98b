// A field for data that must not leave the page but for the node: a claim, or a query.

import { Refusal } from "../api.js";
import { h } from "../dom.js";
import { count, toHex } from "../format.js";

/** No transaction is larger than a block. */
const MAX_BYTES = 4_000_000;

/** A browser must not store the data with the tab's state, or send it to a spelling service. */
export const PRIVATE = { autocomplete: "off", spellcheck: "false", autocapitalize: "none" };

/**
 * @param {string} name
 * @param {string} form `file`, or any other word for something that is typed.
 */
export function privateInput(name, form) {
  return form === "file"
    ? h("input", { name, type: "file", required: true })
    : h("textarea", { name, rows: 3, required: true, ...PRIVATE });
}

/** @param {string[]} forms */
export function formChooser(forms) {
  const options = forms.map((value) => h("option", { value }, value));
  return h("select", { name: "form", autocomplete: "off" }, options);
}

/**
 * A text or a file, as hex.
 * @param {FormDataEntryValue | null} value
 */
export async function readAsHex(value) {
  const blob = new Blob([value ?? ""]);
  if (blob.size > MAX_BYTES) {
    throw new Refusal(413, `Nothing on the chain is longer than ${count(MAX_BYTES, "byte")}`);
  }
  return toHex(new Uint8Array(await blob.arrayBuffer()));
}
