// The tiles under the roads. Nothing is fetched from elsewhere unless the daemon was given their address.

import { byId } from "../dom.js";

const TILE_PX = 256;
// Most servers have no nearer tiles, so these are stretched.
const NEAREST_TILES = 18;

/** Makes Leaflet's zoom levels those of the tiles. At `unitZoom`, a unit of the network is one pixel. */
export function systemFor({ onEarth }) {
  if (!onEarth) return { crs: L.CRS.Simple, unitZoom: 0 };
  const [left, top, unit] = onEarth.map((value) => TILE_PX * value);
  const transformation = new L.Transformation(unit, left, -unit, top);
  return { crs: L.extend({}, L.CRS.Simple, { transformation }), unitZoom: -Math.log2(unit) };
}

export function addBaseMap(map, { onEarth, tiles, tileCredit, credit }) {
  // Leaflet's own control would take these as HTML.
  const show = (...more) =>
    (byId("credit").textContent = [...new Set([credit, ...more])].filter(Boolean).join(" · "));
  if (!tiles) return show();
  if (!onEarth) return show("No base map: the network's place on earth is unknown");
  show(tileCredit);
  L.tileLayer(tiles, { maxNativeZoom: NEAREST_TILES, maxZoom: map.getMaxZoom() })
    .once("tileerror", () => show(tileCredit, "Some of the base map did not load"))
    .addTo(map);
}
