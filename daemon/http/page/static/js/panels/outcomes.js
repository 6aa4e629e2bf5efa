// What running plans ahead has found, as a table, as words, and for the map.

import { element, tableRow } from "../dom.js";
import * as format from "../format.js";

export const LONGEST_HORIZON_S = 10800;
const LEAST_HORIZON_S = 3600;
// A queue outlasts its cause.
const AFTERMATH_S = 1800;
const CHANGES_LISTED = 3;

const hours = (seconds) => seconds / 3600;
const MEASURES = [
  ["Travel time, veh-h", (outcome) => hours(outcome.total_travel_time_s)],
  ["Delay, veh-h", (outcome) => hours(outcome.delay_s)],
  ["Distance, km", (outcome) => outcome.distance_km],
  ["Vehicles arrived", (outcome) => Math.round(outcome.vehicles_arrived)],
  ["Held, or with no way", (outcome) => stuck(outcome)],
];

const stuck = (outcome) => Math.round(outcome.vehicles_stranded + outcome.vehicles_unroutable);
/** Or when it starts, if it has no end. */
const endsInS = (message, now) => (message.start_time ?? now) - now + (message.duration_s ?? 0);

export function horizonFor(messages, now) {
  const wantedS = Math.max(LEAST_HORIZON_S, ...messages.map((each) => endsInS(each, now) + AFTERMATH_S));
  return Math.min(LONGEST_HORIZON_S, 60 * Math.ceil(wantedS / 60));
}

/** The baseline's figures, and beside them each plan's difference. */
export function outcomeRows({ baseline, plans }) {
  const least = Math.min(...plans.map((plan) => plan.total_travel_time_s));
  const rows = MEASURES.map(([label, measure], row) => {
    const cell = (plan) => {
      const change = measure(plan) - measure(baseline);
      const isBest = row === 0 && plans.length > 1 && plan.total_travel_time_s === least;
      return element(
        "td",
        { className: isBest ? "best" : "" },
        Math.abs(change) < 0.05 ? "0" : format.signed(change),
      );
    };
    return tableRow(label, [format.count(measure(baseline)), ...plans.map(cell)]);
  });
  return [tableRow("", ["As it is", ...plans.map(({ name }) => name)], "th"), ...rows];
}

export function summarise({ baseline, horizon_s: horizonS, time }, plan, messages) {
  const extraH = hours(plan.extra_time_s);
  const part = (100 * plan.extra_time_s) / (baseline.total_travel_time_s || 1);
  const stranded = stuck(plan) - stuck(baseline);
  const goesOn = messages.some((each) => !each.duration_s || endsInS(each, time) > horizonS);
  return [
    `In the ${format.count(horizonS / 60)} min from ${format.moment(time, time)}, it`,
    `${extraH < 0 ? "saves" : "costs"} ${format.count(Math.abs(extraH))} vehicle-hours (${Math.abs(part) < 0.1 ? "under 0.1" : format.signed(part)}%).`,
    stranded > 0 &&
      `At worst, ${format.count(stranded)} ${stranded > 1 ? "vehicles are" : "vehicle is"} held by it.`,
    goesOn && "It goes on beyond that time, so this is only a part of its effect.",
  ]
    .filter(Boolean)
    .join(" ");
}

/** Lists the links that gain and lose most, and returns the overlay's `effect`. */
export function showChanges(list, rows, plan, messages) {
  const { linkIndex } = rows.network;
  const pair = (change) => [linkIndex.get(change.link), change.flow_vph - change.baseline_flow_vph];
  const sides = [plan.gaining_links.map(pair), plan.losing_links.map(pair)];
  // One link stands for its street.
  const name = ([link]) => rows.network.nameOf(link);
  const isFirst = (change, at, side) => side.findIndex((other) => name(other) === name(change)) === at;
  const listed = new Map(sides.flatMap((side) => side.filter(isFirst).slice(0, CHANGES_LISTED)));
  const text = (link) => `${format.signed(listed.get(link))} veh/h`;
  rows.show(list, [...listed.keys()], text, (link) => (listed.get(link) < 0 ? "less" : "more"));
  return {
    changes: sides.flat(),
    incidents: messages.map((message) => [linkIndex.get(message.link), message.capacity_factor]),
  };
}
