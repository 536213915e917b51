// Axes, lines and dots in SVG, at the size that a figure has on the screen.
"use strict";
const byId = (id) => document.getElementById(id);
const HEIGHT = 190;
const RED = "#D7191C";

function add(parent, tag, attributes, text) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

// Up to about `count` round numbers between the two, with their labels.
function ticks([low, high], count) {
  const rough = (high - low) / count;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough);
  const found = [];
  for (let k = Math.ceil(low / step); k * step <= high && found.length < 12; k += 1) {
    const value = Number((k * step).toPrecision(14));
    const plain = value.toLocaleString("en", { maximumSignificantDigits: 14 });
    const short = value.toExponential();
    found.push([value, plain.length > short.length + 3 ? short : plain]);
  }
  return found;
}

class Chart {
  // `x` and `y` are the ranges. With no `yTicks`, that axis has no numbers.
  constructor(id, caption, x, y, { yTicks = true, xName = "" } = {}) {
    const figure = byId(id);
    figure.replaceChildren();
    figure.appendChild(document.createElement("figcaption")).textContent = caption;
    const width = figure.clientWidth;
    const vertical = yTicks ? ticks(y, 5) : [];
    const left = 8 + 6.5 * Math.max(0, ...vertical.map(([, text]) => text.length));
    const [right, top, bottom] = [width - 8, 4, HEIGHT - 32];
    this.x = (value) => left + ((value - x[0]) / (x[1] - x[0])) * (right - left);
    this.y = (value) => bottom - ((value - y[0]) / (y[1] - y[0])) * (bottom - top);
    this.svg = add(figure, "svg", { width, height: HEIGHT, role: "img", "aria-label": caption });
    const frame = { x: left, y: top, width: Math.max(0, right - left), height: bottom - top };
    add(this.svg, "rect", { ...frame, class: "frame" });
    const longest = Math.max(3, ...ticks(x, 4).map(([, text]) => text.length));
    for (const [value, text] of ticks(x, Math.max(2, (right - left) / (9 * longest + 20)))) {
      const anchor = this.x(value) > width - 3.5 * text.length ? "end" : "middle";
      add(this.svg, "text", { x: this.x(value), y: bottom + 14, "text-anchor": anchor }, text);
    }
    for (const [value, text] of vertical) {
      add(this.svg, "text", { x: left - 4, y: Math.max(10, this.y(value) + 4), "text-anchor": "end" }, text);
    }
    add(this.svg, "text", { x: (left + right) / 2, y: HEIGHT - 3, "text-anchor": "middle" }, xName);
  }

  // A NaN breaks the line. `as` is "line" or "dots".
  draw(xs, ys, style, as = "line") {
    let path = "";
    let joined = false;
    xs.forEach((x, k) => {
      const missing = Number.isNaN(x + ys[k]);
      if (!missing) {
        const point = `${this.x(x).toFixed(1)} ${this.y(ys[k]).toFixed(1)}`;
        path += as === "dots" ? `M${point}h0` : `${joined ? "L" : "M"}${point}`;
      }
      joined = !missing;
    });
    add(this.svg, "path", { d: path, ...style });
  }
}
