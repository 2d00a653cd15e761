// How the page words times, figures, units and verdicts. api/rendering/wording.py does the same for the report.

export const clock = (time, decimals = 0) => time.slice(0, decimals ? 20 + decimals : 19).replace("T", " ");
export const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
export const fixed = (value, decimals) => value?.toFixed(decimals).replace(/^-([0.]+)$/, "$1");
export const signed = (value, decimals) => fixed(value, decimals).replace(/^(?!-)/, "+");
export const inTimeOrder = (events) => events.toSorted((a, b) => a.tca.localeCompare(b.tca));

const TIME = /(?<!')(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:\.\d+)?(Z?)/g;

// A message that compares two times within one second keeps them whole, and so does a quotation.
export function toTheSecond(text) {
  const times = [...new Set(text.match(TIME))];
  if (new Set(times.map((time) => clock(time))).size < times.length) return text;
  return text.replace(TIME, (_, day, time, zone) => `${day} ${time}${zone && " UTC"}`);
}

export function significant(value, digits = 6) {
  const rounded = Number(value.toPrecision(digits));
  return rounded && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
}

// A designator that says no more than the name is no catalogue number.
export function numberOf({ object, designator }) {
  const [name, number] = [object, designator].map((text) => text.replace(/^0+/, ""));
  return ["", "UNKNOWN", name].includes(number) ? undefined : number;
}

export const numbered = (event) => (numberOf(event) ? `${event.object} (${numberOf(event)})` : event.object);

// The label of an axis that shows this much of a field, and what to divide the field by.
export function axisFor(field, largest) {
  const [, bare, unit] = field.match(/^(?:min_|max_)?(.*?)(?:_(m|km|deg))?$/);
  const name = { a: "Semi-major axis", transverse: "Along the orbit" }[bare] ?? capitalised(bare.replace("_", " "));
  if (unit === "m" && largest > 2e3) return [`${name} (km)`, 1e3];
  if (unit === "deg") return largest < 5e-3 ? [`${name} (0.001°)`, 1e-3] : [`${name} (°)`, 1];
  if (!unit) return largest < 5e-3 ? [`${name} (millionths)`, 1e-6] : [name, 1];
  return [`${name} (${unit})`, 1];
}

export const isOnlyScreened = (plan) => plan.screening && plan.scope.match[0] === "none" && !plan.held.length && !plan.conjunctions.length;

// A verdict's colour and its word. A screening with no limit holds whatever it finds, so what it
// finds is never called safe.
export function standingOf(plan) {
  if (!plan.holds) return ["fails", "Does not hold"];
  if (plan.scope.asks_for_nothing) return ["caution", "Nothing to plan"];
  if (!isOnlyScreened(plan) || plan.screening.avoid_within_m) return ["holds", "Holds"];
  return [plan.screening.count || plan.screening.not_screened_count ? "caution" : "holds", "Screened"];
}
