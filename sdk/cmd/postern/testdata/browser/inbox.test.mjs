// Uses the inbox as a person would. inbox_browser_test.go starts it and runs this.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { after, test } from "node:test";
import { chromium } from "playwright-core";

const { SIGN_IN, CHROMIUM, SCREENSHOT, POSTERN, WORKSPACE } = process.env;
const postern = (...args) => execFileSync(POSTERN, ["-C", WORKSPACE, ...args], { encoding: "utf8" });
process.env.POSTERN_TOKEN = postern("token", "mint", "analyst", "--on-behalf-of", "kim").trim();

function runArguments(source, ...inputs) {
  const script = join(WORKSPACE, "script.js");
  writeFileSync(script, source);
  return ["run", script, "--to", "file", ...inputs.flatMap((input) => ["--in", input])];
}
const linkOf = (source, ...inputs) => JSON.parse(postern(...runArguments(source, ...inputs))).url;

// This stands for the chat, and for a site that a hostile file would like to reach.
const reached = [];
const other = createServer((request, response) => {
  const link = new URL(request.url, "http://localhost").searchParams.get("link");
  if (!link && request.url !== "/favicon.ico") reached.push(request.url);
  response.setHeader("Content-Type", "text/html").end(`<a href="${link}">the result</a>`);
}).listen(0, "127.0.0.1");
await once(other, "listening");
const elsewhere = `http://localhost:${other.address().port}`;

const browser = await chromium.launch({
  executablePath: CHROMIUM,
  args: ["--host-resolver-rules=MAP localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"],
});
after(() => Promise.all([browser.close(), other.close()]));
const withoutScripts = await browser.newContext({ javaScriptEnabled: false, viewport: { width: 1100, height: 1020 } });
const page = await withoutScripts.newPage();
page.setDefaultTimeout(120_000);
await page.goto(SIGN_IN);

test("a link in a chat leads to the files, at any width and with no script", async () => {
  const link = linkOf(`
    emit("file", inputs.top, "best-customers.xlsx");
    emit("file", chart(inputs.spending, { x: "quarter", y: "dollars", series: "region", title: "Spending by region" }), "by-region.svg");`,
  `top=SELECT name, email, region, sum(amount) AS spent FROM transactions_data JOIN cards_data USING (card_id)
     JOIN users_data ON id = user_id GROUP BY ALL ORDER BY spent DESC LIMIT 4`,
  `spending=SELECT 'Q' || quarter(timestamp) AS quarter, region, sum(amount) AS dollars FROM transactions_data
     JOIN cards_data USING (card_id) JOIN users_data ON id = user_id GROUP BY ALL ORDER BY ALL`);
  await page.goto(`${elsewhere}/?link=${link}`);
  await page.getByText("the result").click();
  await page.waitForURL(link);
  assert.equal(await page.locator("td", { hasText: "@mail.example" }).count(), 4);
  assert.deepEqual(await page.locator("img").boundingBox().then(({ width, height }) => [width, height]), [960, 540]);
  if (SCREENSHOT) await page.screenshot({ path: SCREENSHOT });

  await page.setViewportSize({ width: 360, height: 700 });
  for (const address of [new URL(link).origin, `${new URL(link).origin}/audit`, link]) {
    await page.goto(address);
    assert.equal((await page.screenshot({ fullPage: true })).readUInt32BE(16), 360, `${address} is wider than a phone`);
  }
  const largest = await page.locator("tbody td").first().innerText();
  await page.getByRole("link", { name: "spent" }).click();
  assert.equal(await page.locator("tbody tr:last-child td").first().innerText(), largest);
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Download").click()]);
  assert.equal(download.suggestedFilename(), "best-customers.xlsx");
  assert.equal(readFileSync(await download.path(), "latin1").slice(0, 2), "PK");
});

test("a page follows its run by itself", async () => {
  const command = spawn(POSTERN, ["-C", WORKSPACE, ...runArguments("for (;;);")]);
  const [reply] = await once(command.stdout, "data");
  await page.goto(JSON.parse(reply).url);
  await page.getByText("This run is under way").waitFor();
  command.kill("SIGKILL");
  await page.getByText("Postern was stopped before the run had ended").waitFor();
});

test("nothing in a hostile file runs, loads or links, even where scripts are on", async () => {
  const link = linkOf(`
    const at = "${elsewhere}/leak", html = \`<script>fetch("\${at}")</script><img src="\${at}"><a href="\${at}">x</a>\`;
    emit("file", html, "a.html");
    emit("file", [{ [html]: html }], "b.csv");
    emit("file", \`[a](\${at}) ![b](\${at}) <\${at}> \${at}\\n\\n\${html}\`, "c.md");
    emit("file", \`<svg xmlns="http://www.w3.org/2000/svg" onload='fetch("\${at}")'><image href="\${at}"/>
      <a href="\${at}"><rect width="900" height="900"/></a></svg>\`, "d.svg");`);
  const withScripts = await browser.newContext({ storageState: await withoutScripts.storageState(), bypassCSP: true });
  const trusting = await withScripts.newPage();
  await trusting.goto(link, { waitUntil: "networkidle" });
  const links = await trusting.locator("a").evaluateAll((all) => all.map((a) => a.origin));
  assert.deepEqual([...new Set(links)], [new URL(link).origin]);

  await trusting.getByText("Download").first().click();
  await trusting.getByText("Before you download").waitFor();
  await trusting.goto(`${link}/image?file=file/d.svg`, { waitUntil: "networkidle" });
  await trusting.mouse.click(20, 20);
  await trusting.waitForLoadState("networkidle");
  assert.deepEqual(reached, []);
});
