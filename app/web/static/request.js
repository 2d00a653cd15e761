// The request as JSON and as a command: shown, copied and saved.

import { byId, element } from "./dom.js";
import { readRequest } from "./form.js";
import { aboutJob } from "./jobs.js";
import { addressOf } from "./service.js";

const MOST_CHARACTERS = 60;
const MOST_ITEMS = 20;

const asJson = () => JSON.stringify(readRequest(), null, 2);

function curl(body) {
  const key = byId("key-label").hidden ? "" : ` -H "Authorization: Bearer $ORBITRIM_API_KEY"`;
  return `curl -sS '${addressOf(aboutJob().route)}' -H 'Content-Type: application/json'${key} --data-binary ${body}`;
}

function shortened(_, value) {
  if (typeof value === "string" && value.length > MOST_CHARACTERS) return `${value.slice(0, MOST_CHARACTERS)}…`;
  return Array.isArray(value) && value.length > MOST_ITEMS ? [...value.slice(0, 3), "…"] : value;
}

export function showRequest(request) {
  const numbersInARow = (list) => list.replace(/\s+/g, "").replaceAll(",", ", ");
  byId("json").textContent = JSON.stringify(request, shortened, 2).replace(/\[\n[-+\de.,\s]+\]/g, numbersInARow);
  byId("command").textContent = `orbitrim ${aboutJob().command} request.json\n${curl("@request.json")}`;
}

let fading;

async function copy(text) {
  clearTimeout(fading); // Or an earlier copy's timer would wipe this one's notice.
  byId("copied").textContent = "";
  if (navigator.clipboard) {
    await navigator.clipboard.writeText(text);
  } else {
    // Plain HTTP from another host has no clipboard object.
    const area = document.body.appendChild(element("textarea", [], { value: text }));
    area.select();
    document.execCommand("copy");
    area.remove();
  }
  byId("copied").textContent = "Copied";
  fading = setTimeout(() => (byId("copied").textContent = ""), 2000);
}

function save() {
  const href = URL.createObjectURL(new Blob([`${asJson()}\n`], { type: "application/json" }));
  element("a", [], { href, download: "request.json" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// By the id of its button.
export const REQUEST_ACTIONS = {
  "copy-json": () => copy(asJson()),
  "copy-curl": () => copy(`${curl("@-")} <<'JSON'\n${asJson()}\nJSON\n`),
  save,
};
