// A spacecraft file's figures and limits, put into their controls and taken out again.

import { hold, valueOf } from "./controls.js";
import { byId } from "./dom.js";
import { controls, unfold, valueIn } from "./form.js";

let replaced = []; // Each control that the file set, with its value before and after.

// What the operator has typed since then stays.
export function withdrawFile() {
  for (const [control, before, after] of replaced) if (JSON.stringify(valueOf(control)) === after) hold(control, before);
  replaced = [];
}

// The form's own limits, for the service to combine with the file's.
export function ownLimits() {
  const own = controls().filter(({ name }) => name.startsWith("constraints.") && !name.includes("duty_cycle"));
  const [on_s, within_s] = ["on_s", "within_s"].map((name) => valueOf(byId("form").elements[`constraints.duty_cycle.${name}`]));
  const limits = Object.fromEntries(own.map((control) => [control.name.split(".")[1], valueOf(control)]));
  return { ...limits, duty_cycle: on_s && within_s ? { on_s, within_s } : undefined };
}

// The file only suggests finite burns, so a kind that was chosen stays. Returns the name of any
// control that cannot hold its value, for a limit must not be lost unnoticed.
export function applyFile(parts) {
  let lost;
  for (const control of controls()) {
    const [before, value] = [valueOf(control), valueIn(parts, control)];
    if (value === undefined || (control.name === "dynamics.burns" && before)) continue;
    if (!hold(control, value) && value !== false && value.length !== 0) lost = control.name;
    unfold(control);
    replaced.push([control, before, JSON.stringify(valueOf(control))]);
  }
  return lost;
}

// The file for the next plan: these figures, and the standing limits of the file that was dropped.
export function renewedFile(spacecraft, text) {
  let constraints;
  try {
    constraints = Object.entries(JSON.parse(text)).find(([key]) => key.trim().toLowerCase() === "constraints")?.[1];
  } catch {
    // No file was dropped.
  }
  return `${JSON.stringify({ format_version: 1, spacecraft, constraints }, null, 2)}\n`;
}
