// The status strip, and the alarm that says when the picture cannot be trusted.

import { Refusal } from "./api.js";
import { byId, element, fill } from "./dom.js";
import * as format from "./format.js";

const LEAST_STALE_S = 15;
const STALE_STEPS = 3;
const SILENT_INPUT_S = 600;

let lastAnswerAt = null;

export function showStatus(status) {
  lastAnswerAt = new Date();
  byId("clock").textContent = `${format.day(status.time)} ${format.clock(status.time)}`;
  byId("vehicles").textContent = format.count(status.vehicles_en_route);
  byId("lag").textContent = format.duration(status.lag_s);
  byId("gap").textContent = format.scientific(status.sequence ? status.gap : null);
  byId("solve").textContent = format.duration(status.solve_s);
  byId("rejected").textContent = format.count(status.messages_rejected);
  byId("rejected").classList.toggle("some", status.messages_rejected > 0);
  showRejections(status.rejections);
  showNetworks(status);
  showHealth(...healthOf(status));
}

export function showFailure(error) {
  console.warn(error);
  if (error instanceof Refusal)
    return showHealth("lost", "Unavailable", `The daemon says: ${error.message}.`);
  const since = lastAnswerAt ? ` This picture is from ${lastAnswerAt.toLocaleTimeString("en-GB")}.` : "";
  showHealth("lost", "Connection lost", `The daemon does not answer.${since} Trying again…`);
}

function healthOf(status) {
  if (status.problems.length) return ["trouble", "Not ready", status.problems.join("; ")];
  if (status.time === null) return ["waiting", "Waiting", "No message has arrived yet."];
  if (["jump", "date"].includes(status.waiting_for))
    return ["trouble", "Waiting", `${status.waiting_detail}.`];
  if (status.age_s > Math.max(LEAST_STALE_S, STALE_STEPS * status.step_s)) {
    return ["stale", "Stale", `Nothing new for ${format.duration(status.age_s)}.`];
  }
  if (status.behind)
    return ["trouble", "Behind", `Guidance is ${format.duration(status.lag_s)} behind its input.`];
  if (status.input_age_s > SILENT_INPUT_S) {
    return [
      "trouble",
      "No input",
      `No message for ${format.duration(status.input_age_s)}: the model runs on by itself.`,
    ];
  }
  return ["live", "Live", ""];
}

function showHealth(health, label, alarm) {
  document.body.dataset.health = health;
  // A screen reader speaks these two whenever they are written.
  if (byId("health").textContent !== label) byId("health").textContent = label;
  if (byId("alarm").textContent !== alarm) byId("alarm").textContent = alarm;
  byId("alarm").hidden = !alarm;
}

function showRejections(rejections) {
  const rows = rejections.map(({ reason, message }) =>
    element("li", {}, reason, element("code", {}, message)),
  );
  fill(byId("reasons"), rows);
}

function showNetworks({ network, networks }) {
  const choice = byId("networks");
  if (networks.length < 2 || choice.length) return;
  choice.append(...networks.map((name) => new Option(name, name, false, name === network)));
  choice.onchange = () => location.assign(`?${new URLSearchParams({ network: choice.value })}`);
  choice.hidden = false;
}
