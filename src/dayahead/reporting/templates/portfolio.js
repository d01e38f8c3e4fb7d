// Follows report.js, whose `template` gives the charts their look.
const { times, unit, series } = JSON.parse(document.getElementById("charts").textContent);
const INK = "#1c2733", ACCENT = "#1663c7";

// Values are stored as whole numbers, without their leading blanks.
function valuesOf(chart, name) {
  const scaled = chart[name].map((value) => (value === null ? null : value / 10 ** chart.decimals));
  return [...Array(times.length - scaled.length).fill(null), ...scaled];
}

function drawFan(element, chart) {
  const line = (name, key, color, width, more) => {
    const skipped = times.length - chart[key].length;
    const [x, y] = [times, valuesOf(chart, key)].map((all) => all.slice(skipped));
    return { name, x, y, mode: "lines", line: { color, width }, ...more };
  };
  const band = { legendgroup: "90%", hovertemplate: "%{y}<extra>%{meta}</extra>" };
  const data = [
    line("90%", "low", ACCENT, 0, { ...band, meta: "q05", showlegend: false }),
    line("90%", "high", ACCENT, 0, { ...band, meta: "q95", fill: "tonexty", fillcolor: "rgba(22,99,199,0.18)" }),
    line("Actual", "actual", INK, 1.4),
    line("Partly estimated", "partly", INK, 1.2, { line: { color: INK, width: 1.2, dash: "dot" } }),
    line("Forecast", "forecast", ACCENT, 1.8),
  ].filter((trace) => trace.x.length);
  const layout = {
    template,
    xaxis: { type: "date", range: [times[0], times.at(-1)], tickformat: "%a %-d %b", hoverformat: "%a %-d %b %H:%M" },
    yaxis: { title: { text: unit ? `Load (${unit})` : "Load" } },
  };
  Plotly.newPlot(element, data, layout, { displayModeBar: false, responsive: true });
}

function drawSpark(cell) {
  const chart = series[cell.parentElement.dataset.chart];
  const lines = [[valuesOf(chart, "actual"), INK], [valuesOf(chart, "forecast"), ACCENT]];
  const known = lines.flatMap(([values]) => values).filter((value) => value !== null);
  const low = Math.min(...known), span = Math.max(...known) - low || 1;
  const paths = lines.map(([values, colour]) => {
    const steps = values.map((value, at) =>
      value === null ? "" : `${(values[at - 1] ?? null) === null ? "M" : "L"}${at},${(100 * (1 - (value - low) / span)).toFixed(1)}`);
    return `<path d="${steps.join("")}" fill="none" stroke="${colour}" vector-effect="non-scaling-stroke"/>`;
  });
  cell.innerHTML = `<svg viewBox="0 0 ${times.length} 100" preserveAspectRatio="none" aria-hidden="true">${paths.join("")}</svg>`;
}

// A thousand charts would freeze the page, so each is drawn when its row comes into view.
const sparks = new IntersectionObserver((entries) => {
  for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
    sparks.unobserve(target);
    drawSpark(target);
  }
});
document.querySelectorAll(".spark").forEach((cell) => sparks.observe(cell));

function fold(row) {
  const button = row.querySelector("button");
  if (button.getAttribute("aria-expanded") !== "true") return false;
  Plotly.purge(row.nextElementSibling.querySelector(".fan"));
  row.nextElementSibling.remove();
  button.setAttribute("aria-expanded", "false");
  return true;
}

function toggle(row) {
  if (fold(row)) return;
  const below = document.createElement("tr");
  below.innerHTML = `<td colspan="${row.cells.length}"><div class="fan"></div></td>`;
  row.after(below);
  row.querySelector("button").setAttribute("aria-expanded", "true");
  drawFan(below.querySelector(".fan"), series[row.dataset.chart]);
  below.scrollIntoView({ block: "nearest" });
}

// Names sort upwards at first and numbers downwards. A row without a number goes last either way.
function sortBy(table, heading) {
  const byWords = heading.classList.contains("words"), before = heading.getAttribute("aria-sort");
  const rising = before ? before === "descending" : byWords;
  table.querySelectorAll("th").forEach((other) => other.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
  const names = new Intl.Collator(undefined, { numeric: true });
  const rows = [...table.querySelectorAll("tr[data-chart]")];
  rows.forEach(fold);
  const keyed = rows.map((row) => {
    const cell = row.cells[heading.cellIndex];
    return { row, number: Number(cell.dataset.value), name: cell.querySelector("button")?.textContent };
  });
  const order = (a, b) => (a.name === undefined ? a.number - b.number : names.compare(a.name, b.name));
  keyed.sort((a, b) => isNaN(a.number) - isNaN(b.number) || (rising ? 1 : -1) * order(a, b) || 0);
  table.tBodies[0].append(...keyed.map(({ row }) => row));
}

for (const table of document.querySelectorAll(".listing")) {
  table.addEventListener("click", ({ target }) => {
    const heading = target.closest("th"), row = target.closest("tr[data-chart]");
    if (heading?.querySelector("button")) sortBy(table, heading);
    if (row) toggle(row);
  });
}

const search = document.getElementById("search"), filters = [...document.querySelectorAll(".filters button")];
const listed = [...document.querySelectorAll("#series tr[data-chart]")].map((row) => ({
  row, words: `${row.cells[0].textContent} ${row.cells[1].textContent}`.toLowerCase(),
}));

function filter() {
  const wanted = search.value.toLowerCase().split(/\s+/);
  const { status } = filters.find((button) => button.getAttribute("aria-pressed") === "true").dataset;
  for (const { row, words } of listed) {
    row.hidden = !wanted.every((word) => words.includes(word)) || (status !== "" && row.dataset.status !== status);
    if (row.hidden) fold(row);
  }
  const shown = listed.filter(({ row }) => !row.hidden).length;
  document.getElementById("shown").textContent = shown < listed.length ? `${shown.toLocaleString("en")} shown` : "";
}
search.addEventListener("input", filter);
for (const button of filters) {
  button.addEventListener("click", () => {
    filters.forEach((other) => other.setAttribute("aria-pressed", other === button));
    filter();
  });
}

drawFan(document.getElementById("total"), series[0]);
