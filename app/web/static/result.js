// Shows a plan. Whatever comes from the service goes in as text, never as markup.

import { byId, clock, element, significant } from "./dom.js";
import { clearPlots, showPlots } from "./plots.js";

const DOWNLOADS = {
  json: ["JSON", "plan.json"],
  opm: ["OPM", "plan.opm"],
  "opm-xml": ["OPM (XML)", "plan.xml"],
  oem: ["OEM", "plan.oem"],
  csv: ["CSV", "plan.csv"],
  html: ["Report", "plan.html"],
};
let addresses = [];
let countdown;

function addressOf(text, type) {
  addresses.push(URL.createObjectURL(new Blob([text], { type })));
  return addresses.at(-1);
}

const figure = (label, value) => element("div", [element("dt", label), element("dd", value)]);
const metres = (miss) => `${miss.position_m.toFixed(2)} m`;

const isOnlyScreened = (plan) => plan.screening && plan.scope.match[0] === "none" && !plan.held.length && !plan.conjunctions.length;

function duration(seconds) {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return `${hours ? `${hours} h ` : ""}${minutes} min ${Math.floor(seconds % 60)} s`;
}

function passFigure({ los, until_aos_s, until_los_s }) {
  const shown = figure(`Pass, to ${clock(los).slice(11, 19)} UTC`, "");
  const began = performance.now();
  const tick = () => {
    const gone = (performance.now() - began) / 1000;
    const [toRise, toSet] = [(until_aos_s ?? 0) - gone, until_los_s - gone];
    shown.lastChild.textContent =
      toSet <= 0 ? "Over" : toRise > 0 ? `Starts in ${duration(toRise)}, lasts ${duration(toSet - toRise)}` : `${duration(toSet)} left`;
  };
  tick();
  countdown = setInterval(tick, 250);
  return shown;
}

function figures(plan) {
  const spread = plan.dispersion?.sigma_position_rtn_m.map((sigma, axis) => `${"RTN"[axis]} ${sigma.toFixed(0)} m`).join(" · ");
  const hasTarget = plan.scope.match[0] !== "none";
  return [
    figure("Total", `${plan.total_dv_m_s.toFixed(5)} m/s`),
    figure("Lower bound", `${plan.certificate.lower_bound_m_s.toFixed(5)} m/s`),
    figure("Burns", String(plan.impulses.length)),
    hasTarget && figure("Miss", plan.miss ? metres(plan.miss) : "Not checked"),
    plan.total_propellant_kg !== null && figure("Propellant", `${significant(plan.total_propellant_kg, 5)} kg`),
    plan.box && figure("Leaves the box without burns", plan.box.leaves_without_burns?.slice(0, 16).replace("T", " ") ?? "Never"),
    plan.screening && figure(`Approaches within ${plan.screening.within_m} m`, `${plan.screening.count}${plan.screening.is_complete ? "" : " so far"}`),
    spread && figure("Dispersion (1σ)", spread),
    plan.window.los && passFigure(plan.window),
  ].filter(Boolean);
}

// A column is left out if its first cell is undefined.
function showTable(id, items, cells) {
  const columns = Object.entries(cells).filter(([, cell]) => items.length && cell(items[0]) !== undefined);
  const rowOf = (item) => element("tr", columns.map(([, cell]) => element("td", cell(item))));
  byId(id).parentElement.hidden = !items.length;
  byId(id).replaceChildren(
    element("thead", element("tr", columns.map(([heading]) => element("th", heading)))),
    element("tbody", items.map(rowOf)),
  );
}

