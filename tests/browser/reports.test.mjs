// Opens the reports in Chromium, offline, and uses them by keyboard, on a phone and on paper.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { brkcheck, folder, open, repository, screenshot, unreadable, write } from "./common.mjs";

const source = readFileSync(repository("tests/allocators/osmem.c"), "utf8");
const MARKUP = "<img src=x onerror=alert(1)>";
const students = {
  "correct": "", "first-fit": "FIRST_FIT", "hidden-bug": "PADDING_GROWTH_FORGOTTEN", "crash": "FREE_NULL_CRASHES",
  "unbuilt": "heap", [MARKUP]: "NO_PREALLOCATE",
};
for (const [student, bug] of Object.entries(students)) {
  const commented = source.replaceAll(");\n", `); /* </pre></script>${MARKUP} */\n`);
  write(`class/${student}/osmem.c`, bug ? `#define ${bug} 1\n${commented}` : source);
}
write("class/cut-short.zip", "PK");
// The waivers leave full marks to a bug in realloc. The archive that was cut short gets no score.
brkcheck(2, "grade", "class", "--out", "out", "--waive", "test-realloc-*", "--waive", "test-all");

/** @type {{student: string, report: string}[]} */
const submissions = JSON.parse(readFileSync(join(folder, "out/results.json"), "utf8")).submissions;
const reportOf = (/** @type {string} */ name) => `out/${submissions.find(({ student }) => student === name)?.report}`;

test("a sequence opens at its wrong call and steps by keyboard", async () => {
  const page = await open(reportOf("first-fit"));
  const sequence = page.locator(".sequence", { has: page.locator(".differs") }).first();
  const pinned = page.locator(`#${await sequence.getAttribute("id")}`);
  const position = () => pinned.locator(".position").innerText();
  assert.match(await position(), /goes wrong/);
  const wrong = Number(await pinned.locator("li.wrong.now").getAttribute("data-call"));
  await pinned.locator(".blocks").press("ArrowLeft");
  assert.match(await position(), new RegExp(`^Call ${wrong - 1}:`));
  assert.equal(await pinned.locator(".differs").count(), 0);
  await pinned.getByRole("button", { name: "Wrong call" }).press("Enter");
  assert.match(await position(), /goes wrong/);
  await pinned.getByRole("slider").press("Home");
  assert.match(await position(), /^Call 1:/);
  assert.match(await pinned.locator("thead").innerText(), /moves the break by 131072 bytes/);
});

test("the page leads with the cause and its source, which stays text", async () => {
  const page = await open(reportOf("crash"));
  const first = page.locator("main > section").first();
  assert.match(await first.locator("h3").innerText(), /^Cause 1/);
  const lines = readFileSync(join(folder, "class/crash/osmem.c"), "utf8").split("\n");
  assert.ok((await first.locator(".suspect + .why").count()) > 0);
  for (const line of await first.locator(".source [data-line]").all()) {
    assert.equal(await line.textContent(), lines[Number(await line.getAttribute("data-line")) - 1]);
  }
  assert.ok((await first.innerText()).includes(MARKUP));
  const numbers = (await page.locator(".sequence h4").allTextContents()).map((heading) => parseInt(heading.split(" ")[1]));
  assert.deepEqual(numbers, numbers.map((_, place) => place + 1));
  assert.equal(await page.locator(".sequence .command").count(), numbers.length);
});

