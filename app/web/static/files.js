// Files that are dropped or chosen: what kind each one is, and where it goes.

import { isObject, readOrbit } from "./controls.js";
import { byId } from "./dom.js";
import { addCard, changed, fillForm, isCard, isShown, removeCard, reveal } from "./form.js";
import { chooseJob, currentJob, keepTheReturn } from "./jobs.js";
import { clearErrors, showError } from "./messages.js";
import { byEpoch, isNamedNominal, isTable, paired, timeOfApproach } from "./pairs.js";
import { areaOf, fileIn, forgetFile, inspectAll, put, read, sourceOf, sources } from "./sources.js";

const form = byId("form");
const [satellite, nominal, catalogue, burns, spacecraft, ...flown] = ["satellite", "nominal", "catalogue", "burns", "spacecraft", "orbit", "before", "after"].map(sourceOf);
const FEWEST_IN_A_CATALOGUE = 100; // A file of fewer objects is a place to pick an orbit from, unless the job is a screening.
const REQUEST_KEYS = ["satellite", "nominal", "epochs", "target", "box", "conjunctions", "screening", "uncertainty", "dynamics", "window", "orbit", "before"];
const SPACECRAFT_KEYS = ["format_version", "spacecraft", "constraints", "mass_kg", "thrust_n", "isp_s"];

