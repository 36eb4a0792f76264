// The page of `replay --html`.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { before, test } from "node:test";
import { brkcheck, folder, open, repository, screenshot, unreadable, write } from "./common.mjs";

const markup = "<img src=x onerror=alert(1)>.rep";

before(() => {
  for (const [name, fault] of [["sound.so", "NONE"], ["faulty.so", "OVERLAPS"]]) {
    execFileSync("gcc", ["-shared", "-fPIC", `-D${fault}`, repository("tests/allocators/bump.c"), "-o", name], { cwd: folder });
  }
  // Each block takes twice its size.
  write("half.rep", Array.from({ length: 1000 }, (_, id) => `a ${id} 16\n`).join(""));
  write(markup, "a 0 8\nf 0\na 1 5000\na 2 4242\n");
  brkcheck(1, "replay", "half.rep", markup, "--allocator", "sound.so", "--allocator", "faulty.so", "--html", "page.html");
});

for (const view of /** @type {const} */ (["desktop", "phone"])) {
  test(`the replay page plots live bytes against heap size, on a ${view}`, async () => {
    const page = await open("page.html", view);
    await screenshot(`replay-${view}`);
    assert.equal(await page.getByRole("img").count(), 4);
    /** @param {string} area */
    const height = (area) => page.locator(`polygon.${area}`).first().evaluate((shape) => shape.getBoundingClientRect().height);
    assert.ok(Math.abs((await height("live")) / (await height("heap")) - 0.5) < 0.02);
    assert.match(await page.locator("#results tbody tr").first().innerText(), /half\.rep\s+sound\.so\s+passed\s+1000\s+50\.0%/);
    assert.match(await page.locator(".failure").innerText(), /faulty\.so fails on <img src=x[^]*overlap: malloc\(4242\)/);
    assert.equal(await page.locator("img").count(), 0);
    assert.deepEqual(await unreadable(), []);
  });
}
