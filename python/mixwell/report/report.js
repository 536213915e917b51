// The table of parameters. Only one page of rows is ever in the document.
"use strict";
const PAGE = 50;
const byId = (id) => document.getElementById(id);
const columns = JSON.parse(byId("data").textContent);
const keys = Object.keys(columns);
const textKeys = ["name", "flags", "findings"].filter((key) => key in columns);
const searchable = columns.name.map((_, row) =>
  textKeys.map((key) => columns[key][row]).join("\n").toLowerCase());
const order = columns.name.map((_, row) => row);
let shown = order;
let first = 0;

function draw() {
  const body = document.querySelector("tbody");
  body.replaceChildren();
  for (const row of shown.slice(first, first + PAGE)) {
    const line = body.insertRow();
    for (const key of keys) {
      const cell = line.insertCell();
      cell.textContent = columns[key][row];
      if (textKeys.includes(key)) Object.assign(cell, { className: "text", title: cell.textContent });
    }
  }
  const last = Math.min(first + PAGE, shown.length);
  const [from, to, all] = [first + 1, last, shown.length].map((n) => n.toLocaleString("en"));
  byId("count").textContent = shown.length ? `${from} to ${to} of ${all}` : "No parameter matches";
  byId("previous").disabled = first === 0;
  byId("next").disabled = last === shown.length;
}

function filter() {
  const text = byId("filter").value.trim().toLowerCase();
  shown = order.filter((row) => searchable[row].includes(text));
  first = 0;
  draw();
}

// Numbers within text sort by value. NaN and empty cells come last in either direction.
function sortValue(key, text) {
  if (!textKeys.includes(key)) return text === "nan" ? null : Number(text.replace("inf", "Infinity"));
  return text.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(12, "0")) || null;
}

function sort(key, header) {
  const descending = header.ariaSort ? header.ariaSort === "ascending" : key === "rhat";
  for (const other of header.parentNode.children) other.ariaSort = null;
  header.ariaSort = descending ? "descending" : "ascending";
  const values = columns[key].map((text) => sortValue(key, text));
  order.sort((a, b) => {
    const [x, y] = [values[a], values[b]];
    if (x === y) return a - b;
    if (x === null || y === null) return x === null ? 1 : -1;
    return x < y === descending ? 1 : -1;
  });
  filter();
}

const head = document.querySelector("thead").insertRow();
for (const key of keys) {
  const header = head.appendChild(document.createElement("th"));
  if (textKeys.includes(key)) header.className = "text";
  header.appendChild(document.createElement("button")).textContent = key;
  header.onclick = () => sort(key, header);
}
byId("filter").oninput = filter;
byId("previous").onclick = () => { first -= PAGE; draw(); };
byId("next").onclick = () => { first += PAGE; draw(); };
sort("rhat", head.children[keys.indexOf("rhat")]);
