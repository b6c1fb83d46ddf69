// A visit's tracks on one time axis: zooming, the samples from the server, and the row for exclusions.csv.
"use strict";

const SHORTEST_VIEW_MS = 500;
const SAMPLES_WITHIN_MS = 2 * 3600e3;
const AXIS_STYLES = { x: ["#0072B2", false], y: ["#D55E00", false], z: ["#222222", true] };
const whole = [local(visit.start), Math.max(local(visit.end), local(visit.start) + 1000)];
const form = document.getElementById("exclude");
const canDrag = matchMedia("(pointer: fine)").matches || !matchMedia("(pointer: coarse)").matches; // a finger must still scroll the page
const isServed = typeof SAMPLES_ARE_SERVED !== "undefined"; // the server adds this to release.js
const charts = [];
const samplePanels = [];
let view = whole;

function parsed(text) {
  const [date, time = "00"] = text.split(/[ T]/);
  return Date.parse(`${date}T${time.length < 3 ? `${time}:00` : time}Z`);
}

/** The axis takes its ends as text, since Plotly would read numbers in the browser's own zone. */
function axisRange() {
  return view.map((time) => new Date(time).toISOString().slice(0, 23).replace("T", " "));
}

function drawOnAxis(chart, traces, yaxis) {
  const layout = { ...chartLayout({ type: "date", range: axisRange() }, yaxis), dragmode: canDrag && "zoom", hovermode: "closest" };
  const dated = traces.map((trace) => ({ ...trace, x: Float64Array.from(trace.x) }));
  Plotly.react(chart, dated, layout, CHART_CONFIG);
  if (charts.includes(chart)) return;
  charts.push(chart);
  chart.on("plotly_relayout", (change) => "xaxis.range[0]" in change && show(parsed(change["xaxis.range[0]"]), parsed(change["xaxis.range[1]"])));
  chart.on("plotly_doubleclick", () => show(...whole));
}

function panelAfter(figure, title) {
  const parts = [element("h3", {}, title), element("p", { className: "key" }), element("div", { className: "chart" }), element("figcaption")];
  const panel = element("figure", { className: "track" }, ...parts);
  figure.after(panel);
  return panel;
}

function drawTrack(track, figure) {
  const limits = limitsOf(track);
  const behindFirst = [...track.layers].sort((a, b) => (b.kind === "stretches") - (a.kind === "stretches"));
  figure.querySelector(".key").append(...track.layers.map(keyOf));
  figure.querySelector(".chart").setAttribute("role", "img");
  figure.querySelector(".chart").ariaLabel = track.title;
  drawOnAxis(figure.querySelector(".chart"), behindFirst.flatMap((layer) => tracesOf(layer, limits)), { range: limits });
  if (track.samples_of && isServed) {
    const panel = panelAfter(figure, `Samples of the ${track.samples_of} wrist (g)`);
    panel.classList.add("samples");
    panel.querySelector(".key").append(...Object.entries(AXIS_STYLES).map(([name, [colour, dashed]]) => keyOf({ kind: "line", name, colour, dashed })));
    samplePanels.push({ panel, wrist: track.samples_of });
  }
}

function drawDayRows(track) {
  const { traces, layout, days, top } = dayRows(track);
  const panel = panelAfter(form, `${track.title}, one row a day`);
  const chart = panel.querySelector(".chart");
  chart.style.height = `${30 + days * (days > 14 ? 18 : 36)}px`;
  panel.querySelector(".key").append(...track.layers.filter((layer) => layer.kind === "stretches").map(keyOf));
  const save = element("button", { type: "button", className: "plain" }, "Save as SVG");
  save.onclick = () => saveFigures([panel], `${visit.subject} ${visit.visit} actogram`, 1000, chart.clientHeight + 60);
  panel.querySelector("figcaption").append(`Each row runs from noon to noon. A bar is the mean of 5 minutes, and the highest is ${Math.round(top)}. `, save);
  Plotly.newPlot(chart, traces, layout, CHART_CONFIG);
}

async function drawSamples({ panel, wrist }) {
  const asked = view;
  panel.hidden = asked[1] - asked[0] > SAMPLES_WITHIN_MS;
  if (panel.hidden) return;
  const stretch = { start: Math.min(...instants(asked[0])), end: Math.max(...instants(asked[1])) };
  const query = new URLSearchParams({ subject: visit.subject, visit: visit.visit, wrist, ...stretch });
  const unanswered = { t: [], x: [], y: [], z: [], note: "The server does not answer. Start it again with `wearable report STUDY --serve`." };
  const samples = await fetch(`/samples?${query}`).then((response) => response.json()).catch(() => unanswered);
  if (asked !== view) return;
  const x = samples.t.map(local);
  const traces = Object.entries(AXIS_STYLES).map(([name, [color, dashed]]) => ({ name, x, y: samples[name], mode: "lines", line: { color, width: 1, dash: dashed ? "dot" : "solid" } }));
  drawOnAxis(panel.querySelector(".chart"), traces, {});
  panel.querySelector("figcaption").textContent = samples.note;
}

