"use strict";
// Names reach the page only as text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const [BLUE, BAND, INK, ORANGE, GREEN, GREY, PURPLE] = ["#0b62b0", "#c5dcf2", "#1c2430", "#d55e00", "#008a63", "#8b95a1", "#9a4fb5"];
const HEIGHT = 250, LEFT = 94, RIGHT = 40, TOP = 10, BOTTOM = 40;
const SLOTS = 1440 / data.minutes, WINDOW = SLOTS > 1 ? 14 * SLOTS : 120, COLOURS = { streamgain: BLUE, control: PURPLE, "target model": ORANGE, "river BLR": GREEN, yesterday: GREY };
const byId = (id) => document.getElementById(id);
const dateOf = (day) => new Date(day * 864e5).toISOString().slice(0, 10);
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

// Axes and a legend. The x ticks are [value, label] pairs; the y ticks span the axis.
// A line breaks where two points are over `reach` apart.
function chart(id, { legend, xTicks, xTitle, yTicks, yTitle, scale = (y) => y, yLabel = number, reach = 1 }) {
  const holder = byId(id), width = Math.max(holder.clientWidth, 360);
  holder.replaceChildren();
  const key = add(holder, "div", { class: "legend" });
  for (const [label, colour] of Object.entries(legend)) {
    const entry = add(key, "span", {}, label);
    entry.prepend(add(entry, "i", { style: `background:${colour}` }));
  }
  const svg = add(holder, "svg", { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": `${yTitle} against ${xTitle}` });
  const [x0, x1, y0, y1] = [xTicks[0][0], xTicks.at(-1)[0], scale(yTicks[0]), scale(yTicks.at(-1))];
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
      d: runs(xs, lows).map((run) => `M${[...run.map((i) => point(xs[i], lows[i])), ...run.reverse().map((i) => point(xs[i], highs[i]))].join("L")}Z`).join(""),
      fill: BAND, stroke: BAND,
    }),
  };
}

function daysOf(series) {
  let tick = series.first;
  return series.steps.map((step) => (tick += step) / SLOTS);
}

function dateTicks(days) {
  const first = Math.floor(days[0]), span = Math.ceil(days.at(-1)) - first, count = Math.max(Math.min(span, 5), 1);
  return Array.from({ length: count + 1 }, (_, i) => first + Math.round((i * span) / count)).map((day) => [day, dateOf(day)]);
}

function drawSeries() {
  const series = data.series[byId("series").value], all = daysOf(series);
  const [from, to] = byId("window").value.split(",").map(Number);
  const [days, load, forecast, low, high] = [all, series.load, series.forecast, series.low, series.high].map((values) => values.slice(from, to));
  const seen = [...load, ...forecast], least = Math.min(...seen), most = Math.max(...seen), room = (most - least) / 2;
  const yTicks = roundTicks(Math.max(Math.min(least, ...low), least - room), Math.min(Math.max(most, ...high), most + room));
  const plot = chart("load", { legend: { load: INK, forecast: BLUE, "90% interval": BAND }, xTicks: dateTicks(days), xTitle: "date", yTicks, yTitle: "load", reach: 1.5 / SLOTS });
  plot.band(days, low, high);
  plot.line(days, forecast, BLUE, 1.5);
  plot.line(days, load, INK, 1.2);

  if (data.hours) drawProfile(days, [load, forecast, low, high]);

  byId("shown").textContent = series.name;
  const found = [...series.findings].map(Number), rows = [...new Set(found)].sort().reverse();
  const yLabel = (row) => data.findings[rows[row]] ?? "", legend = { "fine-tuned model chosen": BLUE, "target model chosen": ORANGE };
  const test = chart("test", { legend, xTicks: dateTicks(all), xTitle: "date", yTicks: [-0.5, ...rows.keys(), rows.length - 0.5], yTitle: "finding", yLabel });
  for (const [flag, colour] of [["1", BLUE], ["0", ORANGE]]) test.marks(all, found.map((finding, i) => (series.borrowed[i] === flag ? rows.indexOf(finding) : null)), colour);
}

const HOUR_AXIS = { xTicks: [0, 3, 6, 9, 12, 15, 18, 21, 24].map((hour) => [hour, `${String(hour).padStart(2, "0")}:00`]), xTitle: "time of day" };

function drawProfile(days, columns) {
  const hours = Array.from({ length: SLOTS }, (_, slot) => ((slot + 0.5) * 24) / SLOTS);
  const [load, forecast, low, high] = columns.map((values) => {
    const groups = hours.map(() => []);
    values.forEach((value, i) => groups.at(Math.round(days[i] * SLOTS) % SLOTS).push(value));
    return groups.map((group) => (group.length ? group.reduce((a, b) => a + b) / group.length : null));
  });
  const seen = [...load, ...low, ...high].filter((value) => value !== null), legend = { load: INK, forecast: BLUE, "90% interval": BAND };
  const plot = chart("profile", { ...HOUR_AXIS, legend, yTicks: roundTicks(Math.min(...seen), Math.max(...seen)), yTitle: "mean load" });
  plot.band(hours, low, high);
  plot.line(hours, forecast, BLUE, 2);
  plot.line(hours, load, INK, 1.5);
}

