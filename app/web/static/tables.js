// The tables of a plan or a check.

import { broken, byId, showTable } from "./dom.js";
import { clock, fixed, inTimeOrder, numberOf, numbered, signed, significant, toTheSecond } from "./words.js";

const ORBIT = [
  ["Semi-major axis (km)", (orbit) => orbit.a_km, 3],
  ["Perigee (km)", (orbit) => orbit.perigee_km, 3],
  ["Apogee (km)", (orbit) => orbit.apogee_km, 3],
  ["Eccentricity", (orbit) => orbit.eccentricity, 7],
  ["Inclination (°)", (orbit) => orbit.inclination_deg, 4],
  ["Node (°)", (orbit) => orbit.node_deg, 4],
  ["From the node (°)", (orbit) => (orbit.perigee_deg + orbit.mean_anomaly_deg) % 360, 4],
];

const count = (_, i) => String(i + 1);
const decimalsOf = (times) => (times.some((time) => time && time.slice(20, 23) !== "000") ? 3 : 0);

// Times have all the decimals of the spacecraft's time step, or else go to the millisecond.
function showSheet({ command_sheet: sheet, impulses, scope, holds }) {
  const step = scope.spacecraft.time_step_s;
  const decimals = step ? step.toFixed(6).replace(/0*$/, "").split(".")[1].length : 3;
  showTable("sheet", sheet, {
    "#": count,
    "Ignition (UTC)": (each) => clock(each.ignition, decimals),
    Cutoff: (each) => clock(each.cutoff, decimals).replace(`${each.ignition.slice(0, 10)} `, ""),
    "Duration (s)": (each) => fixed(each.duration_s, decimals),
    "Δv (m/s)": (_, i) => fixed(impulses[i].dv_m_s, 5),
    "Yaw (°)": (each) => signed(each.yaw_deg, 4),
    "Pitch (°)": (each) => signed(each.pitch_deg, 4),
    "Each thruster on (s)": (each) => each.on_times_s?.map((on) => fixed(on, decimals)).join(" · "),
    "Mass after (kg)": (each) => fixed(each.mass_after_kg, 4),
    Sunlight: (each) => each.sunlight ?? "unknown",
  });
  for (const [id, title] of [["sheet", "Command sheet"], ["burns", sheet.length ? "The burns as vectors" : "Burns"]]) {
    byId(id).closest(".table").firstElementChild.replaceChildren(title, holds ? "" : broken(": do not fly"));
  }
}

function showBurns({ impulses, command_sheet: sheet }) {
  const decimals = decimalsOf(impulses.flatMap((burn) => [burn.epoch, burn.ignition]));
  const along = (axis) => (burn) => signed(burn.dv_rtn_m_s[axis], 5);
  const isArc = (burn) => burn.ignition && !sheet.length;
  byId("burns").closest("details").open = !sheet.length;
  showTable("burns", impulses, {
    "#": count,
    [impulses.some((burn) => burn.ignition) ? "Middle (UTC)" : "Time (UTC)"]: (burn) => clock(burn.epoch, decimals),
    "Ignition (UTC)": (burn) => (isArc(burn) ? clock(burn.ignition, decimals) : undefined),
    "Duration (s)": (burn) => (isArc(burn) ? fixed(burn.duration_s, 3) : undefined),
    "Δv (m/s)": (burn) => fixed(burn.dv_m_s, 5),
    "Radial (m/s)": along(0),
    "Transverse (m/s)": along(1),
    "Normal (m/s)": along(2),
    "Propellant (kg)": (burn) => fixed(burn.propellant_kg, 6),
  });
}

function showRisks({ conjunctions }) {
  const change = (shown) => ({ before, after }) => `${shown(before)} → ${shown(after)}`;
  showTable("risks", inTimeOrder(conjunctions), {
    Object: (each) => each.object,
    Number: numberOf,
    "Closest (UTC)": (each) => clock(each.tca),
    "Hard body (m)": (each) => significant(each.hard_body_radius_m, 4),
    Probability: change((risk) => risk.probability.toExponential(2)),
    "Distance (m)": change((risk) => fixed(risk.distance_m, 0)),
  });
}

function showScreening({ approaches, screening, impulses }) {
  const withBurns = (cell) => (each) => (impulses.length ? cell(each) : undefined);
  showTable("close", approaches, {
    Object: (each) => each.object,
    Number: (each) => each.number?.toString(),
    "Closest (UTC)": (each) => clock(each.tca),
    "Distance (m)": (each) => fixed(each.distance_m, 0),
    "Without burns (m)": withBurns((each) => fixed(each.distance_without_burns_m, 0)),
    Change: withBurns(({ change }) => (["new", "closer"].includes(change) ? broken(change) : (change ?? ""))),
    "Speed (m/s)": (each) => fixed(each.speed_m_s, each.speed_m_s > 100 ? 0 : 2),
    "Age (days)": (each) => fixed(each.age_days, 1),
  });
  showTable("omitted", screening?.not_screened ?? [], {
    Object: (each) => each.object,
    Number: (each) => each.number?.toString(),
    "From (UTC)": (each) => (each.since ? clock(each.since).slice(0, 16) : "throughout"),
    Why: (each) => each.cause,
  });
}

// Those that are broken come first, and those of conjunctions are in time order.
function showMargins({ margins, conjunctions }) {
  const rows = margins.map((each) => {
    const events = inTimeOrder(conjunctions.filter(({ field }) => each.field.startsWith(`${field}.`)));
    const words = events.length === 1 ? each.quantity.replace(events[0].object, () => numbered(events[0])) : each.quantity;
    return { ...each, words, tca: events[0]?.tca ?? "" };
  });
  showTable("margins", inTimeOrder(rows).sort((a, b) => a.is_kept - b.is_kept), {
    Limit: (each) => toTheSecond(each.words),
    Asked: (each) => `${each.kind === "at_most" ? "≤" : "≥"} ${significant(each.limit)}`,
    Found: (each) => significant(each.planned),
    Margin: (each) => significant(each.margin),
    Kept: (each) => (each.is_kept ? "Yes" : broken("No")),
  });
}

function showOrbits({ orbit, provenance, impulses }) {
  const { before, after, nominal } = orbit ?? {};
  const row = (label, own) => own && [label, ...ORBIT.map(([, of, decimals]) => fixed(of(own), decimals))];
  const step = ([heading, of, decimals]) => {
    const change = of(after) - of(before);
    return signed(heading.includes("°") ? change - 360 * Math.round(change / 360) : change, decimals);
  };
  const rows = [
    row("Without the burns", before),
    ...(impulses.length ? [row("With the burns", after), before && after && ["Change", ...ORBIT.map(step)]] : []),
    provenance.inputs.some(({ field }) => field === "nominal") && row("Nominal", nominal),
  ];
  const headings = ["Mean orbit", ...ORBIT.map(([heading]) => heading)];
  showTable("orbits", rows.filter(Boolean), Object.fromEntries(headings.map((heading, i) => [heading, (cells) => cells[i]])));
}

export const showTables = (plan) => [showSheet, showBurns, showRisks, showScreening, showMargins, showOrbits].forEach((show) => show(plan));
