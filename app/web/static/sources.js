// The places in the form that hold a file, and what the service read in each.

import { setBurns, setText, textOf, valueOf } from "./controls.js";
import { byId, element } from "./dom.js";
import { isShown, reveal } from "./form.js";
import { causeOf, linked } from "./messages.js";
import { post } from "./service.js";
import { applyFile, ownLimits, withdrawFile } from "./spacecraft.js";
import { toTheSecond } from "./words.js";

const form = byId("form");
const LEFT_OUT = ["Position", "Velocity"];
const files = new WeakMap(); // Each source's file: its `name`, its `reading`, and whether its place `isGuessed`.
const shown = new WeakMap(); // The reading that each source shows.

export const sources = () => [...form.querySelectorAll("[data-source]")];
export const sourceOf = (name) => form.querySelector(`[data-source=${name}]:not([data-source=orbit]), [data-source][data-field=${name}]`);
export const areaOf = (source) => source.querySelector("textarea");
export const fileIn = (source) => (areaOf(source).value ? { name: "", ...files.get(source), text: textOf(areaOf(source)) } : undefined);

// `question` tells whether a source has changed since, and `answer` is a promise of the reply.
export function read(body, more) {
  const question = JSON.stringify(body) + byId("key").value;
  return { question, answer: post("v1/inspect", JSON.stringify({ ...body, ...more })) };
}

export function forgetFile(source) {
  files.delete(source);
  source.querySelector(".file").replaceChildren();
  if (source.dataset.source === "orbit") byId("guess").hidden = true;
}

// With no file, it empties the source.
export function put(source, file) {
  forgetFile(source);
  shown.delete(source);
  source.querySelector(".read").replaceChildren();
  setText(areaOf(source), file?.text ?? "");
  if (source.dataset.source === "spacecraft") withdrawFile();
  if (!file) return;
  files.set(source, file);
  source.querySelector(".file").textContent = file.name;
  reveal(source);
}

function aboutOrbit(area) {
  const { covariance, geostationary, ...orbit } = valueOf(area);
  const picked = ["object", "epoch"].map((key) => [key, form.elements[`${area.name}.${key}`]?.value.trim() || orbit[key]]);
  return geostationary ? undefined : { ...orbit, ...Object.fromEntries(picked) };
}

function bodyFor(source) {
  const [area, kind] = [areaOf(source), source.dataset.source];
  if (!area.value.trim()) return undefined;
  if (kind === "orbit") return aboutOrbit(area);
  const how = { catalogue: { is_catalogue: true }, burns: { read_as: kind }, spacecraft: { read_as: kind } }[kind];
  return { message: textOf(area), ...how };
}

function showRead(source, { ok, reply }) {
  const facts = ok ? reply.facts.filter(({ label }) => !LEFT_OUT.includes(label)) : [];
  const rows = facts.flatMap(({ label, value }) => [element("dt", label), element("dd", toTheSecond(value))]);
  const isSeveral = !ok && source.dataset.source === "neighbour" && /several objects \(/.test(reply.detail);
  const said = ok ? element("dl", rows) : element("p", ["Not read: ", ...linked(reply.field === "message" ? causeOf(reply) : reply.detail, source.dataset.field)]);
  source.querySelector(".read").replaceChildren(isSeveral ? "It has several objects. Each is screened." : said);
}

// Asks only about a source that has changed, or that was not read and is asked about `again`.
async function inspect(source, again) {
  const [body, kind] = [bodyFor(source), source.dataset.source];
  const isAbout = (reading) => body && reading?.question === JSON.stringify(body) + byId("key").value && !(again && reading.hasFailed);
  if (isAbout(shown.get(source))) return shown.get(source).answer;
  shown.delete(source);
  // What was read stays while an edit is read, or the control that is being clicked would move.
  if (!body || !source.querySelector(".read").firstChild) source.querySelector(".read").replaceChildren(...(body ? ["Reading…"] : []));
  if (!body) return undefined;
  if (kind === "spacecraft") withdrawFile();
  const known = files.get(source)?.reading;
  const reading = isAbout(known) ? known : read(body, kind === "spacecraft" && { constraints: ownLimits() });
  shown.set(source, reading);
  const answer = await reading.answer;
  reading.hasFailed = !answer.ok;
  if (shown.get(source) !== reading) return answer;
  showRead(source, answer);
  if (answer.ok && kind === "burns") setBurns(body.message, answer.reply.parts.burns);
  if (answer.ok && kind === "spacecraft") applyFile(answer.reply.parts);
  if (answer.ok && answer.reply.parts) form.dispatchEvent(new Event("input"));
  return answer;
}

export const inspectAll = () => Promise.all(sources().map((source) => inspect(source)));

// These reach a request only through their reading, so none may be sent while one is unread.
export async function unreadFile() {
  for (const source of ["burns", "spacecraft"].map(sourceOf).filter(isShown)) {
    const answer = await inspect(source, true);
    if (answer && !answer.ok) return answer.reply.field === "message" ? { ...answer.reply, field: source.dataset.field, detail: causeOf(answer.reply) } : answer.reply;
  }
  return undefined;
}
