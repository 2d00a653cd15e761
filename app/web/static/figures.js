// A plan's series as plotly.js figures, by the id of the section that shows them.

import { clock } from "./dom.js";

const [BLUE, GREY, ORANGE, RED, SHADOW, TEAL] = ["#1259a8", "#8b929c", "#c8500a", "#d62828", "#5b6470", "#2a9d8f"];
const MOST_SHADED = 150; // More eclipses than this would only grey the primer out.
const AXIS = { gridcolor: "#e8ebef", linecolor: "#b7bfc9", zerolinecolor: "#b7bfc9", exponentformat: "e", automargin: true };
const ELEMENTS = {
  a_m: "Semi-major axis (m)",
  eccentricity: "Eccentricity vector",
  inclination_deg: "Inclination (°)",
  node_deg: "Node (°)",
  phase_deg: "Phase (°)",
};

const largest = (values) => values.reduce((most, value) => Math.max(most, value), -Infinity);
const line = (name, color, x, y, width = 1.4) => ({ name, x, y, mode: "lines", line: { color, width } });
const points = (name, color, x, y, marker) => ({ name, x, y, mode: "markers", marker: { color, size: 8, ...marker } });

function layoutOf(height, axes) {
  return {
    height,
    margin: { l: 70, r: 12, t: 34, b: 44 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1b2129" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    showlegend: true,
    hovermode: "closest",
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // A finger must still scroll the page.
    ...axes,
  };
}

// A curve of hundreds of swings would be a solid block at full width.
function widthFor(values, width) {
  const peaks = values.filter((value, i) => value > values[i - 1] && value > values[i + 1]);
  return peaks.length > 150 ? width / 3 : width;
}

// Draws against UTC, from times in seconds since the satellite's epoch.
class Timed {
  constructor(plan, series) {
    this.origin = Date.parse(plan.scope.satellite_epoch.replace(/:60(?=[.Z])/, ":59"));
    this.span = largest([1, series.time_s.at(-1), ...series.held.map((held) => held.time_s.at(-1))]);
    const since = (time) => (Date.parse(time.replace(/:60(?=[.Z])/, ":59")) - this.origin) / 1000;
    this.since = since;
    this.burns = plan.impulses.map((burn) => ({ ...burn, at: since(burn.epoch), from: since(burn.ignition ?? burn.epoch) }));
    this.passes = plan.conjunctions.map(({ tca }) => since(tca));
  }

  // As text, for plotly.js would read a number in the browser's own time zone.
  dates(seconds) {
    return seconds.map((s) => (s === null ? null : new Date(this.origin + 1000 * s).toISOString().slice(0, -1)));
  }

  line(name, color, seconds, values, width = 1.4) {
    return line(name, color, this.dates(seconds), values, widthFor(values, width));
  }

  burnMarks(heights, marker) {
    const text = this.burns.map((burn) => `${burn.dv_m_s.toFixed(5)} m/s${burn.duration_s ? ` in ${burn.duration_s.toFixed(0)} s` : ""}`);
    const size = this.burns.length > 40 ? 5 : 8;
    return { ...points("Burn", ORANGE, this.dates(this.burns.map(({ at }) => at)), heights, { size, ...marker }), text, hoverinfo: "x+text" };
  }

  // Each span is [start, stop], or [start, stop, its own top].
  boxes(name, color, spans, bottom, top, opacity) {
    const x = this.dates(spans.flatMap(([start, stop]) => [start, start, stop, stop, null]));
    const y = spans.flatMap(([, , high = top]) => [bottom, high, high, bottom, null]);
    return { name, x, y, mode: "lines", line: { color, width: 0.5 }, fill: "toself", fillcolor: color, opacity, hoverinfo: "skip" };
  }

  // Panels, one under another. Each has `traces`, an `axis`, and perhaps a `share` of the height.
  figure(panels, height = 80 + 150 * panels.length) {
    const range = this.dates([-0.01 * this.span, 1.01 * this.span]);
    const axes = { xaxis: { ...AXIS, type: "date", range, anchor: `y${panels.length > 1 ? panels.length : ""}`, title: { text: "UTC", font: { size: 12 }, standoff: 4 } } };
    const named = new Set();
    let top = 1;
    const data = panels.flatMap(({ traces, title, axis, share = 1 / panels.length }, i) => {
      const suffix = i ? i + 1 : "";
      const gap = i + 1 < panels.length ? 16 / height : 0;
      axes[`yaxis${suffix}`] = { ...AXIS, title: { text: title, font: { size: 12 } }, domain: [Math.max(top - share + gap, 0), top], ...axis };
      top -= share;
      return traces.filter(({ x }) => x.length).map((trace) => {
        const showlegend = !named.has(trace.name);
        named.add(trace.name);
        return { ...trace, yaxis: `y${suffix}`, legendgroup: trace.name, showlegend };
      });
    });
    return { isTimed: true, data, layout: layoutOf(height, axes) };
  }

  // One quantity without and with the burns, which are marked along the foot.
  panel(title, before, after, range, more = []) {
    const foot = this.burns.map(() => range[0] + 0.04 * (range[1] - range[0]));
    const traces = [this.line("Without the burns", GREY, ...before, 1), this.line("With the burns", BLUE, ...after), ...more];
    return { title, axis: { range }, traces: [...traces, this.burnMarks(foot, { symbol: "triangle-up" })] };
  }
}

function rangeAround(values, room, least) {
  const [low, high] = [-largest(values.map((value) => -value)), largest(values)];
  const pad = Math.max(room * (high - low), least);
  return [low - pad, high + pad];
}

function deviation(timed, { time_s, uncorrected_rtn_m, corrected_rtn_m }) {
  return ["Radial", "Along-track", "Cross-track"].map((name, axis) => {
    const metres = [uncorrected_rtn_m, corrected_rtn_m].map((rows) => rows.map((row) => row[axis]));
    const [scale, unit] = largest(metres.flat().map(Math.abs)) > 2e3 ? [1e3, "km"] : [1, "m"];
    const [before, after] = metres.map((values) => values.map((value) => value / scale));
    return timed.panel(`${name} (${unit})`, [time_s.slice(0, before.length), before], [time_s, after], rangeAround([...before, ...after], 0.12, 1 / scale));
  });
}

// The scale suits the limits, so the uncorrected curve may run off it.
function held(timed, { field, time_s, corrected, uncorrected_time_s, uncorrected, lower, upper, sigma, sigmas }) {
  const [, name, unit] = field.match(/\.(?:min_|max_)?(.*)_(.*)/);
  const title = `${name[0].toUpperCase()}${name.slice(1).replace("_", " ")} (${unit.replace("deg", "°")})`;
  const levels = [lower, upper].filter((level) => level !== null);
  const limits = timed.line("Limit", RED, levels.flatMap(() => [time_s[0], time_s.at(-1), null]), levels.flatMap((level) => [level, level, null]), 1);
  const edges = sigma ? [1, -1].map((side) => corrected.map((value, i) => value + side * sigmas * sigma[i])) : [];
  const range = rangeAround(levels.length === 2 ? levels : [...levels, ...corrected, ...edges.flat()], 0.25, 1e-9);
  const panel = timed.panel(title, [uncorrected_time_s, uncorrected], [time_s, corrected], range, [limits]);
  if (sigma) {
    const outline = line(`± ${sigmas}σ`, BLUE, timed.dates([...time_s, ...time_s.toReversed()]), [...edges[0], ...edges[1].toReversed()], 0);
    panel.traces.unshift({ ...outline, fill: "toself", fillcolor: `${BLUE}30`, hoverinfo: "skip" });
  }
  return panel;
}

function matched(timed, { name, time_s, corrected, uncorrected_time_s, uncorrected, tolerance }) {
  const error_y = { type: "data", array: [tolerance], visible: tolerance !== null, color: RED, thickness: 1.2 };
  const target = { ...points("Target", RED, timed.dates([time_s.at(-1)]), [0], { symbol: "circle-open", size: 10 }), error_y };
  const range = rangeAround([...corrected, ...uncorrected, tolerance ?? 0, -(tolerance ?? 0)], 0.12, name === "a_m" ? 1 : 1e-7);
  return timed.panel(ELEMENTS[name], [uncorrected_time_s, uncorrected], [time_s, corrected], range, [target]);
}

// An arc is as wide as it lasts. Its stem shows it even where that is less than a pixel.
function timeline(timed, { eclipses_s, keep_out_s }) {
  const { burns, passes } = timed;
  const arcs = burns.filter((burn) => burn.duration_s).map(({ from, duration_s, dv_m_s }) => [from, from + duration_s, dv_m_s]);
  const stems = timed.line("Burn", ORANGE, burns.flatMap(({ at }) => [at, at, null]), burns.flatMap(({ dv_m_s }) => [0, dv_m_s, null]), 1);
  const sizes = [timed.burnMarks(burns.map(({ dv_m_s }) => dv_m_s)), { ...stems, hoverinfo: "skip" }, timed.boxes("Arc", ORANGE, arcs, 0, 0, 0.45)];
  const lanes = [["Eclipse", SHADOW, eclipses_s], ["Keep-out", RED, keep_out_s]].filter(([, , spans]) => spans.length);
  const traces = lanes.map(([name, color, spans], i) => timed.boxes(name, color, spans, i - 0.4, i + 0.4, 0.6));
  const names = lanes.map(([name]) => name);
  if (passes.length) {
    traces.push(points("Closest approach", RED, timed.dates(passes), passes.map(() => names.length), { symbol: "x" }));
    names.push("Closest");
  }
  const height = 210 + 26 * names.length;
  const share = names.length && (26 * names.length) / (height - 78);
  const axis = { tickvals: names.map((_, i) => i), ticktext: names, range: [names.length - 0.5, -0.5], fixedrange: true, showgrid: false, zeroline: false };
  const panels = [{ title: "Δv (m/s)", traces: sizes, axis: { rangemode: "tozero" }, share: 1 - share }, { title: "", traces, axis, share }];
  return timed.figure(panels.filter((panel) => panel.share), height);
}

function primer(timed, { primer: values, primer_time_s, eclipses_s, keep_out_s }) {
  const top = 1.08 * largest([1, ...values]);
  const heights = timed.burns.map(({ at }) => values.at(primer_time_s.findIndex((s) => s > at - 2e-3)));
  const traces = [
    timed.boxes("Eclipse", SHADOW, eclipses_s.length > MOST_SHADED ? [] : eclipses_s, 0, top, 0.16),
    timed.boxes("Keep-out", RED, keep_out_s, 0, top, 0.16),
    { ...timed.line("Primer", BLUE, primer_time_s, values, 1.2), mode: values.length > 40 ? "lines" : "markers" },
    timed.burnMarks(heights),
  ];
  const figure = timed.figure([{ title: "Primer magnitude", traces, axis: { range: [0, top] } }], 260);
  figure.layout.shapes = [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: 1, y1: 1, line: { width: 0.7, dash: "dash" } }];
  return figure;
}

