// What the figures are made of: colours, traces, layouts and an axis of time.

import { axisFor, clock } from "./words.js";

export const [BLUE, GREY, ORANGE, RED, SHADOW, TEAL] = ["#1259a8", "#8b929c", "#c8500a", "#d62828", "#5b6470", "#2a9d8f"];
export const AXIS = { gridcolor: "#e8ebef", linecolor: "#b7bfc9", zerolinecolor: "#b7bfc9", exponentformat: "none", hoverformat: ".6~g", automargin: true };

export const largest = (values) => values.reduce((most, value) => Math.max(most, value), -Infinity);
export const line = (name, color, x, y, width = 1.4) => ({ name, x, y, mode: "lines", line: { color, width } });
export const points = (name, color, x, y, marker) => ({ name, x, y, mode: "markers", marker: { color, size: 8, ...marker } });

export function layoutOf(height, axes) {
  return {
    height,
    margin: { l: 70, r: 12, t: 34, b: 44 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1b2129" },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", bgcolor: "#fff0", traceorder: "normal" },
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

// A browser cannot read a leap second, so that is drawn as the second before it.
const unixMs = (time) => Date.parse(time.replace(/:60(?=[.Z])/, ":59"));

// Draws against UTC, from times in seconds since the satellite's epoch.
export class Timed {
  constructor(plan, series) {
    this.origin = unixMs(plan.scope.satellite_epoch);
    this.span = largest([1, series.time_s.at(-1), ...series.held.map((held) => held.time_s.at(-1))]);
    const since = (time) => (unixMs(time) - this.origin) / 1000;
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

  burnTexts() {
    const lasting = (burn) => (burn.duration_s ? ` in ${burn.duration_s.toFixed(0)} s` : "");
    return this.burns.map((burn, i) => `Burn ${i + 1}, ${clock(burn.epoch)} UTC: ${burn.dv_m_s.toFixed(5)} m/s${lasting(burn)}`);
  }

  burnMarks(heights, marker) {
    const size = this.burns.length > 40 ? 5 : 8;
    return { ...points("Burn", ORANGE, this.dates(this.burns.map(({ at }) => at)), heights, { size, ...marker }), text: this.burnTexts(), hoverinfo: "text" };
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
    const axes = { xaxis: { ...AXIS, type: "date", hoverformat: "%Y-%m-%d %H:%M:%S", range, anchor: `y${panels.length > 1 ? panels.length : ""}`, title: { text: "UTC", font: { size: 12 }, standoff: 4 } } };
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

  // One field without and with the burns, which are marked along the foot. Its unit suits `range`,
  // and `more` gives further traces from a function that puts values into that unit.
  panel(field, before, after, range, more = () => []) {
    const [title, unit] = axisFor(field, largest(range.map(Math.abs)));
    const scaled = (values) => values.map((value) => (value === null ? null : value / unit));
    const foot = scaled(this.burns.map(() => range[0] + 0.04 * (range[1] - range[0])));
    const curves = [this.line("Without the burns", GREY, before[0], scaled(before[1]), 1), this.line("With the burns", BLUE, after[0], scaled(after[1]))];
    return { title: title.length > 17 ? title.replace(" (", "<br>(") : title, axis: { range: scaled(range) }, traces: [...more(scaled), ...curves, this.burnMarks(foot, { symbol: "triangle-up" })] };
  }
}

export function rangeAround(values, room, least) {
  const [low, high] = [-largest(values.map((value) => -value)), largest(values)];
  const pad = Math.max(room * (high - low), least);
  return [low - pad, high + pad];
}
