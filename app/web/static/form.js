// The form to and from a request, and errors beside their fields.

import { hold, isObject, valueOf } from "./controls.js";
import { byId, element } from "./dom.js";
import { addPart, jobOf, showJob } from "./jobs.js";

const form = byId("form");
const controls = () => [...form.querySelectorAll("[name]:not([type=radio])")];
const keysOf = (control) => control.name.match(/\w+/g);
const isShown = (place) => !place.closest("[data-part][hidden]");

// The lists of cards, by the id of their template: each one's place in the page and in the request.
const CARDS = { conjunction: ["conjunctions", "conjunctions"], neighbour: ["neighbours", "screening.ephemerides"] };

function numberCards(kind) {
  const [id, path] = CARDS[kind];
  [...byId(id).children].forEach((card, i) => {
    card.dataset.field = `${path}[${i}]`;
    card.querySelectorAll("[data-name]").forEach((control) => (control.name = [card.dataset.field, control.dataset.name].filter(Boolean).join(".")));
  });
}

export const isCard = (source) => source.dataset.source in CARDS;

export function addCard(kind) {
  const card = byId(CARDS[kind][0]).appendChild(byId(kind).content.firstElementChild.cloneNode(true));
  numberCards(kind);
  return card;
}

export function removeCard(card) {
  card.remove();
  numberCards(card.dataset.source);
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
  for (const [kind, [id, path]] of Object.entries(CARDS)) {
    const items = path.split(".").reduce((part, key) => part?.[key], request);
    byId(id).replaceChildren();
    if (Array.isArray(items)) items.forEach(() => addCard(kind));
  }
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
