import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { newPage, signInLink, startBrowser } from "./browser.js";
import { startNode } from "./node.js";

const PAYLOAD =
  "<script>window.ran=1</script><img src=x onerror=window.ran=1>" +
  "\u202egpj.exe\u200f\u2067 <a href=http://away.test>http://away.test</a>";
const SHOWN =
  "<script>window.ran=1</script><img src=x onerror=window.ran=1>" +
  "<U+202E>gpj.exe<U+200F><U+2067> <a href=http://away.test>http://away.test</a>";
const hex = (text) => Buffer.from(text).toString("hex");

let browser, node, address;
const mine = (blocks) => node.call("generatetoaddress", blocks, address);

before(async () => {
  node = await startNode("-redactwindow=8", "-redactdepth=2", "-explorerhost=mine.test");
  browser = await startBrowser();
  address = await node.call("getnewaddress");
  await mine(110);
});

after(() => Promise.all([browser?.close(), node?.stop()]));

/** A signed-in page. The test fails if it throws, breaks its policy, or asks another host. */
async function signedIn(t, options, host = node, ...flags) {
  const page = await newPage(browser, options);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (it) => /Security Policy|Trusted/.test(it.text()) && faults.push(it.text()));
  page.on("request", (it) => it.url().startsWith(host.url) || faults.push(it.url()));
  t.after(() => page.close().then(() => assert.deepEqual(faults, [])));
  await page.goto(signInLink(host, ...flags));
  await titled(page, "Overview");
  return page;
}

const see = (page, text) => page.getByText(text).first().waitFor();
const titled = (page, name) => page.getByRole("heading", { name, level: 1, exact: true }).waitFor();
const press = (page, name) => page.getByRole("button", { name }).click();
const go = (page, path) => page.evaluate((path) => (location.hash = path), path);

