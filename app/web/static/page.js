// The page's actions. It is a client of the public API, and takes its examples from /openapi.json.

import { showCalibration } from "./calibration.js";
import { button, byId, element } from "./dom.js";
import { filesTaken, hasTwoFiles, load, swap } from "./files.js";
import { readRequest } from "./form.js";
import { aboutJob, chooseJob, currentJob, lackOf } from "./jobs.js";
import { clearErrors, showError, wordsOf } from "./messages.js";
import { showPlan } from "./plan.js";
import { REQUEST_ACTIONS, showRequest } from "./request.js";
import { hideResult } from "./result.js";
import { post } from "./service.js";
import { fileIn, sourceOf, unreadFile } from "./sources.js";

const form = byId("form");
const EXAMPLES = { "/v1/plans": "Plans", "/v1/checks": "Checks", "/v1/calibrations": "Calibrations" };
const MAY_BE_SWAPPED = /^(satellite|nominal|epochs|target)(\.(message|epoch|start|stop))?$/;
let sent;
let isOpening = true; // The example stays until the operator has given something of their own.

const unfoldForm = () => form.classList.remove("folded");

function endOpening() {
  if (isOpening) hideResult("The result will be shown here.");
  byId("opening").hidden = true;
  unfoldForm();
  isOpening = false;
}

function refresh() {
  try {
    const request = readRequest();
    showRequest(request);
    byId("stale").hidden = isOpening || JSON.stringify(request) === sent;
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

function showProblem(problem) {
  const offer = hasTwoFiles() && (MAY_BE_SWAPPED.test(problem.field) || problem.code === "unreachable");
  const again = () => {
    swap();
    form.requestSubmit();
  };
  const more = () => (offer ? [" If the satellite and the nominal are the wrong way round: ", button("Swap them and try again", again)] : []);
  hideResult([element("b", aboutJob().failed, { className: "badge" }), ` ${problem.title}. `, ...wordsOf(problem)], "note fails");
  showError(problem.field, [...wordsOf(problem), ...more()]);
}

async function submit() {
  unfoldForm();
  await filesTaken();
  const unread = await unreadFile();
  if (!canBeRead()) return;
  clearErrors();
  if (unread) return showProblem(unread);
  const request = readRequest();
  const lack = lackOf(request);
  if (lack) return showError(...lack);
  const { route, query, doing, command } = aboutJob();
  const spacecraft = fileIn(sourceOf("spacecraft"))?.text;
  endOpening();
  hideResult(doing);
  sent = JSON.stringify(request);
  const { ok, reply } = await post(route + query, sent);
  if (!ok) return showProblem(reply);
  if (command === "calibrate") showCalibration(reply, spacecraft);
  else showPlan(reply);
  refresh();
  byId("result").scrollIntoView({ block: "start" });
}

async function offerExamples() {
  const { paths } = await (await fetch("openapi.json")).json();
  const requests = {};
  byId("key-label").hidden &&= paths["/v1/plans"].post.security.some((need) => !("key" in need));
  for (const [path, label] of Object.entries(EXAMPLES)) {
    const examples = Object.entries(paths[path].post.requestBody.content["application/json"].examples);
    examples.forEach(([name, { value }]) => (requests[name] = value));
    byId("example").append(element("optgroup", examples.map(([name, { summary }]) => new Option(summary, name)), { label }));
  }
  byId("example").addEventListener("change", ({ target }) => {
    clearErrors();
    load(requests[target.value] ?? {});
  });
  refresh();
}

async function showOpening() {
  const { request, plan } = await (await fetch("opening.json")).json();
  if (!isOpening) return;
  showPlan(plan);
  byId("opening").hidden = false;
  byId("open-example").onclick = () => {
    load(request);
    form.requestSubmit();
  };
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (byId("plan").disabled) return;
  byId("plan").disabled = true;
  submit().finally(() => (byId("plan").disabled = false));
});
form.addEventListener("input", ({ target }) => {
  if (target.name === "job") chooseJob(target.value);
  else if (target.id !== "key") endOpening();
  refresh();
});
byId("jobs").addEventListener("click", unfoldForm);
for (const [id, action] of Object.entries(REQUEST_ACTIONS)) byId(id).addEventListener("click", () => canBeRead() && action());
chooseJob(currentJob());
refresh();
offerExamples();
showOpening();