test("a failed test opens by keyboard, and shows its snippet with the wrong line marked", async () => {
  const page = await open(reportOf("first-fit"));
  const details = page.locator("details.failed").first();
  await details.locator("summary").press("Enter");
  assert.match(await details.locator(".snippet .bad").innerText(), /os_malloc\(/);
});

test("full marks beside a failure are explained, and a build error is headed as one", async () => {
  let page = await open(reportOf("hidden-bug"));
  assert.match(await page.innerText("#free-failures"), /^You have full marks.* no points to lose: random-sequences/);
  page = await open(reportOf("unbuilt"));
  assert.equal(await page.locator("h2").first().innerText(), "Build error");
  assert.match(await page.locator(".cause").innerText(), /osmem\.c:\d+:\d+: error/);
  assert.equal(await page.locator("details").count(), 0);
  page = await open(reportOf("correct"));
  assert.equal(await page.locator("#free-failures, .cause").count(), 0);
  assert.ok((await page.locator(".blocks .live").count()) > 0);
});

test("a wrong call after the 400th can be stepped to, on a small page", async () => {
  const calls = `${"os_malloc(8); ".repeat(1200)}a = os_malloc(512); os_malloc(8); b = os_malloc(64); os_malloc(8); os_free(a); os_free(b); os_malloc(64)`;
  brkcheck(1, "check", "-d", calls, "--allocator", "class/first-fit", "--html", "long.html");
  const page = await open("long.html");
  assert.match(await page.innerText(".position"), /^Call 1207: .*goes wrong/);
  assert.ok((await page.locator(".differs").count()) >= 2);
  assert.ok(readFileSync(join(folder, "long.html")).length < 200_000);
});

test("spaces in printed output are kept", async () => {
  const flags = ["-DSPEC_FIRST_FIT", "-DMERGES_HOLES", "-E", "-P", repository("tests/allocators/mymalloc.c")];
  write("lab/mmalloc.c", execFileSync("gcc", flags, { encoding: "utf8" }));
  const words = ["check", "-d", "test-holes-stay-apart", "--allocator", "lab/mmalloc.c", "--spec", "mymalloc-first-fit"];
  const { message, expected } = JSON.parse(brkcheck(1, ...words, "--format", "json", "--html", "lab.html")).tests[0].findings[0];
  assert.match(expected, / {3}/);
  const shown = await (await open("lab.html")).innerText(".cause");
  assert.ok(shown.includes(message) && shown.split(expected).length > 2, shown);
});

test("on a phone no number is cut, and points stay on their row", async () => {
  const page = await open(reportOf("first-fit"), "phone");
  await screenshot("student-phone");
  await page.$$eval("details", (tests) => tests.forEach((test) => test.setAttribute("open", "")));
  assert.deepEqual(await unreadable(), []);
  const strays = await page.$$eval("#tests .points", (all) =>
    all.filter((points) => {
      const tag = /** @type {Element} */ (points.parentElement?.firstElementChild);
      const [own, level] = [points, tag].map((part) => part.getBoundingClientRect());
      return Math.abs(own.top - level.top) > 6 || own.height > 30;
    }).length);
  assert.equal(strays, 0);
});

test("on paper diffs, fills and failed tests are whole", async () => {
  const page = await open(reportOf("first-fit"), "print");
  assert.deepEqual(await unreadable(), []);
  const failed = await page.locator("details.failed").count();
  assert.ok(failed > 1);
  assert.equal(await page.locator("details.failed > div:visible").count(), failed);
  const fills = await page.$$eval(".failed .diff .bad, .blocks .used", (all) => all.map((fill) => getComputedStyle(fill).printColorAdjust));
  assert.deepEqual(new Set(fills), new Set(["exact"]));
});

test("the class table sorts, filters and links by keyboard, and names stay text", async () => {
  const page = await open("out/index.html");
  const column = (/** @type {number} */ number) => page.locator(`#students tbody tr:visible td:nth-child(${number})`).allTextContents();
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
});

test("both pages follow light and dark, and fit a phone", async () => {
  for (const [name, path] of [["student", reportOf("crash")], ["class", "out/index.html"]]) {
    for (const colorScheme of /** @type {const} */ (["light", "dark"])) {
      const page = await open(path);
      await page.emulateMedia({ colorScheme });
      const red = await page.$eval("body", (body) => parseInt(getComputedStyle(body).backgroundColor.slice(4)));
      assert.equal(red > 128, colorScheme === "light");
      await screenshot(`${name}-${colorScheme}`);
    }
    const page = await open(path, "phone");
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  }
});
