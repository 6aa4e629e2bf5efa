// The switch between now and the forecasts.

import { byId, element } from "./dom.js";

/** `horizonsS` lists the forecasts that the daemon holds, and `shownS` is 0 for now. */
export function showHorizons(horizonsS, shownS, onPick) {
  const choices = [0, ...horizonsS];
  const group = byId("horizons");
  if (group.children.length !== choices.length) {
    const label = (horizonS) => (horizonS ? `+${horizonS / 60} min` : "Now");
    const button = (horizonS) =>
      element("button", { type: "button", onclick: () => onPick(horizonS) }, label(horizonS));
    group.replaceChildren(...choices.map(button));
  }
  group.hidden = horizonsS.length === 0;
  choices.forEach((horizonS, index) => (group.children[index].ariaPressed = horizonS === shownS));
  byId("legend-title").textContent = shownS ? `Delay forecast in ${shownS / 60} min` : "Delay over free flow";
}
