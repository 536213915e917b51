// The table of parameters. Only one page of rows is ever in the document.
const PAGE = 50;
const keys = Object.keys(columns);
const textKeys = ["name", "flags", "findings"].filter((key) => key in columns);
const searchable = columns.name.map((_, row) =>
  textKeys.map((key) => columns[key][row]).join("\n").toLowerCase());
const marked = Object.fromEntries(Object.entries(beyond).map(([key, rows]) => [key, new Set(rows)]));
const order = columns.name.map((_, row) => row);
let shown = order;
let first = 0;

const body = byId("parameters").tBodies[0];

function showChoice() {
  for (const line of body.rows) {
    const [name, pair] = line.querySelectorAll("button");
    line.classList.toggle("chosen", line.row === chosen.row);
    name.ariaPressed = line.row === chosen.row;
    pair.ariaPressed = line.row === chosen.partner;
  }
}

function choose(change) {
  // Choosing the partner's row swaps the two, so that there still is a pair.
  if (change.row === chosen.partner) chosen.partner = chosen.row;
  Object.assign(chosen, change);
  showChoice();
  explore();
}

function addRow(row) {
  const line = Object.assign(body.insertRow(), { row });
  const name = line.insertCell().appendChild(document.createElement("button"));
  Object.assign(name, { className: "text", textContent: columns.name[row], title: columns.name[row] });
  const pair = line.insertCell().appendChild(document.createElement("button"));
  Object.assign(pair, { className: "pair", textContent: "pair", ariaLabel: `pair with ${columns.name[row]}` });
  for (const key of keys.slice(1)) {
    const cell = line.insertCell();
    cell.textContent = columns[key][row];
    if (textKeys.includes(key)) Object.assign(cell, { className: "text", title: cell.textContent });
    if (marked[key]?.has(row)) cell.className = "beyond";
  }
  line.onclick = (event) => {
    choose(event.target === pair ? { partner: row } : { row });
    // A click of the keyboard has no count, and its user keeps the place in the table.
    if (event.detail) byId("chosen").scrollIntoView({ block: "nearest" });
  };
}

function draw() {
  body.replaceChildren();
  shown.slice(first, first + PAGE).forEach(addRow);
  showChoice();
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

const head = byId("parameters").tHead.insertRow();
for (const key of keys) {
  const header = head.appendChild(document.createElement("th"));
  if (textKeys.includes(key)) header.className = "text";
  header.appendChild(document.createElement("button")).textContent = key;
  header.onclick = () => sort(key, header);
  if (key === "name") head.appendChild(document.createElement("th")).ariaLabel = "pair";
}
byId("filter").oninput = filter;
byId("previous").onclick = () => { first -= PAGE; draw(); };
byId("next").onclick = () => { first += PAGE; draw(); };
body.onkeydown = (event) => {
  const line = event.target.closest("tr");
  const next = { ArrowDown: line.nextSibling, ArrowUp: line.previousSibling }[event.key];
  if (!next) return;
  event.preventDefault();
  next.querySelector("button").focus();
  choose({ row: next.row });
};
sort("rhat", head.children[keys.indexOf("rhat") + 1]);
