// The jobs: which parts of the form each one asks for, and where it is sent.

import { button, byId } from "./dom.js";

const PLANNING = { route: "v1/plans", query: "?include=series,plots,files", command: "plan", doing: "Planning…", failed: "No plan" };
const JOBS = {
  return: { ...PLANNING, parts: ["plan", "satellite", "nominal", "target"], files: "The satellite’s orbit and the nominal: OPM, OEM, TLE, SP3 and others" },
  box: { ...PLANNING, parts: ["plan", "satellite", "nominal", "box", "target"], files: "The satellite’s orbit, and the nominal unless it is a GEO slot" },
  change: { ...PLANNING, parts: ["plan", "satellite", "change"], files: "The satellite’s orbit: OPM, OEM, TLE, SP3 and others" },
  avoid: { ...PLANNING, parts: ["plan", "conjunctions"], files: "One CDM or several. The satellite’s own orbit is optional" },
  screen: { ...PLANNING, parts: ["plan", "satellite", "screening"], files: "The satellite’s orbit, a catalogue of element sets, and any neighbours’ orbits" },
  check: { ...PLANNING, route: "v1/checks", command: "check", doing: "Checking…", failed: "Not checked", parts: ["burns"], files: "Your burns, and the files of the job that they must do" },
  calibrate: { route: "v1/calibrations", query: "", command: "calibrate", doing: "Calibrating…", failed: "Not calibrated", parts: ["burns", "flown"], files: "The commanded burns, the orbit across them, and the spacecraft file" },
};
const ADDITIONS = { satellite: "Satellite", nominal: "Nominal", target: "Target", box: "Box", change: "Change", conjunctions: "Conjunctions", screening: "Screening" };
const form = byId("form");
const match = form.elements["target.match"];
const shown = new Set();

export const currentJob = () => form.elements.job.value;
export const aboutJob = () => JOBS[currentJob()];

export function addPart(part) {
  shown.add(part);
  if (part === "target" || part === "change") shown.add("tolerance");
  form.querySelectorAll("[data-part]").forEach((section) => (section.hidden = !shown.has(section.dataset.part)));
  const missing = Object.entries(ADDITIONS).filter(([name]) => !shown.has(name));
  byId("additions").replaceChildren(...missing.map(([name, label]) => button(`+ ${label}`, () => addByHand(name))));
}

// Beside a box or a conjunction the service matches nothing by default, so a return must be asked for.
export function keepTheReturn() {
  const isHeld = shown.has("box") || shown.has("conjunctions");
  if (isHeld && shown.has("target") && ["return", "avoid"].includes(currentJob())) match.value ||= "state";
}

function addByHand(part) {
  addPart(part);
  keepTheReturn();
  form.querySelector(`[data-part=${part}] :is(textarea, input[name], #paste-cdm)`).focus();
  form.dispatchEvent(new Event("input"));
}

// Burns are checked against the job that was in the form, so a check keeps that job's parts.
export function showJob(job) {
  if (job !== "check") shown.clear();
  else if (!shown.has("plan")) showJob("return");
  form.elements.job.value = job;
  const { parts, files, command } = JOBS[job];
  byId("wanted").textContent = files;
  byId("plan").textContent = command[0].toUpperCase() + command.slice(1);
  parts.forEach(addPart);
}

const hasAim = (request) =>
  ["nominal", "target", "box", "conjunctions", "screening"].some((part) => request[part]) || request.constraints?.min_altitude_km || request.constraints?.max_altitude_km;

// For each job: a test of whether a request asks for it, and if not, the field to mark and the message to show.
const MARKS = {
  calibrate: [({ orbit, before, after }) => orbit || before || after, "orbit", "Drop an ephemeris across the burns, or an orbit from before them and one from after."],
  avoid: [({ conjunctions }) => conjunctions?.length, "conjunctions", "Drop or paste a CDM."],
  box: [({ box }) => box, "box", "Give at least one half-width."],
  change: [({ target }) => target?.change || target?.orbit || target?.offset_m, "target.change", "Give at least one change, an offset or a new orbit."],
  screen: [({ screening }) => screening, "screening", "Drop a catalogue, or a neighbour’s orbit."],
};
const NEEDS = {
  ...MARKS,
  return: [(request) => request.satellite || request.conjunctions, "satellite", "Drop or paste its orbit, or start from an example."],
  check: [hasAim, "burns", "Say what they must do: add a nominal, a box, a change, a CDM or a catalogue. To learn what flown burns did, calibrate them."],
};

export function showJobOf(request) {
  const job = Object.keys(MARKS).find((each) => MARKS[each][0](request)) ?? "return";
  showJob(job === "screen" && request.nominal ? "return" : job);
  if (request.burns && job !== "calibrate") showJob("check");
}

// The field and the message, if the request does not ask for the chosen job at all.
export function lackOf(request) {
  const [isAsked, ...lack] = NEEDS[currentJob()];
  return isAsked(request) ? undefined : lack;
}

export function chooseJob(job) {
  showJob(job);
  if (JOBS[job].route !== PLANNING.route) return;
  if (form.elements["screening.catalogue"].value || byId("neighbours").children.length) addPart("screening");
  if (form.elements.satellite.value) addPart("satellite");
  // A box's target would otherwise match the whole state as soon as it names a reference.
  if (["", "none"].includes(match.value)) match.value = job === "box" ? "none" : "";
  if (job === "box") byId("spacecraft").open = true;
}
