// What the browser tests share. $BRKCHECK names the binary, if it is not the one that `make test` builds.
// Screenshots go to $SCREENSHOTS, if it is set.
import assert from "node:assert/strict";
import { execSync, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { after } from "node:test";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

/** @param {string} path */
export const repository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
export const folder = mkdtempSync(join(tmpdir(), "brkcheck-browser-"));
const binary = resolve(process.env.BRKCHECK ?? repository("target/debug/brkcheck"));

/** Paper is as wide as an A4 sheet within its margins. */
export const VIEWS = { desktop: 1100, phone: 390, print: 700 };

const browser = await chromium.launch({
  executablePath: execSync("command -v chromium || command -v google-chrome", { encoding: "utf8" }).trim(),
  args: ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"],
});
const page = await browser.newPage({ offline: true });
/** @type {string[]} */
const troubles = [];
page.on("pageerror", (error) => troubles.push(error.message));
page.on("dialog", (dialog) => troubles.push(dialog.message()));
page.on("request", (request) => {
  if (!request.url().startsWith("file:")) troubles.push(request.url());
});

after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
  assert.deepEqual(troubles, []);
});

/** @param {string} path @param {string} text */
export function write(path, text) {
  mkdirSync(dirname(join(folder, path)), { recursive: true });
  writeFileSync(join(folder, path), text);
}

/** @param {number} status @param {...string} words */
export function brkcheck(status, ...words) {
  const env = { ...process.env, BRKCHECK_CACHE: join(folder, "cache") };
  const ran = spawnSync(binary, words, { cwd: folder, env, encoding: "utf8" });
  assert.equal(ran.status, status, ran.stdout + ran.stderr);
  return ran.stdout;
}

/** Opens a page, offline. @param {string} path @param {keyof VIEWS} view */
export async function open(path, view = "desktop") {
  await page.emulateMedia({ media: view === "print" ? "print" : "screen", colorScheme: "light" });
  await page.setViewportSize({ width: VIEWS[view], height: 900 });
  await page.goto(`file://${folder}/${path}`);
  if (view === "print") await page.evaluate(() => dispatchEvent(new Event("beforeprint")));
  return page;
}

/** @param {string} name */
export async function screenshot(name) {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), fullPage: true });
}

/** Every number that is cut off or split over two lines, and on paper every box that hides some of its contents. */
export function unreadable() {
  return page.evaluate(() => {
    const found = [];
    if (document.documentElement.scrollWidth > innerWidth) found.push("the page is too wide");
    const texts = document.createTreeWalker(/** @type {Element} */ (document.querySelector("main")), NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
      const text = texts.currentNode;
      const box = text.parentElement?.closest("td, th, li, pre, p, dd, summary, .row");
      if (!box?.checkVisibility()) continue;
      const { left, right } = box.getBoundingClientRect();
      for (const number of (text.textContent ?? "").matchAll(/\b(0x[0-9a-f]+|\d+)\b/g)) {
        const range = new Range();
        range.setStart(text, number.index);
        range.setEnd(text, number.index + number[0].length);
        const parts = [...range.getClientRects()].filter((part) => part.width > 0);
        if (parts.length !== 1 || parts[0].left < left - 0.5 || parts[0].right > right + 0.5) found.push(text.textContent);
      }
    }
    for (const box of document.querySelectorAll("main *")) {
      const hidesBelow = matchMedia("print").matches && box.scrollHeight > box.clientHeight + 1;
      const clips = getComputedStyle(box).overflowX !== "visible" && !box.matches("input");
      if (clips && (box.scrollWidth > box.clientWidth + 1 || hidesBelow)) found.push(`${box.tagName}.${box.className} hides something`);
    }
    return found;
  });
}
