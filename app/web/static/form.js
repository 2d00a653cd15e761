// The form to and from a request, and errors beside their fields.

import { hold, isObject, valueOf } from "./controls.js";
import { byId, element } from "./dom.js";
import { addPart, jobOf, showJob } from "./jobs.js";

const form = byId("form");
const controls = () => [...form.querySelectorAll("[name]:not([type=radio])")];
const keysOf = (control) => control.name.match(/\w+/g);
const isShown = (place) => !place.closest("[data-part][hidden]");

function numberConjunctions() {
  [...byId("conjunctions").children].forEach((card, i) => {
    card.dataset.field = `conjunctions[${i}]`;
    card.querySelectorAll("[data-name]").forEach((control) => (control.name = `conjunctions[${i}].${control.dataset.name}`));
  });
}

export function addConjunction() {
  const card = byId("conjunctions").appendChild(byId("conjunction").content.firstElementChild.cloneNode(true));
  numberConjunctions();
  return card;
}

export function removeConjunction(card) {
  card.remove();
  numberConjunctions();
}

function insert(part, [key, ...deeper], value) {
  if (!deeper.length) return (part[key] = isObject(part[key]) && isObject(value) ? { ...part[key], ...value } : value);
  if (!(part[key] instanceof Object)) part[key] = /^\d/.test(deeper[0]) ? [] : {};
  insert(part[key], deeper, value);
}

function remove(part, [key, ...deeper]) {
  if (deeper.length) remove(part[key], deeper);
  if (!deeper.length || !Object.keys(part[key]).length) delete part[key];
}

// Throws a SyntaxError if "Other fields" is not a JSON object.
export function readRequest() {
  const request = JSON.parse(byId("others").value.trim() || "{}");
  if (!isObject(request)) throw new SyntaxError("it must be written as {...}");
  for (const control of controls().filter(isShown)) {
    const value = valueOf(control);
    if (value !== undefined) insert(request, keysOf(control), value);
  }
  return request;
}

// Whatever no control can hold is kept under "Other fields".
export function fillForm(request) {
  const rest = structuredClone(request);
  showJob(jobOf(request));
  form.querySelectorAll("details").forEach((section) => (section.open = false));
  form.querySelectorAll(".file").forEach((name) => name.replaceChildren());
  byId("conjunctions").replaceChildren();
  if (Array.isArray(request.conjunctions)) request.conjunctions.forEach(addConjunction);
  // Backwards, so that an orbit's textarea takes only what the controls below it leave.
  for (const control of controls().reverse()) {
    const keys = keysOf(control);
    if (hold(control, keys.reduce((part, key) => part?.[key], rest))) {
      remove(rest, keys);
      reveal(control);
    }
  }
  byId("others").value = Object.keys(rest).length ? JSON.stringify(rest, null, 2) : "";
  if (byId("others").value) reveal(byId("others"));
}

export function reveal(place) {
  place.closest("details")?.setAttribute("open", "");
  if (!isShown(place)) addPart(place.closest("[data-part]").dataset.part);
}

export function clearErrors() {
  form.querySelectorAll(".error").forEach((note) => note.remove());
  controls().forEach((control) => control.removeAttribute("aria-invalid"));
}

// Beside the control, or else the section, whose path is the longest start of the field's.
export function showError(field, text) {
  const pathOf = (place) => place.name || place.dataset.field;
  const holds = (path) => !path || field === path || [".", "["].some((mark) => field?.startsWith(path + mark));
  const [place] = [...controls(), ...form.querySelectorAll("[data-field]")]
    .filter((each) => holds(pathOf(each)))
    .sort((a, b) => pathOf(b).length - pathOf(a).length);
  const note = element("p", text, { className: "error", role: "alert" });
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