/** Saves a picture of the page in the folder `$SCREENSHOTS`, if that is set. */
async function screenshot(page, name) {
  const folder = process.env.SCREENSHOTS;
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`), fullPage: true });
}

async function search(page, text) {
  await page.getByRole("searchbox").fill(text);
  await page.keyboard.press("Enter");
}

async function confirmedData(text) {
  const txid = await node.call("senddata", hex(text));
  await mine(1);
  return txid;
}

async function signed({ call }, outputs) {
  const funded = await call("fundrawtransaction", await call("createrawtransaction", [], outputs));
  return (await call("signrawtransactionwithwallet", funded.hex)).hex;
}

/** Mines a block of `length` transactions that each hold a number, and gives their txids. */
async function chainOfData({ call }, payee, length) {
  // The script is OP_TRUE, so that spending it needs neither a witness nor a wallet.
  const [first] = await call("generatetodescriptor", 101, "raw(51)");
  const txids = [(await call("getblock", first)).tx[0]];
  const sha256 = (bytes) => createHash("sha256").update(bytes).digest();
  const transactions = Array.from({ length }, (_, number) => {
    const parent = Buffer.from(txids[number], "hex").reverse().toString("hex");
    const outputs = `02${"00".repeat(8)}0151${"00".repeat(8)}066a04${hex(String(1000 + number))}`;
    const tx = `0200000001${parent}0000000000ffffffff${outputs}00000000`;
    txids.push(
      sha256(sha256(Buffer.from(tx, "hex")))
        .reverse()
        .toString("hex"),
    );
    return tx;
  });
  await call("generateblock", payee, transactions);
  return txids.slice(1);
}

async function claim(page, form, value, verdict) {
  await page.getByLabel("Given as").selectOption(form);
  await page.getByText("The claim is").waitFor({ state: "detached" });
  if (form === "file") {
    const file = { name: "claim", mimeType: "text/plain", buffer: Buffer.from(value) };
    await page.locator("[type=file]").setInputFiles(file);
  } else {
    await page.locator("textarea").fill(value);
  }
  await press(page, "Check the claim");
  await see(page, `The claim is ${verdict}.`);
}

test("a miner proposes and votes, the data goes, and a claim is checked", async (t) => {
  const txid = await confirmedData(PAYLOAD);
  const page = await signedIn(t);
  const answers = [];
  page.on("response", (response) => answers.push(response.text().catch(() => "")));
  const hasArrived = async () =>
    (await Promise.all(answers)).some(
      (it) => it.includes("gpj.exe") || it.includes(hex("gpj.exe")),
    );

  await search(page, txid);
  await see(page, "125 bytes, likely HTML text");
  await page.getByRole("link", { name: "Propose redaction" }).click();
  await see(page, "It would remove 125 bytes");
  await page.getByRole("button", { name: "Pay 0.0001 BTC and propose" }).dblclick();
  await see(page, "Waiting in the mempool");
  const { id } = await node.call("createredaction", txid);
  assert.ok(page.url().endsWith(`#/proposal/${id}`));
  const [editTxid, ...others] = await node.call("getrawmempool");
  assert.deepEqual(others, []);
  assert.equal((await node.call("getmempoolentry", editTxid)).fees.base, 0.0001);
  assert.equal(await page.getByRole("img", { name: "passes" }).count(), 4);

  assert.match(await page.locator("del").textContent(), /^OP_RETURN with 0 BTC125 bytes/);
  assert.equal(await page.locator("ins").textContent(), "OP_RETURN with 0 BTCNo data");

  assert.equal(await hasArrived(), false);
  await press(page, "Show as hex");
  const content = page.locator("del .content");
  assert.equal(await content.textContent(), `4c7b${hex(PAYLOAD)}`);
  assert.equal(await hasArrived(), true);
  await press(page, "Show as text");
  await see(page, "gpj.exe");
  assert.equal(await content.textContent(), SHOWN);
  assert.equal(await content.locator("*").count(), 0);
  assert.equal(await page.evaluate(() => window.ran), undefined);

  await press(page, "Vote for this");
  await see(page, "This node's blocks vote for it.");
  // The late half of a double click withdraws nothing.
  await page.mouse.down({ clickCount: 2 });
  await page.mouse.up({ clickCount: 2 });
  await mine(1 + 2 + 2);
  await see(page, "It needs 3 more votes, with 6 blocks left, so it can still pass.");
  await page.getByRole("img", { name: "2 votes in 2 blocks; it takes 5" }).waitFor();
  await press(page, "Withdraw vote");
  await see(page, "This node's blocks do not vote for it.");
  await mine(3);
  await see(page, "It needs 3 more votes, with 3 blocks left, so it can still pass.");
  await press(page, "Vote for this");
  await see(page, "This node's blocks vote for it.");
  const [voter] = await mine(3);
  await see(page, "It has enough votes");
  assert.equal(await content.textContent(), SHOWN);

  await mine(2);
  await see(page, "The data has left this node's disk.");
  await see(page, "125 bytes removed");
  assert.doesNotMatch(await page.content(), /gpj|Show as/);

  await search(page, voter);
  const votes = page.getByRole("region", { name: "Votes cast" });
  await votes.getByText("counted", { exact: true }).waitFor();
  assert.equal(await votes.getByRole("link").getAttribute("title"), id);

  const { blockhash } = await node.call("getrawtransaction", txid, 1);
  const header = await node.call("getblockheader", blockhash);
  await search(page, String(header.height));
  await see(page, `125 bytes removed by proposal ${id.slice(0, 8)}`);
  assert.notEqual(header.merkleroot, header.oldmerkleroot);
  await see(page, `Merkle root, as mined${header.oldmerkleroot}`);
  await see(page, `Merkle root, now${header.merkleroot}`);

  await search(page, txid);
  await page.getByRole("link", { name: "Check a claim" }).click();
  await page
    .getByRole("row")
    .filter({ hasText: id.slice(0, 8) })
    .getByText("125 bytes")
    .waitFor();
  await claim(page, "text", PAYLOAD, "true");
  await claim(page, "hex", hex(PAYLOAD.replace("gpj", "gpk")), "false");
  await claim(page, "file", PAYLOAD, "true");

  const buffer = Buffer.alloc(4_000_001);
  await page.locator("[type=file]").setInputFiles({ name: "a", mimeType: "text/plain", buffer });
  await press(page, "Check the claim");
  await see(page, "Nothing on the chain is longer than 4,000,000 bytes");
  await claim(page, "file", buffer.subarray(1), "false");
});

