// The table of all inverters. Only the rows in view are made, so a large fleet stays quick.
"use strict";

(() => {
  const section = document.getElementById("inverters");
  const [search, choice, count, body, more, data] =
    ["input", "select", "output", "tbody", ".more", "script"].map((s) => section.querySelector(s));
  const FIRST_ROWS = 25;
  const MORE_ROWS = 200;
  const collator = new Intl.Collator("en", { numeric: true });

  const rows = JSON.parse(data.textContent).map(
    ([page, name, site, brand, zone, rate, rateText, interval, months, alerts, marks]) => ({
      page, name, site, brand, zone, rate, rateText, interval, months, alerts, marks,
      words: [name, site, brand, zone, ...alerts, ...marks].join(" ").toLowerCase(),
    }),
  );
  const choices = {
    all: () => true,
    attention: (row) => row.alerts.length > 0,
    unrated: (row) => row.rate === null,
  };

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children); // Strings go in as text, never as HTML.
    return made;
  }

  function tableRow(row) {
    const cell = (...children) => element("td", {}, ...children);
    const number = (text) => element("td", { className: "number" }, text);
    const tags = (labels, className) => labels.map((label) => element("span", { className }, label));
    return element(
      "tr", {},
      cell(element("a", { href: row.page }, row.name)),
      number(row.rateText), number(row.interval),
      cell(row.site), cell(row.brand), cell(row.zone),
      number(row.months ?? "–"),
      cell(...tags(row.alerts, "tag alert"), ...tags(row.marks, "tag")),
    );
  }

  function show(limit = FIRST_ROWS) {
    const terms = search.value.toLowerCase().split(/\s+/);
    const found = rows
      .filter(choices[choice.value])
      .filter((row) => terms.every((term) => row.words.includes(term)));
    body.replaceChildren(...found.slice(0, limit).map(tableRow));
    count.value = `${body.rows.length.toLocaleString("en")} of ${found.length.toLocaleString("en")}`;
    more.hidden = found.length <= limit;
  }

  function sortBy(button) {
    const heading = button.parentElement;
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    section.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const field = button.dataset.sort;
    rows.sort(({ [field]: a }, { [field]: b }) => {
      // A missing value goes last, whichever the direction.
      if (a === null || b === null) return (a === null) - (b === null);
      return sign * (typeof a === "number" ? a - b : collator.compare(a, b));
    });
    show();
  }

  for (const button of section.querySelectorAll("[data-sort]")) {
    button.addEventListener("click", () => sortBy(button));
  }
  for (const link of document.querySelectorAll("[data-show]")) {
    link.addEventListener("click", () => {
      [search.value, choice.value] = ["", link.dataset.show];
      show();
    });
  }
  search.addEventListener("input", () => show());
  choice.addEventListener("change", () => show());
  more.addEventListener("click", () => show(body.rows.length + MORE_ROWS));
  // Going back to the page restores the controls without an input event.
  addEventListener("pageshow", () => show(Math.max(body.rows.length, FIRST_ROWS)));
  sortBy(section.querySelector("[data-sort=rate]"));
})();