function showTables({ impulses, conjunctions, approaches, screening, margins }) {
  const time = (text) => (text ? clock(text).slice(0, 23) : undefined);
  const along = (axis) => (burn) => burn.dv_rtn_m_s[axis].toFixed(5).replace(/^-(0\.0+)$/, "$1");
  showTable("burns", impulses, {
    "Burn (UTC)": (burn) => time(!burn.ignition && burn.epoch),
    "Ignition (UTC)": (burn) => time(burn.ignition),
    "Cutoff (UTC)": (burn) => time(burn.cutoff)?.replace(`${burn.ignition.slice(0, 10)} `, ""),
    "Δv (m/s)": (burn) => burn.dv_m_s.toFixed(5),
    Radial: along(0),
    Transverse: along(1),
    Normal: along(2),
    "Propellant (kg)": (burn) => burn.propellant_kg?.toFixed(6),
    "Duration (s)": (burn) => burn.duration_s?.toFixed(1),
  });
  const change = (shown) => ({ before, after }) => `${shown(before)} → ${shown(after)}`;
  showTable("risks", conjunctions, {
    Conjunction: (each) => each.object,
    "Closest (UTC)": (each) => clock(each.tca).slice(0, 19),
    "Radius (m)": (each) => significant(each.hard_body_radius_m),
    Probability: change((risk) => risk.probability.toExponential(2)),
    "Distance (m)": change((risk) => risk.distance_m.toFixed(0)),
  });
  const isWorse = (each) => ["new", "closer"].includes(each.change);
  showTable("close", approaches, {
    "Approach of": (each) => each.object,
    Number: (each) => String(each.number ?? ""),
    "Closest (UTC)": (each) => clock(each.tca).slice(0, 19),
    "Distance (m)": (each) => each.distance_m.toFixed(0),
    "Without burns (m)": (each) => (impulses.length ? (each.distance_without_burns_m?.toFixed(0) ?? "") : undefined),
    Change: (each) => (impulses.length ? element(isWorse(each) ? "strong" : "span", each.change ?? "", { className: isWorse(each) ? "broken" : "" }) : undefined),
    "Speed (m/s)": (each) => each.speed_m_s.toFixed(each.speed_m_s > 100 ? 0 : 2),
    "Age (days)": (each) => each.age_days?.toFixed(1) ?? "",
  });
  showTable("omitted", screening?.not_screened ?? [], {
    "Not screened": (each) => each.object,
    Number: (each) => String(each.number ?? ""),
    "From (UTC)": (each) => (each.since ? clock(each.since).slice(0, 16) : "throughout"),
    Why: (each) => each.cause,
  });
  showTable("margins", margins, {
    Limit: (each) => each.quantity,
    Asked: (each) => `${each.kind === "at_most" ? "≤" : "≥"} ${significant(each.limit)}`,
    Planned: (each) => significant(each.planned),
    Margin: (each) => significant(each.margin, 5),
    Kept: (each) => (each.is_kept ? "Yes" : element("strong", "No", { className: "broken" })),
  });
}

export function hideResult(message) {
  clearInterval(countdown);
  clearPlots();
  addresses.forEach(URL.revokeObjectURL);
  addresses = [];
  byId("result").hidden = true;
  Object.assign(byId("empty"), { hidden: false, textContent: message });
}

export function showResult({ series, plots, files, ...plan }) {
  const { object_name, target_epoch } = plan.scope;
  const status = plan.status[0].toUpperCase() + plan.status.slice(1);
  const end = isOnlyScreened(plan) ? `screened to ${clock(plan.screening.until).slice(0, 19)}` : `target ${clock(target_epoch)}`;
  byId("name").textContent = `${object_name === "UNKNOWN" ? "Plan" : object_name}: ${end} UTC`;
  byId("status").className = `note ${plan.status}`;
  byId("status").replaceChildren(element("strong", `${status}. `), plan.verdict);
  byId("warnings").replaceChildren(
    ...plan.warnings.map(({ message, severity }) => element("p", [element("strong", severity === "note" ? "Note. " : "Warning. "), message], { className: "note" })),
  );
  byId("figures").replaceChildren(...figures(plan));
  showTables(plan);
  byId("assumed").replaceChildren(
    element("li", `Forces: ${plan.scope.model_reason}`),
    ...plan.scope.assumed.map(({ field, value, reason }) => element("li", `Assumed for ${field}: ${value} (${reason})`)),
  );
  const links = Object.entries({ json: JSON.stringify(plan, null, 2), ...files }).map(([format, text]) => {
    const [label, download] = DOWNLOADS[format];
    return element("a", label, { href: addressOf(text, "application/octet-stream"), download });
  });
  byId("downloads").replaceChildren("Download", ...links);
  byId("empty").hidden = true;
  byId("result").hidden = false;
  byId("result").scrollIntoView({ block: "start" });
  const drawings = Object.entries(plots).map(([name, svg]) => [name, addressOf(svg, "image/svg+xml")]);
  showPlots(plan, series, Object.fromEntries(drawings));
}
