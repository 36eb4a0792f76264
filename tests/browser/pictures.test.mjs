// For every spec, compares each drawn block after each call with what the test allocators say of themselves: the
// actual side with the faulty allocator, and the expected side with the correct one.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { VIEWS, brkcheck, folder, open, repository, screenshot, unreadable, write } from "./common.mjs";

/** @typedef {[fill: string, offset: number, size: number]} Block */
/** @typedef {{blocks: Block[], live: Block[], end: number, mappings: number[]}} State */
/** @typedef {{place: string, fill: string, text: string, detail: string, flaws: string[], segments: number, top: number, painted: boolean}} Cell */
/** @typedef {{titles: string[], header: number, sides: Cell[][]}} Drawn */

const FAMILIES = {
  osmem: { source: "osmem.c", file: "osmem.c", compiler: "gcc" },
  smalloc: { source: "smalloc.cpp", file: "malloc.cpp", compiler: "g++" },
  mymalloc: { source: "mymalloc.c", file: "mmalloc.c", compiler: "gcc" },
};

/** A spec, a fault, a test that it fails, and what its picture must point out. @type {[string, string, string, RegExp?][]} */
const CASES = [
  ["osmem", "NO_MERGE", "test-malloc-coalesce"],
  ["osmem", "APPEND_TOO_SHORT", "os_malloc(131032); os_malloc(104)", /8 bytes past the break/],
  ["osmem", "NEVER_UNMAPS", "a = os_malloc(200000); b = os_calloc(1, 8000); os_free(a)", /still mapped/],
  ["osmem-24", "FIRST_FIT", "test-malloc-block-reuse"],
  ["smalloc-naive", "ALSO_ROUNDS", "test-back-to-back"],
  ["smalloc-basic", "ALSO_MERGES", "test-holes-stay-apart"],
  ["smalloc-first-fit", "NO_MERGE_DOWN", "test-merge-down"],
  ["smalloc-best-fit", "MERGE_LOSES_HEADER", "test-merge-both"],
  ["smalloc-best-fit-huge", "KEEPS_PAGE_SIZE", "test-huge-realloc-over"],
  ["smalloc-buddy", "MERGES_ONCE", "test-buddy-merge-chain", /\d\d such blocks/],
  ["smalloc-buddy-huge", "HUGE_EXCLUSIVE", "test-huge-smalloc"],
  ["mymalloc-first-fit", "MERGES_HOLES", "test-holes-stay-apart"],
  ["mymalloc-first-fit", "STAYS_FREE", "setupHeap(100); mymalloc(20); mymalloc(8)", /shares \d+ bytes[^]*shares \d+ bytes/],
  ["mymalloc-best-fit", "LOWEST_HOLE", "test-smallest-hole"],
  ["mymalloc-buddy", "MERGES_ONCE", "test-free-merge-to-top"],
  ["mymalloc-bounded-buddy", "ALLOCATES_BELOW_MIN", "test-alloc-below-min"],
  ["mymalloc-threads", "KEEPS_SMALL_REST", "test-split"],
  ["mymalloc-concurrent", "SMALLEST_HOLE", "test-lowest-hole"],
];

/** A test allocator's family, and the flags that make it follow a spec. @param {string} spec */
function allocatorFor(spec) {
  const [name, ...part] = spec.split("-");
  const family = FAMILIES[/** @type {keyof FAMILIES} */ (name)];
  const flags = [`-D${name.toUpperCase()}`, spec === "osmem-24" ? "-DHEADER=24" : `-DSPEC_${part.join("_").toUpperCase()}`];
  return { ...family, source: repository(`tests/allocators/${family.source}`), flags };
}

