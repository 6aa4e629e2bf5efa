// The slider from the past hour through the forecast. It stops only where the daemon has a picture.

import { byId } from "../dom.js";
import * as format from "../format.js";

const REACH_MIN = 60;

export class Timeline {
  offsetS = 0;
  #stopsMin = [0];

  constructor(onMove) {
    const slider = byId("time");
    const moveTo = (minutes) => {
      slider.value = minutes;
      if (60 * minutes === this.offsetS) return;
      this.offsetS = 60 * minutes;
      onMove();
    };
    const away = (stop) => Math.abs(stop - slider.valueAsNumber);
    slider.oninput = () =>
      moveTo(this.#stopsMin.reduce((best, stop) => (away(stop) < away(best) ? stop : best)));
    // A key's one step would never reach the next forecast.
    slider.onkeydown = (event) => {
      const way = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
      if (!way) return;
      event.preventDefault();
      const beyond = this.#stopsMin.filter((stop) => way * (60 * stop - this.offsetS) > 0);
      if (beyond.length) moveTo(beyond.at(way < 0 ? -1 : 0));
    };
    byId("to-now").onclick = () => moveTo(0);
  }

  /** `changedAt` is when an incident was last reported. */
  show(frame, changedAt) {
    const pastMin = Math.min(REACH_MIN, Math.ceil(frame.past_s / 60));
    const aheadMin = frame.horizons_s.map((horizonS) => horizonS / 60);
    this.#stopsMin = [...Array.from({ length: pastMin }, (_, at) => at - pastMin), 0, ...aheadMin];
    if (frame.kind === "now") byId("time").value = this.offsetS = 0;
    const place = (minutes) => `${50 + (50 * minutes) / REACH_MIN}%`;
    byId("time").style.setProperty("--from", place(-pastMin));
    byId("time").style.setProperty("--to", place(aheadMin.at(-1) ?? 0));

    const at = format.moment(frame.time, frame.now);
    const age = `made ${format.duration(Math.round(frame.now - frame.forecast_time))} ago`;
    const [label, note] = {
      past: [`As it was at ${at}`, `${format.count(Math.round((frame.now - frame.time) / 60))} min ago`],
      now: ["Now", frame.forecast_time === null ? "no forecast yet" : `forecast ${age}`],
      forecast: [
        `Forecast for ${at}`,
        changedAt > frame.forecast_time ? `${age}, before the latest incident` : age,
      ],
    }[frame.kind];
    byId("time-shown").textContent = byId("time").ariaValueText = label;
    byId("time-note").textContent = note;
    byId("to-now").disabled = frame.kind === "now";
    document.body.dataset.moment = frame.kind;
  }
}
