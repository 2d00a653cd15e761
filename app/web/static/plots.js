// Puts the figures on the page with plotly.js, which the service serves. Those over time zoom together.

import { byId, element } from "./dom.js";
import { figuresOf } from "./figures.js";

const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };
const sections = [...document.querySelectorAll(".plot")];
const undrawn = new Map(); // Each section's figures, until it is open.
let library;

function loadLibrary() {
  return (library ??= new Promise((onload) => {
    const onerror = () => (library = undefined); // The pictures stay, and the next plan tries again.
    document.head.append(element("script", [], { src: "plotly.min.js", onload, onerror }));
  }));
}

const live = () => [...byId("result").querySelectorAll(".js-plotly-plot")];

function zoomTogether(leader) {
  const { range } = leader.layout.xaxis;
  for (const plot of live().filter((each) => each.classList.contains("timed"))) {
    if (String(plot.layout.xaxis.range) !== String(range)) Plotly.relayout(plot, { "xaxis.range": [...range] });
  }
}

async function draw(section) {
  const figures = undrawn.get(section);
  if (!figures || !section.open) return;
  await loadLibrary();
  if (undrawn.get(section) !== figures) return;
  undrawn.delete(section);
  for (const { caption, isTimed, data, layout } of figures) {
    // plotly.js reads markup in its labels, so users' names stay outside it.
    const plot = element("div", [], { className: isTimed ? "timed" : "" });
    section.append(element("figure", [...(caption ? [element("figcaption", caption)] : []), plot]));
    Plotly.newPlot(plot, data, layout, CONFIG);
    if (isTimed) plot.on("plotly_relayout", () => zoomTogether(plot));
  }
}

export function clearPlots() {
  undrawn.clear();
  live().forEach((plot) => Plotly.purge(plot));
  byId("result").querySelectorAll("figure, img").forEach((old) => old.remove());
  sections.forEach((section) => (section.hidden = true));
}

// `drawings` are the addresses of the service's own pictures. Without a series, only they are shown.
export function showPlots(plan, series, drawings) {
  const figures = series ? figuresOf(plan, series) : {};
  const isPositionAsked = ["state", "position"].includes(plan.scope.match[0]);
  for (const section of sections) {
    const { id } = section;
    section.hidden = series ? !figures[id].length : !drawings[id];
    if (section.hidden) continue;
    if (drawings[id]) section.append(element("img", [], { src: drawings[id], alt: section.firstChild.textContent }));
    undrawn.set(section, figures[id]);
    section.open = id !== "deviation" || isPositionAsked || !["held", "elements", "approaches"].some((other) => figures[other]?.length);
    draw(section);
  }
}

sections.forEach((section) => section.addEventListener("toggle", () => draw(section)));
