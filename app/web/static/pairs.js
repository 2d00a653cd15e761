// Which of two orbits is the satellite and which the nominal, or which is before a burn and which after.

const NOMINAL = /(?<![a-z])(nom|nominal|ref|reference|target|slot|ideal|design|desired)(?![a-z])/i;
const ACTUAL = /(?<![a-z])(satellite|od|determined|actual|measured|current|today|now|latest)(?![a-z])/i;

const fact = (file, wanted) => file.facts.find(({ label }) => label === wanted)?.value;
const inWords = (name) => name.replace(/([a-z])([A-Z])/g, "$1 $2");
const startOf = (file) => Date.parse(fact(file, "Epoch"));
const endOf = (file) => Date.parse(fact(file, "Span")?.split(" to ")[1]);

export const isTable = (file) => Boolean(fact(file, "Span"));
export const isNamedNominal = (file) => NOMINAL.test(inWords(file.name));
export const byEpoch = (a, b) => startOf(a) - startOf(b) || 0;
export const timeOfApproach = (file) => fact(file, "Closest")?.match(/\d{4}-\S+/)[0] ?? "";

// Each gives more to the likelier nominal. The first on which the two differ decides.
const CLUES = [
  [(file) => 2 * isNamedNominal(file) - ACTUAL.test(inWords(file.name)), "by the files’ names"],
  [(file) => NOMINAL.test(fact(file, "Object") ?? ""), "by the name of its object"],
  [isTable, "because it is a table, and the other is one state"],
  [(file) => !fact(file, "Covariance"), "because the other has a covariance"],
  [endOf, "because it ends later"],
  [(file) => -startOf(file), "because it is the older"],
];

// The satellite, the nominal, and the reason.
export function paired(first, second) {
  for (const [score, reason] of CLUES) {
    const lead = score(second) - score(first);
    if (lead) return lead > 0 ? [first, second, reason] : [second, first, reason];
  }
  return [first, second, "only because it came second"];
}