test("every copy is found and proposed with a reason, and a miner sees only hashes", async (t) => {
  const secret = "Jane lives at 12 Elm Street";
  const picture = Buffer.concat([
    Buffer.from("89504e470d0a1a0a", "hex"),
    Buffer.alloc(500, 7),
    Buffer.from(secret),
  ]);
  const { txid: inscribed } = await node.call("inscribe", picture.toString("hex"), "image/png");
  const inOutput = await confirmedData(secret);
  const waiting = await node.call("senddata", hex(`again: ${secret}`));
  const page = await signedIn(t);
  const addresses = [];
  page.on("request", (request) => addresses.push(request.url()));

  await page.getByRole("link", { name: "Mempool" }).click();
  await page.getByRole("row", { name: new RegExp(`${waiting.slice(0, 8)}.*35 bytes`) }).waitFor();
  await screenshot(page, "mempool");

  await page.getByRole("link", { name: "Find", exact: true }).click();
  await page.getByLabel("Given as").selectOption("file");
  await page.locator("[type=file]").setInputFiles({ name: "a", mimeType: "", buffer: picture });
  await press(page, "Find every copy");
  await see(page, "Found in 1 place");
  await page.getByLabel("Given as").selectOption("text");
  await page.locator("textarea").fill("at 12 Elm Street");
  await press(page, "Find every copy");
  await see(page, "Found in 3 places");
  await see(page, "once it is mined");
  await see(page, "from 2 transactions.");
  await page.getByLabel("Reason").fill(PAYLOAD);
  await screenshot(page, "find");
  assert.doesNotMatch([page.url(), ...addresses].join(), /Elm/);
  await press(page, "Pay 0.0002 BTC and propose");

  await titled(page, "Proposal");
  assert.equal(await page.locator(".reason").textContent(), SHOWN);
  assert.equal(await page.evaluate(() => window.ran), undefined);
  const targets = page.getByRole("region", { name: "2 targets", exact: true });
  const hash = createHash("sha256").update(picture).digest("hex");
  await targets
    .getByText(`535 bytes, declared as image/png, likely PNG imageSHA-256 ${hash}`)
    .waitFor();
  await targets.getByTitle(inscribed).click();
  await page.getByRole("rowheader", { name: "Witness 0" }).waitFor();
  assert.doesNotMatch(await page.content(), /Elm/);
  await screenshot(page, "two-targets");
  await press(page, "Show as hex");
  assert.equal(await page.locator("del .content").textContent(), picture.toString("hex"));

  await see(page, "You have not reviewed it.");
  await press(page, "Decline");
  await see(page, "You declined it.");
  await press(page, "Vote for this");
  await see(page, "This node's blocks vote for it.");
  await mine(1 + 2 + 8 + 2);
  await see(page, "applied to 2 of 2 targets. The data has left");
  await see(page, "This node held the original");
  assert.equal(await page.locator(".content").count(), 0);
  await go(page, `/tx/${inOutput}`);
  await see(page, "checked against the original");
  await go(page, "/audit");
  await see(page, "No redaction rests on the vote alone");
  await screenshot(page, "audit");
});

