// What the charts of subjects and visits share: their look, and saving them as a vector graphic.
"use strict";

const CHART_CONFIG = { displayModeBar: false, responsive: true, showTips: false, doubleClick: false };
const AXIS = { gridcolor: "#eceff1", linecolor: "#9aa6b0", showline: true, zeroline: false };

/** Plotly reads some markup in its texts, and users' text must stay text. */
function asText(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function pageData(id) {
  return JSON.parse(document.getElementById(id).textContent);
}

function chartLayout(xaxis, yaxis) {
  return {
    font: { family: "system-ui, Arial, sans-serif", size: 11, color: "#1d2329" },
    margin: { l: 42, r: 8, t: 4, b: 34 },
    showlegend: false,
    hoverlabel: { namelength: -1 },
    xaxis: { ...AXIS, ...xaxis },
    yaxis: { ...AXIS, fixedrange: true, ...yaxis },
  };
}

/** Saves the charts of these figures as one SVG file, one under the other, each with its title and legend. */
async function saveFigures(figures, name, width, height) {
  const parts = [];
  for (const figure of figures) {
    const chart = figure.querySelector(".chart");
    const label = "simulated" in document.documentElement.dataset ? " (simulated data)" : "";
    const layout = {
      ...chart.layout,
      title: { text: asText(figure.querySelector("h3").textContent + label), x: 0, xref: "paper", font: { size: 13 } },
      showlegend: true,
      margin: { l: 50, r: 230, t: 30, b: 40, autoexpand: false },
    };
    const image = await Plotly.toImage({ data: chart.data, layout }, { format: "svg", width, height, imageDataOnly: true });
    parts.push(`<g transform="translate(0 ${parts.length * height})">${image}</g>`);
  }
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${parts.length * height}">${parts.join("")}</svg>`;
  const href = URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" }));
  element("a", { href, download: `${name.replace(/[^A-Za-z0-9]+/g, "-").replace(/^-|-$/g, "")}.svg` }).click();
}
