// The report's views, drawn with charts.js.
const data = JSON.parse(byId("data").textContent);
const SLOTS = 1440 / data.minutes, WINDOW = SLOTS > 1 ? 14 * SLOTS : 120;
const CHARTED = [...data.series, ...data.totals];
const WILD = 4;  // An axis of errors ends at about so many times streamgain's largest.
const dateOf = (day) => new Date(day * 864e5).toISOString().slice(0, 10);
const known = (...lists) => lists.flat().filter((value) => value !== null);
const least = (...lists) => known(...lists).reduce((a, b) => Math.min(a, b), Infinity);
const most = (...lists) => known(...lists).reduce((a, b) => Math.max(a, b), -Infinity);

function daysOf(series) {
  let tick = series.first;
  return series.steps.map((step) => (tick += step) / SLOTS);
}

function dateTicks(days) {
  const first = Math.floor(days[0]), span = Math.ceil(days.at(-1)) - first, count = Math.max(Math.min(span, 5), 1);
  return Array.from({ length: count + 1 }, (_, i) => first + Math.round((i * span) / count)).map((day) => [day, dateOf(day)]);
}

function drawLoads(id, axis, title, xs, [load, forecast, low, high, rival]) {
  const bottom = least(load, forecast), top = most(load, forecast), room = (top - bottom) / 2;
  const yTicks = roundTicks(Math.max(least(bottom, low, rival), bottom - room), Math.min(most(top, high, rival), top + room));
  const legend = [["load", INK], ["forecast", BLUE], ["90% interval", BAND], ...(data.curves.rival ? [data.curves.rival] : [])];
  const plot = chart(id, { ...axis, legend, yTicks, yTitle: data.unit ? `${title}, ${data.unit}` : title });
  plot.band(xs, low, high);
  if (data.curves.rival) plot.line(xs, rival, data.curves.rival[1], 1.2);
  plot.line(xs, forecast, BLUE, 1.6);
  plot.line(xs, load, INK, 1.2);
}

function drawSeries() {
  const series = CHARTED[byId("series").value], all = daysOf(series);
  const [from, to] = byId("window").value.split(",").map(Number);
  const [days, ...columns] = [all, series.load, series.forecast, series.low, series.high, series.rival ?? []].map((values) => values.slice(from, to));
  drawLoads("load", { xTicks: dateTicks(days), xTitle: "date", reach: 1.5 / SLOTS }, "load", days, columns);
  if (data.hours) drawProfile(days, columns);
  byId("tested").hidden = !series.findings;
  if (series.findings) drawTest(series, all);
}

function drawTest(series, days) {
  byId("shown").textContent = series.name;
  const found = [...series.findings].map(Number), rows = [...new Set(found)].sort().reverse();
  const yLabel = (row) => data.findings[rows[row]] ?? "", legend = [["fine-tuned model chosen", BLUE], ["target model chosen", ORANGE]];
  const test = chart("test", { legend, xTicks: dateTicks(days), xTitle: "date", yTicks: [-0.5, ...rows.keys(), rows.length - 0.5], yTitle: "finding", yLabel });
  for (const [flag, colour] of [["1", BLUE], ["0", ORANGE]]) test.marks(days, found.map((finding, i) => (series.borrowed[i] === flag ? rows.indexOf(finding) : null)), colour);
}

const HOUR_AXIS = { xTicks: [0, 3, 6, 9, 12, 15, 18, 21, 24].map((hour) => [hour, `${String(hour).padStart(2, "0")}:00`]), xTitle: "time of day" };

function drawProfile(days, columns) {
  const hours = Array.from({ length: SLOTS }, (_, slot) => ((slot + 0.5) * 24) / SLOTS);
  drawLoads("profile", HOUR_AXIS, "mean load", hours, columns.map((values) => {
    const groups = hours.map(() => []);
    values.forEach((value, i) => groups.at(Math.round(days[i] * SLOTS) % SLOTS).push(value));
    // A mean over only some of the days would not be comparable with the load's.
    return groups.map((group) => (group.length && !group.includes(null) ? group.reduce((a, b) => a + b) / group.length : null));
  }));
}

function chooseSeries() {
  const days = daysOf(CHARTED[byId("series").value]), menu = byId("window");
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
  const plot = chart("saved", { legend: [["saved", BLUE], ["95% interval", BAND]], xTicks, xTitle: "days of history", yTicks, yTitle: "days' worth of error", reach: Infinity });
  plot.band(age, low, high);
  plot.rule(0, INK, "4 3");
  plot.line(age, saved, BLUE, 2);
}

function drawViews() {
  const byLabel = (id, xTitle) => drawView(id, { xTicks: data[id].labels.map((label, i) => [i, label]), xTitle, pad: 0.3 }, [...data[id].labels.keys()]);
  byLabel("months", data.period);
  if (data.total) byLabel("total", data.period);
  if (data.hours) drawView("hours", HOUR_AXIS, data.hours.labels.map((hour) => Number(hour) + 0.5));
  if (data.saved) {
    drawSaved();
    byLabel("ages", "days of history");
  }
}

// The errors, the bias and the coverage, against one axis.
function drawView(id, axis, xs) {
  const { errors, bias, coverage } = data[id];
  const drawModels = (plot, byModel) => Object.entries(byModel).reverse().forEach(([model, values]) => {
    plot.line(xs, values, data.curves[model][1], model === "forecast" ? 2.5 : 1.5);
    plot.dots(xs, values, data.curves[model][1], 6);
  });
  const legendOf = (byModel) => Object.keys(byModel).map((model) => data.curves[model]);
  const top = most(0, ...Object.values(errors)), limit = WILD * most(0, errors.forecast) || top;
  const yTitle = top > limit ? "RMSE, % (cut off at the top)" : "RMSE, %";
  drawModels(chart(id, { ...axis, legend: legendOf(errors), yTicks: roundTicks(0, Math.min(top, limit)), yTitle }), errors);

  const biases = Object.values(bias);
  const signed = chart(`${id}-bias`, { ...axis, legend: legendOf(bias), yTicks: roundTicks(least(0, ...biases), most(0, ...biases)), yTitle: "bias, %" });
  signed.rule(0, INK, "4 3");
  drawModels(signed, bias);

  const legend = [["within the interval", BLUE], ["the aim", INK]];
  const covered = chart(`${id}-covered`, { ...axis, legend, yTicks: roundTicks(least(75, coverage), 100), yTitle: SLOTS > 1 ? "% of steps" : "% of days" });
  covered.rule(90, INK, "4 3");
  drawModels(covered, { forecast: coverage });
}

const COLUMNS = ["series", ...data.columns.map(([title]) => title)];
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
    figures.forEach((value, j) => add(row, "td", {}, value?.toFixed(data.columns[j][1]) ?? ""));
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
const menus = data.totals.length ? ["Meters", "Totals"].map((label) => add(byId("series"), "optgroup", { label })) : [byId("series")];
CHARTED.forEach((series, i) => series.steps && menus[Number(i >= data.series.length)].append(new Option(series.name, i)));
byId("series").value = data.totals.length ? CHARTED.findLastIndex((series) => series.steps) : 0;
byId("series").onchange = chooseSeries;
byId("window").onchange = drawSeries;
byId("find").oninput = drawTable;
window.onresize = () => { drawSeries(); drawViews(); };
byId("within").hidden = !data.hours;
byId("borrowing").hidden = !data.saved;
byId("totals").hidden = !data.totals.length;
byId("of-total").hidden = !data.total;
drawViews();
chooseSeries();
drawTable();