test("a read-only session pages through a thousand targets, and cannot act", async (t) => {
  const own = await startNode("-redactwindow=3", "-redactdepth=1");
  t.after(own.stop);
  const payee = await own.call("getnewaddress");
  await own.call("generatetoaddress", 1, payee);
  const txids = await chainOfData(own, payee, 1000);
  const { id, targets } = await own.call("proposeredaction", txids);
  await own.call("generatetoaddress", 1, payee);

  const page = await signedIn(t, {}, own, "-readonly");
  await see(page, "read-only");
  await page.getByRole("link", { name: "1 unreviewed" }).click();
  await page
    .getByRole("row", { name: /unreviewed.*1,000 transactions/ })
    .getByRole("link")
    .click();
  await see(page, "Page 1 of 40");
  await page.getByRole("link", { name: "Last" }).click();
  await page.getByTitle(targets[999].txid).click();
  await see(page, `from ${targets[999].txid.slice(0, 8)}`);
  assert.ok(page.url().includes(id));
  await screenshot(page, "thousand-targets");
  assert.equal(await page.getByRole("button", { name: /Vote|Decline/ }).count(), 0);
  await go(page, `/tx/${txids[0]}`);
  await see(page, "Proposed for redaction by");
  assert.equal(await page.getByRole("link", { name: "Propose redaction" }).count(), 0);
  await go(page, `/propose/${txids[0]}`);
  await see(page, "This session is read-only");
});

test("a node that synced later says which redactions rest on the vote alone", async (t) => {
  const policy = ["-redactwindow=3", "-redactdepth=1"];
  const first = await startNode(...policy, "-commitpayments=0");
  t.after(first.stop);
  const payee = await first.call("getnewaddress");
  await first.call("generatetoaddress", 101, payee);
  const txid = await first.call("senddata", hex("in a plain block"));
  await first.call("generatetoaddress", 1, payee);
  const { id } = await first.call("proposeredaction", txid);
  await first.call("voteredaction", id);
  await first.call("generatetoaddress", 6, payee);
  const folder = mkdtempSync(join(tmpdir(), "redact-"));
  t.after(() => rmSync(folder, { recursive: true }));
  const file = join(folder, "chain.dat");
  await first.call("dumpchain", file);
  const late = await startNode(...policy, `-loadblock=${file}`);
  t.after(late.stop);
  await late.call("waitforblockheight", 108);

  const page = await signedIn(t, {}, late);
  await see(page, "1 redaction rests on the vote alone");
  await screenshot(page, "overview");
  await go(page, `/proposal/${id}`);
  await see(page, "The payment rests on the vote alone.");
  await go(page, "/audit");
  await page.getByRole("row", { name: /17 bytes.*the vote alone/ }).waitFor();
});

test("a proposal says when it cannot pass, and which check fails", async (t) => {
  const txid = await confirmedData("stays");
  const { script } = await node.call("createredaction", txid);
  // The script ends with the candidate id.
  const wrong = await signed(node, [{ data: `${script.slice(4, -8)}00000000` }]);
  await node.call("generateblock", address, [wrong]);
  const [{ id }] = await node.call("listredactions", "pending");
  const page = await signedIn(t);
  await search(page, id);
  await see(page, "If this is approved, it will be void.");
  assert.match(await page.locator("li.fails").textContent(), /gives the proposed candidate/);
  await mine(2 + 4);
  await see(page, "It needs 5 more votes, with 4 blocks left, so it can no longer pass.");
  await mine(4 + 2);
  await see(page, "Rejected, 5 votes short.");
  assert.equal(await page.getByRole("button", { name: "Vote" }).count(), 0);
});

test("one part is proposed from a chosen wallet, and a reorg leaves it unbacked", async (t) => {
  const own = await startNode("-redactwindow=3", "-redactdepth=1");
  t.after(own.stop);
  const payee = await own.call("getnewaddress");
  const mine = (blocks) => own.call("generatetoaddress", blocks, payee);
  const outputs = ["kept", "dropped"].map((text) => ({ data: hex(text) }));
  await mine(102);
  const txid = await own.call("sendrawtransaction", await signed(own, outputs));
  await mine(1);
  await own.call("createwallet", "<b>empty");
  const page = await signedIn(t, {}, own);
  await go(page, `/propose/${txid}`);
  await see(page, "It would remove 13 bytes");
  await page.getByRole("checkbox", { name: "5 bytes" }).uncheck();
  await see(page, "It would remove 8 bytes");
  await page.getByLabel("Wallet").selectOption("<b>empty");
  await see(page, "The wallet cannot pay.");
  await page.getByLabel("Wallet").selectOption("The default wallet");
  await press(page, "BTC and propose");
  await press(page, "Vote for this");
  await see(page, "This node's blocks vote for it.");
  const [, , voter] = await mine(1 + 1 + 3 + 1);
  await see(page, "8 bytes removed");
  await press(page, "Show as text");
  assert.equal(await page.locator(".content").textContent(), "kept");

  await own.call("invalidateblock", voter);
  await see(page, "A reorg has taken its approval away.");
  await go(page, "/");
  await see(page, `the redaction of ${txid} unbacked`);
  await go(page, "/audit");
  await page.getByRole("row", { name: /8 bytes.*unbacked/ }).waitFor();
  await go(page, `/block/${voter}`);
  await see(page, "not in the active chain");
});

