// The bar at the top: sections, search and signing out.

import { ask, signOut } from "../api.js";
import { fieldsOf, h } from "../dom.js";
import { badge } from "./layout.js";

/** @import { Visit } from "../visit.js" */

/** Each section's label, its page, and the other pages that belong to it. */
const SECTIONS = [
  ["Overview", ""],
  ["Blocks", "blocks", "block", "tx"],
  ["Mempool", "mempool"],
  ["Find", "find"],
  ["Proposals", "proposals", "proposal", "propose"],
  ["Audit", "audit"],
];

/**
 * @param {Visit} visit
 * @param {boolean} signedIn
 */
export function masthead(visit, signedIn) {
  const icon = h("img", { src: "/assets/icon.svg", alt: "", width: 24, height: 24 });
  const brand = h("span.brand", {}, icon, "Redactchain");
  if (!signedIn) return h("div.bar", {}, brand);

  const sections = SECTIONS.map(([label, ...pages]) =>
    h("a", { href: `#/${pages[0]}`, "aria-current": pages.includes(visit.name) && "true" }, label),
  );
  const skip = () => document.querySelector("main")?.focus();
  return [
    h(
      "div.bar",
      {},
      h("button.skip", { onclick: skip }, "Skip to the content"),
      brand,
      visit.isReadOnly && badge("plain", "read-only"),
      h("nav", { "aria-label": "Sections" }, sections),
      searchForm(visit),
      h("button.quiet.leave", { onclick: visit.action("sign-out", signOut) }, "Sign out"),
    ),
    visit.failure("search"),
  ];
}

/** @param {Visit} visit */
function searchForm(visit) {
  const onsubmit = visit.action("search", async (event) => {
    const { page, id } = await ask("search", { text: fieldsOf(event).get("text") });
    /** @type {HTMLFormElement} */ (event.target).reset();
    location.hash = `#/${page}/${id}`;
  });
  const input = h("input", {
    name: "text",
    type: "search",
    required: true,
    autocomplete: "off",
    spellcheck: "false",
    "aria-label": "Search",
    placeholder: "Height, hash or id",
  });
  return h("form", { role: "search", onsubmit }, input, h("button", {}, "Search"));
}
