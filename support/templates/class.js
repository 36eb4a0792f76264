// Sorts and filters the table of students. The page's address says how, so Back, a reload and a bookmark all keep it.
(() => {
  "use strict";
  const element = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
  const table = /** @type {HTMLTableElement} */ (element("students"));
  const filter = /** @type {HTMLInputElement} */ (element("filter"));
  const flawed = /** @type {HTMLInputElement} */ (element("flawed"));
  const headings = [...table.rows[0].cells];
  const MOST_MATCHES_NAMED = 4;

  /**
   * The letters that Unicode does not take apart into a plain one and its accent.
   * @type {Record<string, string>}
   */
  const PLAIN = { ß: "ss", æ: "ae", œ: "oe", ø: "o", đ: "d", ð: "d", ħ: "h", ı: "i", ł: "l", þ: "th", ς: "σ", "’": "'" };

  /**
   * Without case, accents, invisible characters and stray spaces.
   * @param {string} text
   */
  function fold(text) {
    const bare = text.normalize("NFKD").toLowerCase().replace(/[\p{M}\p{Cf}]/gu, "");
    return bare.replace(/[^ -~]/g, (letter) => PLAIN[letter] ?? letter).replace(/\s+/g, " ").trim();
  }

  const students = [...table.tBodies[0].rows].map((row) => {
    const parts = [...row.cells].flatMap((cell) => [...cell.childNodes]);
    const texts = parts.filter((part) => !(part instanceof Element && part.matches(".staff"))).map((part) => part.textContent ?? "");
    return {
      row,
      /** What the row says. */
      shown: [...texts, row.dataset.id ?? ""].map(fold).join("\n"),
      /** @type {{name: string, folded: string}[]} Every failed test and every mistake. */
      faults: [],
    };
  });
  /** @typedef {typeof students[number]} Student */

  /** @type {Map<string, {title: string, members: Student[]}>} */
  const groups = new Map();
  for (const link of /** @type {NodeListOf<HTMLAnchorElement>} */ (document.querySelectorAll("a[data-key]"))) {
    const { key = "", title = "", members: places = "" } = link.dataset;
    const members = places.split(" ").filter(Boolean).map((place) => students[Number(place)]);
    groups.set(key, { title, members });
    if (link.closest(".ranks")) {
      const name = link.textContent ?? "";
      const fault = { name, folded: fold(name) };
      for (const member of members) member.faults.push(fault);
    }
    link.href = `#${new URLSearchParams({ only: key })}`;
    link.onclick = (event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      go({ only: key, search: "", flawed: "" }, "pushState");
      element("list").focus({ preventScroll: true });
      element("list").scrollIntoView();
    };
  }

  /**
   * Those who have the phrase, or if nobody has, those who have each of its words.
   * @param {Student[]} candidates
   * @param {string} phrase
   */
  function search(candidates, phrase) {
    /** @param {Student} student @param {string} text */
    const has = (student, text) => student.shown.includes(text) || student.faults.some(({ folded }) => folded.includes(text));
    const terms = students.some((student) => has(student, phrase)) ? [phrase] : phrase.split(" ");
    return { terms, found: new Set(candidates.filter((student) => terms.every((term) => has(student, term)))) };
  }

  /**
   * Names the faults by which a search found a student, if the row does not show them.
   * @param {Student} student
   * @param {string[]} terms
   */
  function explain({ row, shown, faults }, terms) {
    const unseen = terms.filter((term) => !shown.includes(term));
    const names = faults.filter(({ folded }) => unseen.some((term) => folded.includes(term))).map(({ name }) => name);
    if (names.length > MOST_MATCHES_NAMED) names.push(`${names.splice(MOST_MATCHES_NAMED - 1).length} more`);
    const cell = row.cells[row.cells.length - 1];
    if (names.length > 0) cell.dataset.matches = names.join(", ");
    else delete cell.dataset.matches;
  }

  let sortedBy = "";

  /** @param {string} order A column's number from 1, negative for descending; or "" for the order of the page. */
  function sort(order) {
    if (order === sortedBy) return;
    sortedBy = order;
    const column = Math.abs(Number(order)) - 1;
    const rows = students.map(({ row }) => row);
    for (const heading of headings) heading.removeAttribute("aria-sort");
    if (headings[column]) {
      const sign = Math.sign(Number(order));
      const text = (/** @type {HTMLTableRowElement} */ row) => row.cells[column].textContent ?? "";
      // Whoever has no score sorts below a zero.
      const score = (/** @type {HTMLTableRowElement} */ row) => (text(row) === "none" ? -1 : Number(text(row)));
      const isNumber = headings[column].classList.contains("number");
      const collator = new Intl.Collator(undefined, { numeric: true });
      rows.sort((one, other) => sign * (isNumber ? score(one) - score(other) : collator.compare(text(one), text(other))));
      headings[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    }
    table.tBodies[0].append(...rows);
  }

  let view = new URLSearchParams();

  function show() {
    const group = groups.get(view.get("only") ?? "");
    const typed = view.get("search") ?? "";
    if (filter.value !== typed) filter.value = typed;
    flawed.checked = view.has("flawed");
    sort(view.get("sort") ?? "");

    const candidates = (group?.members ?? students).filter(({ row }) => !flawed.checked || row.hasAttribute("data-flawed"));
    const { terms, found } = search(candidates, fold(typed));
    for (const student of students) {
      student.row.hidden = !found.has(student);
      if (found.has(student)) explain(student, terms);
    }

    const conditions = [];
    if (group) conditions.push(group.title);
    if (flawed.checked) conditions.push("Full marks with a memory bug");
    if (fold(typed)) conditions.push(`“${typed.trim()}”`);
    const count = found.size > 0 ? `${found.size} of ${students.length}` : "No student matches";
    element("found").textContent = conditions.length > 0 ? [count, ...conditions].join(" · ") : "";
    element("everyone").hidden = conditions.length === 0;
    table.hidden = found.size === 0;
    offerOthers(view.get("only") ?? "");
  }

  /**
   * One mistake or test may cost some students points and others none, and each lot has a list of its own.
   * @param {string} key
   */
  function offerOthers(key) {
    const isFree = key.startsWith("free-");
    const twin = isFree ? key.slice("free-".length) : `free-${key}`;
    const count = groups.get(twin)?.members.length;
    element("others").hidden = !count;
    element("others").textContent = `Show ${count} more whom it cost ${isFree ? "points" : "nothing"}`;
    element("others").onclick = () => go({ only: twin, search: "", flawed: "" }, "pushState");
  }

  /**
   * @param {Record<string, string>} changes An empty value takes its key away.
   * @param {"pushState" | "replaceState"} how Whether Back undoes it.
   */
  function go(changes, how) {
    for (const [key, value] of Object.entries(changes)) {
      if (value) view.set(key, value);
      else view.delete(key);
    }
    show();
    history[how](null, "", `#${view}`);
  }

  function followAddress() {
    view = new URLSearchParams(location.hash.slice(1));
    show();
  }

  for (const [column, heading] of headings.entries()) {
    const ascending = String(column + 1);
    heading.onclick = () => go({ sort: sortedBy === ascending ? `-${ascending}` : ascending }, "replaceState");
  }
  filter.oninput = () => go({ search: filter.value }, "replaceState");
  flawed.onchange = () => go({ flawed: flawed.checked ? "yes" : "" }, "replaceState");
  element("everyone").onclick = () => {
    go({ only: "", search: "", flawed: "" }, "pushState");
    element("list").focus({ preventScroll: true });
  };
  addEventListener("hashchange", followAddress);
  followAddress();
  // A link to one list opens at it. After Back or a reload, the browser returns to where the reader was.
  const [arrival] = /** @type {PerformanceNavigationTiming[]} */ (performance.getEntriesByType("navigation"));
  if (view.has("only") && arrival?.type === "navigate") element("list").scrollIntoView();
})();
