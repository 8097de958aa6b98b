// Numbers, times and bytes as text.

const NUMBER = new Intl.NumberFormat("en-US");

/** @param {number} value */
export function number(value) {
  return NUMBER.format(value);
}

/**
 * @param {number} value
 * @param {string} noun Its singular.
 */
export function count(value, noun) {
  return `${number(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/** @param {string | null} amount */
export function btc(amount) {
  return amount === null ? "unknown" : `${amount.replace(/\.?0+$/, "")} BTC`;
}

/** @param {number} seconds Since 1970. */
export function time(seconds) {
  return `${new Date(seconds * 1000).toISOString().slice(0, 19).replace("T", " ")} UTC`;
}

/**
 * Both ends of a hash.
 * @param {string} hash
 */
export function short(hash) {
  return `${hash.slice(0, 8)}…${hash.slice(-6)}`;
}

/**
 * One of the node's reasons, as a sentence.
 * @param {string} reason
 */
export function sentence(reason) {
  return reason
    .trim()
    .replace(/^./, (first) => first.toUpperCase())
    .replace(/\.?$/, ".");
}

/** @param {Uint8Array} bytes */
export function toHex(bytes) {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** @param {string} hex */
export function fromHex(hex) {
  return Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16));
}
