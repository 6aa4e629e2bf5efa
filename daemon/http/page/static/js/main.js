// Joins the parts of the page, and asks the daemon for news once a second.

import { get } from "./api.js";
import { byId } from "./dom.js";
import { showHorizons } from "./horizons.js";
import { LinkPanel } from "./link-panel.js";
import { LinkRows } from "./link-rows.js";
import { TrafficMap } from "./map.js";
import { Network } from "./network.js";
import { showLegend } from "./scale.js";
import { showFailure, showStatus } from "./status.js";
import { TripPanel } from "./trip-panel.js";

const POLL_MS = 1000;
const NETWORK_TIMEOUT_MS = 120_000;

class Page {
  #horizonS = 0;
  #shown = null;

  constructor(network) {
    this.network = network;
    this.linkPanel = new LinkPanel(network);
    this.rows = new LinkRows(network, (link) => {
      this.#select(link);
      this.map.reveal(link);
    });
    this.map = new TrafficMap(network, {
      onLink: (link) => this.#select(link),
      onPlace: (end, id) => this.tripPanel.setTrip({ [end]: id }),
      describe: (link) => this.rows.describe(link),
    });
    this.tripPanel = new TripPanel(network, this.map, this.rows);
    byId("deselect").onclick = () => this.#select(null);
  }

  async refresh(sequence) {
    if (sequence === this.#shown) return;
    await Promise.all([this.#showFrame(), this.tripPanel.refresh(), this.linkPanel.refresh()]);
    this.#shown = sequence;
  }

  forget() {
    this.#shown = null;
  }

  async #showFrame() {
    const horizonS = this.#horizonS;
    const frame = await get("page/frame", { horizon_s: horizonS });
    // The daemon has been started again on another network.
    if (frame.fingerprint !== this.network.fingerprint) return location.reload();
    if (horizonS !== this.#horizonS) return;
    this.map.show({ frame });
    this.rows.showFrame(frame);
    showHorizons(frame.horizons_s, frame.horizon_s, (picked) => {
      this.#horizonS = picked;
      this.#showFrame().catch(showFailure);
    });
  }

  #select(link) {
    this.map.show({ selected: link });
    this.linkPanel.select(link);
  }
}

let page = null;

async function poll() {
  try {
    if (document.hidden) return;
    const status = await get("v1/status");
    page ??= new Page(new Network(await get("page/network", {}, NETWORK_TIMEOUT_MS)));
    await page.refresh(status.sequence);
    showStatus(status);
  } catch (error) {
    page?.forget();
    showFailure(error);
  } finally {
    setTimeout(poll, POLL_MS);
  }
}

showLegend();
poll();
