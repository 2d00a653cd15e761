// The form to and from a request, and errors beside their fields. The service does the checking.

const form = document.getElementById("form");
const controls = [...form.querySelectorAll("[name]")];
const others = document.getElementById("others");
const ORBIT_KEYS = ["state", "states", "elements", "message", "geostationary"];

const words = (text) => text.split(/\s*[,;\n]\s*|\s+(?!\d\d:)/).filter(Boolean);
const lines = (text) => text.split("\n").filter((line) => line.trim());
const number = (text) => (Number.isFinite(Number(text)) ? Number(text) : text);

function readOrbit(text) {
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

function showOrbit({ epoch, ...orbit }) {
  if (orbit.message && Object.keys(orbit).length === 1) return orbit.message;
  return JSON.stringify(orbit).replace(/,"(position_km|velocity_km_s|covariance)"/g, ',\n"$1"');
}

function readSpan(line) {
  const [start, ...rest] = words(line);
  return { start, stop: rest.join(" ") };
}

const commas = (value) => [value].flat().join(", ");
const KINDS = {
  text: [String, String],
  number: [number, String],
  words: [words, commas],
  numbers: [(text) => words(text).map(number), commas],
  match: [(text) => (/^(state|position|orbit)$/i.test(text) ? text : words(text)), commas],
  orbit: [readOrbit, showOrbit],
  spans: [(text) => lines(text).map(readSpan), (spans) => spans.map((s) => `${s.start}, ${s.stop}`).join("\n")],
  vectors: [(text) => lines(text).map((line) => words(line).map(number)), (rows) => rows.map(commas).join("\n")],
};

const isObject = (value) => value?.constructor === Object;
const sorted = (_, value) => (isObject(value) ? Object.fromEntries(Object.entries(value).sort()) : value);
const same = (a, b) => JSON.stringify(a, sorted) === JSON.stringify(b, sorted);

function merged(base, over) {
  if (!isObject(base) || !isObject(over)) return over;
  return { ...base, ...Object.fromEntries(Object.entries(over).map(([key, value]) => [key, merged(base[key], value)])) };
}

function remove(part, [key, ...deeper]) {
  if (deeper.length) remove(part[key], deeper);
  if (!deeper.length || !Object.keys(part[key]).length) delete part[key];
}

function valueOf(control) {
  const kind = control.dataset.kind ?? "text";
  if (kind === "flag") return control.checked || undefined;
  return control.value.trim() ? KINDS[kind][0](control.value.trim()) : undefined;
}

function put(control, value) {
  const kind = control.dataset.kind ?? "text";
  if (kind === "flag") control.checked = value === true;
  else control.value = value === undefined ? "" : KINDS[kind][1](value);
  if (control.selectedIndex < 0) control.selectedIndex = 0;
}

export function readRequest() {
  let request = {};
  for (const control of controls) {
    const value = valueOf(control);
    if (value !== undefined) request = merged(request, control.name.split(".").reduceRight((inner, key) => ({ [key]: inner }), value));
  }
  try {
    return merged(JSON.parse(others.value.trim() || "{}"), request);
  } catch {
    return { ...request, "other fields that are not valid JSON": others.value };
  }
}

// Whatever no control gives back unchanged is kept under "Other fields".
export function fillForm(request) {
  const rest = structuredClone(request);
  form.querySelectorAll("details").forEach((section) => (section.open = false));
  form.querySelectorAll("[type=file]").forEach((picker) => (picker.value = ""));
  for (const control of controls.toReversed()) {
    const path = control.name.split(".");
    const value = path.reduce((part, key) => part?.[key], rest);
    put(control, value);
    if (value !== undefined && same(valueOf(control), value)) {
      remove(rest, path);
      control.closest("details")?.setAttribute("open", "");
    } else {
      put(control, undefined);
    }
  }
  others.value = Object.keys(rest).length ? JSON.stringify(rest, null, 2) : "";
  others.closest("details").open = Boolean(others.value);
}

export function clearErrors() {
  form.querySelectorAll(".error").forEach((note) => note.remove());
  controls.forEach((control) => control.removeAttribute("aria-invalid"));
}

// Beside the control, or else the section, whose path is the longest start of the field's.
export function showError(field, text) {
  const pathOf = (element) => element.name || element.dataset.field;
  const holds = (path) => !path || field === path || [".", "["].some((mark) => field?.startsWith(path + mark));
  const [place] = [...controls, ...form.querySelectorAll("[data-field]")]
    .filter((element) => holds(pathOf(element)))
    .sort((a, b) => pathOf(b).length - pathOf(a).length);
  const note = Object.assign(document.createElement("p"), { className: "error", role: "alert", textContent: text });
  place.closest("details")?.setAttribute("open", "");
  if (controls.includes(place)) {
    place.setAttribute("aria-invalid", "true");
    place.closest("label").after(note);
    place.focus();
  } else {
    place.append(note);
  }
  note.scrollIntoView({ block: "center" });
}

async function textOf(file) {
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

for (const picker of form.querySelectorAll("[data-into]")) {
  const area = form.querySelector(`textarea[name=${picker.dataset.into}]`);
  const section = picker.closest("fieldset");
  const take = async (file) => {
    area.value = await textOf(file);
    area.dispatchEvent(new Event("input", { bubbles: true }));
  };
  picker.addEventListener("change", () => picker.files[0] && take(picker.files[0]));
  section.addEventListener("dragover", (event) => event.preventDefault());
  section.addEventListener("drop", (event) => {
    if (!event.dataTransfer.files[0]) return;
    event.preventDefault();
    picker.files = event.dataTransfer.files;
    take(picker.files[0]);
  });
}
