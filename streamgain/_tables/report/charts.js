"use strict";
// Axes and marks in SVG. Names reach the page only as text nodes.
const [BLUE, BAND, INK, ORANGE] = ["#0b62b0", "#c5dcf2", "#1c2430", "#d55e00"];
const HEIGHT = 250, LEFT = 94, RIGHT = 40, TOP = 10, BOTTOM = 40;
const byId = (id) => document.getElementById(id);
const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 6 });

function add(parent, tag, attributes = {}, text = "") {
  const space = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const node = parent.appendChild(document.createElementNS(space, tag));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

function roundTicks(low, high) {
  const rough = (high - low || Math.abs(high) || 1) / 5, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor(low / step), count = Math.max(Math.ceil(high / step) - first, 1);
  return Array.from({ length: count + 1 }, (_, i) => (first + i) * step);
}

// Axes and a legend. Its entries are [label, colour] pairs, and the x ticks [value, label] pairs.
// The ticks span the axes, with `pad` to spare at each end of x.
// A line breaks where two points are over `reach` apart.
function chart(id, { legend, xTicks, xTitle, yTicks, yTitle, scale = (y) => y, yLabel = number, reach = 1, pad = 0 }) {
  const holder = byId(id), width = Math.max(holder.clientWidth, 360);
  holder.replaceChildren();
  const key = add(holder, "div", { class: "legend" });
  for (const [label, colour] of legend) {
    const entry = add(key, "span", {}, label);
    entry.prepend(add(entry, "i", { style: `background:${colour}` }));
  }
  const svg = add(holder, "svg", { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": `${yTitle} against ${xTitle}` });
  const [x0, x1, y0, y1] = [xTicks[0][0] - pad, xTicks.at(-1)[0] + pad, scale(yTicks[0]), scale(yTicks.at(-1))];
  const x = (value) => LEFT + ((value - x0) / (x1 - x0 || 1)) * (width - LEFT - RIGHT);
  const y = (value) => HEIGHT - BOTTOM - Math.min(Math.max((scale(value) - y0) / (y1 - y0), 0), 1) * (HEIGHT - TOP - BOTTOM);
  const rule = (value, stroke, dashes = "") => add(svg, "path", { d: `M${LEFT},${y(value)}H${width - RIGHT}`, stroke, "stroke-dasharray": dashes });
  for (const tick of yTicks) {
    rule(tick, "#e3e7ec");
    add(svg, "text", { x: LEFT - 6, y: y(tick) + 4, "text-anchor": "end" }, yLabel(tick));
  }
  const every = Math.ceil((xTicks.length * 70) / (width - LEFT));
  xTicks.forEach(([tick, label], i) => i % every || add(svg, "text", { x: x(tick), y: HEIGHT - 22, "text-anchor": "middle" }, label));
  add(svg, "text", { x: (width + LEFT - RIGHT) / 2, y: HEIGHT - 4, "text-anchor": "middle" }, xTitle);
  add(svg, "text", { transform: `translate(11,${(HEIGHT - BOTTOM + TOP) / 2}) rotate(-90)`, "text-anchor": "middle" }, yTitle);
  const point = (a, b) => `${x(a).toFixed(1)},${y(b).toFixed(1)}`;
  const runs = (xs, ys) => xs.reduce((all, a, i) => {
    if (ys[i] === null) return all;
    if (!all.length || a - xs[all.at(-1).at(-1)] > reach) all.push([]);
    all.at(-1).push(i);
    return all;
  }, []);
  const pen = (d, stroke, size) => add(svg, "path", { d, stroke, fill: "none", "stroke-width": size, "stroke-linecap": "round", "stroke-linejoin": "round" });
  return {
    rule,
    line: (xs, ys, colour, size) => pen(runs(xs, ys).map((run) => `M${run.map((i) => point(xs[i], ys[i])).join("L")}h0`).join(""), colour, size),
    dots: (xs, ys, colour, size) => pen(xs.map((a, i) => (ys[i] === null ? "" : `M${point(a, ys[i])}h0`)).join(""), colour, size),
    marks: (xs, ys, colour) => pen(xs.map((a, i) => (ys[i] === null ? "" : `M${point(a, ys[i])}m0,-9v18`)).join(""), colour, Math.min(Math.max(0.8 * (x(1) - x(0)), 0.7), 4)),
    band: (xs, lows, highs) => add(svg, "path", {
      d: runs(xs, lows.map((low, i) => (highs[i] === null ? null : low))).map((run) => `M${[...run.map((i) => point(xs[i], lows[i])), ...run.reverse().map((i) => point(xs[i], highs[i]))].join("L")}Z`).join(""),
      fill: BAND, stroke: BAND,
    }),
  };
}
