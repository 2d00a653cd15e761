// The page's actions. It is a client of the public API, and takes its examples from /openapi.json.

import { byId } from "./dom.js";
import { filesTaken } from "./files.js";
import { clearErrors, fillForm, readRequest, showError } from "./form.js";
import { chooseJob, currentJob, lackOf } from "./jobs.js";
import { REQUEST_ACTIONS, showRequest } from "./request.js";
import { hideResult, showResult } from "./result.js";
import { post } from "./service.js";

const form = byId("form");
let planned;

function refresh() {
  try {
    const request = readRequest();
    showRequest(request);
    byId("stale").hidden = JSON.stringify(request) === planned;
  } catch {
    byId("stale").hidden = false; // "Other fields" is still being typed.
  }
}

function canBeRead() {
  try {
    return Boolean(readRequest());
  } catch (error) {
    clearErrors();
    showError("others", `This is not valid JSON (${error.message}). Mend it, or empty it.`);
    return false;
  }
}

async function plan() {
  await filesTaken();
  if (!canBeRead()) return;
  clearErrors();
  const request = readRequest();
  const lack = lackOf(request);
  if (lack) return showError(...lack);
  hideResult("Planning…");
  planned = JSON.stringify(request);
  const { ok, reply } = await post("v1/plans?include=series,plots,files", planned);
  if (ok) {
    showResult(reply);
  } else {
    hideResult(`No plan. ${reply.title}: see the message in the form.`);
    showError(reply.field, reply.detail);
  }
  refresh();
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  byId("plan").disabled = true;
  plan().finally(() => (byId("plan").disabled = false));
});
form.addEventListener("input", refresh);
byId("jobs").addEventListener("input", ({ target }) => chooseJob(target.value));
for (const [id, action] of Object.entries(REQUEST_ACTIONS)) byId(id).addEventListener("click", () => canBeRead() && action());
chooseJob(currentJob());
refresh();

const operation = (await (await fetch("openapi.json")).json()).paths["/v1/plans"].post;
const { examples } = operation.requestBody.content["application/json"];
byId("key-label").hidden = operation.security.some((need) => !("key" in need));
byId("example").append(...Object.entries(examples).map(([name, { summary }]) => new Option(summary, name)));
byId("example").addEventListener("change", ({ target }) => {
  clearErrors();
  fillForm(examples[target.value]?.value ?? {});
  refresh();
});
refresh();
