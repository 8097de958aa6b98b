// A pocket's data: its size and likely type, and after a click its content, as text or hex.

import { ask } from "../api.js";
import { h } from "../dom.js";
import { count, fromHex, number } from "../format.js";
import { hash, link, note } from "./layout.js";

/** @import { FileFacts, Output, Pocket, PocketName } from "../types.js" */
/** @import { Revealed, Visit } from "../visit.js" */

/** Goes above any button that reveals. */
export function caution() {
  return note("Data may be illegal or shocking. It stays hidden until you ask for it.");
}

/** @param {PocketName} name */
export function pocketTitle(name) {
  if (typeof name === "number") return `Output ${name}`;
  return name === "coinbase" ? "Coinbase script" : name.replace("witness:", "Witness ");
}

/**
 * A file's size, type and hash, which tell it from any other without showing it.
 * @param {FileFacts} file
 */
export function fileFacts({ size, type, kind, sha256 }) {
  const declared = type && [", declared as ", h("code", {}, type)];
  return [count(size, "byte"), declared, `, likely ${kind}`, note("SHA-256 ", hash(sha256))];
}

/** @param {Pocket} pocket */
function fileList({ name, files, fileCount, proposal }) {
  if (proposal) return null;
  if (typeof name === "number" || name === "coinbase") {
    return files.map((file) =>
      note(`A file of ${count(file.size, "byte")}, SHA-256 `, hash(file.sha256)),
    );
  }
  const rest = fileCount > files.length && note(`And ${number(fileCount - files.length)} more.`);
  return [files.map((file) => h("div.file", {}, "A file of ", fileFacts(file))), rest];
}

/**
 * What a redaction leaves of a pocket.
 * @param {Pocket} pocket
 */
export function remainder({ name, commitment }) {
  if (name === "coinbase") return h("span", {}, "Block height");
  if (typeof name === "string") return h("span", {}, "Signatures and live script");
  return h("span", {}, h("code", {}, "OP_RETURN"), commitment && " and witness commitment");
}

/**
 * Whom an output pays.
 * @param {Output} output
 */
export function payee({ address, type, scriptSize }) {
  return address ? h("span.hash", {}, address) : `${type} script of ${count(scriptSize, "byte")}`;
}

/** @param {Pocket} pocket */
export function summary({ bytes, kind, proposal }) {
  const type = proposal ? [`${kind} for `, link("proposal", proposal)] : `likely ${kind}`;
  return h("span", {}, h("strong", {}, count(bytes, "byte")), ", ", type);
}

/**
 * @param {Visit} visit
 * @param {Pocket} pocket
 */
export function pocketData(visit, pocket) {
  const { txid, name, isFilled, removed } = pocket;
  const key = `${txid}:${name}`;
  if (!isFilled) {
    visit.revealed.delete(key);
    if (!removed) return null;
    const by = removed.id && [" by ", link("proposal", removed.id)];
    const bar = h("span.blackout", { "aria-hidden": "true" });
    return h("p.removed", {}, bar, h("span", {}, `${count(removed.bytes, "byte")} removed`, by));
  }

  const shown = visit.revealed.get(key);
  const fetchFrom = (/** @type {number} */ offset) =>
    ask("content", { txid, pocket: name, offset });
  const toggle = (/** @type {Revealed["form"]} */ form) => {
    const onclick = visit.action(key, async () => {
      if (shown?.form === form) visit.revealed.delete(key);
      else visit.revealed.set(key, { ...(shown ?? (await fetchFrom(0))), form });
    });
    return h("button.small", { onclick }, shown?.form === form ? "Hide" : `Show as ${form}`);
  };
  const more = (/** @type {Revealed} */ revealed) => {
    const seen = revealed.hex.length / 2;
    const onclick = visit.action(key, async () => {
      visit.revealed.set(key, { ...revealed, hex: revealed.hex + (await fetchFrom(seen)).hex });
    });
    const button = h("button.small", { onclick }, "Show more");
    const { total } = revealed;
    return seen < total && note(`The first ${number(seen)} of ${count(total, "byte")}. `, button);
  };
  return h(
    "div.data",
    {},
    h("div.line", {}, summary(pocket), h("span.buttons", {}, toggle("text"), toggle("hex"))),
    h("div", {}, fileList(pocket)),
    shown && content(shown),
    shown && more(shown),
    visit.failure(key),
  );
}

/**
 * Hex is all that a redaction would cut, or a witness's files. Text leaves out the opcode of a single push.
 * @param {Revealed} revealed
 */
function content({ hex, opcodeBytes, form }) {
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  const text = form === "hex" ? hex : decoder.decode(fromHex(hex).subarray(opcodeBytes));
  return h("pre.content", { dir: "ltr", tabindex: 0 }, text);
}
