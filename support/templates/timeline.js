// Steps through a page's sequences. Every row and every word of a picture comes with the page: this only draws them.
(() => {
  "use strict";
  /** @typedef {{fill: string, text: string, detail: string, flaws: string[], touched: boolean, count: number, size: number, asked: ?number}} Cell */
  /** @typedef {{place: string, expected: Cell, actual: Cell, differs: boolean}} Row */
  /** @typedef {{titles: string[], notes: string[]}} Caption */
  /** @typedef {{outcomes: string[], caption: number, rows: number[]}} Step */
  /** @typedef {{steps: Step[], focus: number, wrong: ?number, broken: ?number}} Timeline */

  /** @type {{rows: Row[], captions: Caption[], timelines: Timeline[]}} */
  const pictures = JSON.parse(document.getElementById("pictures")?.textContent ?? "{}");
  /** Moves a sequence by some calls. @type {Map<Element, (calls: number) => void>} */
  const steppers = new Map();
  const MOST_SEGMENTS = 64;

  /**
   * @template {keyof HTMLElementTagNameMap} Tag
   * @param {Tag} tag @param {string} className @param {...(string | Node)} children
   */
  function make(tag, className, ...children) {
    const element = document.createElement(tag);
    element.className = className;
    element.append(...children);
    return element;
  }

  /** @param {Cell} cell */
  function drawCell({ fill, text, detail, flaws, touched, count, size, asked }) {
    const drawn = make("td", fill);
    drawn.classList.toggle("continues", !text);
    drawn.classList.toggle("touched", touched);
    drawn.classList.toggle("flawed", flaws.length > 0);
    if (!text) return drawn;
    drawn.append(make("b", "", text), " ", make("span", "detail", detail));
    if (count > 1) {
      drawn.append(make("span", "segments", ...Array.from({ length: Math.min(count, MOST_SEGMENTS) }, () => make("i", ""))));
    } else if (asked !== null && asked < size) {
      const share = make("i", "");
      share.style.width = `${(100 * asked) / size}%`;
      drawn.append(make("span", "padding", share));
    }
    drawn.append(...flaws.map((flaw) => make("span", "flaw", flaw)));
    // By the logarithm, so that 8 bytes can be read beside 128 KiB.
    if (fill !== "unknown" && fill !== "mapping") drawn.style.height = `${Math.min(2.4 * Math.log2(size + 1), 56)}px`;
    return drawn;
  }

  /** @param {Step} step */
  function drawTable({ outcomes, caption, rows }) {
    const { titles } = pictures.captions[caption];
    const headings = titles.map((title, side) => make("th", "", make("b", "", title), make("span", "outcome", outcomes[side])));
    const body = make("tbody", "");
    for (const { place, expected, actual, differs } of rows.map((row) => pictures.rows[row])) {
      const cells = titles.length > 1 ? [expected, actual] : [actual];
      body.append(make("tr", differs ? "differs" : "", make("th", "place", place), ...cells.map(drawCell)));
    }
    return make("table", "", make("thead", "", make("tr", "", make("td", "place"), ...headings)), body);
  }

  /** Scrolls a box, and not the page. @param {HTMLElement} box @param {?Element} wanted */
  function reveal(box, wanted) {
    if (!wanted) return;
    const [outer, inner] = [box, wanted].map((element) => element.getBoundingClientRect());
    if (inner.top < outer.top + outer.height / 5 || inner.bottom > outer.bottom) {
      box.scrollTop += inner.top - outer.top - outer.height / 2;
    }
  }

  /** @param {HTMLElement} sequence */
  function start(sequence) {
    const { steps, focus, wrong, broken } = pictures.timelines[Number(sequence.dataset.timeline)];
    const list = /** @type {HTMLElement} */ (sequence.querySelector(".calls"));
    const calls = [...list.querySelectorAll("li")];
    const slider = Object.assign(make("input", ""), { type: "range", min: 0, max: steps.length - 1, ariaLabel: "Call" });
    const position = Object.assign(make("p", "position"), { ariaLive: "polite" });
    const box = Object.assign(make("div", "blocks"), { tabIndex: 0, role: "group", ariaLabel: "The heap after the call" });
    const notes = make("p", "faint notes");

    /** @param {number} wanted */
    function show(wanted) {
      const index = Math.max(0, Math.min(wanted, steps.length - 1));
      const step = steps[index];
      slider.value = String(index);
      calls.forEach((call, place) => call.classList.toggle("now", place === index));
      position.replaceChildren(`Call ${calls[index].dataset.call}: `, make("code", "", calls[index].textContent ?? ""));
      if (index === wrong) position.append(" ", make("span", "tag bad", "goes wrong"));
      if (index === broken) position.append(" ", make("span", "tag bad", "breaks a block"));
      box.replaceChildren(drawTable(step));
      notes.textContent = pictures.captions[step.caption].notes.join(" ");
      reveal(list, calls[index]);
      reveal(box, box.querySelector(".flawed") ?? box.querySelector("td:last-child.touched") ?? box.querySelector(".differs"));
    }

    /** @param {number} by */
    const move = (by) => show(Number(slider.value) + by);
    /** @param {string} label @param {() => void} onclick */
    const button = (label, onclick) => Object.assign(make("button", "", label), { type: "button", onclick });
    const controls = make("div", "controls", button("Previous", () => move(-1)), slider, button("Next", () => move(1)));
    if (broken !== null && broken !== wrong) controls.append(button("First broken block", () => show(broken)));
    if (wrong !== null) controls.append(button("Wrong call", () => show(wrong)));
    slider.oninput = () => move(0);
    calls.forEach((call, place) => call.addEventListener("click", () => show(place)));
    sequence.querySelector(".heaps")?.prepend(controls, position, box, notes);
    sequence.closest("details")?.addEventListener("toggle", () => move(0));
    steppers.set(sequence, move);
    show(focus);
  }

  /** The sequence that has the focus, or else the first on the screen. @param {Element} focused */
  function steppedSequence(focused) {
    const isOnScreen = (/** @type {Element} */ sequence) => {
      const { top, bottom } = sequence.getBoundingClientRect();
      return bottom > 0 && top < innerHeight && !sequence.closest("details:not([open])");
    };
    return focused.closest(".sequence") ?? [...steppers.keys()].find(isOnScreen);
  }

  document.addEventListener("keydown", (event) => {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const { target, altKey, ctrlKey, metaKey, shiftKey } = event;
    // The slider has its own use for the arrows.
    if (!by || altKey || ctrlKey || metaKey || shiftKey || !(target instanceof Element) || target.matches("input")) return;
    const sequence = steppedSequence(target);
    if (sequence) steppers.get(sequence)?.(by);
  });

  // Paper cannot be unfolded.
  /** @type {HTMLDetailsElement[]} */
  let unfolded = [];
  addEventListener("beforeprint", () => {
    unfolded = [...document.querySelectorAll("details")].filter((test) => test.matches(".failed:not([open])"));
    for (const test of unfolded) test.open = true;
  });
  addEventListener("afterprint", () => {
    for (const test of unfolded) test.open = false;
  });

  for (const sequence of document.querySelectorAll("section")) {
    if (sequence.dataset.timeline) start(sequence);
  }
})();
