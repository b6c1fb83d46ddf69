// The layers of a visit's tracks as Plotly's traces. Instants come as seconds since 1970, and are drawn as local time.
"use strict";

const visit = pageData("timeline-data");
const DAY_MS = 86400e3;
const SYMBOLS = { circle: ["circle", 10, "●"], diamond: ["diamond", 10, "◆"], dash: ["line-ew-open", 7, "–"], ring: ["circle-open", 6, "○"] };

/** The time on the wall at this instant, in milliseconds, as Plotly's date axis counts it. */
function local(second) {
  const [, offset] = visit.offsets.findLast(([from]) => from <= second) ?? visit.offsets[0];
  return (second + offset) * 1000;
}

/** The instants at which the wall clock showed this time: two where an hour repeats. */
function instants(time) {
  const all = visit.offsets.map(([, offset]) => time / 1000 - offset);
  const shown = all.filter((second) => Math.abs(local(second) - time) < 1);
  return shown.length ? shown : all;
}

function written(time) {
  return new Date(time).toISOString().slice(0, 19).replace("T", " ");
}

function shade({ name, colour, hatch }) {
  const fillpattern = { shape: hatch, fgcolor: colour, bgcolor: `${colour}22`, size: 7, solidity: 0.2 };
  // The edge keeps a stretch of seconds visible in a picture of days.
  return { name: asText(name), mode: "lines", fill: "toself", fillcolor: `${colour}55`, line: { color: `${colour}88`, width: 1 }, ...(hatch && { fillpattern }) };
}

function tracesOf(layer, [low, high]) {
  const name = asText(layer.name);
  if (layer.kind === "line") {
    const x = layer.y.map((_, step) => local(layer.start + step * layer.step));
    const alone = layer.y.map((value, step) => (value !== null && (layer.y[step - 1] ?? layer.y[step + 1] ?? null) === null ? step : -1)).filter((step) => step >= 0);
    const line = { color: layer.colour, width: 1.3, dash: layer.dashed ? "dot" : "solid" };
    // A line leaves out a value that has no neighbour.
    const dots = { x: alone.map((step) => x[step]), y: alone.map((step) => layer.y[step]), mode: "markers", marker: { color: layer.colour, size: 3 } };
    return [{ name, x, y: layer.y, mode: "lines", line }, { ...dots, showlegend: false, hoverinfo: "skip" }];
  }
  if (layer.kind === "dots") {
    const [symbol, size] = SYMBOLS[layer.symbol];
    return [{ name, x: layer.t.map(local), y: layer.y, mode: "markers", marker: { symbol, size, color: layer.colour, line: { width: symbol.endsWith("open") ? 1.5 : 0 } } }];
  }
  return layer.t.map((start, index) => {
    const [from, to] = [local(start), local(layer.end[index])];
    const note = asText(layer.notes[index] ?? "").replace(/(.{40,}?) /g, "$1<br>");
    const text = `${name}, ${written(from).slice(11, 16)} to ${written(to).slice(11, 16)}<br>${note}`;
    return { ...shade(layer), x: [from, to, to, from, from], y: [low, low, high, high, low], text, hoveron: "fills", hoverinfo: "text", showlegend: index === 0 };
  });
}

function limitsOf({ layers, limits }) {
  if (limits) return limits;
  const values = layers.flatMap((layer) => layer.y ?? []).filter((value) => value !== null);
  return [values.reduce((a, b) => Math.min(a, b), 0), 1.05 * values.reduce((a, b) => Math.max(a, b), 0) || 1];
}

/** A layer's entry in the legend, which tells it by its form as well as by its colour. */
function keyOf({ kind, name, colour, dashed, symbol, hatch }) {
  const sign = kind === "line" ? (dashed ? "┅┅" : "━━") : kind === "dots" ? SYMBOLS[symbol][2] : { "": "■", "/": "▨", x: "▩", ".": "░" }[hatch];
  const mark = element("b", { ariaHidden: "true" }, sign);
  mark.style.color = colour;
  return element("span", {}, mark, ` ${name}`);
}

/** An actogram: the track's first line and its stretches, cut at each noon so that a night stays whole. */
function dayRows(track) {
  const BIN_MS = 300e3;
  const noon = (time) => Math.floor((time - DAY_MS / 2) / DAY_MS) * DAY_MS + DAY_MS / 2;
  const first = noon(local(visit.start));
  const days = (noon(local(visit.end)) - first) / DAY_MS + 1;
  const place = (time) => [Math.floor((time - first) / DAY_MS), 12 + ((time - first) % DAY_MS) / 3600e3];
  const traces = track.layers.filter((layer) => layer.kind === "stretches").map((layer) => {
    const [x, y] = [[], []];
    layer.t.forEach((start, index) => {
      for (let from = local(start), end = local(layer.end[index]); from < end; from = noon(from) + DAY_MS) {
        const [day, hour] = place(from);
        const until = Math.min(36, hour + (end - from) / 3600e3);
        x.push(hour, until, until, hour, hour, null);
        y.push(day + 1, day + 1, day + 0.05, day + 0.05, day + 1, null);
      }
    });
    return { ...shade(layer), x, y, hoverinfo: "skip" };
  });
  const line = track.layers.find((layer) => layer.kind === "line");
  const bins = Map.groupBy([...line.y.keys()].filter((step) => line.y[step] !== null), (step) => Math.floor(local(line.start + step * line.step) / BIN_MS));
  const means = [...bins].map(([bin, steps]) => [...place((bin + 0.5) * BIN_MS), steps.reduce((sum, step) => sum + line.y[step], 0) / steps.length]);
  const top = means.reduce((highest, [, , mean]) => Math.max(highest, mean), 1e-9);
  traces.push({
    name: asText(line.name), mode: "lines", line: { color: "#1d2329", width: 1.5 }, hoverinfo: "skip",
    x: means.flatMap(([, hour]) => [hour, hour, null]),
    y: means.flatMap(([day, , mean]) => [day + 1, day + 1 - (0.9 * mean) / top, null]),
  });
  const rows = [...Array(days).keys()];
  const hours = { range: [12, 36], fixedrange: true, tickvals: [12, 18, 24, 30, 36], ticktext: ["12:00", "18:00", "00:00", "06:00", "12:00"] };
  const dates = { range: [days, 0], showgrid: false, tickvals: rows.map((day) => day + 0.5), ticktext: rows.map((day) => written(first + day * DAY_MS).slice(5, 10)) };
  const layout = { ...chartLayout(hours, dates), dragmode: false, margin: { l: 42, r: 18, t: 4, b: 24 } };
  return { traces, layout, days, top };
}