function drawByHour() {
  byId("within").hidden = false;
  const hours = Array.from({ length: 24 }, (_, hour) => hour + 0.5);
  drawErrors("hours", HOUR_AXIS, hours, data.hours.errors);
  drawCoverage("hours-covered", HOUR_AXIS, hours, data.hours.coverage);
}

function chooseSeries() {
  const days = daysOf(data.series[byId("series").value]), menu = byId("window");
  menu.replaceChildren();
  for (let i = 0; i < days.length && days.length > WINDOW; i += WINDOW) {
    menu.add(new Option(`${dateOf(days[i])} to ${dateOf(days[Math.min(i + WINDOW, days.length) - 1])}`, `${i},${i + WINDOW}`));
  }
  menu.add(new Option("all", `0,${days.length}`));
  drawSeries();
}

function drawSaved() {
  const { age, saved, margin } = data.saved;
  const [low, high] = [-1, 1].map((sign) => saved.map((value, i) => (margin[i] === null ? null : value + sign * margin[i])));
  const room = 2 * Math.max(1, ...saved.map(Math.abs)), yTicks = roundTicks(Math.max(Math.min(0, ...saved, ...low), -room), Math.min(Math.max(0, ...saved, ...high), room));
  const xTicks = roundTicks(0, Math.max(5, ...age)).map((day) => [day, number(day)]);
  const plot = chart("saved", { legend: { saved: BLUE, "95% interval": BAND }, xTicks, xTitle: "days of history", yTicks, yTitle: "days' worth of error", reach: Infinity });
  plot.band(age, low, high);
  plot.rule(0, INK, "4 3");
  plot.line(age, saved, BLUE, 2);
}

function drawByAge() {
  drawSaved();
  const xs = data.spans.map((_, i) => i), axis = { xTicks: data.spans.map((span, i) => [i, span]), xTitle: "days of history" };
  drawErrors("errors", axis, xs, data.errors);
  drawCoverage("coverage", axis, xs, data.coverage);
  if (data.hours) drawByHour();
}

function drawErrors(id, axis, xs, byModel) {
  const curves = Object.entries(byModel);
  const values = curves.flatMap(([, errors]) => errors).filter((value) => value > 0);
  const steps = [-3, -2, -1, 0, 1, 2, 3, 4, 5, 6].flatMap((power) => [1, 2, 5].map((factor) => factor * 10 ** power));
  const shown = steps.filter((_, i) => steps[i + 1] > Math.min(...values) && (steps[i - 1] ?? 0) < Math.max(...values));
  const legend = Object.fromEntries(curves.map(([name]) => [name, COLOURS[name]]));
  const errors = chart(id, { ...axis, legend, yTicks: shown.length > 1 ? shown : [1, 10], yTitle: "RMSE, % (log scale)", scale: Math.log });
  curves.map(([name, own]) => [own, COLOURS[name]]).reverse().forEach(([own, colour]) => {
    errors.line(xs, own, colour, colour === BLUE ? 2.5 : 1.5);
    errors.dots(xs, own, colour, 6);
  });
}

function drawCoverage(id, axis, xs, shares) {
  const coverage = chart(id, { ...axis, legend: { "within the interval": BLUE, "the aim": INK }, yTicks: roundTicks(Math.min(75, ...shares.filter((share) => share !== null)), 100), yTitle: SLOTS > 1 ? "% of steps" : "% of days" });
  coverage.rule(90, INK, "4 3");
  coverage.line(xs, shares, BLUE, 2);
  coverage.dots(xs, shares, BLUE, 6);
}

const COLUMNS = ["series", "days", "first month", ...Object.keys(data.errors), "fine-tuned %", "covered %"];
const MOST_ROWS = 2000, collator = new Intl.Collator("en", { numeric: true });
let order = data.series.map((_, i) => i);

function drawTable() {
  const wanted = byId("find").value.toLowerCase(), body = byId("table").tBodies[0];
  const rows = order.filter((i) => data.series[i].name.toLowerCase().includes(wanted));
  byId("found").textContent = `${number(Math.min(rows.length, MOST_ROWS))} of ${number(order.length)} series`;
  body.replaceChildren();
  for (const i of rows.slice(0, MOST_ROWS)) {
    const { name, figures, steps } = data.series[i], row = add(body, "tr"), cell = add(row, "td", {}, steps ? "" : name);
    if (steps) add(cell, "button", {}, name).onclick = () => {
      byId("series").value = i;
      chooseSeries();
      byId("series").scrollIntoView();
    };
    figures.forEach((value, j) => add(row, "td", {}, value?.toFixed(j === 0 ? 0 : j < 7 ? 2 : 1) ?? ""));
  }
}

const heads = add(byId("table").tHead, "tr");
COLUMNS.forEach((title, column) => {
  const head = add(heads, "th");
  add(head, "button", {}, title).onclick = () => {
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1, figure = (i) => data.series[i].figures[column - 1];
    for (const other of heads.children) other.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    order.sort((a, b) => sign * (column ? figure(a) - figure(b) : collator.compare(data.series[a].name, data.series[b].name)));
    drawTable();
  };
});
data.series.forEach((series, i) => series.steps && byId("series").add(new Option(series.name, i)));
byId("series").onchange = chooseSeries;
byId("window").onchange = drawSeries;
byId("find").oninput = drawTable;
window.onresize = () => { drawSeries(); drawByAge(); };
drawByAge();
chooseSeries();
drawTable();
