// The votes over a window, against the threshold.

import { h, svg } from "../dom.js";
import { count, number } from "../format.js";
import { isOpen, prospects } from "./tally.js";

/** @import { Review } from "../types.js" */

/** @param {Review} review */
export function chart({ proposal, curve }) {
  const { window, threshold, votes, heights } = proposal;
  const { left } = prospects(proposal);
  const mined = window - left;

  // One unit is a block across and a vote up. The plot stretches, and the labels do not.
  const steps = (curve ?? []).map(
    ([height, tally]) => `H${height - (heights?.start ?? 0)}V${window - tally}`,
  );
  const line = `M0 ${window}${steps.join("")}H${mined}`;
  const bestCase = `M${mined} ${window - votes}L${window} ${window - votes - left}`;
  const canGrow = isOpen(proposal) && left > 0;
  const plot = svg(
    "svg",
    { viewBox: `0 0 ${window} ${window}`, preserveAspectRatio: "none" },
    svg("path", { class: "grid", d: `M0 0H${window}M0 ${window}H${window}` }),
    svg("path", { class: "area", d: `${line}V${window}Z` }),
    svg("path", { class: "threshold", d: `M0 ${window - threshold}H${window}` }),
    canGrow && svg("path", { class: "best", d: bestCase }),
    svg("path", { class: "votes", d: line }),
  );

  const level = (/** @type {number} */ tally) => `${100 - (100 * tally) / window}%`;
  const tick = (/** @type {number} */ tally) =>
    svg("text", { x: -8, y: level(tally), dy: 4, "text-anchor": "end" }, number(tally));
  const end = (/** @type {string} */ x, /** @type {string} */ anchor, /** @type {string} */ text) =>
    svg("text", { x, y: "100%", dy: 18, "text-anchor": anchor }, text);
  const label = `${count(votes, "vote")} in ${count(mined, "block")}; it takes ${number(threshold)}`;
  const picture = svg(
    "svg",
    { role: "img", "aria-label": label },
    plot,
    [tick(0), tick(threshold), threshold < 0.9 * window && tick(window)],
    end("0", "start", heights ? `block ${number(heights.start)}` : "window opens"),
    end("100%", "end", heights ? `block ${number(heights.end)}` : "window closes"),
    svg("circle", { cx: `${(100 * mined) / window}%`, cy: level(votes), r: 4 }),
  );
  const legend = h(
    "figcaption",
    {},
    h("span.votes", {}, "Votes"),
    h("span.threshold", {}, "Threshold"),
    canGrow && h("span.best", {}, "If every block left votes"),
  );
  return h("figure.chart", {}, picture, legend);
}
