// The class page, with 1,000 students of an edition. Nothing is compiled: empty submissions are graded, their results
// are rewritten, and `--merge` makes the page.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { brkcheck, folder, open, screenshot, unreadable, write } from "./common.mjs";

const LONG = `Maximiliana${"Wolfeschlegelsteinhausenbergerdorff".repeat(3)}`;
const NAMED = ["Ștefan Țăranu", "Zoë Ångström".normalize("NFD"), "Łukasz Søndergaard", "Ana  Pop", "<b>Bold & Co", LONG];
const names = [...NAMED, ...Array.from({ length: 1000 - NAMED.length }, (_, number) => `student ${number}`)];
for (const name of names) mkdirSync(join(folder, "class", name), { recursive: true });
brkcheck(0, "grade", "class", "--edition", "buddy", "--out", "empty");

/** Test number N fails for every (N + 2)-th student, by a mistake of its own. One name begins with another. */
const TESTS = Array.from({ length: 20 }, (_, number) => ({
  name: `smalloc-buddy/test-${number === 19 ? "case-a-big" : `case-${String.fromCharCode(97 + number)}`}`,
  mistake: `overlap in function_${String.fromCharCode(97 + number)} & "more"`,
  period: number + 2,
}));

/** @param {string} name @param {number} points @param {boolean} failed */
const result = (name, points, failed) => ({
  name, status: failed ? "failed" : "passed", score: failed ? 0 : points, max_score: points, findings: [], syscalls: {},
});

/** The optional part is worth 5 of the 105 points. @param {object} record @param {number} place */
function rewritten(record, place) {
  if (place % 97 === 50) return { ...record, score: null, status: "unreadable", problem: "it is a rar archive" };
  if (place % 89 === 50) return record;
  const failing = TESTS.filter(({ period }) => place % period === 0);
  const bonus = place % 3 === 1 ? 5 : 0;
  const hasBug = place % 10 === 1;
  return {
    ...record, problem: null, status: failing.length > 0 || hasBug ? "failed" : "passed",
    score: 100 - 5 * failing.length + bonus, memory_bug: hasBug,
    mistakes: failing.map(({ mistake }) => mistake), uncharged: hasBug ? ["dirty-calloc in scalloc", TESTS[0].mistake] : [],
    parts: [{ spec: "huge", file: "malloc_4.cpp", score: bonus, max_score: 5, handed_in: bonus > 0, optional: true, counted: true }],
    tests: [...TESTS.map((one) => result(one.name, 5, failing.includes(one))), result("smalloc-buddy/random-sequences", 0, hasBug)],
  };
}

const results = JSON.parse(readFileSync(join(folder, "empty/results.json"), "utf8"));
/** @type {{student: string, score: number | null, mistakes: string[], uncharged: string[], parts?: {handed_in: boolean}[]}[]} */
const records = results.submissions.map(rewritten);
write("empty/results.json", JSON.stringify({ ...results, submissions: records }));
brkcheck(2, "grade", "--merge", "empty", "--out", "out");

/** @param {(record: typeof records[number]) => boolean} hasIt */
const whoHas = (hasIt) => records.filter(hasIt).map(({ student }) => student);

/** @param {import("playwright-core").Page} page @param {number} column From 0. */
const listed = (page, column = 0) =>
  page.$$eval("#students tbody tr", (rows, column) => rows.filter((row) => row.checkVisibility()).map((row) => row.children[column].textContent), column);

test("a click on any test or mistake lists everyone who has it, and nobody else", async () => {
  const page = await open("out/index.html");
  assert.equal((await listed(page)).length, 1000);
  await page.fill("#filter", "a search that a click forgets");
  for (const summary of await page.locator(".more summary").all()) await summary.click();
  for (const { name, mistake } of [TESTS[0], TESTS[5], TESTS[19]]) {
    const expected = whoHas(({ mistakes }) => mistakes.includes(mistake));
    for (const text of [name, mistake]) {
      const link = page.locator(".ranks").getByText(text, { exact: true }).first();
      await link.press("Enter");
      assert.deepEqual(await listed(page), expected);
      assert.equal(await link.locator("xpath=../../td[3]").innerText(), String(expected.length));
      assert.ok((await page.innerText("#found")).startsWith(`${expected.length} of 1000`));
    }
  }
  const top = await page.$eval("#list", (list) => list.getBoundingClientRect().top);
  assert.ok(Math.abs(top) < 50, `the list is at ${top}`);
  await page.locator(".ranks").getByText("dirty-calloc").click();
  assert.deepEqual(await listed(page), whoHas(({ uncharged }) => uncharged.length > 0));
  await page.locator(".ranks").getByText(TESTS[0].mistake).first().click();
  await page.click("#others");
  assert.deepEqual(await listed(page), whoHas(({ uncharged }) => uncharged.length > 0));
  await page.click("#everyone");
  assert.equal((await listed(page)).length, 1000);
});