test("long data comes in portions, and leaves when the node does not answer", async (t) => {
  const text = "é".repeat(10_000);
  const page = await signedIn(t);
  await go(page, `/tx/${await confirmedData(text)}`);
  await press(page, "Show as text");
  await see(page, "The first 16,384 of 20,003 bytes.");
  await press(page, "Show more");
  await page.getByText("The first").waitFor({ state: "detached" });
  assert.equal(await page.locator(".content").textContent(), text);
  await page.context().setOffline(true);
  await see(page, "The node does not answer.");
  assert.doesNotMatch(await page.content(), /é/);
});

test("data leaves once a hung node has had two minutes to answer", async (t) => {
  const page = await signedIn(t);
  await page.clock.install();
  await go(page, `/tx/${await confirmedData("shown for a while")}`);
  await press(page, "Show as text");
  await see(page, "shown for a while");

  // The node hangs just as the page ends a pause between two questions.
  const hungAt = await page.evaluate(() => {
    const wait = globalThis.setTimeout;
    const hang = (_, { signal }) => new Promise((_, reject) => (signal.onabort = reject));
    return new Promise((resolve) => {
      globalThis.setTimeout = (wake, ms) =>
        wait(() => {
          globalThis.fetch = hang;
          resolve(Date.now());
          wake();
        }, ms);
    });
  });
  await page.clock.pauseAt(hungAt + 59_000);
  await page.clock.runFor(60_000);
  assert.match(await page.content(), /shown for a while/);
  await page.clock.runFor(2000);
  assert.doesNotMatch(await page.content(), /shown for a while/);
});

test("lists are paged and follow the chain, and a bad search says why", async (t) => {
  const page = await signedIn(t);
  await page.getByRole("searchbox").fill("half typed");
  const [tip] = await mine(1);
  await see(page, tip.slice(0, 8));
  assert.equal(await page.getByRole("searchbox").inputValue(), "half typed");
  await page.keyboard.press("Enter");
  await see(page, "Search for a height, or for");
  await search(page, "f".repeat(64));
  await see(page, "knows no block, transaction or proposal");

  const height = await node.call("getblockcount");
  const heights = async () =>
    (await page.locator("td:first-child a").allTextContents()).map(Number);
  await page.getByRole("link", { name: "All blocks" }).click();
  await page.getByRole("link", { name: "Next" }).click();
  await see(page, "Page 2 of");
  assert.deepEqual(
    await heights(),
    Array.from({ length: 25 }, (_, i) => height - 25 - i),
  );
  await page.getByRole("link", { name: "Last" }).click();
  await page.getByRole("link", { name: "0", exact: true }).click();
  await titled(page, "Block 0");
});

test("the keyboard is enough to propose and vote", async (t) => {
  const txid = await confirmedData("by keyboard");
  const page = await signedIn(t);
  const hasFocus = (locator) => locator.evaluate((it) => it === document.activeElement);
  async function tabTo(role, name) {
    for (let tabs = 0; !(await hasFocus(page.getByRole(role, { name }))); tabs++) {
      assert.ok(tabs < 40, `Tab never reaches ${name}`);
      await page.keyboard.press("Tab");
    }
  }
  await tabTo("searchbox", "Search");
  await page.keyboard.insertText(txid);
  await page.keyboard.press("Enter");
  await tabTo("link", "Propose redaction");
  await page.keyboard.press("Enter");
  await tabTo("checkbox", "Output 0");
  await page.keyboard.press("Space");
  await see(page, "Choose the data to remove.");
  await page.keyboard.press("Space");
  await tabTo("button", "and propose");
  await page.keyboard.press("Enter");
  await tabTo("button", "Vote for this");
  await page.keyboard.press("Enter");
  await see(page, "This node's blocks vote for it.");
  await mine(1 + 2 + 1);
  await see(page, "It needs 4 more votes");
  assert.ok(await hasFocus(page.getByRole("button", { name: "Withdraw vote" })));
});