function waiting(timed, { first_burn_s, dv_m_s }) {
  const type = largest(dv_m_s) > 10 * dv_m_s[0] ? "log" : "linear";
  const traces = [{ ...timed.line("Least fuel", BLUE, first_burn_s, dv_m_s), mode: "lines+markers", marker: { size: 4 } }];
  return timed.figure([{ title: "Least fuel (m/s)", traces, axis: { type, ...(type === "log" && { dtick: "D2", tickformat: "~g" }) } }], 260);
}

function encounter({ object, tca, limit, unsafe_m, before_m, after_m }) {
  const coordinates = (places) => [places.map(([, across]) => across), places.map(([up]) => up)];
  const data = [
    { ...line("Unsafe", RED, ...coordinates(unsafe_m), 1), fill: "toself", fillcolor: `${RED}30`, hoverinfo: "skip" },
    { ...line("", GREY, ...coordinates([before_m, after_m]), 1), showlegend: false, hoverinfo: "skip" },
    points("The other object", "black", [0], [0], { symbol: "cross" }),
    points("Without the burns", SHADOW, ...coordinates([before_m])),
    points("With the burns", BLUE, ...coordinates([after_m])),
  ];
  const axes = { xaxis: { ...AXIS, title: { text: "Across (m)" } }, yaxis: { ...AXIS, title: { text: "Up (m)" } } };
  return { caption: `${object}, ${clock(tca).slice(0, 19)} UTC: ${limit}`, data, layout: layoutOf(340, axes) };
}

