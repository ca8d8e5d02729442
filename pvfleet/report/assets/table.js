// Labels the cells of wide tables for a phone, and makes, sorts and filters the tables of sites and
// inverters. Only the rows in view are made, so a large fleet stays quick. data_tables.py has the cells.
"use strict";

(() => {
  const isPhone = matchMedia("(max-width: 640px)").matches;
  // A longer text may wrap.
  const SHORT_TEXT = 20;
  const MORE_ROWS = 200;
  const collator = new Intl.Collator("en", { numeric: true });

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children); // Strings go in as text, never as HTML.
    return made;
  }

  function label(table) {
    const headings = [...table.tHead.rows[0].cells].map((heading) => heading.textContent);
    for (const cell of table.querySelectorAll("td")) cell.dataset.label = headings[cell.cellIndex];
    table.classList.add("labelled");
  }

  const texts = (cell) =>
    Array.isArray(cell) ? [] : cell.alerts ? [...cell.alerts, ...cell.notes] : [cell.text ?? cell];
  const sortKey = (cell) => (Array.isArray(cell) ? cell[1] : texts(cell).join(" ") || null);

  function tableCell(cell, root) {
    if (Array.isArray(cell)) return element("td", { className: "number" }, cell[0]);
    if (!cell.alerts) {
      const text = cell.text ?? cell;
      const content = cell.page ? element("a", { href: root + cell.page }, text) : text;
      return element("td", { className: text.length > SHORT_TEXT ? "long" : "short" }, content);
    }
    const tags = [
      ...cell.alerts.map((text) => element("span", { className: "tag alert" }, text)),
      ...cell.notes.map((text) => element("span", { className: "tag" }, text)),
    ];
    return element("td", {}, ...(tags.length ? [element("div", { className: "tags" }, ...tags)] : []));
  }

  function fill(card) {
    const [search, choice, count, table, more, data] =
      ["input", "select", "output", "table", ".more", "script"].map((s) => card.querySelector(s));
    const [body, headings] = [table.tBodies[0], [...table.tHead.rows[0].cells]];
    const firstRows = card.dataset.rows / (isPhone ? 2 : 1);
    const rows = JSON.parse(data.textContent).map((cells) => ({
      cells,
      words: cells.flatMap(texts).join(" ").toLowerCase(),
    }));

    // A choice other than the first two is one of the notes, or the verdict that stands before them.
    function isChosen({ cells }) {
      const { alerts, notes } = cells.at(-1);
      if (choice.value === "attention") return alerts.length > 0;
      return ["all", cells.at(-2), ...notes].includes(choice.value);
    }

    function show(limit = firstRows) {
      const terms = search.value.toLowerCase().split(/\s+/);
      const found = rows.filter((row) => isChosen(row) && terms.every((t) => row.words.includes(t)));
      const made = ({ cells }) => element("tr", {}, ...cells.map((c) => tableCell(c, card.dataset.root)));
      body.replaceChildren(...found.slice(0, limit).map(made));
      label(table);
      count.value = `${body.rows.length.toLocaleString("en")} of ${found.length.toLocaleString("en")}`;
      more.hidden = found.length <= limit;
    }

    function sortBy(heading, descending = heading.getAttribute("aria-sort") === "ascending") {
      card.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
      for (const row of rows) row.key = sortKey(row.cells[heading.cellIndex]);
      rows.sort(({ key: a }, { key: b }) => {
        // A missing value goes last, whichever the direction.
        if (a === null || b === null) return (a === null) - (b === null);
        return (descending ? -1 : 1) * (typeof a === "number" ? a - b : collator.compare(a, b));
      });
      show();
    }

    for (const heading of headings) {
      heading.replaceChildren(element("button", { onclick: () => sortBy(heading) }, heading.textContent));
    }
    for (const link of document.querySelectorAll(`[data-show][href="#${card.closest("section").id}"]`)) {
      link.addEventListener("click", () => {
        [search.value, choice.value] = ["", link.dataset.show];
        show();
      });
    }
    search.addEventListener("input", () => show());
    choice.addEventListener("change", () => show());
    more.addEventListener("click", () => show(body.rows.length + MORE_ROWS));
    // Going back to the page restores the controls without an input event.
    addEventListener("pageshow", () => show(Math.max(body.rows.length, firstRows)));
    const { first } = card.dataset;
    sortBy(headings.find((each) => each.textContent === first.replace(/^-/, "")), first.startsWith("-"));
  }

  document.querySelectorAll(".data-table").forEach(fill);
  document.querySelectorAll("table.stacked").forEach(label);
})();