test("every page fits a phone, and follows the colour scheme", async (t) => {
  const txid = await confirmedData("x".repeat(300));
  const { id } = await node.call("proposeredaction", txid);
  const page = await signedIn(t, { viewport: { width: 320, height: 640 } });
  for (const [path, title] of [
    ["/blocks", "Blocks"],
    ["/block/100", "Block 100"],
    [`/tx/${txid}`, "Transaction"],
    [`/propose/${txid}`, "Propose a redaction"],
    ["/proposals", "Proposals"],
    [`/proposal/${id}`, "Proposal"],
    ["/audit", "Audit"],
    ["/mempool", "Mempool"],
    ["/find", "Find data"],
    ["/", "Overview"],
  ]) {
    await go(page, path);
    await titled(page, title);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 320, path);
    await screenshot(page, `phone-${title}`);
  }
  for (const colorScheme of ["dark", "light"]) {
    await page.emulateMedia({ colorScheme });
    const [ink, paper] = await page.evaluate(() => {
      const { color, backgroundColor } = getComputedStyle(document.body);
      return [color, backgroundColor].map((rgb) => Number(rgb.match(/\d+/)));
    });
    assert.equal(ink > paper, colorScheme === "dark");
  }
});

test("a link signs in once, and a password signs in until signing out", async (t) => {
  const link = signInLink(node);
  const [first, second] = [await newPage(browser), await newPage(browser)];
  t.after(() => Promise.all([first.close(), second.close()]));
  await first.goto(link);
  await titled(first, "Overview");
  assert.equal(first.url(), `${node.url}/#/`);
  await second.goto(link);
  await see(second, "This link has been used");

  await second.getByLabel("User name").fill(node.username);
  await second.getByLabel("Password", { exact: true }).fill("wrong");
  await press(second, "Sign in");
  await see(second, "Wrong user name or password.");
  await second.getByLabel("Password", { exact: true }).fill(node.password);
  await press(second, "Sign in");
  await titled(second, "Overview");
  await second.reload();
  await press(second, "Sign out");
  await titled(second, "Sign in");
});

test("another origin cannot read, act or frame, and a rebound name gets no page", async (t) => {
  const other = createServer((_, response) => response.end("Another site"));
  await once(other.listen(0, "127.0.0.1"), "listening");
  const page = await newPage(browser);
  t.after(() => page.close().then(() => other.close()));
  await page.goto(signInLink(node));
  await titled(page, "Overview");
  const [token] = await page.evaluate(() => Object.values(localStorage));
  const read = () =>
    page.evaluate(
      ([url, token]) => {
        const headers = { authorization: `Bearer ${token}` };
        const asked = fetch(`${url}/explorer/overview`, { method: "POST", headers, body: "{}" });
        return asked.then(
          (response) => response.status,
          (error) => error.name,
        );
      },
      [node.url, token],
    );
  assert.equal(await read(), 200);
  const markup = () => (document.body.innerHTML = "<b>markup</b>");
  await assert.rejects(page.evaluate(markup), /TrustedHTML/);

  await page.goto(`http://127.0.0.1:${other.address().port}`);
  assert.equal(await read(), "TypeError");
  await page.setContent(`<iframe src="${node.url}"></iframe>`);
  assert.match(page.frames()[1].url(), /^chrome-error:/);

  const named = (name) => signInLink(node).replace("127.0.0.1", name);
  assert.equal((await page.goto(named("rebound.test"))).status(), 403);
  await page.goto(named("mine.test"));
  await titled(page, "Overview");
});
