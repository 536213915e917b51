// The plots of the chosen parameter, and the switches of the chains.
const plots = JSON.parse(byId("plots").textContent);
const { columns, beyond } = JSON.parse(byId("data").textContent);
const chosen = { row: plots.first[0], partner: plots.first[1] };
const anyBlamed = plots.chains.some((chain) => chain.blamed);
const visible = plots.chains.map(() => true);
const sequence = (count, at) => Array.from({ length: count }, (_, k) => at(k));

// A parameter's data, in the order that _explorer.py packs it.
function unpack(row) {
  if (!(row in plots.details)) return null;
  const [level, low, high, from, to, tallest, lagStep, settled, text] = plots.details[row];
  const tier = plots.tiers[level];
  const bytes = atob(text);
  let at = 0;
  const next = (size) => {
    const whole = bytes.charCodeAt(at) + (size > 1 ? 256 * bytes.charCodeAt(at + 1) : 0);
    at += size;
    return whole === 256 ** size - 1 ? NaN : whole / (256 ** size - 2);
  };
  const block = (count, size, scale) => plots.chains.map(() => sequence(count, () => scale(next(size))));
  const [bins, rankBins, lags] = plots.sizes;
  return {
    tier, lagStep, settled, tallest, range: [low, high], middle: [from, to],
    values: block(tier.numbers[0].length, tier.size, (share) => low + share * (high - low)),
    density: block(bins, 1, (root) => root * root),
    ranks: block(rankBins, 1, (share) => share * tallest),
    lags: block(lags, 1, (share) => 2 * share - 1),
  };
}

// Calls `draw(chain, style)` for each visible chain: those to blame last, so that they are on top.
function eachChain(width, draw) {
  const shown = plots.chains.map((_, c) => c).filter((c) => visible[c]);
  const crowded = shown.length > 8;
  for (const c of shown.sort((a, b) => plots.chains[a].blamed - plots.chains[b].blamed)) {
    const { colour, blamed } = plots.chains[c];
    const stroke = crowded && anyBlamed && !blamed ? "#8C8C8C" : colour;
    const opacity = crowded && !blamed ? 0.3 : 0.85;
    draw(c, { stroke, opacity, "stroke-width": width, "data-chain": c });
  }
}

const DIVERGENT = { stroke: RED, "stroke-width": 5.5, class: "divergent" };
const pick = (values, places) => places.map((k) => values[k]);

function drawTrace(data) {
  const { numbers, divergent } = data.tier;
  const first = Math.min(...numbers.map((own) => own[0]));
  const span = [first, Math.max(first + 1, ...numbers.map((own) => own.at(-1)))];
  const marked = divergent.flat().length;
  let caption = "Trace";
  if (marked) caption += `, with ${marked.toLocaleString("en")} of ${plots.divergences.toLocaleString("en")} divergences in red`;
  if (plots.cut) caption += `; the advised burn-in is shaded${data.settled ? ", and runs off the scale" : ""}`;
  const chart = new Chart("trace", caption, span, data.range, { xName: plots.noun });
  if (plots.cut) {
    const [x, y] = [chart.x(span[0]), chart.y(data.range[1])];
    add(chart.svg, "rect", { x, y, width: Math.max(1, chart.x(plots.cut) - x), height: chart.y(data.range[0]) - y, fill: "#E4E4E4" });
  }
  eachChain(0.8, (c, style) => chart.draw(numbers[c], data.values[c], style));
  eachChain(0, (c) => chart.draw(pick(numbers[c], divergent[c]), pick(data.values[c], divergent[c]), DIVERGENT, "dots"));
}

function drawDensity(data) {
  const [from, to] = data.middle;
  const chart = new Chart("density", "Density", data.middle, [0, 1.05], { yTicks: false, xName: "value" });
  const centres = data.density[0].map((_, k, all) => from + ((k + 0.5) * (to - from)) / all.length);
  eachChain(1.5, (c, style) => chart.draw(centres, data.density[c], style));
  eachChain(0, (c) => {
    const xs = pick(data.values[c], data.tier.divergent[c]).filter((x) => x >= from && x <= to);
    chart.draw(xs, xs.map(() => 0.02), { ...DIVERGENT, "stroke-width": 4 }, "dots");
  });
}

