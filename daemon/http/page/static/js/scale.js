// The classes of delay. Their colours are --delay-0 to --delay-5 in theme.css.

import { byId, element } from "./dom.js";

export const CLASS_FLOORS_PERCENT = [0, 10, 25, 50, 100, 200];

export function delayClass(delayPercent) {
  let found = 0;
  while (delayPercent >= CLASS_FLOORS_PERCENT[found + 1]) found += 1;
  return found;
}

export function swatch(delayPercent) {
  const made = element("i", { className: "swatch" });
  made.style.background = `var(--delay-${delayClass(delayPercent)})`;
  return made;
}

export function showLegend() {
  CLASS_FLOORS_PERCENT.forEach((floor, index) => {
    const step = element("li", {}, `${floor}%`);
    step.style.borderColor = `var(--delay-${index})`;
    byId("scale").append(step);
  });
}