test("the search sees every mistake and test, whatever the accents and spaces, and says when nothing matches", async () => {
  const page = await open("out/index.html");
  const found = async (/** @type {string} */ text) => {
    await page.fill("#filter", text);
    return listed(page);
  };
  const { name, mistake } = TESTS[4];
  const expected = whoHas(({ mistakes }) => mistakes.includes(mistake));
  assert.ok(records.every(({ mistakes }) => mistakes[0] !== mistake) && expected.length > 100);
  assert.deepEqual(await found(name), expected);
  assert.deepEqual(await found(` ${mistake.toUpperCase().replaceAll(" ", "  ")} `), expected);
  assert.equal(await page.locator("[data-matches]:visible").first().getAttribute("data-matches"), mistake);
  assert.deepEqual(await found("random-sequences"), whoHas(({ uncharged }) => uncharged.length > 0));
  const spellings = [["stefan taranu", "Ştefan", "taranu\u00a0stefan"], ["zoe angstrom", "Zoë"], ["lukasz sondergaard"], ["ana pop\u200b"], ["<b>"]];
  for (const [place, texts] of spellings.entries()) {
    for (const text of texts) assert.deepEqual((await found(text)).map((name) => name?.normalize()), [NAMED[place].normalize()], text);
  }
  assert.deepEqual(await found("nobody (at all"), []);
  assert.match(await page.innerText("#found"), /^No student matches.*nobody \(at all/);
  assert.equal((await found("   ")).length, 1000);
});

test("Back and a reload keep the search, the list and the order", async () => {
  const page = await open("out/index.html");
  await page.locator(".ranks a").first().click();
  await page.fill("#filter", "student 1");
  await page.locator("#students th.number button").click();
  const before = await listed(page);
  assert.ok(before.length > 10 && before.length < 100);
  await page.locator("#students tbody tr:not([hidden]) a").first().click();
  await page.waitForURL(/reports/);
  for (const comeBack of [() => page.goBack(), () => page.reload()]) {
    await comeBack();
    assert.equal(await page.inputValue("#filter"), "student 1");
    assert.deepEqual(await listed(page), before);
  }
  await page.goBack();
  await page.locator("#everyone").waitFor({ state: "hidden" });
  assert.deepEqual(await listed(page), whoHas(() => true));
});

test("tiles, histogram and table agree, though an optional part makes two scores full marks", async () => {
  const page = await open("out/index.html");
  const full = whoHas(({ score, mistakes, parts }) => score !== null && parts !== undefined && mistakes.length === 0);
  const statuses = await listed(page, 2);
  assert.equal(statuses.filter((status) => status?.startsWith("full marks")).length, full.length);
  const scores = (await listed(page, 1)).filter((score) => score !== "none").map(Number).sort((a, b) => a - b);
  const median = (scores[scores.length >> 1] + scores[(scores.length - 1) >> 1]) / 2;
  assert.equal(await page.locator(".tiles .figure").first().innerText(), `${median} / 105`);

  const inBars = [];
  for (const [place, bar] of (await page.locator(".histogram a").all()).entries()) {
    await bar.dispatchEvent("click");
    const members = await listed(page);
    assert.equal(parseInt(await bar.innerText()), members.length);
    if (place < 9) for (const score of await listed(page, 1)) assert.equal(Math.floor(Number(score) / 10.5), place);
    if (place === 10) assert.deepEqual(members, full);
    inBars.push(...members);
  }
  assert.deepEqual(inBars.sort(), whoHas(({ score }) => score !== null).sort());
  const counts = [];
  for (const tile of await page.locator(".tiles a").all()) {
    await tile.dispatchEvent("click");
    counts.push((await listed(page)).length);
    assert.equal(parseInt(await tile.innerText()), counts.at(-1));
  }
  const flawed = whoHas(({ student, uncharged }) => full.includes(student) && uncharged.length > 0);
  assert.deepEqual(counts, [full.length, flawed.length, whoHas(({ score, parts }) => score === 0 && !parts).length, 1000 - scores.length]);
});

for (const view of /** @type {const} */ (["desktop", "phone", "print"])) {
  test(`every score is in view, beside the start of its name: ${view}`, async () => {
    const page = await open("out/index.html", view);
    await page.$$eval("details", (all) => all.forEach((details) => details.setAttribute("open", "")));
    assert.deepEqual(await unreadable(), []);
    const strays = await page.$$eval("#students tbody tr", (rows) =>
      rows.filter((row) => {
        const [name, score] = [...row.children].map((cell) => cell.getBoundingClientRect());
        return score.width === 0 || score.right > innerWidth || score.left < name.right - 1 || Math.abs(score.top - name.top) > 4;
      }).length);
    assert.equal(strays, 0);
    await page.evaluate(() => (location.hash = "search=stefan"));
    await screenshot(`large-class-${view}`);
  });
}
