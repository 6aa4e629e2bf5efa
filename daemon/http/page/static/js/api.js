// Calls to the daemon. Addresses are relative, so the page also works behind a proxy's prefix.

import { byId } from "./dom.js";

const TIMEOUT_MS = 5000;
const network = new URLSearchParams(location.search).get("network");
let token = null;

/** The daemon answered, and said no. */
export class Refusal extends Error {}

export function get(path, query = {}, timeoutMs = TIMEOUT_MS) {
  return call(path, query, { signal: AbortSignal.timeout(timeoutMs) });
}

/** Sends an incident message, stamped with the daemon's clock. Returns false if the operator backs out. */
export async function postIncident(link, capacityFactor) {
  if ((await get("v1/status")).token_required) {
    token ??= await askForToken();
    if (token === null) return false;
  }
  const status = await get("v1/status");
  if (status.clock === null) throw new Refusal("the daemon has no clock until its first message");
  const message = {
    type: "incident",
    network: status.network,
    time: status.clock,
    link,
    capacity_factor: capacityFactor,
  };
  await call(
    "v1/messages",
    {},
    {
      method: "POST",
      headers: { "Content-Type": "application/x-ndjson", ...(token && { Authorization: `Bearer ${token}` }) },
      body: JSON.stringify(message),
      signal: AbortSignal.timeout(4 * TIMEOUT_MS),
    },
  );
  return true;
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

function askForToken() {
  const dialog = byId("token-dialog");
  dialog.returnValue = byId("token").value = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === "send" ? byId("token").value : null);
  });
}
