"use strict";
const axis = {
  automargin: true, gridcolor: "#edf0f4", zerolinecolor: "#c5cdd6", title: { standoff: 8, font: { size: 12 } },
  exponentformat: "none", separatethousands: true, ticklabelstandoff: 4,
};
const template = {
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 11.5, color: "#5a6775" },
    margin: { l: 8, r: 12, t: 12, b: 8 },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    hovermode: "x unified",
    hoverlabel: { namelength: -1 },
    // On a touch screen a drag has to scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: axis,
    yaxis: axis,
  },
};

function draw(chart) {
  const source = chart.querySelector("script");
  if (!source) return;
  const { data, layout } = JSON.parse(source.textContent);
  source.remove();
  Plotly.newPlot(chart, data, { ...layout, template }, { displayModeBar: false, responsive: true });
}

// Charts are drawn as they come near or as time allows, so that the first screen does not wait for the rest.
const charts = [...document.querySelectorAll(".chart")];
const watcher = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => draw(entry.target)),
  { rootMargin: "800px" },
);
charts.forEach((chart) => watcher.observe(chart));
const unfolded = () => charts.filter((chart) => !chart.closest("details:not([open])"));
function drawInTurn([chart, ...rest]) {
  if (!chart) return;
  draw(chart);
  setTimeout(drawInTurn, 30, rest);
}
setTimeout(drawInTurn, 30, unfolded());
addEventListener("beforeprint", () => unfolded().forEach(draw));
