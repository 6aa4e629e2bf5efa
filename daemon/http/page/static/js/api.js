// Calls to the daemon. Addresses are relative, so the page also works behind a proxy's prefix.

import { byId, showDialog } from "./dom.js";

const TIMEOUT_MS = 5000;
export const LONG_TIMEOUT_MS = 300_000;
const network = new URLSearchParams(location.search).get("network");
let token = null;

/** The daemon answered, and said no. */
export class Refusal extends Error {}

/** The operator did not give the token. */
export class Cancelled extends Error {}

export function get(path, query = {}, timeoutMs = TIMEOUT_MS) {
  return call(path, query, { signal: AbortSignal.timeout(timeoutMs) });
}

/** Sends messages, stamped with the daemon's clock. */
export function postMessages(messages) {
  return write("POST", "v1/messages", "application/x-ndjson", ({ network, clock }) => {
    if (clock === null) throw new Refusal("the daemon has no clock until its first message");
    return messages.map((message) => JSON.stringify({ ...message, network, time: clock })).join("\n");
  }).then(({ rejected }) => {
    if (rejected.length) throw new Refusal(`${rejected.length} of ${messages.length}: ${rejected[0].reason}`);
  });
}

export function whatIf(plans, horizonS) {
  return write("POST", "v1/what-if", "application/json", () =>
    JSON.stringify({ horizon_s: horizonS, plans }),
  );
}

export function withdrawIncident(id) {
  return write("DELETE", `v1/incidents/${encodeURIComponent(id)}`, "application/json", () => null);
}

/** What to tell the operator of a call that failed. */
export function explainFailure(error) {
  if (error instanceof Cancelled) return "";
  return error instanceof Refusal ? `Refused: ${error.message}.` : "The daemon did not answer.";
}

/** `bodyFor` is given the status after the token has been typed, which takes time. */
async function write(method, path, type, bodyFor) {
  if ((await get("v1/status")).token_required) token ??= await askForToken();
  const headers = { "Content-Type": type, ...(token && { Authorization: `Bearer ${token}` }) };
  const body = bodyFor(await get("v1/status"));
  return call(path, {}, { method, headers, body, signal: AbortSignal.timeout(LONG_TIMEOUT_MS) });
}

async function call(path, query, options) {
  const response = await fetch(
    `${path}?${new URLSearchParams({ ...query, ...(network && { network }) })}`,
    options,
  );
  if (response.ok) return response.json();
  if (response.status === 401) token = null;
  const answer = await response.json();
  throw new Refusal(answer.error ?? answer.rejected?.[0]?.reason ?? response.statusText);
}

async function askForToken() {
  byId("token").value = "";
  if (!(await showDialog("token-dialog"))) throw new Cancelled();
  return byId("token").value;
}
