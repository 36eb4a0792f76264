// For every spec, compares each drawn block after each call with what the test allocators say of themselves: the
// actual side with the faulty allocator, and the expected side with the correct one.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { VIEWS, brkcheck, folder, open, repository, screenshot, unreadable, write } from "./common.mjs";

/** @typedef {[fill: string, offset: number, size: number]} Block */
/** @typedef {{blocks: Block[], live: Block[], end: number, mappings: number[]}} State */
/** @typedef {{place: string, fill: string, text: string, detail: string, flaws: string[], segments: number, top: number, painted: boolean}} Cell */
/** @typedef {{titles: string[], header: number, sides: Cell[][]}} Drawn */

/** Each has its sources, of which the first holds the blocks, and the macro by which truth.h knows it. */
const FAMILIES = {
  osmem: { sources: ["osmem.c"], file: "osmem.c", macro: "OSMEM" },
  smalloc: { sources: ["smalloc.cpp"], file: "malloc.cpp", macro: "SMALLOC" },
  mymalloc: { sources: ["mymalloc.c"], file: "mmalloc.c", macro: "MYMALLOC" },
  malloc: { sources: ["malloc.c"], file: "malloc.c", macro: "REPLACES_LIBC" },
  malloclab: { sources: ["tags/engine.h", "tags/classic.c"], file: "mm.c", macro: "MALLOCLAB" },
};
const WITHOUT_MODEL = ["malloc", "malloclab"];
/** The audit finds no list: the first has none, and the second never marks a block as used. */
const WITHOUT_LIST = ["smalloc-naive ALSO_ROUNDS", "mymalloc-first-fit STAYS_FREE"];

