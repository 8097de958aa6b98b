// One stay on one page. What the user reveals or chooses there ends with it.

import { explain } from "./api.js";
import { h } from "./dom.js";
import { sentence } from "./format.js";

/** @import { Child, Handler } from "./dom.js" */
/** @import { Draft, Match, PocketName, Queries } from "./types.js" */

/** @typedef {(visit: Visit) => Promise<{ title: string, content: Child }>} Page */
/** @typedef {Queries["content"] & { form: "text" | "hex" }} Revealed */
/**
 * @typedef {object} Search
 * @property {{ query: string, format: string }} query
 * @property {Match[]} matches
 * @property {number | string | null} next Where to go on from, or null at the end.
 * @property {boolean} isRunning
 * @property {{ key: string, answer: Promise<Draft> }} [draft] The proposal of the matches.
 */

export class Visit {
  /** What follows `?` in the address. It can change during a visit, as lists are paged. */
  params = new URLSearchParams();
  /** @type {Map<string, Revealed>} The pockets that the user has asked to see. */
  revealed = new Map();
  /** @type {{ chosen?: PocketName[], wallet?: string, reason?: string }} The redaction being put together. */
  draft = {};
  /** @type {Queries["claim"] | undefined} */
  verdict;
  /** @type {Search | undefined} */
  search;
  /** How a claim or a query is given, such as `text`, `hex` or `file`. */
  inputForm = "text";
  /** @type {string[]} What the node warned of when the user voted. */
  voteWarnings = [];
  /** Whether the session can neither vote nor pay. */
  isReadOnly = false;
  /** Whether the user has gone to another page. */
  hasEnded = false;
  /** @type {Map<string, string>} Why each action last failed. */
  failures = new Map();
  /** @type {Set<string>} */
  #running = new Set();

  /**
   * @param {string} path Such as `/block/7`.
   * @param {() => Promise<void>} refresh Asks the node again, and redraws.
   */
  constructor(path, refresh) {
    this.path = path;
    [, this.name = "", this.id = ""] = path.split("/");
    this.refresh = refresh;
  }

  /**
   * The page that the list `key` is on.
   * @param {string} key
   */
  page(key = "page") {
    const text = this.params.get(key) ?? "";
    return /^\d{1,9}$/.test(text) ? Number(text) : 1;
  }

  /**
   * This address, with one parameter changed.
   * @param {string} key
   * @param {string | number} value
   */
  link(key, value) {
    const params = new URLSearchParams(this.params);
    params.set(key, String(value));
    return `#${this.path}?${params}`;
  }

  /**
   * A handler that does `work` and redraws. Until then it ignores the user, so that a double
   * click neither pays twice nor undoes a vote.
   * @param {string} key Names the action for `failure`.
   * @param {Handler} work
   * @returns {Handler}
   */
  action(key, work) {
    return async (event) => {
      if (event.type === "submit") event.preventDefault();
      const isSecondClick = event instanceof MouseEvent && event.detail > 1;
      if (isSecondClick || this.#running.has(key)) return;
      this.#running.add(key);
      this.failures.delete(key);
      try {
        await work(event);
      } catch (error) {
        this.failures.set(key, explain(error));
      }
      await this.refresh().finally(() => this.#running.delete(key));
    };
  }

  /**
   * Why the action `key` failed, if it did.
   * @param {string} key
   */
  failure(key) {
    const reason = this.failures.get(key);
    return reason && h("p.notice.bad", { role: "alert" }, sentence(reason));
  }
}