function drawRanks(data) {
  const bins = data.ranks[0].length;
  const chart = new Chart("ranks", "Ranks: flat if the chains agree", [0, 1], [0, 1.05 * data.tallest * bins], { xName: "fractional rank" });
  const edges = sequence(2 * bins, (k) => Math.ceil(k / 2) / bins);
  chart.draw([0, 1], [1, 1], { class: "guide" });
  eachChain(1.5, (c, style) => chart.draw(edges, data.ranks[c].flatMap((share) => [share * bins, share * bins]), style));
}

function drawAutocorrelation(data) {
  const lags = data.lags[0].map((_, k) => k * data.lagStep);
  const lowest = Math.min(-0.2, ...data.lags.flat().filter((value) => value < 0));
  const chart = new Chart("autocorrelation", "Autocorrelation", [0, lags.at(-1)], [lowest, 1], { xName: "lag" });
  chart.draw([0, lags.at(-1)], [0, 0], { class: "guide" });
  eachChain(1.5, (c, style) => chart.draw(lags, data.lags[c], style));
}

function drawPair(data) {
  const other = chosen.partner === chosen.row ? null : unpack(chosen.partner);
  if (!other) {
    byId("pair").textContent = "For a pair plot, choose “pair” in another row that has plots.";
    return;
  }
  // A coarse parameter has only some of a fine one's draws.
  const tier = data.tier.inFine ? data.tier : other.tier;
  const shared = (own, c) => (own.tier === tier ? own.values[c] : pick(own.values[c], tier.inFine[c]));
  const [xName, yName] = [columns.name[chosen.partner], columns.name[chosen.row]];
  const chart = new Chart("pair", `${yName} against ${xName}`, other.range, data.range, { xName });
  eachChain(2.2, (c, style) => chart.draw(shared(other, c), shared(data, c), { ...style, opacity: 0.7 * style.opacity }, "dots"));
  eachChain(0, (c) => chart.draw(pick(shared(other, c), tier.divergent[c]), pick(shared(data, c), tier.divergent[c]), DIVERGENT, "dots"));
}

function explore() {
  const data = unpack(chosen.row);
  const name = columns.name[chosen.row];
  const figures = `R-hat ${columns.rhat[chosen.row]}, bulk ESS ${columns.ess_bulk[chosen.row]}`;
  byId("chosen").textContent = data ? `${name}: ${figures}` : `${name} has no plots here. Make a report with --select for it.`;
  byId("charts").hidden = !data;
  if (data) for (const draw of [drawTrace, drawPair, drawDensity, drawRanks, drawAutocorrelation]) draw(data);
}

const boxes = plots.chains.map((chain, c) => {
  const label = byId("chains").appendChild(document.createElement("label"));
  const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: true });
  box.onchange = () => {
    visible[c] = box.checked;
    explore();
  };
  box.style.accentColor = label.style.borderColor = chain.colour;
  label.append(box, chain.name);
  return box;
});
if (boxes.length > 8) {
  for (const [text, on] of [["None", false], ["All", true]]) {
    const button = Object.assign(document.createElement("button"), { textContent: text });
    button.onclick = () => {
      boxes.forEach((box, c) => { box.checked = visible[c] = on; });
      explore();
    };
    byId("chains").prepend(button);
  }
}
const blamed = plots.chains.filter((chain) => chain.blamed).map((chain) => chain.name);
if (anyBlamed) byId("toggles").firstChild.textContent += `; in colour: ${blamed.slice(0, 8).join(", ")}`;
byId("toggles").open = boxes.length <= 8;
byId("notice").textContent = plots.notice;
addEventListener("resize", explore);
explore();
