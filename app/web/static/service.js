// Calls to the public API. Addresses are relative, so the page works behind any path prefix.

import { byId } from "./dom.js";

export const addressOf = (route) => new URL(route, location.href);
let last = Promise.resolve();

async function send(route, body) {
  const key = byId("key").value.trim();
  try {
    const headers = { "Content-Type": "application/json", ...(key && { Authorization: `Bearer ${key}` }) };
    const response = await fetch(addressOf(route), { method: "POST", headers, body });
    byId("key-label").hidden &&= response.status !== 401;
    return { ok: response.ok, reply: await response.json() };
  } catch (error) {
    const detail = `The service did not answer (${error.message}). Check that it is running, and the key.`;
    return { ok: false, reply: { title: "No answer", detail } };
  }
}

// One call at a time, so that a folder of dropped files cannot fill the service's queue.
export const post = (route, body) => (last = last.then(() => send(route, body)));
