// What a redaction was checked against, and whether any rests on the vote alone.

import { count } from "../format.js";
import { badge, note, notice } from "./layout.js";

/** @import { CheckedAgainst } from "../types.js" */

/** @type {Record<CheckedAgainst, string>} */
const MEANINGS = {
  original: "This node held the original, and made the cut itself.",
  txid: "Only witnesses were cut, so this node checked the transaction against its txid.",
  commitment: "This node checked the payment against the commitment in its block.",
  vote: "This node never held the original, and its block is plain. The payment rests on the vote alone.",
};

/** @param {CheckedAgainst} basis */
export function trustBadge(basis) {
  return basis === "vote" ? badge("warn", "the vote alone") : badge("plain", `the ${basis}`);
}

/** @param {CheckedAgainst | null | undefined} basis */
export function trustNote(basis) {
  if (!basis) return note("This node has no record of what it checked the cut against.");
  return basis === "vote" ? notice("warn", MEANINGS.vote) : note(MEANINGS[basis]);
}

/** @param {number} trusted How many redactions were checked against the vote alone. */
export function trustSummary(trusted) {
  if (trusted === 0)
    return notice(
      "good",
      "No redaction rests on the vote alone, so no vote has had a say in this node's coins.",
    );
  const rest = `${count(trusted, "redaction")} ${trusted === 1 ? "rests" : "rest"} on the vote alone`;
  return notice(
    "warn",
    `${rest}, as far as this node can tell. A dishonest majority could have changed a payment for it.`,
  );
}
