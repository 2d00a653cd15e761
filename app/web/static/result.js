// The output: a verdict with its figures, warnings and downloads, or else a message.

import { byId, element } from "./dom.js";
import { linked, warningOf } from "./messages.js";
import { clearPlots } from "./plots.js";

let addresses = [];

export function addressOf(text, type) {
  addresses.push(URL.createObjectURL(new Blob([text], { type })));
  return addresses.at(-1);
}

export const figure = (label, value) => element("div", [element("dt", label), element("dd", value)]);

export function hideResult(message, className = "") {
  clearPlots();
  addresses.forEach(URL.revokeObjectURL);
  addresses = [];
  byId("result").hidden = true;
  byId("status").replaceChildren();
  byId("result").querySelectorAll(".table").forEach((table) => (table.hidden = true));
  Object.assign(byId("empty"), { hidden: false, className }).replaceChildren(...[message].flat());
}

// `standing` is a colour and a word, each of `downloads` a label, a file's name and its text, and
// `actions` are buttons to put beside those.
export function showResult({ name, standing: [tone, word], lead, verdict, figures, warnings, downloads, actions, details }) {
  byId("name").textContent = name;
  byId("status").className = `note ${tone}`;
  byId("status").replaceChildren(element("b", word, { className: "badge" }), " ", lead ?? "", ...linked(verdict));
  byId("figures").replaceChildren(...figures.filter(Boolean));
  byId("warnings").replaceChildren(...warnings.toSorted((a, b) => (a.severity === "note") - (b.severity === "note")).map(warningOf));
  const links = downloads.map(([label, download, text]) => element("a", label, { href: addressOf(text, "application/octet-stream"), download }));
  byId("downloads").replaceChildren(...(links.length ? ["Download", ...links, ...actions] : []));
  byId("assumed").replaceChildren(...details.map((text) => element("li", linked(text))));
  byId("empty").hidden = true;
  byId("result").hidden = false;
}
