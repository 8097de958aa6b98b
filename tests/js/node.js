// Starts real nodes for the JavaScript tests.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const PATIENCE_MS = 180_000;

/** The folder that holds `redactd` and `redact-cli`. */
export const BIN = process.env.REDACT_BIN ?? join(import.meta.dirname, "../../target/debug");

/**
 * Polls until `attempt` gives something truthy, and returns that.
 * @template T
 * @param {string} what
 * @param {() => T | Promise<T>} attempt
 */
export async function waitFor(what, attempt) {
  for (const start = Date.now(); Date.now() - start < PATIENCE_MS; await sleep(20)) {
    const value = await attempt();
    if (value) return value;
  }
  throw new Error(`gave up waiting for ${what}`);
}

/**
 * Starts a node on free ports in a temporary directory. Its `stop` removes both.
 * @param {...string} flags
 */
export async function startNode(...flags) {
  const datadir = mkdtempSync(join(tmpdir(), "redact-"));
  const args = [`-datadir=${datadir}`, "-rpcport=0", "-port=0", ...flags];
  const child = spawn(join(BIN, "redactd"), args, { stdio: ["ignore", "ignore", "inherit"] });
  const exited = once(child, "exit");

  const file = join(datadir, "regtest/addresses.json");
  await waitFor("redactd to start", () => {
    if (child.exitCode !== null) throw new Error("redactd ended at its start");
    return existsSync(file) && readFileSync(file, "utf8").endsWith("\n");
  });
  const url = `http://${JSON.parse(readFileSync(file, "utf8")).rpc}`;
  const cookie = readFileSync(join(datadir, "regtest/.cookie"), "utf8");
  const [username, password] = cookie.split(":");

  /**
   * Makes a call that must succeed.
   * @param {string} method
   * @param {...unknown} params
   */
  async function call(method, ...params) {
    const body = JSON.stringify({ jsonrpc: "2.0", id: 0, method, params });
    const headers = { authorization: `Basic ${btoa(cookie)}` };
    const reply = await (await fetch(url, { method: "POST", headers, body })).json();
    if (reply.error) throw new Error(`${method}: ${reply.error.message}`);
    return reply.result;
  }

  async function stop() {
    child.kill("SIGKILL");
    await exited;
    rmSync(datadir, { recursive: true });
  }

  return { url, username, password, datadir, call, stop };
}
