// Finds every copy of some data, and proposes their removal with one vote.
// The query stays in this page's memory, and never enters its address.

import { Refusal, ask } from "../api.js";
import { fieldsOf, h } from "../dom.js";
import { count, number, sentence } from "../format.js";
import {
  badge,
  card,
  field,
  heading,
  heightLink,
  link,
  note,
  notice,
  PAGE_LEN,
  pager,
  table,
} from "../parts/layout.js";
import { payment } from "../parts/payment.js";
import { formChooser, privateInput, readAsHex } from "../parts/private-input.js";

/** @import { Match } from "../types.js" */
/** @import { Page, Search, Visit } from "../visit.js" */

/** A search pauses each time that it has found this many more. */
const MATCHES_PER_RUN = 5000;
/** The most transactions in one proposal. */
const MAX_TARGETS = 1000;

/**
 * Goes on with `search` until it ends, or the user stops it or leaves.
 * @param {Visit} visit
 * @param {Search} search
 */
async function run(visit, search) {
  const enough = search.matches.length + MATCHES_PER_RUN;
  search.isRunning = true;
  try {
    while (
      search.isRunning &&
      !visit.hasEnded &&
      search.next !== null &&
      search.matches.length < enough
    ) {
      const { matches, next } = await ask("find", { ...search.query, start: search.next });
      search.matches.push(...matches);
      search.next = next;
      await visit.refresh();
    }
  } finally {
    search.isRunning = false;
  }
}

/** @param {Visit} visit */
function queryForm(visit) {
  const onsubmit = visit.action("find", async (event) => {
    const value = fieldsOf(event).get("query");
    const format = visit.inputForm;
    const query = { format, query: format === "file" ? await readAsHex(value) : String(value) };
    visit.search = { query, matches: [], next: 0, isRunning: false };
    await run(visit, visit.search).catch((error) => {
      if (visit.search?.next === 0) visit.search = undefined;
      throw error;
    });
  });
  const onchange = (/** @type {Event} */ event) => {
    visit.inputForm = String(fieldsOf(event).get("form"));
    return visit.refresh();
  };
  return h(
    "form.stack",
    { onsubmit, onchange },
    note(
      "A text must match exactly, and may be part of a longer one. A file must match whole. The node neither stores nor logs what you search for.",
    ),
    h(
      "div.fields",
      {},
      field("Data to find", privateInput("query", visit.inputForm)),
      field("Given as", formChooser(["text", "hex", "file", "sha256"])),
    ),
    h("button.primary", {}, "Find every copy"),
    visit.failure("find"),
  );
}

/** @param {Match} match */
function removable({ removable, height }) {
  if (!removable) return badge("bad", "cannot be removed");
  return height === null ? badge("plain", "once it is mined") : badge("good", "yes");
}

/**
 * @param {Visit} visit
 * @param {Search} search
 */
function results(visit, search) {
  const { matches, next, isRunning } = search;
  const pages = Math.max(1, Math.ceil(matches.length / PAGE_LEN));
  const page = Math.min(Math.max(visit.page(), 1), pages);
  const rows = matches.slice((page - 1) * PAGE_LEN, page * PAGE_LEN);
  const stop = h("button.small", { onclick: () => (search.isRunning = false) }, "Stop");
  const resume = h(
    "button.small",
    { onclick: visit.action("find", () => run(visit, search)) },
    "Go on",
  );
  const progress =
    next === null
      ? "The whole chain and the mempool have been searched."
      : [
          `The search has reached block ${number(parseInt(String(next)))}. `,
          isRunning ? stop : resume,
        ];
  return card(
    `Found in ${count(matches.length, "place")}`,
    h("div", { role: "status" }, note(progress)),
    table(rows, next === null ? "There is no copy." : "None so far.", {
      Transaction: (it) => link("tx", it.txid),
      Block: (it) => (it.height === null ? "mempool" : heightLink(it.height)),
      Where: (it) => it.place,
      Removable: removable,
    }),
    pager(visit, { rows, page, pages, total: matches.length }),
  );
}

/**
 * The offer to propose the removal of all that can be removed.
 * @param {Visit} visit
 * @param {Search} search
 */
async function proposal(visit, search) {
  const all = search.matches.filter((it) => it.removable && it.height !== null);
  const txids = new Set([...new Set(all.map((it) => it.txid))].slice(0, MAX_TARGETS));
  const targets = all
    .filter((it) => txids.has(it.txid))
    .map(({ txid, pocket }) => ({ txid, pocket }));
  if (targets.length === 0) return null;

  // Working out a thousand candidates is slow, so it is done again only if the request changes.
  const args = { targets, ...visit.draft };
  const key = JSON.stringify(args);
  if (search.draft?.key !== key) search.draft = { key, answer: ask("draft", args) };
  try {
    const draft = await search.draft.answer;
    const rest = targets.length < all.length && " That is the most that one proposal can name.";
    const size = `${count(draft.bytes, "byte")} from ${count(draft.targets, "transaction")}`;
    return [
      notice("info", `One vote would remove ${size}.`, rest),
      payment(visit, draft, { targets }),
    ];
  } catch (error) {
    if (error instanceof Refusal && error.status !== 401)
      return notice("bad", sentence(error.message));
    search.draft = undefined;
    throw error;
  }
}

/** @type {Page} */
export async function findPage(visit) {
  const { search } = visit;
  const offer = search && !search.isRunning && !visit.isReadOnly && (await proposal(visit, search));
  const content = [
    heading("Find data"),
    card("Search the chain and the mempool", queryForm(visit)),
    search && results(visit, search),
    offer,
  ];
  return { title: "Find data", content };
}
