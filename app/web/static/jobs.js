// The jobs: which parts of the form each one asks for.

import { byId, element } from "./dom.js";

const JOBS = {
  return: { parts: ["satellite", "nominal", "target"], files: "The satellite’s orbit and the nominal: OPM, OEM, TLE, SP3 and others" },
  box: { parts: ["satellite", "nominal", "box", "target"], files: "The satellite’s orbit, and the nominal unless it is a GEO slot" },
  change: { parts: ["satellite", "change"], files: "The satellite’s orbit: OPM, OEM, TLE, SP3 and others" },
  avoid: { parts: ["conjunctions"], files: "One CDM or several. The satellite’s own orbit is optional" },
  screen: { parts: ["satellite", "screening"], files: "The satellite’s orbit, a catalogue of element sets, and any neighbours’ orbits" },
};
const ADDITIONS = { satellite: "Satellite", nominal: "Nominal", target: "Target", box: "Box", change: "Change", conjunctions: "Conjunctions", screening: "Screening" };
const form = byId("form");
const match = form.elements["target.match"];
const shown = new Set();

export function addPart(part) {
  shown.add(part);
  form.querySelectorAll("[data-part]").forEach((section) => (section.hidden = !shown.has(section.dataset.part)));
  const buttons = Object.entries(ADDITIONS)
    .filter(([name]) => !shown.has(name))
    .map(([name, label]) => element("button", `+ ${label}`, { type: "button", onclick: () => addByHand(name) }));
  byId("additions").replaceChildren(...buttons);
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

export const currentJob = () => form.elements.job.value;

export function showJob(job) {
  form.elements.job.value = job;
  byId("wanted").textContent = JOBS[job].files;
  shown.clear();
  JOBS[job].parts.forEach(addPart);
}

// What makes a request one for each job, and what to say where if it lacks that.
const MARKS = {
  avoid: [({ conjunctions }) => conjunctions?.length, "conjunctions", "Drop or paste a CDM."],
  box: [({ box }) => box, "box", "Give at least one half-width."],
  change: [({ target }) => target?.change || target?.offset_m, "target.change", "Give at least one change, or an offset."],
  screen: [({ screening }) => screening, "screening", "Drop a catalogue, or a neighbour’s orbit."],
};

export function jobOf(request) {
  const job = Object.keys(MARKS).find((each) => MARKS[each][0](request)) ?? "return";
  return job === "screen" && request.nominal ? "return" : job;
}

// The field and the message, if the request does not ask for the chosen job at all.
export function lackOf(request) {
  const [isAsked, ...lack] = MARKS[currentJob()] ?? [() => true];
  return isAsked(request) ? undefined : lack;
}

export function chooseJob(job) {
  showJob(job);
  if (form.elements["screening.catalogue"].value || byId("neighbours").children.length) addPart("screening");
  if (form.elements.satellite.value) addPart("satellite");
  // A box's target would otherwise match the whole state as soon as it names a reference.
  if (["", "none"].includes(match.value)) match.value = job === "box" ? "none" : "";
  if (job === "box") byId("spacecraft").open = true;
}
