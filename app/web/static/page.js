// The page's actions. It is a client of the public API, and takes its examples from /openapi.json.

import { clearErrors, fillForm, readRequest, showError } from "./form.js";
import { hideResult, showResult } from "./result.js";

const byId = (id) => document.getElementById(id);
const PLANS = new URL("v1/plans", location.href);
let planned;

function markIfStale() {
  byId("stale").hidden = JSON.stringify(readRequest()) === planned;
}

async function plan() {
  const key = byId("key").value.trim();
  const headers = { "Content-Type": "application/json", ...(key && { Authorization: `Bearer ${key}` }) };
  planned = JSON.stringify(readRequest());
  const response = await fetch(`${PLANS}?include=plots,files`, { method: "POST", headers, body: planned });
  const reply = await response.json();
  if (response.ok) {
    showResult(reply);
    markIfStale();
  } else {
    byId("key-label").hidden &&= response.status !== 401;
    hideResult(`No plan. ${reply.title}: see the message in the form.`);
    showError(reply.field, reply.detail);
  }
}

async function copy(text) {
  if (navigator.clipboard) {
    await navigator.clipboard.writeText(text);
  } else {
    // Plain HTTP from another host has no clipboard object.
    const area = document.body.appendChild(Object.assign(document.createElement("textarea"), { value: text }));
    area.select();
    document.execCommand("copy");
    area.remove();
  }
  byId("copied").textContent = "Copied";
  setTimeout(() => (byId("copied").textContent = ""), 2000);
}

const asJson = () => JSON.stringify(readRequest(), null, 2);

function asCurl() {
  const key = byId("key-label").hidden ? "" : ` -H "Authorization: Bearer $ORBITRIM_API_KEY"`;
  return `curl -sS '${PLANS}' -H 'Content-Type: application/json'${key} --data-binary @- <<'JSON'\n${asJson()}\nJSON\n`;
}

byId("form").addEventListener("submit", async (event) => {
  event.preventDefault();
  clearErrors();
  hideResult("Planning…");
  byId("plan").disabled = true;
  try {
    await plan();
  } catch (error) {
    hideResult("No plan.");
    showError(null, `The service did not answer (${error.message}). Check that it is running, and the key.`);
  }
  byId("plan").disabled = false;
});
byId("form").addEventListener("input", markIfStale);
byId("copy-json").addEventListener("click", () => copy(asJson()));
byId("copy-curl").addEventListener("click", () => copy(asCurl()));

const operation = (await (await fetch("openapi.json")).json()).paths["/v1/plans"].post;
const { examples } = operation.requestBody.content["application/json"];
byId("key-label").hidden = operation.security.some((need) => !("key" in need));
byId("example").append(...Object.entries(examples).map(([name, { summary }]) => new Option(summary, name)));
byId("example").addEventListener("change", ({ target }) => {
  clearErrors();
  fillForm(examples[target.value]?.value ?? {});
  markIfStale();
});
