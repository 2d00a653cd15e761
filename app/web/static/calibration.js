// Shows a calibration.

import { broken, button, byId, showTable } from "./dom.js";
import { changed } from "./form.js";
import { chooseJob } from "./jobs.js";
import { ownLabel } from "./messages.js";
import { figure, showResult } from "./result.js";
import { put, sourceOf } from "./sources.js";
import { renewedFile } from "./spacecraft.js";
import { clock, fixed, significant } from "./words.js";

const STANDINGS = { calibrated: ["holds", "Calibrated"], partial: ["caution", "Partly calibrated"], anomaly: ["fails", "Anomaly"] };
const AXES = { radial: "Radial (m/s)", transverse: "Transverse (m/s)", normal: "Normal (m/s)" };

// To the second figure of the sigma, and at most six decimals.
function measured(value, sigma) {
  if ((value ?? null) === null || (sigma ?? null) === null) return "?";
  const decimals = Math.min(Math.max(1 - Math.floor(Math.log10(sigma + 1e-12)), 0), 6);
  return `${fixed(value, decimals)} ± ${fixed(Math.max(sigma, 1e-6), decimals)}`;
}

const PARTS = Object.fromEntries(
  Object.entries(AXES).map(([axis, heading], i) => [heading, (burn) => (burn.undetermined?.includes(axis) ? "?" : measured(burn.dv_rtn_m_s?.[i], burn.sigma_rtn_m_s?.[i]))]),
);

function showTables({ burns, uncommanded, changes }) {
  showTable("achieved", burns, {
    "Middle (UTC)": (burn) => clock(burn.epoch),
    Status: ({ status }) => (["missed", "anomalous"].includes(status) ? broken(status) : status.replace("_", " ")),
    "Commanded (m/s)": (burn) => fixed(Math.hypot(...burn.commanded_dv_rtn_m_s), 5),
    "Achieved (%)": (burn) => (burn.scale === null ? "?" : measured(100 * burn.scale, 100 * burn.scale_sigma)),
    "Off by (°)": (burn) => measured(burn.angle_deg, burn.angle_sigma_deg),
    "Late by (s)": (burn) => fixed(burn.delay_s, 1),
    "Propellant (kg)": (burn) => fixed(burn.propellant_kg, 5),
  });
  showTable("parts", burns, { "Middle (UTC)": (burn) => clock(burn.epoch), ...PARTS });
  showTable("uncommanded", uncommanded, { "Middle (UTC)": (burn) => clock(burn.epoch), ...PARTS });
  showTable("changes", Object.entries(changes), {
    Figure: ([name]) => ownLabel(`spacecraft.${name}`),
    Before: ([, [before]]) => (before === null ? "" : significant(before, 7)),
    After: ([, [, after]]) => significant(after, 7),
  });
}

function planWith(text) {
  chooseJob("return");
  put(sourceOf("spacecraft"), { name: "The calibrated spacecraft", text });
  changed();
  byId("jobs").scrollIntoView();
}

// `dropped` is the text of the spacecraft file that the calibration began from.
export function showCalibration(found, dropped) {
  const { spacecraft, object_name, span } = found;
  const file = renewedFile(spacecraft, dropped);
  showResult({
    name: `${object_name === "UNKNOWN" ? "Calibration" : `${object_name}: calibration`} to ${clock(span[1])} UTC`,
    standing: STANDINGS[found.status],
    verdict: found.verdict,
    figures: [
      figure("Burns", String(found.burns.length)),
      found.scale !== null && figure("Achieved, of the command", `${measured(100 * found.scale, 100 * found.scale_sigma)} %`),
      spacecraft.mass_kg && figure("Mass now", `${significant(spacecraft.mass_kg, 7)} kg`),
      spacecraft.propellant_kg >= 0 && figure("Propellant left", `${significant(spacecraft.propellant_kg)} kg`),
    ],
    warnings: found.warnings,
    downloads: [["Spacecraft file", "spacecraft.json", file], ["JSON", "calibration.json", JSON.stringify(found, null, 2)]],
    actions: [button("Use it for the next plan", () => planWith(file))],
    details: [`Forces: ${found.model}`, ...found.fits.map((fit) => `${fit.records} states from ${fit.start} to ${fit.stop} fit to ${fixed(fit.rms_m, 2)} m rms.`)],
  });
  showTables(found);
}
