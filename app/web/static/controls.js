// One control's text to and from a value of the request. The service does the checking.

const ORBIT_KEYS = ["state", "states", "elements", "message", "geostationary"];
const MOST_SHOWN = 100_000; // Characters. A browser is slow to lay out more.
const given = new WeakMap();

// A textarea changes line endings, so the text is kept beside it: a file is then sent as it is, and
// its hash in the report is the file's own.
export function setText(control, text) {
  control.readOnly = text.length > MOST_SHOWN;
  control.value = control.readOnly ? `${text.slice(0, 2000)}\n…` : text;
  given.set(control, { text, shown: control.value });
}

export function textOf(control) {
  const kept = given.get(control);
  return kept?.shown === control.value ? kept.text : control.value;
}

const words = (text) => text.trim().split(/\s*[,;\n]\s*|\s+(?!\d\d:|UTC)/).filter(Boolean);
const lines = (text) => text.split("\n").filter((line) => line.trim());
const number = (text) => (Number.isFinite(Number(text)) ? Number(text) : text.trim());
const commas = (value) => [value].flat().join(", ");

export function readOrbit(text) {
  try {
    const value = JSON.parse(text);
    if (ORBIT_KEYS.some((key) => key in value)) return value;
    if ("position_km" in value) return { state: value };
    if ("a_km" in value) return { elements: value };
    if ("position_km" in value[0]) return { states: value };
  } catch {
    // Any other text is a message, whose kind the service detects.
  }
  return { message: text };
}

function showOrbit(orbit) {
  if (orbit.message && Object.keys(orbit).length === 1) return orbit.message;
  return JSON.stringify(orbit).replace(/,"(position_km|velocity_km_s|covariance)"/g, ',\n"$1"');
}

function readSpan(line) {
  const [start, ...rest] = line.includes(",") ? line.trim().split(/\s*,\s*/) : words(line);
  return { start, stop: rest.join(" ") };
}

function readJson(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text; // The service refuses it, and says what it wants.
  }
}

// The service reads a file of burns. Until it has, the text stands for them, and would be refused.
let burnsRead = {};
export const setBurns = (text, burns) => (burnsRead = { text, burns });
const showList = (items) => `[${items.map((item) => JSON.stringify(item)).join(",\n")}]`;

const KINDS = {
  json: [readJson, JSON.stringify],
  burns: [(text) => (text === burnsRead.text ? burnsRead.burns : readJson(text)), showList],
  text: [(text) => text.trim(), String],
  message: [String, String],
  number: [number, String],
  words: [words, commas],
  numbers: [(text) => words(text).map(number), commas],
  match: [(text) => (/^\s*(state|position|orbit|none)\s*$/i.test(text) ? text.trim() : words(text)), commas],
  orbit: [readOrbit, showOrbit],
  spans: [(text) => lines(text).map(readSpan), (spans) => spans.map((s) => `${s.start}, ${s.stop}`).join("\n")],
  vectors: [(text) => lines(text).map((line) => words(line).map(number)), (rows) => rows.map(commas).join("\n")],
};

export function valueOf(control) {
  const kind = control.dataset.kind ?? "text";
  if (kind === "flag") return control.checked || undefined;
  return control.value.trim() ? KINDS[kind][0](textOf(control)) : undefined;
}

function show(control, value) {
  const kind = control.dataset.kind ?? "text";
  if (kind === "flag") control.checked = value === true;
  else if (control.options) control.value = value === undefined ? "" : KINDS[kind][1](value);
  else setText(control, value === undefined ? "" : KINDS[kind][1](value));
}

export const isObject = (value) => value?.constructor === Object;
const sorted = (_, value) => (isObject(value) ? Object.fromEntries(Object.keys(value).sort().map((key) => [key, value[key]])) : value);

// Shows the value if the control would give it back unchanged, and says whether it did.
export function hold(control, value) {
  try {
    show(control, value);
    if (JSON.stringify(valueOf(control), sorted) === JSON.stringify(value, sorted)) return value !== undefined;
  } catch {
    // It is not of this control's kind.
  }
  show(control, undefined);
  return false;
}