// plotly.js reads markup in its labels.
const escaped = (text) => text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt()};`);

// The scale suits `within_m`, so a distance without the burns may run off it. The span is the screening's own.
function approaches(timed, { approaches: found, screening }, { separations }) {
  const [start, until, stop] = [screening.start, screening.until, screening.stop].map(timed.since);
  const km = (metres) => metres.map((each) => (each === null ? null : each / 1e3));
  const top = screening.within_m / 1e3;
  const marks = (name, color, rows, field, marker) => ({
    ...points(name, color, timed.dates(rows.map(({ tca }) => timed.since(tca))), km(rows.map((row) => row[field])), { size: found.length < 100 ? 8 : 4, ...marker }),
    text: rows.map((row) => `${escaped(row.object)}, ${row[field]?.toFixed(0)} m`),
    hoverinfo: "x+text",
  });
  const curve = (name, color, object, seconds, metres) => ({ ...timed.line(name, color, seconds, km(metres), 1), text: escaped(object), hoverinfo: "x+y+text" });
  const moved = timed.burns.length ? found : [];
  const stems = [moved.flatMap(({ tca }) => [timed.since(tca), timed.since(tca), null]), km(moved.flatMap((row) => [row.distance_m, row.distance_without_burns_m, null]))];
  const isWorse = ({ change }) => ["new", "closer"].includes(change);
  const traces = [
    timed.boxes("Not screened", SHADOW, until < stop ? [[until, stop]] : [], 0, 1.1 * top, 0.2),
    ...separations.map((each) => curve("Without the burns", GREY, each.object, each.uncorrected_time_s, each.uncorrected_m)),
    ...separations.map((each) => curve("A slow neighbour", TEAL, each.object, each.time_s, each.corrected_m)),
    marks("Without the burns", GREY, moved, "distance_without_burns_m", { symbol: "circle-open" }),
    { ...line("Without the burns", GREY, timed.dates(stems[0]), stems[1], 0.6), hoverinfo: "skip" },
    marks("Approach", BLUE, found.filter((row) => !isWorse(row)), "distance_m"),
    marks("New or closer", RED, found.filter(isWorse), "distance_m"),
    timed.line("Limit", RED, screening.avoid_within_m ? [start, stop] : [], km([screening.avoid_within_m, screening.avoid_within_m]), 1),
    timed.burnMarks(timed.burns.map(() => 0), { symbol: "triangle-up" }),
  ];
  const figure = timed.figure([{ title: "Distance (km)", traces, axis: { range: [-0.06 * top, 1.1 * top] } }], 320);
  figure.layout.xaxis.range = timed.dates([start - 0.01 * (stop - start), stop + 0.01 * (stop - start)]);
  return { ...figure, isTimed: false };
}

export function figuresOf(plan, series) {
  const timed = new Timed(plan, series);
  const stacked = (panels) => (panels.length ? [timed.figure(panels)] : []);
  return {
    approaches: plan.screening && (plan.approaches.length || !plan.screening.is_complete) ? [approaches(timed, plan, series)] : [],
    encounter: series.encounters.map(encounter),
    waiting: series.waiting?.dv_m_s.length ? [waiting(timed, series.waiting)] : [],
    held: stacked(series.held.map((each) => held(timed, each))),
    elements: stacked(series.elements.map((each) => matched(timed, each))),
    deviation: stacked(deviation(timed, series)),
    timeline: plan.impulses.length ? [timeline(timed, series)] : [],
    primer: series.primer.length ? [primer(timed, series)] : [],
  };
}
