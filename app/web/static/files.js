// Files that are dropped or chosen: where each one goes, and what the service read in it.

import { isObject, readOrbit, setText, textOf, valueOf } from "./controls.js";
import { byId, element } from "./dom.js";
import { addCard, clearErrors, fillForm, isCard, removeCard, reveal, showError } from "./form.js";
import { chooseJob, currentJob, keepTheReturn } from "./jobs.js";
import { post } from "./service.js";

const form = byId("form");
const [satellite, nominal] = form.querySelectorAll("[data-source=orbit]");
const catalogue = form.querySelector("[data-source=catalogue]");
const FEWEST_IN_A_CATALOGUE = 100; // A file of fewer objects is a place to pick an orbit from, unless the job is a screening.
const REQUEST_KEYS = ["satellite", "nominal", "epochs", "target", "box", "conjunctions", "screening", "constraints", "spacecraft", "dynamics", "window"];
const LEFT_OUT = ["Position", "Velocity"];
const asked = new WeakMap();

const areaOf = (source) => source.querySelector("textarea");
const contentOf = (source) => ({ text: textOf(areaOf(source)), name: source.querySelector(".file").textContent });
const changed = () => ["input", "change"].forEach((kind) => form.dispatchEvent(new Event(kind)));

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

function put(source, { text, name }) {
  setText(areaOf(source), text);
  source.querySelector(".file").textContent = name;
  reveal(source);
}

function toInspect(source) {
  const area = areaOf(source);
  const value = valueOf(area);
  if (source === catalogue) return value && { message: value, is_catalogue: true };
  if (isCard(source)) return value && { message: value };
  if (!value || value.geostationary) return undefined;
  const picked = ["object", "epoch"].map((key) => [key, form.elements[`${area.name}.${key}`]?.value.trim() || value[key]]);
  return { ...value, ...Object.fromEntries(picked) };
}

