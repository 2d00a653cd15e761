// The form to and from a request.

import { hold, isObject, valueOf } from "./controls.js";
import { byId } from "./dom.js";
import { addPart, showJobOf } from "./jobs.js";

const form = byId("form");
export const controls = () => [...form.querySelectorAll("[name]:not([type=radio])")];
export const changed = () => ["input", "change"].forEach((kind) => form.dispatchEvent(new Event(kind)));
const keysOf = (control) => control.name.match(/\w+/g);
const partAt = (request, keys) => keys.reduce((part, key) => part?.[key], request);
export const valueIn = (request, control) => partAt(request, keysOf(control));
export const isShown = (place) => !place.closest("[data-part][hidden]");

// The lists of cards, by the id of their template: each one's place in the page and in the request.
const CARDS = { conjunction: ["conjunctions", "conjunctions"], neighbour: ["neighbours", "screening.ephemerides"] };

function numberCards(kind) {
  const [id, path] = CARDS[kind];
  [...byId(id).children].forEach((card, i) => {
    card.dataset.field = `${path}[${i}]`;
    card.dataset.title = `${card.dataset.noun} ${i + 1}`;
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
    const [keys, value, usual] = [keysOf(control), valueOf(control), control.dataset.default];
    if (value !== undefined) insert(request, keys, value);
    else if (usual && isObject(partAt(request, keys.slice(0, -1)))) insert(request, keys, partAt(request, keys) ?? JSON.parse(usual));
  }
  return request;
}

// Whatever no control can hold is kept under "Other fields".
export function fillForm(request) {
  const rest = structuredClone(request);
  showJobOf(request);
  form.querySelectorAll("details").forEach((section) => (section.open = false));
  for (const [kind, [id, path]] of Object.entries(CARDS)) {
    const items = partAt(request, path.split("."));
    byId(id).replaceChildren();
    if (Array.isArray(items)) items.forEach(() => addCard(kind));
  }
  // Backwards, so that an orbit's textarea takes only what the controls below it leave.
  for (const control of controls().reverse()) {
    const keys = keysOf(control);
    if (hold(control, partAt(rest, keys))) {
      remove(rest, keys);
      reveal(control);
    }
  }
  byId("others").value = Object.keys(rest).length ? JSON.stringify(rest, null, 2) : "";
  if (byId("others").value) reveal(byId("others"));
}

export function unfold(place) {
  for (let section = place; (section = section.closest("details")); section = section.parentElement) section.open = true;
}

export function reveal(place) {
  unfold(place);
  while (!isShown(place)) addPart(place.closest("[data-part][hidden]").dataset.part);
}
