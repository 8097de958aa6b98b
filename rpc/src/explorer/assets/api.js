// Talks to the node, and keeps the session's token.

/** @import { Queries } from "./types.js" */

const TOKEN = "redactchain-session";
const PATIENCE_MS = 60_000;

/** The node cannot be reached. */
class Outage extends Error {}

/** The node answered, and said no. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/**
 * @param {string} name
 * @param {string} authorization
 * @param {object} args
 */
async function post(name, authorization, args = {}) {
  const outage = () => Promise.reject(new Outage("The node does not answer."));
  const response = await fetch(`/explorer/${name}`, {
    method: "POST",
    headers: { authorization, "content-type": "application/json" },
    body: JSON.stringify(args),
    cache: "no-store",
    credentials: "omit",
    signal: AbortSignal.timeout(PATIENCE_MS),
  }).catch(outage);
  if (response.status > 500) return outage();
  const text = await response.text().catch(outage);
  const isJson = response.headers.get("content-type") === "application/json";
  const body = isJson ? JSON.parse(text) : { message: text };
  if (response.ok) return body;
  throw new Refusal(response.status, body.message);
}

export function isSignedIn() {
  return localStorage.getItem(TOKEN) !== null;
}

/**
 * @template {keyof Queries} Name
 * @param {Name} name
 * @param {object} [args]
 * @returns {Promise<Queries[Name]>}
 */
export async function ask(name, args) {
  const token = localStorage.getItem(TOKEN);
  try {
    return await post(name, `Bearer ${token}`, args);
  } catch (error) {
    // A late refusal of an old token must not end the session that has replaced it.
    const hasEnded = error instanceof Refusal && error.status === 401;
    if (hasEnded && localStorage.getItem(TOKEN) === token) localStorage.removeItem(TOKEN);
    throw error;
  }
}

/** @param {{ code: string } | { user: string, password: string }} proof */
export async function signIn(proof) {
  const authorization =
    "code" in proof
      ? `Bearer ${encodeURIComponent(proof.code)}`
      : `Basic ${base64(`${proof.user}:${proof.password}`)}`;
  localStorage.setItem(TOKEN, (await post("sign-in", authorization)).token);
}

export async function signOut() {
  const token = localStorage.getItem(TOKEN);
  localStorage.removeItem(TOKEN);
  await post("sign-out", `Bearer ${token}`);
}

/** @param {string} text */
function base64(text) {
  return btoa(String.fromCharCode(...new TextEncoder().encode(text)));
}

/**
 * What to tell the user of a failure.
 * @param {unknown} error
 */
export function explain(error) {
  if (error instanceof Refusal || error instanceof Outage) return error.message;
  reportError(error);
  return "The explorer has met an error, which the browser's console shows.";
}
