// Shows a plan. Whatever comes from the service goes in as text, never as markup.

const byId = (id) => document.getElementById(id);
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

function element(tag, children, properties = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...[children].flat());
  return made;
}

function addressOf(text, type) {
  addresses.push(URL.createObjectURL(new Blob([text], { type })));
  return addresses.at(-1);
}

const clock = (time) => time.replace("T", " ").replace(/\.?0*Z$/, "");
const figure = (label, value) => element("div", [element("dt", label), element("dd", value)]);
const metres = (miss) => `${miss.position_m.toFixed(2)} m`;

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
  return [
    figure("Total", `${plan.total_dv_m_s.toFixed(5)} m/s`),
    figure("No plan costs less than", `${plan.certificate.lower_bound_m_s.toFixed(5)} m/s`),
    figure("Miss", plan.miss ? metres(plan.miss) : "Not checked"),
    plan.finite_burn_miss && figure("Miss as finite burns", metres(plan.finite_burn_miss)),
    plan.total_propellant_kg !== null && figure("Propellant", `${plan.total_propellant_kg.toFixed(4)} kg`),
    spread && figure("Dispersion (1σ)", spread),
    plan.window.los && passFigure(plan.window),
  ].filter(Boolean);
}

function burnRows({ impulses }) {
  const along = (axis) => (burn) => burn.dv_rtn_m_s[axis].toFixed(5).replace(/^-(0\.0+)$/, "$1");
  const columns = Object.entries({
    "Burn (UTC)": (burn) => clock(burn.epoch),
    "Δv (m/s)": (burn) => burn.dv_m_s.toFixed(5),
    Radial: along(0),
    Transverse: along(1),
    Normal: along(2),
    "Propellant (kg)": (burn) => burn.propellant_kg?.toFixed(4),
    "Duration (s)": (burn) => burn.duration_s?.toFixed(1),
  }).filter(([, cell]) => impulses.length && cell(impulses[0]) !== undefined);
  return [
    element("thead", element("tr", columns.map(([heading]) => element("th", heading)))),
    element("tbody", impulses.map((burn) => element("tr", columns.map(([, cell]) => element("td", cell(burn)))))),
  ];
}

export function hideResult(message) {
  clearInterval(countdown);
  addresses.forEach(URL.revokeObjectURL);
  addresses = [];
  byId("result").hidden = true;
  Object.assign(byId("empty"), { hidden: false, textContent: message });
}

export function showResult({ plots, files, ...plan }) {
  const { object_name, target_epoch } = plan.scope;
  const status = plan.status[0].toUpperCase() + plan.status.slice(1);
  byId("name").textContent = `${object_name === "UNKNOWN" ? "Plan" : object_name}: target ${clock(target_epoch)} UTC`;
  byId("status").className = `note ${plan.status}`;
  byId("status").replaceChildren(element("strong", `${status}. `), plan.verdict);
  byId("warnings").replaceChildren(
    ...plan.warnings.map(({ message }) => element("p", [element("strong", "Warning. "), message], { className: "note" })),
  );
  byId("figures").replaceChildren(...figures(plan));
  byId("burns").replaceChildren(...burnRows(plan));
  const links = Object.entries({ json: JSON.stringify(plan, null, 2), ...files }).map(([format, text]) => {
    const [label, download] = DOWNLOADS[format];
    return element("a", label, { href: addressOf(text, "application/octet-stream"), download });
  });
  byId("downloads").replaceChildren("Download", ...links);
  for (const name of ["deviation", "primer"]) {
    byId(name).hidden = !plots[name];
    if (plots[name]) byId(name).querySelector("img").src = addressOf(plots[name], "image/svg+xml");
  }
  byId("empty").hidden = true;
  byId("result").hidden = false;
  byId("name").scrollIntoView({ block: "nearest" });
}
