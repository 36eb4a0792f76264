// Sorts and filters the table of students.
(() => {
  "use strict";
  const table = /** @type {HTMLTableElement} */ (document.getElementById("students"));
  const filter = /** @type {HTMLInputElement} */ (document.getElementById("filter"));
  const flawed = /** @type {HTMLInputElement} */ (document.getElementById("flawed"));
  const rows = [...table.tBodies[0].rows];
  const headings = [...table.rows[0].cells];

  /**
   * Whoever has no score sorts below a zero.
   * @param {string} text
   */
  const score = (text) => (text === "none" ? -1 : Number(text));

  for (const [column, heading] of headings.entries()) {
    heading.onclick = () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      /** @param {HTMLTableRowElement} row */
      const value = (row) => row.cells[column].textContent ?? "";
      const isNumber = heading.classList.contains("number");
      rows.sort((one, other) => sign * (isNumber ? score(value(one)) - score(value(other)) : value(one).localeCompare(value(other))));
      table.tBodies[0].append(...rows);
      for (const each of headings) each.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    };
  }

  filter.oninput = flawed.onchange = () => {
    for (const row of rows) {
      const matches = (row.textContent ?? "").toLowerCase().includes(filter.value.toLowerCase());
      row.hidden = !matches || (flawed.checked && !row.hasAttribute("data-flawed"));
    }
  };
})();