/** The stretch in view as a row of exclusions.csv, in the order of the file's own header. */
function writeRow() {
  const row = document.getElementById("row");
  if (!row) return;
  const header = document.getElementById("header").textContent;
  const separator = header.match(/[,;\t]/)[0];
  const now = new Date();
  const clock = visit.zone ? "" : "+00:00";
  const cells = {
    ...Object.fromEntries(new FormData(form)),
    subject_id: visit.subject,
    visit_id: visit.visit,
    start_time: written(Math.floor(view[0] / 1000) * 1000) + clock,
    end_time: written(Math.ceil(view[1] / 1000) * 1000) + clock,
    entered_on: written(now - now.getTimezoneOffset() * 60e3).slice(0, 10),
  };
  const quoted = (text) => (/[",;\t\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  row.value = header.split(separator).map((name) => quoted(cells[name] ?? "")).join(separator);
  document.getElementById("copy").textContent = "Copy the row";
}

/** Moves every panel to this stretch, kept within the visit. */
function show(from, to, typed = false) {
  const span = Math.min(Math.max(to - from, SHORTEST_VIEW_MS), whole[1] - whole[0]);
  const start = Math.min(Math.max(from, whole[0]), whole[1] - span);
  view = typed ? [from, to] : [start, start + span];
  charts.filter((chart) => chart.offsetParent).forEach((chart) => Plotly.relayout(chart, { "xaxis.range": axisRange() }));
  const [first, last] = view.map(written);
  if (!typed) [form.elements.from.value, form.elements.to.value] = [first, last].map((text) => text.replace(" ", "T"));
  document.getElementById("in-view").textContent = `${first} to ${last.slice(0, 10) === first.slice(0, 10) ? last.slice(11) : last}`;
  writeRow();
  samplePanels.forEach(drawSamples);
}

/** A link to #at=SECONDS shows the hour before that instant and a little after, with a line at it. */
function followLink() {
  const at = Number(hashParameters().get("at") ?? NaN);
  if (!Number.isFinite(at)) return;
  const time = local(at);
  show(time - 3600e3, time + 1200e3);
  const x = written(time);
  const shapes = [{ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: "#1d2329", width: 1, dash: "dash" } }];
  charts.filter((chart) => chart.offsetParent).forEach((chart) => Plotly.relayout(chart, { shapes }));
  document.getElementById("timeline").scrollIntoView();
}

const trackFigures = [...document.querySelectorAll("#timeline .track")];
visit.tracks.forEach((track, index) => drawTrack(track, trackFigures[index]));
if (visit.zone && whole[1] - whole[0] > 1.5 * DAY_MS) visit.tracks.filter((track) => track.by_day).reverse().forEach(drawDayRows);
if (isServed) document.getElementById("samples-note").textContent = "Zoom in to two hours or less to see the samples.";

for (const button of document.querySelectorAll("[data-zoom], [data-move]")) {
  button.onclick = () => {
    const span = view[1] - view[0];
    const middle = (view[0] + view[1]) / 2 + span * (button.dataset.move ?? 0);
    const half = (span * (button.dataset.zoom ?? 1)) / 2;
    show(middle - half, middle + half);
  };
}
document.getElementById("whole").onclick = () => show(...whole);
document.getElementById("save").onclick = () => saveFigures(document.querySelectorAll("#timeline .track:not([hidden])"), `${visit.subject} ${visit.visit}`, 1100, 200);
form.onsubmit = (event) => event.preventDefault();
form.oninput = ({ target }) => {
  if (target.type !== "datetime-local") return writeRow();
  const [from, to] = [form.elements.from.value, form.elements.to.value].map(parsed);
  if (from < to) show(from, to, true);
  else if (form.elements.row) form.elements.row.value = "";
};
document.getElementById("copy")?.addEventListener("click", async ({ target }) => {
  form.elements.row.select();
  await navigator.clipboard.writeText(form.elements.row.value);
  target.textContent = "Copied";
});
show(...whole);
followLink();
addEventListener("hashchange", followLink);
