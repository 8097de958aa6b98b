// What every page is made of.

import { h } from "../dom.js";
import { number, short } from "../format.js";

/** @import { Child, Children } from "../dom.js" */
/** @import { Paged } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @typedef {"good" | "bad" | "warn" | "info" | "plain"} Tone */

/** The rows on a page of any list. */
export const PAGE_LEN = 25;

/**
 * @param {string} title
 * @param {Children} beside
 */
export function heading(title, ...beside) {
  return h("div.heading", {}, h("h1", {}, title), beside);
}

/**
 * @param {string} title
 * @param {Children} content
 */
export function card(title, ...content) {
  return h("section.card", { "aria-label": title }, h("h2", {}, title), content);
}

/**
 * Cards side by side, where there is room.
 * @param {Children} cards
 */
export function columns(...cards) {
  return h("div.columns", {}, cards);
}

/**
 * @param {Tone} tone
 * @param {string} text
 */
export function badge(tone, text) {
  return h(`span.badge.${tone}`, {}, text);
}

/**
 * @param {Tone} tone
 * @param {Children} content
 */
export function notice(tone, ...content) {
  return h(`p.notice.${tone}`, {}, content);
}

/** @param {Children} content */
export function note(...content) {
  return h("p.note", {}, content);
}

/** @param {string} text */
export function hash(text) {
  return h("span.hash", {}, text);
}

/**
 * @param {"block" | "tx" | "proposal"} page
 * @param {string} id
 */
export function link(page, id) {
  return h("a.hash", { href: `#/${page}/${id}`, title: id }, short(id));
}

/** @param {number} height */
export function heightLink(height) {
  return h("a", { href: `#/block/${height}` }, number(height));
}

/**
 * Links to proposals, with commas between them.
 * @param {string[]} ids
 */
export function proposalLinks(ids) {
  return h(
    "span",
    {},
    ids.map((id, index) => [index > 0 && ", ", link("proposal", id)]),
  );
}

/**
 * Names and values. One with no value is left out.
 * @param {Record<string, Child>} values
 */
export function facts(values) {
  const rows = Object.entries(values).map(
    ([name, value]) => value && h("div", {}, h("dt", {}, name), h("dd", {}, value)),
  );
  return h("dl.facts", {}, rows);
}

/**
 * @template Row
 * @param {Row[]} rows
 * @param {string} empty What to say if there are none.
 * @param {Record<string, (row: Row) => Child>} cells Each column, by its title.
 */
export function table(rows, empty, cells) {
  if (rows.length === 0) return h("p.empty", {}, empty);
  const entries = Object.entries(cells);
  const head = entries.map(([title]) => h("th", { scope: "col" }, title));
  const body = rows.map((row) =>
    h(
      "tr",
      {},
      entries.map(([title, cell]) => h("td", { "data-title": title }, cell(row))),
    ),
  );
  return h("table", {}, h("thead", {}, h("tr", {}, head)), h("tbody", {}, body));
}

/**
 * The links that page through a list.
 * @param {Visit} visit
 * @param {Paged<unknown>} list
 * @param {string} key The parameter that holds the list's page.
 */
export function pager(visit, { page, pages }, key = "page") {
  // A link that leads nowhere stays a link, so that it keeps the keyboard's focus.
  const step = (/** @type {string} */ label, /** @type {number} */ to) =>
    h("a", { href: visit.link(key, to), "aria-disabled": to === page && "true" }, label);
  return (
    pages > 1 &&
    h(
      "nav.pager",
      { "aria-label": "Pages" },
      step("First", 1),
      step("Previous", Math.max(page - 1, 1)),
      h("span", {}, `Page ${number(page)} of ${number(pages)}`),
      step("Next", Math.min(page + 1, pages)),
      step("Last", pages),
    )
  );
}

/**
 * @param {string} label
 * @param {Child} control
 */
export function field(label, control) {
  return h("label.field", {}, h("span", {}, label), control);
}
