// A plan's series as plotly.js figures, by the id of the section that shows them.

import { AXIS, BLUE, GREY, ORANGE, RED, SHADOW, TEAL, Timed, largest, layoutOf, line, points, rangeAround } from "./figure_parts.js";
import { groundTrack } from "./ground.js";
import { axisFor, clock, inTimeOrder, numbered } from "./words.js";

const MOST_SHADED = 150; // More eclipses than this would only grey the primer out.
const UNSAFE = { max_probability: "too likely to hit", min_distance_m: "too near" };

function deviation(timed, { time_s, uncorrected_rtn_m, corrected_rtn_m }) {
  return ["radial_m", "along-track_m", "cross-track_m"].map((field, axis) => {
    const [before, after] = [uncorrected_rtn_m, corrected_rtn_m].map((rows) => rows.map((row) => row[axis]));
    return timed.panel(field, [time_s.slice(0, before.length), before], [time_s, after], rangeAround([...before, ...after], 0.12, 1));
  });
}

// The scale suits the limits and the corrected curve, so the uncorrected may run off it.
function held(timed, { field, time_s, corrected, uncorrected_time_s, uncorrected, lower, upper, sigma, sigmas }) {
  const levels = [lower, upper].filter((level) => level !== null);
  const [above, below] = [1, -1].map((side) => (sigma ? corrected.map((value, i) => value + side * sigmas * sigma[i]) : []));
  const range = rangeAround([...levels, ...corrected, ...(levels.length === 2 ? [] : [...above, ...below])], 0.25, 1e-9);
  return timed.panel(field.split(".")[1], [uncorrected_time_s, uncorrected], [time_s, corrected], range, (scaled) => {
    const outline = line(`± ${sigmas}σ`, BLUE, timed.dates(sigma ? [...time_s, ...time_s.toReversed()] : []), scaled([...above, ...below.toReversed()]), 0);
    const limits = timed.line("Limit", RED, levels.flatMap(() => [time_s[0], time_s.at(-1), null]), scaled(levels.flatMap((level) => [level, level, null])), 1);
    return [{ ...outline, fill: "toself", fillcolor: `${BLUE}30`, hoverinfo: "skip" }, limits];
  });
}

function matched(timed, { name, time_s, corrected, uncorrected_time_s, uncorrected, tolerance }) {
  const range = rangeAround([...corrected, ...uncorrected, tolerance ?? 0, -(tolerance ?? 0)], 0.12, name === "a_m" ? 1 : 1e-7);
  return timed.panel(name, [uncorrected_time_s, uncorrected], [time_s, corrected], range, (scaled) => {
    const error_y = { type: "data", array: scaled([tolerance]), visible: tolerance !== null, color: RED, thickness: 1.2 };
    return [{ ...points("Target", RED, timed.dates([time_s.at(-1)]), [0], { symbol: "circle-open", size: 10 }), error_y }];
  });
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
  const traces = [{ ...timed.line("Least Δv", BLUE, first_burn_s, dv_m_s), mode: "lines+markers", marker: { size: 4 } }];
  return timed.figure([{ title: "Least Δv (m/s)", traces, axis: { type, ...(type === "log" && { dtick: "D2", tickformat: "~g" }) } }], 260);
}

function encounter(plane) {
  const { tca, limit, unsafe_m, before_m, after_m } = plane;
  const [up, across] = ["up_m", "across_m"].map((field, i) => axisFor(field, largest([before_m, after_m, ...unsafe_m].map((place) => Math.abs(place[i])))));
  const coordinates = (places) => [places.map((place) => place[1] / across[1]), places.map((place) => place[0] / up[1])];
  const data = [
    { ...line("Unsafe", RED, ...coordinates(unsafe_m), 1), fill: "toself", fillcolor: `${RED}30`, hoverinfo: "skip" },
    { ...line("", GREY, ...coordinates([before_m, after_m]), 1), showlegend: false, hoverinfo: "skip" },
    points("The other object", "black", [0], [0], { symbol: "cross" }),
    points("Without the burns", SHADOW, ...coordinates([before_m])),
    points("With the burns", BLUE, ...coordinates([after_m])),
  ];
  const axes = { xaxis: { ...AXIS, title: { text: across[0] } }, yaxis: { ...AXIS, title: { text: up[0] } } };
  return { caption: `${numbered(plane)}, ${clock(tca)} UTC: where it is ${UNSAFE[limit]}`, data, layout: layoutOf(340, axes) };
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
    ground_track: series.ground_track ? [groundTrack(timed, series.ground_track)] : [],
    approaches: plan.screening && (plan.approaches.length || !plan.screening.is_complete) ? [approaches(timed, plan, series)] : [],
    encounter: inTimeOrder(series.encounters).map(encounter),
    waiting: series.waiting?.dv_m_s.length ? [waiting(timed, series.waiting)] : [],
    held: stacked(series.held.map((each) => held(timed, each))),
    elements: stacked(series.elements.map((each) => matched(timed, each))),
    deviation: stacked(deviation(timed, series)),
    timeline: plan.impulses.length ? [timeline(timed, series)] : [],
    primer: series.primer.length ? [primer(timed, series)] : [],
  };
}
