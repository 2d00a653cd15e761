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

const questionOf = (body) => JSON.stringify(body) + byId("key").value;

// `question` tells whether a source has changed since, and `answer` is a promise of the reply.
export const read = (body, more) => ({ question: questionOf(body), answer: post("v1/inspect", JSON.stringify({ ...body, ...more })) });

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

function showRead(source, answer) {
  const { ok, reply } = answer;
  const facts = ok ? reply.facts.filter(({ label }) => !LEFT_OUT.includes(label)) : [];
  const rows = facts.flatMap(({ label, value }) => [element("dt", label), element("dd", toTheSecond(value))]);
  const isSeveral = !ok && source.dataset.source === "neighbour" && /several objects \(/.test(reply.detail);
  const said = ok ? element("dl", rows) : element("p", ["Not read: ", ...linked(reply.field === "message" ? causeOf(reply) : reply.detail, source)]);
  source.querySelector(".read").replaceChildren(isSeveral ? "It has several objects. Each is screened." : said);
  return answer;
}

// Puts burns or a spacecraft into the form. The answer is a refusal if the form cannot hold them.
function used(answer, { message, read_as }) {
  if (!answer.ok || !read_as) return answer;
  if (read_as === "burns") setBurns(message, answer.reply.parts.burns);
  const lost = read_as === "spacecraft" && applyFile(answer.reply.parts);
  form.dispatchEvent(new Event("input"));
  const detail = `the form cannot hold its ${lost}; write that more plainly`;
  return lost ? { ok: false, reply: { title: "Invalid request", field: "message", detail } } : answer;
}

// Asks only about a source that has changed, or that was not read and is asked about `again`.
async function inspect(source, again) {
  const [body, box] = [bodyFor(source), source.querySelector(".read")];
  const isAbout = (reading) => body && reading?.question === questionOf(body);
  const last = shown.get(source);
  if (isAbout(last) && !(again && !(await last.answer).ok)) return last.answer;
  shown.delete(source);
  if (!body) return box.replaceChildren();
  // What was read stays while an edit is read, or the control that is being clicked would move.
  if (!box.firstChild) box.append("Reading…");
  const isSpacecraft = body.read_as === "spacecraft";
  if (isSpacecraft) withdrawFile();
  const known = files.get(source)?.reading;
  const asked = isAbout(known) ? known : read(body, isSpacecraft && { constraints: ownLimits() });
  const reading = { question: asked.question };
  reading.answer = asked.answer.then((answer) => (shown.get(source) === reading ? showRead(source, used(answer, body)) : answer));
  shown.set(source, reading);
  return reading.answer;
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