/** A call as the page lists it, as statements that also keep `held` up to date. @param {string} call @param {string[]} names */
function statements(call, names) {
  const [, name, callee, list] = /** @type {string[]} */ (call.match(/^(?:(\w+) = )?(\w+)\((.*)\)$/));
  const slot = (/** @type {string} */ variable) => `held[${names.indexOf(variable)}]`;
  const words = list.split(", ");
  const made = `${callee}(${words.map((word) => (names.includes(word) ? `${slot(word)}.start` : word)).join(", ")})`;
  const size = callee.endsWith("calloc") ? words.join(" * ") : words.at(-1);
  if (name) return `if ((block = (char *)${made})) { ${slot(name)}.start = block; ${slot(name)}.size = ${size}; }`;
  return names.includes(words[0]) ? `${made}; ${slot(words[0])}.start = NULL;` : `${made};`;
}

/** An allocator's own account after each call. @param {string} spec @param {string[]} faults @param {string[]} calls @returns {State[]} */
function truth(spec, faults, calls) {
  const { source, compiler, flags } = allocatorFor(spec);
  const names = [...new Set(calls.flatMap((call) => call.match(/^\w+(?= = )/) ?? []))];
  const body = calls.map((call) => `${statements(call, names)} dump();`).join("\n");
  write("truth.c", `#include "${repository("tests/browser/truth.h")}"\nint main(void) { char *block; start();\n${body}\n}\n`);
  const switches = [...flags, ...faults.map((fault) => `-D${fault}`), `-DALLOCATOR="${source}"`];
  execFileSync(compiler, [...switches, "-w", "-pthread", "truth.c", "-o", "truth"], { cwd: folder });
  const lines = spawnSync(join(folder, "truth"), { encoding: "utf8" }).stderr.trim().split("\n");
  return lines.map((line) => JSON.parse(line.replaceAll(/,?null/g, "")));
}

/** Steps through a page's first sequence, and reads what is drawn. It runs in the page. @returns {Drawn[]} */
function readSteps() {
  const sequence = /** @type {HTMLElement} */ (document.querySelector(".sequence"));
  const header = Number(sequence.querySelector(".legend")?.textContent?.match(/(\d+)-byte header/)?.[1] ?? 0);
  return [...sequence.querySelectorAll("li")].map((call) => {
    call.click();
    const titles = [...sequence.querySelectorAll("thead b")].map((title) => title.textContent ?? "");
    const rows = [...sequence.querySelectorAll("tbody tr")].map((row) => /** @type {HTMLTableRowElement} */ (row).cells);
    const shown = (/** @type {?HTMLElement} */ part) => part?.innerText ?? "";
    const sides = titles.map((_, side) =>
      rows.map(({ 0: place, [side + 1]: cell }) => {
        const style = getComputedStyle(cell);
        return {
          place: shown(place),
          fill: cell.classList[0],
          text: shown(cell.querySelector("b")),
          detail: shown(cell.querySelector(".detail")),
          flaws: [...cell.querySelectorAll("span")].filter((part) => part.matches(".flaw")).map(shown),
          segments: cell.querySelectorAll(".segments i").length,
          top: cell.getBoundingClientRect().top,
          painted: style.backgroundColor !== "rgba(0, 0, 0, 0)" && (!matchMedia("print").matches || style.printColorAdjust === "exact"),
        };
      }),
    );
    return { titles, header, sides };
  });
}

/** The blocks, the break and the mappings that a reader sees on one side. @param {Cell[]} cells @param {number} header */
function read(cells, header) {
  /** @type {{blocks: Block[], end: number, mappings: number[]}} */
  const seen = { blocks: [], end: NaN, mappings: [] };
  let above = { offset: 0, top: -Infinity };
  for (const { place, fill, text, segments, top, painted } of cells.filter((cell) => cell.text)) {
    const [word, size] = [text.split(" ")[0], Number(text.split(" ")[1])];
    if (fill === "mapping") seen.mappings.push(size);
    if (!/^\d/.test(place)) continue;
    const offset = Number(place);
    assert.ok(offset >= above.offset && top > above.top, `${place} is out of order`);
    above = { offset, top };
    if (fill === "break") seen.end = offset;
    if (!["used", "free", "live"].includes(fill)) continue;
    assert.ok(word === fill && painted, `${text} at ${place} does not look ${fill}`);
    for (let block = 0; block < Math.max(segments, 1); block++) seen.blocks.push([fill, offset + block * (size + header), size]);
  }
  return seen;
}

