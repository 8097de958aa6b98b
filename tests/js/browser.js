// Drives the explorer in headless Chromium.

import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { chromium } from "playwright-core";
import { BIN } from "./node.js";

/** @import { Browser, BrowserContextOptions } from "playwright-core" */

/** Starts `$CHROMIUM`, or `chromium`. For it, names under `.test` are loopback and no other exists. */
export function startBrowser() {
  const name = process.env.CHROMIUM ?? "chromium";
  const folders = (process.env.PATH ?? "").split(delimiter);
  const executablePath = folders.map((folder) => resolve(folder, name)).find(existsSync);
  if (!executablePath) throw new Error(`found no ${name}: install it, or set CHROMIUM`);
  const args = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  ];
  return chromium.launch({ executablePath, args });
}

/**
 * A page in a profile of its own.
 * @param {Browser} browser
 * @param {BrowserContextOptions} [options]
 */
export async function newPage(browser, options) {
  const page = await browser.newPage(options);
  page.setDefaultTimeout(90_000);
  return page;
}

/**
 * A sign-in link, got as a user gets it.
 * @param {{ datadir: string }} node
 * @param {string[]} flags
 */
export function signInLink({ datadir }, ...flags) {
  const args = [`-datadir=${datadir}`, "-explorer", ...flags];
  return execFileSync(join(BIN, "redact-cli"), args, { encoding: "utf8" }).trim();
}