async function decoded(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  if (bytes[0] === 0x1f && bytes[1] === 0x8b) {
    // gzip goes as base64, for the service to unpack within its limit.
    return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  }
  const isLittle = (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0;
  const isBig = (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0;
  try {
    return new TextDecoder(isLittle ? "utf-16le" : isBig ? "utf-16be" : "utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

// The kinds that their own text gives away. A plan's JSON holds burns, and a calibration's a spacecraft.
function kindByText(text) {
  let value;
  try {
    value = JSON.parse(text);
  } catch {
    return /\bdv_r_m_s\b/i.test(text.slice(0, 20_000)) ? "burns" : undefined;
  }
  const has = (...keys) => isObject(value) && Object.keys(value).some((key) => keys.includes(key.toLowerCase()));
  if (has("verdict")) return has("impulses") ? "burns" : "spacecraft";
  if (has(...REQUEST_KEYS)) return "request";
  if (has("burns", "impulses") || value?.[0]?.dv_rtn_m_s) return "burns";
  return has(...SPACECRAFT_KEYS) ? "spacecraft" : undefined;
}

async function withReading(file, body) {
  const reading = read(body);
  const { reply } = await reading.answer;
  return { ...file, reading, kind: reply.content, facts: reply.facts ?? [] };
}

// Any other file is a catalogue, a CDM or an orbit, and the service tells which.
async function identified(file, mayBeCatalogue) {
  const fewest = currentJob() === "screen" ? 2 : FEWEST_IN_A_CATALOGUE;
  if (mayBeCatalogue && file.text.length >= 20 * fewest) {
    const found = await withReading(file, { message: file.text, is_catalogue: true });
    if (Number(found.facts[0]?.value.replaceAll(",", "")) >= fewest) return found;
  }
  const found = await withReading(file, readOrbit(file.text));
  return { ...found, kind: found.kind ?? (/CCSDS_CDM_VERS/i.test(file.text) ? "conjunction" : "orbit") };
}

export function load(request) {
  put(spacecraft);
  fillForm(request);
  sources().forEach(forgetFile);
  changed();
}

// A dropped request keeps the form's files that it does not replace, unless only one of the two is a calibration.
function takeRequest({ text }) {
  const request = JSON.parse(text);
  const own = [satellite, nominal, burns].filter((source) => isShown(source) && !request[source.dataset.field]);
  const kept = new Map([...own, spacecraft].map((source) => [source, fileIn(source)]).filter(([, file]) => file));
  const wasCalibration = currentJob() === "calibrate";
  load(request);
  const isLike = wasCalibration === (currentJob() === "calibrate");
  for (const [source, file] of kept) if (isLike || source === spacecraft) put(source, file);
  if (isLike && kept.has(burns)) takeBurns(kept.get(burns));
}

export function takeBurns(file) {
  if (currentJob() !== "calibrate") chooseJob("check");
  put(burns, file);
}

function takeConjunction(file) {
  if (currentJob() === "return" && !fileIn(nominal)) chooseJob("avoid");
  put(addCard("conjunction"), file);
  keepTheReturn();
}

function takeCatalogue(file, isAlone) {
  if (isAlone && currentJob() === "return" && !fileIn(nominal)) chooseJob("screen");
  put(catalogue, file);
}

// An orbit that comes alone is paired anew with one whose place was only a guess.
function takePair(orbits) {
  const isSlot = form.elements["nominal.geostationary.longitude_deg"].value;
  const present = [satellite, nominal].map(fileIn).filter(Boolean);
  const isSecond = orbits.length === 1 && present.length === 1 && !isSlot && isShown(nominal);
  if (orbits.length === 1 && !(isSecond && present[0].isGuessed)) {
    return put((isSecond && fileIn(satellite)) || isNamedNominal(orbits[0]) ? nominal : satellite, { ...orbits[0], isGuessed: true });
  }
  const [own, aim, reason] = paired(...(isSecond ? present : []), ...orbits);
  put(satellite, own);
  put(nominal, aim);
  Object.assign(byId("guess"), { hidden: false, textContent: `This is taken for the nominal ${reason}. If that is wrong, swap them.` });
}

// One ephemeris, or an orbit from before the burns and one from after.
function takeFlown(orbits) {
  const [across, before, after] = flown;
  const waiting = orbits.length === 1 && !fileIn(after) && fileIn(before)?.facts ? [fileIn(before)] : [];
  flown.forEach((source) => put(source));
  if (orbits.length === 1 && isTable(orbits[0])) return put(across, orbits[0]);
  [...waiting, ...orbits].sort(byEpoch).forEach((file, i) => put([before, after][i], file));
}

function takeOrbits(orbits) {
  if (currentJob() === "screen") return orbits.sort((a, b) => isTable(a) - isTable(b)).forEach((file) => put(fileIn(satellite) ? addCard("neighbour") : satellite, file));
  if (orbits.length) (currentJob() === "calibrate" ? takeFlown : takePair)(orbits.slice(0, 2));
  sayUnused(orbits.slice(2), "two orbits");
}

function sayUnused(spare, most) {
  if (spare.length) showError("files", `A job takes ${most}, so these are not used: ${spare.map(({ name }) => name).join(", ")}.`);
}

// `place` is where the files were dropped or chosen. A single file that is dropped on a section goes there, whatever it holds.
async function take(dropped, place) {
  const source = dropped.length === 1 && place.closest?.("[data-source]:not([data-noun])");
  const areNeighbours = !source && place.closest?.("[data-part=screening]");
  const files = [];
  clearErrors();
  for (const each of dropped) {
    const file = { name: each.name, text: await decoded(each).catch(() => "") };
    const kind = kindByText(file.text);
    if (!file.text.trim()) showError("files", `${file.name} is empty, or cannot be read. Drop files, not a folder.`);
    else if (source && (!kind || source === burns || source === spacecraft)) put(source, file);
    else files.push(kind ? { ...file, kind } : await identified(file, place.id !== "neighbour-files"));
  }
  const all = (kind) => files.filter((file) => file.kind === kind);
  all("request").forEach(takeRequest);
  if (isShown(burns) && !fileIn(burns) && !all("burns").length) {
    const planned = all("orbit").find(({ text }) => text.includes("MAN_EPOCH_IGNITION"));
    if (planned) planned.kind = "burns";
  }
  const [[sets, ...moreSets], orbits, cdms] = ["catalogue", "orbit", "conjunction"].map(all);
  if (sets) takeCatalogue(sets, orbits.length < 2 && !cdms.length);
  [...moreSets, ...(areNeighbours ? orbits : [])].forEach((file) => put(addCard("neighbour"), file));
  takeOrbits(areNeighbours ? [] : orbits);
  cdms.sort((a, b) => timeOfApproach(a).localeCompare(timeOfApproach(b))).forEach(takeConjunction);
  all("burns").slice(0, 1).forEach(takeBurns);
  all("spacecraft").slice(0, 1).forEach((file) => put(spacecraft, file));
  sayUnused([...all("burns").slice(1), ...all("spacecraft").slice(1)], "one file of burns and one spacecraft file");
  changed();
  await inspectAll();
}

export function swap() {
  const [own, aim] = [satellite, nominal].map(fileIn);
  put(satellite, aim && { ...aim, isGuessed: false });
  put(nominal, own && { ...own, isGuessed: false });
  changed();
}

export const hasTwoFiles = () => [satellite, nominal].every((source) => isShown(source) && fileIn(source)?.name && source.querySelector(".read dl"));

function takeOwnSet() {
  const object = form.elements["satellite.object"];
  put(satellite, fileIn(catalogue));
  reveal(object);
  object.focus();
}

async function whileBusy(work) {
  byId("drop").ariaBusy = "true";
  await work.finally(() => (byId("drop").ariaBusy = "false"));
}

let taking = Promise.resolve();
export const filesTaken = () => taking;
const queue = (files, place) => (taking = taking.then(() => whileBusy(take(files, place))));

form.addEventListener("change", ({ target }) => {
  if (target.type === "file") {
    queue([...target.files], target);
    target.value = "";
  }
  inspectAll();
});
form.addEventListener("input", ({ target }) => {
  if (target.matches("[data-source] textarea")) forgetFile(target.closest("[data-source]"));
});
form.addEventListener("click", ({ target }) => {
  const source = target.closest("[data-source]");
  if (target.id === "swap") return swap();
  if (target.id === "paste-cdm") areaOf(addCard("conjunction")).focus();
  else if (target.id === "own-set") takeOwnSet();
  else if (!target.matches(".clear")) return;
  else if (isCard(source)) removeCard(source);
  else put(source);
  changed();
});
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  queue([...event.dataTransfer.files], event.target);
});
