// The service's errors and warnings, in the page's words: each field that they name becomes a link
// to its control, under that control's label.

import { byId, element } from "./dom.js";
import { controls, isShown, reveal } from "./form.js";
import { toTheSecond } from "./words.js";

const form = byId("form");
// A path or a name with an underscore, unless it is quoted; or a part that is spoken of by its name.
const FIELD = /(?<![\w'"/.-])[a-z]+(?:\[\d+\]|[._][a-z]\w*)+(?![\w'"])|(?<=[Gg]ive |so )uncertainty\b/g;

const places = () => [...controls(), ...form.querySelectorAll("[data-field]")];
const pathOf = (place) => place.name || place.dataset.field;
const ownText = (node) => [...node.childNodes].filter((child) => child instanceof Text).map((text) => text.data).join("").trim();

export const ownLabel = (name) => ownText(form.elements[name].closest("label"));

const sectionOf = (place) => place?.closest("[data-title], fieldset, details[data-field]");

// Such as "Limits › Largest burn (m/s)". The section is not named again for a control in that of the `last`.
function labelOf(place, last) {
  const [section, own] = [sectionOf(place), place.name && ownLabel(place.name)];
  if (own && section === sectionOf(last)) return own;
  return [section.dataset.title ?? ownText(section.firstElementChild), own].filter(Boolean).join(" › ");
}

function leadTo(place) {
  reveal(place);
  form.dispatchEvent(new Event("input")); // A part that was hidden is now in the request.
  const control = place.name ? place : place.querySelector("[name], input, textarea, button");
  control?.focus({ preventScroll: true });
  (control?.closest("label") ?? place).scrollIntoView({ block: "center" });
}

function linkTo(place, last) {
  const onclick = (event) => {
    event.preventDefault();
    leadTo(place);
  };
  return element("a", labelOf(place, last), { href: "#form", onclick });
}

// A part with no section of its own is stood for by its first control.
const placeAt = (path) => places().find((place) => pathOf(place) === path) ?? controls().find(({ name }) => name.startsWith(`${path}.`));

// Failing that, the control or the section whose path is the longest start of the field's.
function placeOf(field) {
  const holds = (path) => !path || field === path || [".", "["].some((mark) => field?.startsWith(path + mark));
  return placeAt(field) ?? places().filter((each) => holds(pathOf(each))).sort((a, b) => pathOf(b).length - pathOf(a).length)[0];
}

// A bare name, such as step_s, is that of the control which has most in common with the `last` place named.
function placeNamed(name, last) {
  const near = (last && pathOf(last)) ?? "";
  const shared = (place) => [...pathOf(place)].findIndex((letter, i) => letter !== near[i]) + isShown(place) / 2;
  const ending = places().filter((place) => pathOf(place).endsWith(`.${name}`));
  return placeAt(name) ?? ending.sort((a, b) => shared(b) - shared(a))[0];
}

export function linked(message, last) {
  const text = toTheSecond(message);
  const parts = [];
  let done = 0;
  for (const { 0: name, index } of text.matchAll(FIELD)) {
    const place = placeNamed(name, last);
    if (!place) continue;
    parts.push(text.slice(done, index), linkTo(place, last));
    [done, last] = [index + name.length, place];
  }
  return [...parts, text.slice(done)];
}

export function warningOf({ code, message, severity }) {
  const parts = linked(message);
  const place = parts.length === 1 && [...form.querySelectorAll("[data-warns]")].find((each) => each.dataset.warns.split(" ").includes(code) && isShown(each));
  const words = [element("strong", severity === "note" ? "Note. " : "Warning. "), ...parts, ...(place ? [" See ", linkTo(place), "."] : [])];
  return element("p", words, { className: severity === "note" ? "note remark" : "note" });
}

// What a field's path has beyond its control's: "[2].dv_rtn_m_s" is ", no. 3, dv_rtn_m_s".
function beyond(field, place) {
  const steps = field.slice(pathOf(place).length).match(/[^.[\]]+/g) ?? [];
  return steps.filter((step) => step !== "message").map((step) => `, ${/^\d+$/.test(step) ? `no. ${Number(step) + 1}` : step}`).join("");
}

export const causeOf = ({ field, detail }) => (field && detail.startsWith(`${field}: `) ? detail.slice(field.length + 2) : detail);

export function wordsOf(problem) {
  const place = placeOf(problem.field);
  if (!pathOf(place)) return linked(problem.detail);
  return [linkTo(place), `${beyond(problem.field, place)}: `, ...linked(causeOf(problem), place)];
}

export function clearErrors() {
  form.querySelectorAll(".error").forEach((note) => note.remove());
  controls().forEach((control) => control.removeAttribute("aria-invalid"));
}

export function showError(field, words) {
  const place = placeOf(field);
  const note = element("p", words, { className: "error", role: "alert" });
  reveal(place);
  if (place.name) {
    place.setAttribute("aria-invalid", "true");
    place.closest("label").after(note);
    place.focus();
  } else {
    place.append(note);
  }
  note.scrollIntoView({ block: "center" });
}
