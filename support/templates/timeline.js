// Draws the expected and the actual heap after each call, on one shared scale of addresses.
(() => {
  "use strict";
  /** @typedef {{map: number, offset: number}} Place Map 0 is the heap. */
  /** @typedef {{text: string, frees?: Place, makes?: Place, size: number, end?: number, syscalls: boolean}} Step */
  /** @typedef {{name: string, header: number, wrong: ?number, expected: Step[], actual: Step[]}} Timeline */
  /** @typedef {{kind: string, from: number, to: number, place: string, size: string, touched: boolean}} Piece */

  /** @param {string} id @returns {HTMLElement} */
  const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
  const chooser = /** @type {HTMLSelectElement} */ (element("test"));
  const slider = /** @type {HTMLInputElement} */ (element("step"));
  /** @type {Timeline[]} */
  const timelines = JSON.parse(element("timelines").textContent ?? "[]");
  const current = () => timelines[chooser.selectedIndex];
  /** @param {number} offset */
  const hex = (offset) => `0x${offset.toString(16)}`;
  /** @param {number} count */
  const bytes = (count) => `${count.toLocaleString("en")} B`;

  /** @param {string} tag @param {string} className @param {string} [text] */
  function make(tag, className, text = "") {
    return Object.assign(document.createElement(tag), { className, textContent: text });
  }

  /**
   * The heap's pieces and the mapped blocks, once the call `index` has returned.
   * @param {Step[]} steps @param {number} index @param {number} header
   * @returns {{heap: Piece[], mapped: Piece[], end: number}}
   */
  function after(steps, index, header) {
    /** @type {Map<string, Place & {size: number, call: number}>} */
    const live = new Map();
    let end = 0;
    steps.slice(0, index + 1).forEach((step, call) => {
      if (step.frees) live.delete(`${step.frees.map} ${step.frees.offset}`);
      if (step.makes) live.set(`${step.makes.map} ${step.makes.offset}`, { ...step.makes, size: step.size, call });
      end = step.end ?? end;
    });
    /** @type {Piece[]} */
    const heap = [];
    /** @type {Piece[]} */
    const mapped = [];
    const freed = steps[index]?.frees;
    let reached = 0;
    /** @param {number} to */
    const gapUntil = (to) => {
      const touched = freed?.map === 0 && freed.offset >= reached && freed.offset < to;
      if (to > reached) heap.push({ kind: "free", from: reached, to, place: "not in use", size: bytes(to - reached), touched });
    };
    const blocks = [...live.values()].sort((one, other) => one.map - other.map || one.offset - other.offset);
    for (const [position, { map, offset, size, call }] of blocks.entries()) {
      const shared = { size: bytes(size), touched: call === index };
      if (map > 0) {
        mapped.push({ kind: "mapped", from: map, to: map, place: `<mapped-addr${map}>`, ...shared });
        continue;
      }
      const from = Math.max(0, offset - header);
      const next = blocks[position + 1]?.map === 0 ? blocks[position + 1].offset - header : end;
      // Padding, and a rest too small to be a block, belong to the block before them.
      const to = next >= offset + size && next - offset - size < (header ? header + 8 : 4) ? next : offset + size;
      gapUntil(from);
      heap.push({ kind: "used", from, to, place: `${hex(offset)}, call ${call + 1}`, ...shared });
      reached = Math.max(reached, to);
    }
    gapUntil(end);
    return { heap, mapped, end };
  }

  /** @param {Timeline} timeline @param {number} index */
  function drawHeaps({ expected, actual, header }, index) {
    const sides = [expected, actual].map((steps) => after(steps, index, header));
    const edges = [...new Set(sides.flatMap(({ heap }) => heap.flatMap(({ from, to }) => [from, to])))].sort((a, b) => a - b);
    const grid = element("heaps");
    // By the logarithm, so that 8 bytes can be read beside 128 KiB.
    const heights = edges.slice(1).map((edge, row) => `${Math.max(22, 3 * Math.log2(edge - edges[row]))}px`);
    grid.style.gridTemplateRows = heights.join(" ");
    grid.replaceChildren();
    sides.forEach((side, column) => {
      if (column === 0 && expected.length === 0) return;
      const other = sides[1 - column];
      /** @param {Piece} piece @param {number} row @param {number} rowEnd @param {boolean} same */
      const add = (piece, row, rowEnd, same) => {
        const marks = [piece.kind, piece.touched && "touched", !same && expected.length > 0 && "differs", column === 0 && "expected"];
        const cell = make("div", marks.filter(Boolean).join(" "));
        cell.style.gridArea = `${row + 1} / ${column + 1} / ${rowEnd + 1}`;
        cell.append(make("span", "", piece.place), make("span", "", piece.size));
        grid.append(cell);
      };
      /** @param {Piece} piece @param {Piece[]} others */
      const isAmong = (piece, others) => others.some(({ from, place, size }) => from === piece.from && place === piece.place && size === piece.size);
      for (const piece of side.heap) add(piece, edges.indexOf(piece.from), edges.indexOf(piece.to), piece.kind === "free" || isAmong(piece, other.heap));
      const place = side.end > 0 ? "the break" : "no heap yet";
      const last = heights.length;
      add({ kind: "break", from: 0, to: 0, place, size: hex(side.end), touched: false }, last, last + 1, side.end === other.end);
      side.mapped.forEach((piece, row) => add(piece, last + 1 + row, last + 2 + row, isAmong(piece, other.mapped)));
    });
    const touched = /** @type {?HTMLElement} */ (grid.querySelector(".touched"));
    if (touched) grid.scrollTop = touched.offsetTop - grid.clientHeight / 3;
  }

  /** @param {number} wanted */
  function show(wanted) {
    const timeline = current();
    const index = Math.max(0, Math.min(wanted, Number(slider.max)));
    slider.value = String(index);
    element("position").textContent = `Call ${index + 1} of ${Number(slider.max) + 1}${index === timeline.wrong ? ": the first that is wrong" : ""}.`;
    element("expected-call").textContent = timeline.expected[index]?.text ?? "(any safe outcome)";
    element("actual-call").textContent = timeline.actual[index]?.text ?? "(the test had already ended)";
    [...element("ticks").children].forEach((tick, call) => tick.classList.toggle("now", call === index));
    drawHeaps(timeline, index);
  }

  function open() {
    const { expected, actual, wrong } = current();
    const length = Math.max(expected.length, actual.length);
    slider.max = String(length - 1);
    element("difference").hidden = wrong === null;
    element("ticks").replaceChildren(...Array.from({ length }, (_, call) => {
      const tick = make("span", call === wrong ? "wrong" : (actual[call] ?? expected[call]).syscalls ? "syscall" : "");
      tick.onclick = () => show(call);
      return tick;
    }));
    show(wrong ?? 0);
  }

  chooser.append(...timelines.map(({ name }) => make("option", "", name)));
  chooser.onchange = open;
  slider.oninput = () => show(Number(slider.value));
  element("previous").onclick = () => show(Number(slider.value) - 1);
  element("next").onclick = () => show(Number(slider.value) + 1);
  element("difference").onclick = () => show(current().wrong ?? 0);
  document.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    // The slider, the list and a wide diff have their own use for the arrows.
    const isFree = !(event.target instanceof Element && event.target.matches("input, select, pre"));
    if (step && isFree && !event.altKey && !event.metaKey) show(Number(slider.value) + step);
  });
  document.addEventListener("click", ({ target }) => {
    if (!(target instanceof HTMLElement) || !target.dataset.timeline) return;
    chooser.selectedIndex = Number(target.dataset.timeline);
    open();
    slider.focus();
    element("timeline").scrollIntoView();
  });
  open();
})();
