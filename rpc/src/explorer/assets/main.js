// Shows the page that the address names, and keeps it current.

import { Refusal, ask, explain, isSignedIn, signIn } from "./api.js";
import { h, update } from "./dom.js";
import { sentence } from "./format.js";
import { auditPage } from "./pages/audit.js";
import { blockPage, blocksPage } from "./pages/blocks.js";
import { findPage } from "./pages/find.js";
import { mempoolPage } from "./pages/mempool.js";
import { overviewPage } from "./pages/overview.js";
import { proposalPage } from "./pages/proposal.js";
import { proposalsPage } from "./pages/proposals.js";
import { proposePage } from "./pages/propose.js";
import { signInPage } from "./pages/sign-in.js";
import { transactionPage } from "./pages/transaction.js";
import { heading } from "./parts/layout.js";
import { masthead } from "./parts/masthead.js";
import { Visit } from "./visit.js";

/** @import { Page } from "./visit.js" */

/** How often to ask whether the tip or the mempool has changed. */
const PULSE_MS = 1000;
/** Peers, erasure and this node's vote change without either, so a page is never older. */
const MAX_AGE_MS = 4000;

/** @type {Map<string, Page>} */
const PAGES = new Map([
  ["", overviewPage],
  ["audit", auditPage],
  ["block", blockPage],
  ["blocks", blocksPage],
  ["find", findPage],
  ["mempool", mempoolPage],
  ["proposal", proposalPage],
  ["proposals", proposalsPage],
  ["propose", proposePage],
  ["tx", transactionPage],
]);

const [header, connection, main] = ["masthead", "connection", "page"].map(
  (id) => /** @type {HTMLElement} */ (document.getElementById(id)),
);

let visit = new Visit("", refresh);
/** @type {{ visit?: Visit, signedIn?: boolean, at: number }} What is on the screen. */
let drawn = { at: 0 };
/** Numbers the refreshes, so that a slow answer never replaces a newer one. */
const turns = { started: 0, drawn: 0 };

/**
 * @param {string} title
 * @param {string} reason
 */
function problem(title, reason) {
  const home = h("a", { href: "#/" }, "Go to the overview");
  return { title, content: [heading(title), h("p", {}, sentence(reason)), h("p", {}, home)] };
}

/**
 * Fails only if the node does not answer.
 * @type {Page}
 */
async function load(visit) {
  if (!isSignedIn()) return signInPage(visit);
  const page = PAGES.get(visit.name);
  try {
    visit.isReadOnly = (await ask("pulse")).readOnly;
    return page ? await page(visit) : problem("Not found", "The explorer has no such page");
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (error.status !== 401) {
      return problem(error.status === 404 ? "Not found" : "That did not work", error.message);
    }
    visit.failures.set("sign-in", error.message);
    return signInPage(visit);
  }
}

async function refresh() {
  const [own, turn] = [visit, ++turns.started];
  const view = await load(own).catch(lose);
  if (!view || own !== visit || turn < turns.drawn) return;

  const signedIn = isSignedIn();
  const isNew = drawn.visit !== own || drawn.signedIn !== signedIn;
  if (!signedIn) {
    own.revealed.clear();
    own.search = undefined;
  }
  if (isNew) main.replaceChildren();
  update(header, masthead(own, signedIn));
  update(connection, []);
  update(main, view.content);
  document.title = `${view.title} · Redactchain`;
  if (isNew && drawn.visit) {
    main.focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  turns.drawn = turn;
  drawn = { visit: own, signedIn, at: Date.now() };
}

/** Hides what was revealed, when the page could no longer learn that it has been erased. */
function conceal() {
  visit.revealed.clear();
  main.querySelectorAll(".content").forEach((content) => content.replaceChildren());
}

/** @param {unknown} error */
function lose(error) {
  conceal();
  drawn.at = 0;
  update(connection, h("p.notice.bad", {}, `${explain(error)} This page may be out of date.`));
}

async function navigate() {
  const [address, query] = location.hash.slice(1).split("?");
  if (address !== visit.path) {
    visit.hasEnded = true;
    visit = new Visit(address, refresh);
  }
  visit.params = new URLSearchParams(query);
  if (visit.name === "sign-in") {
    const code = visit.id;
    history.replaceState(null, "", "#/");
    visit = new Visit("/", refresh);
    await signIn({ code }).catch((error) => visit.failures.set("sign-in", explain(error)));
  }
  await refresh();
}

async function follow() {
  for (let last = ""; ;) {
    await new Promise((resolve) => setTimeout(resolve, PULSE_MS));
    if (!isSignedIn() && !drawn.signedIn) continue;
    const pulse = await ask("pulse").then(JSON.stringify, () => "");
    if (!pulse || pulse !== last || Date.now() - drawn.at > MAX_AGE_MS) await refresh();
    last = pulse;
  }
}

addEventListener("hashchange", navigate);
addEventListener("pagehide", conceal);
navigate().then(follow);
