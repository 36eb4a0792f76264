// Opens the reports in Chromium, offline, and uses them by keyboard. Screenshots go to $SCREENSHOTS, if it is set.
// $BRKCHECK names the binary, if it is not the one that `make test` builds.
import assert from "node:assert/strict";
import { execSync, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

const brkcheck = resolve(process.env.BRKCHECK ?? fileURLToPath(new URL("../../target/debug/brkcheck", import.meta.url)));
const folder = mkdtempSync(join(tmpdir(), "brkcheck-browser-"));
const source = readFileSync(new URL("../allocators/osmem.c", import.meta.url), "utf8");
const students = {
  "correct": "", "first-fit": "FIRST_FIT", "hidden-bug": "PADDING_GROWTH_FORGOTTEN", "no-merge": "NO_MERGE",
  "no-split": "NO_SPLIT", "<img src=x onerror=alert(1)>": "NO_PREALLOCATE",
};
let browser;

before(async () => {
  for (const [student, bug] of Object.entries(students)) {
    mkdirSync(join(folder, "class", student), { recursive: true });
    writeFileSync(join(folder, "class", student, "osmem.c"), bug ? `#define ${bug} 1\n${source}` : source);
  }
  writeFileSync(join(folder, "class", "cut-short.zip"), "PK");
  // These leave full marks to a bug in realloc.
  const waivers = ["--waive", "test-realloc-*", "--waive", "test-all"];
  const graded = spawnSync(brkcheck, ["grade", "class", "--out", "out", ...waivers], { cwd: folder, env: { ...process.env, BRKCHECK_CACHE: join(folder, "cache") } });
  // The archive that was cut short gets no score.
  assert.equal(graded.status, 2, String(graded.stderr));
  browser = await chromium.launch({
    executablePath: execSync("command -v chromium || command -v google-chrome", { encoding: "utf8" }).trim(),
    args: ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"],
  });
});

after(async () => {
  await browser?.close();
  rmSync(folder, { recursive: true });
});

async function visit(path, options, use) {
  const page = await browser.newPage({ offline: true, viewport: { width: 1100, height: 900 }, ...options });
  const troubles = [];
  page.on("pageerror", (error) => troubles.push(error.message));
  page.on("dialog", (dialog) => troubles.push(dialog.message()));
  page.on("request", (request) => {
    if (!request.url().startsWith("file:")) troubles.push(request.url());
  });
  await page.goto(`file://${folder}/out/${path}`);
  await use(page);
  await page.close();
  assert.deepEqual(troubles, []);
}

const firstFit = () => JSON.parse(readFileSync(join(folder, "out/results.json"))).submissions.find(({ student }) => student === "first-fit").report;

test("the timeline opens at the first difference and steps by keyboard", () =>
  visit(firstFit(), {}, async (page) => {
    const calls = () => Promise.all(["#expected-call", "#actual-call"].map((id) => page.textContent(id)));
    assert.match(await page.textContent("#position"), /the first that is wrong/);
    assert.notEqual(...(await calls()));
    assert.ok((await page.locator(".heaps .differs").count()) >= 2);
    await page.keyboard.press("ArrowLeft");
    assert.equal(...(await calls()));
    assert.equal(await page.locator(".heaps .differs").count(), 0);
    await page.focus("#difference");
    await page.keyboard.press("Enter");
    assert.match(await page.textContent("#position"), /the first that is wrong/);
    await page.focus("#step");
    await page.keyboard.press("Home");
    assert.match(await page.textContent("#actual-call"), /brk\(HeapStart \+ 0x20000\)/);
  }));

test("a failed test opens by keyboard, and shows its snippet with the wrong line marked", () => visit(firstFit(), {}, async (page) => {
  const details = page.locator("details", { has: page.locator("summary .tag.bad") }).first();
  await details.locator("summary").press("Enter");
  assert.match(await details.locator("pre.diff").last().locator(".bad").innerText(), /^\d+\s+.*os_malloc\(/);
}));

test("a small block can be read beside one of 128 KiB", () =>
  visit(firstFit(), {}, async (page) => {
    const blocks = await page.$$eval(".heaps .used", (cells) => cells.map((cell) => [cell.lastChild.textContent, cell.offsetHeight]));
    const sizes = blocks.map(([text]) => parseInt(text.replaceAll(",", "")));
    assert.ok(Math.max(...sizes) > 100_000 && Math.min(...sizes) < 100, String(sizes));
    assert.ok(blocks.every(([, height]) => height >= 20 && height <= 100));
  }));

test("the class table sorts, filters and links by keyboard, and names stay text", () =>
  visit("index.html", {}, async (page) => {
    const column = (number) => page.locator(`#students tbody tr:visible td:nth-child(${number})`).allTextContents();
    assert.deepEqual((await column(1)).sort(), [...Object.keys(students), "cut-short"].sort());
    await page.getByRole("button", { name: "Score" }).press("Enter");
    const [none, ...texts] = await column(2);
    assert.equal(none, "none");
    const scores = texts.map(Number);
    assert.deepEqual(scores, [...scores].sort((a, b) => a - b));
    await page.locator("#flawed").press("Space");
    assert.deepEqual(await column(1), ["hidden-bug"]);
    await page.getByRole("link", { name: "hidden-bug" }).press("Enter");
    await page.getByText("realloc-data-loss").first().waitFor();
  }));

test("both pages follow light and dark, and fit a phone", async () => {
  for (const [name, path] of [["student", firstFit()], ["class", "index.html"]]) {
    for (const [colorScheme, width] of [["light", 1100], ["dark", 1100], ["light", 400]]) {
      await visit(path, { colorScheme, viewport: { width, height: 900 } }, async (page) => {
        const red = await page.$eval("body", (body) => parseInt(getComputedStyle(body).backgroundColor.slice(4)));
        assert.equal(red > 128, colorScheme === "light");
        assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
        if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${colorScheme}-${width}.png`), fullPage: true });
      });
    }
  }
});