function showRead(source, { ok, reply }) {
  const facts = ok ? reply.facts.filter(({ label }) => !LEFT_OUT.includes(label)) : [];
  const rows = facts.flatMap(({ label, value }) => [element("dt", label), element("dd", value)]);
  const isSeveral = !ok && source.dataset.source === "neighbour" && /several objects \(/.test(reply.detail);
  if (isSeveral) return source.querySelector(".read").replaceChildren("It has several objects. Each is screened.");
  source.querySelector(".read").replaceChildren(ok ? element("dl", rows) : element("p", `Not read. ${reply.detail}`));
}

// Asks only about those that have changed. `known` is a reply that is already at hand.
async function inspect(source, known) {
  const body = JSON.stringify(toInspect(source));
  const question = body && body + byId("key").value;
  if (asked.get(source) === question) return;
  asked.set(source, question);
  source.querySelector(".read").replaceChildren(body ? "Reading…" : "");
  const answer = body && (known ?? (await post("v1/inspect", body)));
  if (answer && asked.get(source) === question) showRead(source, answer);
}

function requestIn(text) {
  try {
    const value = JSON.parse(text);
    return isObject(value) && REQUEST_KEYS.some((key) => key in value) ? value : undefined;
  } catch {
    return undefined;
  }
}

// A request that names no orbit keeps those that are in the form.
function takeRequest(request) {
  const kept = [satellite, nominal].filter((source) => !request[areaOf(source).name] && areaOf(source).value);
  const contents = kept.map(contentOf);
  fillForm(request);
  kept.forEach((source, i) => put(source, contents[i]));
}

function takeConjunction(file) {
  if (currentJob() === "return" && !areaOf(nominal).value) chooseJob("avoid");
  const card = addCard("conjunction");
  put(card, file);
  keepTheReturn();
  inspect(card, file.answer);
}

// The service's reply, if the text is the element sets of enough objects.
async function asCatalogue(text) {
  const fewest = currentJob() === "screen" ? 2 : FEWEST_IN_A_CATALOGUE;
  if (text.length < 20 * fewest) return undefined;
  const answer = await post("v1/inspect", JSON.stringify({ message: text, is_catalogue: true }));
  return answer.ok && Number(answer.reply.facts[0].value.replaceAll(",", "")) >= fewest ? answer : undefined;
}

function takeCatalogue(file, isAlone) {
  if (isAlone && currentJob() === "return" && !areaOf(nominal).value) chooseJob("screen");
  put(catalogue, file);
  inspect(catalogue, file.answer);
}

// By its name if that tells; otherwise a single state is the satellite, and a table the nominal.
function nominalness({ name, answer }) {
  if (/nom|ref|target|slot/i.test(name)) return 2;
  return Number(Boolean(answer.reply.facts?.some(({ label }) => label === "Span")));
}

function takeOrbits(orbits) {
  orbits.sort((a, b) => nominalness(a) - nominalness(b));
  if (currentJob() === "screen") return orbits.forEach((file) => put(areaOf(satellite).value ? addCard("neighbour") : satellite, file));
  const hasNominal = areaOf(nominal).value || form.elements["nominal.geostationary.longitude_deg"].value;
  const isSecond = areaOf(satellite).value && !hasNominal && !nominal.hidden;
  const places = orbits.length === 1 && (isSecond || nominalness(orbits[0]) === 2) ? [nominal] : [satellite, nominal];
  orbits.slice(0, 2).forEach((file, i) => put(places[i], file));
  const spare = orbits.slice(2).map(({ name }) => name);
  if (spare.length) showError("files", `A plan takes two orbits, so these are not used: ${spare.join(", ")}.`);
}

// `place` is where the files were dropped or chosen. A section that takes one file takes it unasked.
async function take(files, place) {
  const source = place.closest?.("[data-source=orbit], [data-source=catalogue]");
  const areNeighbours = !source && place.closest?.("[data-part=screening]");
  const catalogues = [];
  const orbits = [];
  const conjunctions = [];
  clearErrors();
  for (const file of files) {
    const { name } = file;
    const text = await decoded(file).catch(() => "");
    const request = requestIn(text);
    let answer;
    if (!text.trim()) showError("files", `${name} is empty, or cannot be read. Drop files, not a folder.`);
    else if (request) takeRequest(request);
    else if (source && files.length === 1) put(source, { text, name });
    else if (place.id !== "neighbour-files" && (answer = await asCatalogue(text))) catalogues.push({ text, name, answer });
    else if (areNeighbours) put(addCard("neighbour"), { text, name });
    else {
      answer = await post("v1/inspect", JSON.stringify(readOrbit(text)));
      const isCdm = answer.ok ? answer.reply.content === "conjunction" : /CCSDS_CDM_VERS/i.test(text);
      (isCdm ? conjunctions : orbits).push({ text, name, answer });
    }
  }
  if (catalogues.length) takeCatalogue(catalogues[0], orbits.length < 2 && !conjunctions.length);
  catalogues.slice(1).forEach((file) => put(addCard("neighbour"), file));
  takeOrbits(orbits);
  conjunctions.forEach(takeConjunction);
  changed();
}

function takeOwnSet() {
  const object = form.elements["satellite.object"];
  put(satellite, contentOf(catalogue));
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
  form.querySelectorAll("[data-source]").forEach((source) => inspect(source));
});
form.addEventListener("input", ({ target }) => {
  if (target.matches("[data-source] textarea")) target.closest("[data-source]").querySelector(".file").replaceChildren();
});
form.addEventListener("click", ({ target }) => {
  const source = target.closest("[data-source]");
  if (target.id === "paste-cdm") areaOf(addCard("conjunction")).focus();
  else if (target.id === "own-set") takeOwnSet();
  else if (target.id === "swap") [nominal, satellite].map(contentOf).forEach((content, i) => put([satellite, nominal][i], content));
  else if (!target.matches(".clear")) return;
  else if (isCard(source)) removeCard(source);
  else put(source, { text: "", name: "" });
  changed();
});
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  queue([...event.dataTransfer.files], event.target);
});
