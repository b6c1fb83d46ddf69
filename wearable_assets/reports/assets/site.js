// What every page does: the menu, and tables that sort, filter and fit the screen. Users' text is only ever set as text.
"use strict";

const ROWS_AT_FIRST = 30;
const ROWS_WORTH_SEARCHING = 12;
const NO_VALUE = "–";

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function hashParameters() {
  return new URLSearchParams(location.hash.slice(1));
}

/** A table that is wider than its place becomes one card a row, so that no column is out of sight. */
function fitToScreen(listing, names, rows) {
  for (const row of rows) {
    [...row.cells].forEach((cell, column) => {
      cell.dataset.label = names[column];
      cell.classList.toggle("blank", cell.textContent === "" || cell.textContent === NO_VALUE);
    });
  }
  const fit = () => {
    listing.classList.remove("cards");
    listing.classList.toggle("cards", listing.scrollWidth > listing.clientWidth + 1);
  };
  addEventListener("resize", fit);
  listing.closest("details")?.addEventListener("toggle", fit);
  return fit;
}

/** Numbers by their size, and texts so that week2 comes before week10. Cells without a value come last either way. */
function sorted(rows, column, direction) {
  const words = new Intl.Collator("en", { numeric: true });
  return [...rows].sort((first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[column].textContent);
    if (a === NO_VALUE || b === NO_VALUE) return (a === NO_VALUE) - (b === NO_VALUE);
    const difference = Number(a.replaceAll(",", "")) - Number(b.replaceAll(",", ""));
    return direction * (Number.isNaN(difference) ? words.compare(a, b) : difference);
  });
}

function enliven(listing) {
  const table = listing.querySelector("table");
  const headings = [...table.tHead.rows[0].cells];
  const names = headings.map((heading) => heading.textContent);
  let rows = [...table.tBodies[0].rows];
  const fit = fitToScreen(listing, names, rows);
  if (rows.length < ROWS_WORTH_SEARCHING && !table.querySelector("[data-filter]")) return fit();

  const search = element("input", { type: "search", oninput: show });
  const filters = headings.filter((heading) => "filter" in heading.dataset).map(({ cellIndex: column }) => {
    const values = [...new Set(sorted(rows, column, 1).map((row) => row.cells[column].textContent))];
    const options = values.map((value) => new Option(value, value, false, value === hashParameters().get(names[column])));
    return { column, choice: element("select", { onchange: show }, new Option("all", ""), ...options) };
  });
  const orders = names.flatMap((name, column) => [new Option(`${name} ▲`, `${column} 1`), new Option(`${name} ▼`, `${column} -1`)]);
  const order = element("select", { onchange: () => order.value && sort(...order.value.split(" ").map(Number)) }, new Option("", ""), ...orders);
  const count = element("output");
  const more = element("button", { type: "button", onclick: () => { most = Infinity; show(); } });
  let most = ROWS_AT_FIRST;

  function show() {
    const words = search.value.toLowerCase().split(/\s+/);
    let found = 0;
    for (const row of rows) {
      const texts = [...row.cells].map((cell) => cell.textContent);
      const all = texts.join(" ").toLowerCase();
      const chosen = filters.every(({ column, choice }) => !choice.value || texts[column] === choice.value);
      row.hidden = !(chosen && words.every((word) => all.includes(word)));
      row.classList.toggle("beyond", !row.hidden && ++found > most);
    }
    count.textContent = found === rows.length ? `${found} ${found === 1 ? "row" : "rows"}` : `${found} of ${rows.length} rows`;
    Object.assign(more, { hidden: found <= most, textContent: `Show all ${found} rows` });
    fit();
  }

  function sort(column, direction) {
    rows = sorted(rows, column, direction);
    table.tBodies[0].append(...rows);
    headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    headings[column].setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    show();
  }

  headings.forEach((heading, column) => {
    const onclick = () => sort(column, heading.getAttribute("aria-sort") === "ascending" ? -1 : 1);
    heading.replaceChildren(element("button", { type: "button", title: "Sort by this column", onclick }, names[column]));
  });
  table.caption.append(element(
    "div", { className: "controls" },
    element("label", {}, "Search", search),
    ...filters.map(({ column, choice }) => element("label", {}, names[column], choice)),
    element("label", { className: "sort-by" }, "Sort by", order),
    count,
  ));
  table.after(element("div", { className: "controls" }, more));
  show();
}

/** A link to a folded chapter opens it. */
function unfold() {
  const chapter = document.getElementById(location.hash.slice(1));
  if (chapter?.tagName === "DETAILS") chapter.open = true;
}

document.querySelectorAll(".listing").forEach(enliven);
document.getElementById("release").textContent = RELEASE ? `Release ${RELEASE}.` : "";
const menuButton = document.getElementById("menu-button");
if (menuButton) {
  menuButton.hidden = false;
  menuButton.onclick = () => menuButton.setAttribute("aria-expanded", menuButton.getAttribute("aria-expanded") === "false");
}
unfold();
addEventListener("hashchange", unfold);
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((chapter) => { chapter.open = true; }));