/** A spec, a fault, a test that it fails, and what its picture must point out. @type {[string, string, string, RegExp?][]} */
const CASES = [
  ["osmem", "NO_MERGE", "test-malloc-coalesce"],
  ["osmem", "APPEND_TOO_SHORT", "os_malloc(131032); os_malloc(104)", /8 bytes past the break/],
  ["osmem", "NEVER_UNMAPS", "os_malloc(8); a = os_malloc(200000); b = os_calloc(1, 8000); os_free(a)", /still mapped/],
  ["osmem-24", "NO_SPLIT", "os_malloc(8); os_malloc(100)"],
  ["smalloc-naive", "ALSO_ROUNDS", "test-back-to-back"],
  ["smalloc-basic", "ALSO_MERGES", "test-holes-stay-apart"],
  ["smalloc-first-fit", "NO_MERGE_DOWN", "test-merge-down"],
  ["smalloc-best-fit", "MERGE_LOSES_HEADER", "test-merge-both"],
  ["smalloc-best-fit-huge", "ONLY_SCALLOC_LIMIT", "smalloc(100); smalloc(3000000)"],
  ["smalloc-buddy", "MERGES_ONCE", "test-buddy-merge-chain", /\d\d such blocks/],
  ["smalloc-buddy-huge", "HUGE_EXCLUSIVE", "smalloc(100); smalloc(4194304)"],
  ["mymalloc-first-fit", "MERGES_HOLES", "test-holes-stay-apart"],
  ["mymalloc-first-fit", "STAYS_FREE", "setupHeap(100); mymalloc(20); mymalloc(8)", /shares \d+ bytes[^]*shares \d+ bytes/],
  ["mymalloc-best-fit", "LOWEST_HOLE", "test-smallest-hole"],
  ["mymalloc-buddy", "MERGES_ONCE", "test-free-merge-to-top"],
  ["mymalloc-bounded-buddy", "ALLOCATES_BELOW_MIN", "test-alloc-below-min"],
  ["mymalloc-threads", "KEEPS_SMALL_REST", "test-split"],
  ["mymalloc-concurrent", "SMALLEST_HOLE", "test-lowest-hole"],
  ["malloc", "COPIES_HALF", "a = malloc(100); b = malloc(200000); c = malloc(40); a = realloc(a, 300); free(b)", /not the old block's/],
  ["malloclab", "COPIES_HALF", "a = mm_malloc(100); b = mm_malloc(8); a = mm_realloc(a, 300); mm_free(b)", /not the old block's/],
];

/** A test allocator's family, and the macros that make it follow a spec. @param {string} spec */
function allocatorFor(spec) {
  const [name, ...part] = spec.split("-");
  const family = FAMILIES[/** @type {keyof FAMILIES} */ (name)];
  const macros = [family.macro, "ONLY_64_BITS", spec === "osmem-24" ? "HEADER=24" : `SPEC_${part.join("_").toUpperCase()}`];
  const sources = family.sources.map((source) => repository(`tests/allocators/${source}`));
  return { file: family.file, sources, compiler: family.file.endsWith(".cpp") ? "g++" : "gcc", macros };
}

/** Writes a faulty allocator as a student would hand it in, and gives its path. @param {string} spec @param {string} fault */
function submit(spec, fault) {
  const { file, sources, macros } = allocatorFor(spec);
  const defines = [...macros, fault].map((macro) => `#define ${macro.includes("=") ? macro.replace("=", " ") : `${macro} 1`}\n`);
  const home = `${spec}-${fault}`;
  const headers = sources[0].replace(/\.\w+$/, "");
  if (existsSync(headers)) cpSync(headers, join(folder, home, basename(headers)), { recursive: true });
  write(`${home}/${file}`, defines.join("") + sources.map((source) => readFileSync(source, "utf8")).join(""));
  return `${home}/${file}`;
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
  const { sources, compiler, macros } = allocatorFor(spec);
  const names = [...new Set(calls.flatMap((call) => call.match(/^\w+(?= = )/) ?? []))];
  const body = calls.map((call) => `${statements(call, names)} dump();`).join("\n");
  write("truth.c", `#include "${repository("tests/browser/truth.h")}"\nint main(void) { char *block; begin();\n${body}\n}\n`);
  const switches = [...macros, ...faults, `ALLOCATOR="${sources[0]}"`].map((macro) => `-D${macro}`);
  execFileSync(compiler, [...switches, "-w", "-pthread", "truth.c", "-o", "truth"], { cwd: folder });
  const lines = spawnSync(join(folder, "truth"), { encoding: "utf8" }).stderr.trim().split("\n");
  return lines.map((line) => JSON.parse(line.replaceAll(/,?null/g, "")));
}

/** Steps through a sequence, and reads what is drawn. It runs in the page. @param {Element} sequence @returns {Drawn[]} */
function readSteps(sequence) {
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
    if (fill === "unmarked") seen.blocks.push([fill, offset, size]);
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
  const unmarked = new Set(seen.blocks.filter(([fill]) => fill === "unmarked").map(([, offset]) => offset));
  const told = blocks.map(([fill, offset, size]) => [unmarked.has(offset) ? "unmarked" : fill, offset, size]);
  assert.deepEqual(sorted(seen.blocks), sorted(told), where);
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
    const check = ["check", wanted, "--allocator", submit(spec, fault), "--spec", spec, "--format", "json", "--html"];
    const inText = JSON.parse(brkcheck(1, ...check, "own.html")).tests[0].findings[0].heap;
    brkcheck(1, ...check, "seen.html", "-d", "-m");

    // The test's own sequence comes last, after the shortest one.
    const page = await open("own.html");
    const opening = await page.locator(".cause .blocks").last().innerText();
    if (pointedOut) assert.match(opening, pointedOut);
    for (const words of inText.match(/\b(used|free|live|mapped) \d+|0x[0-9a-f]+|(?<=\^ ).*/g)) {
      assert.ok(opening.includes(words), `the terminal has ${words}, and the page does not`);
    }

    /** @type {Map<string, State[][]>} */
    const truths = new Map();
    let ownSteps = 0;
    for (const view of /** @type {(keyof VIEWS)[]} */ (Object.keys(VIEWS))) {
      for (const path of ["own.html", "seen.html"]) {
        await open(path, view);
        assert.deepEqual(await unreadable(), [], `${path} in ${view}`);
        if (path === "own.html") await screenshot(`${spec}-${fault}-${view}`);
        for (const sequence of await page.locator(".cause .sequence").all()) {
          const calls = await sequence.locator("li").allTextContents();
          const [correct, faulty] = truths.get(calls.join()) ?? [truth(spec, [], calls), truth(spec, [fault], calls)];
          truths.set(calls.join(), [correct, faulty]);
          for (const [call, drawn] of (await sequence.evaluate(readSteps)).entries()) {
            const where = `${path} in ${view}, after ${calls.slice(0, call + 1).join("; ")}`;
            assert.equal(drawn.titles.length, WITHOUT_MODEL.includes(spec) ? 1 : 2, where);
            const [actual, expected] = drawn.sides.toReversed();
            if (expected) assertDrawn(expected, drawn.header, correct[call], correct[call].blocks, `expected, ${where}`);
            // Before its first block is handed out, the audit may not have found an allocator's list.
            const isOwn = drawn.titles.at(-1) === "yours" && actual.some(({ fill }) => ["used", "free", "unmarked"].includes(fill));
            assert.ok(!isOwn || path === "own.html", where);
            ownSteps += Number(isOwn);
            assertDrawn(actual, drawn.header, faulty[call], isOwn ? ownBlocks(spec, faulty[call]) : faulty[call].live, `actual, ${where}`);
          }
        }
      }
    }
    assert.equal(ownSteps > 0, !WITHOUT_LIST.includes(`${spec} ${fault}`));
  });
}
