// Shows a plan, or a check of burns.

import { broken, button, byId } from "./dom.js";
import { takeBurns } from "./files.js";
import { changed } from "./form.js";
import { showPlots } from "./plots.js";
import { addressOf, figure, showResult } from "./result.js";
import { showTables } from "./tables.js";
import { capitalised, clock, isOnlyScreened, significant, standingOf } from "./words.js";

const DOWNLOADS = {
  html: ["Report", "plan.html"],
  csv: ["CSV", "plan.csv"],
  opm: ["OPM", "plan.opm"],
  "opm-xml": ["OPM (XML)", "plan.xml"],
  oem: ["OEM", "plan.oem"],
  json: ["JSON", "plan.json"],
};
let countdown;

function duration(seconds) {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return `${hours ? `${hours} h ` : ""}${minutes} min ${Math.floor(seconds % 60)} s`;
}

function passFigure({ los, until_aos_s, until_los_s }) {
  const shown = figure(`Pass, to ${clock(los).slice(11)} UTC`, "");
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

const distance = (metres, decimals) => (metres < 1e4 ? `${metres.toFixed(decimals)} m` : `${(metres / 1e3).toFixed(1)} km`);
const mass = (kg, digits) => (kg < 0.1 ? `${significant(1e3 * kg, digits)} g` : `${significant(kg, digits)} kg`);

function figuresOf(plan) {
  const { box, screening, propellant_left_kg: left, impulses } = plan;
  const spread = plan.dispersion?.sigma_position_rtn_m.map((sigma, axis) => `${"RTN"[axis]} ${distance(sigma, 0)}`).join(" · ");
  const chances = plan.held.map((each) => each.leave_probability).filter((chance) => chance !== null);
  return [
    figure("Total Δv", `${plan.total_dv_m_s.toFixed(5)} m/s`),
    figure("Burns", String(impulses.length)),
    impulses.length && figure("First burn (UTC)", clock(impulses[0].ignition ?? impulses[0].epoch)),
    plan.scope.match[0] !== "none" && figure("Miss at the target", plan.miss ? distance(plan.miss.position_m, 2) : "Not checked"),
    plan.total_propellant_kg !== null && figure("Propellant", mass(plan.total_propellant_kg, 5)),
    left !== null && (left < 0 ? figure("Propellant short", broken(mass(-left, 6))) : figure("Propellant left", mass(left, 6))),
    box && figure("Without burns, leaves the box", box.leaves_without_burns ? clock(box.leaves_without_burns).slice(0, 16) : "Never"),
    chances.length && figure("Chance of passing a limit", `${significant(100 * Math.max(...chances), 2)} %`),
    screening && figure(`Approaches within ${distance(screening.within_m, 0)}`, `${screening.count}${screening.is_complete ? "" : " so far"}`),
    spread && figure("Spread at the end (1σ)", spread),
    plan.window.los && passFigure(plan.window),
  ];
}

function detailsOf({ certificate, scope, window, algorithm }) {
  const took = `${window.elapsed_s.toFixed(2)} s of the ${significant(window.budget_s, 4)} s allowed`;
  return [
    ...(certificate ? [`No plan near this one costs under ${certificate.lower_bound_m_s.toFixed(5)} m/s, which is the lower bound.`] : []),
    `Forces: ${scope.model_reason}`,
    ...scope.assumed.map(({ field, value, reason }) => `${field} was taken as ${value}: ${reason}.`),
    certificate ? `It took ${took}, for ${scope.candidates} candidate times, by ${algorithm}.` : `It took ${took}.`,
  ];
}

// Only the columns that make a burn, so that an edit leaves none of the others at odds with them.
function editBurns(impulses) {
  const rows = impulses.map(({ epoch, dv_rtn_m_s }) => [epoch.replace(/\.?0*Z/, "Z"), ...dv_rtn_m_s.map((part) => Number(part.toFixed(9)))].join(", "));
  takeBurns({ name: "From the plan", text: ["epoch, dv_r_m_s, dv_t_m_s, dv_n_m_s", ...rows].join("\n") });
  changed();
  byId("form").elements.burns.focus();
}

// A plan without `files` is the opening example, which has nothing to download.
export function showPlan({ series, plots, files, ...plan }) {
  const { object_name, target_epoch } = plan.scope;
  const standing = standingOf(plan);
  const kind = isOnlyScreened(plan) ? "screening" : plan.certificate ? "plan" : "check";
  const texts = files ? { ...files, json: JSON.stringify(plan, null, 2) } : {};
  clearInterval(countdown);
  showResult({
    name: `${object_name === "UNKNOWN" ? capitalised(kind) : `${object_name}: ${kind}`} to ${clock(kind === "screening" ? plan.screening.until : target_epoch)} UTC`,
    standing,
    lead: plan.certificate && plan.impulses.length ? `${capitalised(plan.status)}. ` : "",
    verdict: plan.verdict,
    figures: figuresOf(plan),
    warnings: plan.warnings,
    downloads: Object.keys(DOWNLOADS).filter((format) => texts[format]).map((format) => [...DOWNLOADS[format], texts[format]]),
    actions: plan.certificate && plan.impulses.length && files ? [button("Edit and check the burns", () => editBurns(plan.impulses))] : [],
    details: detailsOf(plan),
  });
  showTables(plan);
  showPlots(plan, series, Object.fromEntries(Object.entries(plots).map(([name, svg]) => [name, addressOf(svg, "image/svg+xml")])));
}
