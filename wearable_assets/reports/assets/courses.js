// A subject's measures over the visits. A dot leads to its visit.
"use strict";

const subject = pageData("courses-data");
const visitIds = subject.weeks.map(([visit]) => visit);
const byWeek = subject.weeks.every(([, week]) => week !== null);
const places = subject.weeks.map(([, week], index) => (byWeek ? week : index));
const padding = 0.07 * (Math.max(...places) - Math.min(...places)) || 1;
const [left, right] = [Math.min(...places) - padding, Math.max(...places) + padding];

function band(name, low, high, fillcolor) {
  const corners = { x: [left, right, right, left], y: [low, low, high, high] };
  return { ...corners, name: asText(name), mode: "none", fill: "toself", fillcolor, hoverinfo: "skip" };
}

document.querySelectorAll("#courses figure").forEach((figure, index) => {
  const { title, values, mdc, reference } = subject.courses[index];
  const first = values[0][1];
  const traces = [
    ...(reference ? [band(...reference, "rgba(0,158,115,.16)")] : []),
    ...(mdc === null ? [] : [band("First value ± MDC", first - mdc, first + mdc, "rgba(119,119,119,.2)")]),
    {
      name: asText(title),
      x: values.map(([visit]) => places[visitIds.indexOf(visit)]),
      y: values.map(([, value]) => value),
      text: values.map(([visit, , doubt]) => asText(doubt ? `${visit} (in doubt)` : visit)),
      hovertemplate: "%{text}: %{y:.3~g}<extra></extra>",
      mode: "lines+markers",
      line: { color: "#0072B2", width: 2 },
      marker: { size: 9, color: values.map(([, , doubt]) => (doubt ? "#fff" : "#0072B2")), line: { color: "#0072B2", width: 2 } },
      cliponaxis: false,
    },
  ];
  const ticks = byWeek ? { title: { text: "Week", standoff: 4 } } : { tickvals: places, ticktext: visitIds.map(asText), automargin: true };
  const layout = { ...chartLayout({ range: [left, right], fixedrange: true, ...ticks }, {}), dragmode: false };
  layout.margin.t = 10;
  const chart = figure.querySelector(".chart");
  Plotly.newPlot(chart, traces, layout, CHART_CONFIG);
  chart.on("plotly_click", ({ points }) => { location.href = subject.pages[visitIds.indexOf(values[points[0].pointIndex][0])]; });
  figure.querySelector("button").onclick = () => saveFigures([figure], `${subject.subject} ${title}`, 680, 320);
});