/** @template T @param {T[]} items */
const sorted = (items) => items.map(String).sort();

/** @param {Cell[]} cells @param {number} header @param {State} state @param {Block[]} blocks @param {string} where */
function assertDrawn(cells, header, state, blocks, where) {
  const seen = read(cells, header);
  assert.deepEqual(sorted(seen.blocks), sorted(blocks), where);
  assert.deepEqual(sorted(seen.mappings), sorted(state.mappings), where);
  assert.equal(seen.end, state.end, where);
}

/** An allocator's own blocks, with the live ones that it has no record of. @param {string} spec @param {State} state */
function ownBlocks(spec, { blocks, live }) {
  const listed = /mymalloc.*buddy/.test(spec) ? blocks.filter(([fill]) => fill === "free") : blocks;
  const unclaimed = new Set(listed.map(([, offset]) => offset));
  return [...listed, ...live.filter(([, offset]) => !unclaimed.delete(offset))];
}

test("every spec has a case", () => {
  const names = JSON.parse(brkcheck(0, "specs", "--format", "json")).specs.map((/** @type {{name: string}} */ spec) => spec.name);
  assert.deepEqual(names.filter((/** @type {string} */ name) => !CASES.some(([spec]) => spec === name)), []);
});

for (const [spec, fault, wanted, pointedOut] of CASES) {
  test(`${spec} with ${fault} is drawn as it is`, async () => {
    const { source, file, compiler, flags } = allocatorFor(spec);
    const name = `${spec}-${fault}`;
    write(`${name}/${file}`, execFileSync(compiler, [...flags, `-D${fault}`, "-E", "-P", source], { encoding: "utf8" }));
    const check = ["check", wanted, "--allocator", `${name}/${file}`, "--spec", spec, "--format", "json", "--html"];
    const inText = JSON.parse(brkcheck(1, ...check, "own.html")).tests[0].findings[0].heap;
    brkcheck(1, ...check, "seen.html", "-d", "-m");

    const page = await open("own.html");
    const calls = await page.locator(".sequence").first().locator("li").allTextContents();
    const [correct, faulty] = [truth(spec, [], calls), truth(spec, [fault], calls)];
    assert.deepEqual([correct.length, faulty.length], [calls.length, calls.length]);

    const opening = await page.locator(".blocks").first().innerText();
    if (pointedOut) assert.match(opening, pointedOut);
    for (const words of inText.match(/\b(used|free|live|mapped) \d+|0x[0-9a-f]+|(?<=\^ ).*/g)) {
      assert.ok(opening.includes(words), `the terminal has ${words}, and the page does not`);
    }

    for (const view of /** @type {(keyof VIEWS)[]} */ (Object.keys(VIEWS))) {
      for (const path of ["own.html", "seen.html"]) {
        await open(path, view);
        assert.deepEqual(await unreadable(), [], `${path} in ${view}`);
        if (path === "own.html") await screenshot(`${name}-${view}`);
        for (const [call, { titles, header, sides }] of (await page.evaluate(readSteps)).entries()) {
          const where = `${path} in ${view}, after call ${call + 1}: ${calls[call]}`;
          assert.equal(titles.length, 2, where);
          assertDrawn(sides[0], header, correct[call], correct[call].blocks, `expected, ${where}`);
          const isOwn = titles[1] === "yours";
          if (path === "seen.html") assert.ok(!isOwn, where);
          assertDrawn(sides[1], header, faulty[call], isOwn ? ownBlocks(spec, faulty[call]) : faulty[call].live, `actual, ${where}`);
        }
      }
    }
  });
}
