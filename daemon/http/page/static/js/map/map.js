// The map: Leaflet pans and zooms two canvases. The roads are painted for each view, the scene for each event too.

import { button, byId, element } from "../dom.js";
import { addBaseMap, systemFor } from "./base-map.js";
import { Painter } from "./painter.js";

const MARGIN = 0.15;
const REACH_PX = matchMedia("(pointer: coarse)").matches ? 18 : 9;

const latLng = ({ x, y }) => L.latLng(y, x);

export class TrafficMap {
  #scene = { frame: null, layer: null, overlay: {} };
  #landmarks = [];
  #isDue = false;
  #roadsAreDue = true;
  #isZooming = false;

  /** `onLink(link)` and `onPlace(end, id)` report picks; `describe(link)` gives a tooltip's text. */
  constructor(network, { onLink, onPlace, describe }) {
    Object.assign(this, { network, onLink, onPlace, describe });
    const { crs, unitZoom } = systemFor(network);
    this.unitZoom = unitZoom;
    this.map = L.map("map", {
      crs,
      minZoom: unitZoom - 4,
      maxZoom: unitZoom + 10,
      zoomSnap: 0,
      wheelPxPerZoomLevel: 100,
      zoomControl: false,
      attributionControl: false,
    });
    L.control.zoom({ position: "topright" }).addTo(this.map);
    const [left, bottom, right, top] = network.bounds;
    this.map.fitBounds(
      [
        [bottom, left],
        [top, right],
      ],
      { paddingTopLeft: [20, 50], paddingBottomRight: [20, 24] },
    );
    addBaseMap(this.map, network);
    new ResizeObserver(() => this.map.invalidateSize()).observe(byId("map"));

    // This overlay takes any element, and stretches it during a zoom.
    const layer = (id) => L.svgOverlay(element("canvas", { id }), this.map.getBounds()).addTo(this.map);
    this.layers = { roads: layer("roads"), scene: layer("scene") };
    this.tooltip = L.tooltip({ direction: "top", offset: [0, -8], opacity: 1 });
    this.pins = { origin: this.#pin("origin", "A"), destination: this.#pin("destination", "B") };

    this.map.on("zoomstart zoomend", ({ type }) => (this.#isZooming = type === "zoomstart"));
    this.map.on("moveend", () => this.#showAll());
    this.map.on("click", (event) => this.#pick(event.latlng));
    this.map.on("mousemove", (event) => this.#hover(event.latlng));
    this.map.on("mouseout movestart", () => this.tooltip.close());
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#showAll());
  }

  /** Changes any of the scene's `frame`, `layer` and `overlay`. The painter says what an overlay may hold. */
  show(changes) {
    if (changes.overlay?.trip) this.#revealTrip(changes.overlay.trip, this.#scene.overlay.trip);
    Object.assign(this.#scene, changes);
    for (const [end, pin] of Object.entries(changes.overlay ? this.pins : {})) {
      const place = changes.overlay.trip?.[end];
      if (!place) pin.remove();
      else if (!pin.isDragged) pin.setLatLng(latLng(place)).addTo(this.map);
    }
    if (!this.#isDue) requestAnimationFrame(() => this.#paint());
    this.#isDue = true;
  }

  /** Brings links into view, near enough to tell them from their neighbours. */
  reveal(links) {
    const { nodes, tail, head, typicalLength } = this.network;
    const bounds = L.latLngBounds(
      links.flatMap((link) => [nodes[tail[link]], nodes[head[link]]]).map(latLng),
    );
    const clearZoom = this.unitZoom + Math.log2(12 / typicalLength);
    if (links.length > 1) this.map.fitBounds(bounds, { padding: [60, 60], maxZoom: clearZoom + 3 });
    else if (this.map.getZoom() < clearZoom) this.map.setView(bounds.getCenter(), clearZoom + 1.5);
    else this.map.panInside(bounds.getCenter(), { padding: [60, 80] });
  }

  revealPlace(place) {
    this.map.panInside(latLng(place), { padding: [60, 80] });
    this.#offer(place);
  }

  /** Only when it is new, so that the operator can move away from it. */
  #revealTrip({ origin, destination }, before) {
    if (!origin || !destination || (origin === before?.origin && destination === before?.destination)) return;
    const bounds = L.latLngBounds([origin, destination].map(latLng));
    if (!this.map.getBounds().contains(bounds)) {
      this.map.fitBounds(bounds, { padding: [60, 60], maxZoom: this.map.getZoom() });
    }
  }

  get #scale() {
    return 2 ** (this.map.getZoom() - this.unitZoom);
  }

  #showAll() {
    this.#roadsAreDue = true;
    this.show({});
  }

  #paint() {
    this.#isDue = false;
    if (!this.#scene.frame || this.#isZooming) return;
    if (this.#roadsAreDue) this.#painterFor(this.layers.roads).paintRoads();
    this.#roadsAreDue = false;
    this.#landmarks = this.#painterFor(this.layers.scene).paintScene(this.#scene);
  }

  /** Clears the layer, and lays it over the present view. */
  #painterFor(layer) {
    const bounds = this.map.getBounds().pad(MARGIN);
    const { x: width, y: height } = this.map.getSize().multiplyBy(1 + 2 * MARGIN);
    const density = Math.min(2, devicePixelRatio);
    const canvas = layer.setBounds(bounds).getElement();
    Object.assign(canvas, { width: width * density, height: height * density });
    const context = canvas.getContext("2d");
    context.scale(density, density);
    const view = {
      left: bounds.getWest(),
      top: bounds.getNorth(),
      scale: this.#scale,
      width,
      height,
    };
    return new Painter(context, this.network, view);
  }

  #pin(end, letter) {
    const icon = L.divIcon({ className: "pin", html: letter, iconSize: [26, 26] });
    const pin = L.marker([0, 0], { icon, draggable: true, title: `Drag to move the ${end}` });
    pin.on("dragstart", () => (pin.isDragged = true));
    return pin.on("dragend", () => {
      pin.isDragged = false;
      const { lng, lat } = pin.getLatLng();
      this.onPlace(end, this.network.landmarkNear(lng, lat).id);
    });
  }

  #under({ lng, lat }) {
    const reach = REACH_PX / this.#scale;
    const place = this.network.landmarkNear(lng, lat, 0.6 * reach);
    return this.#landmarks.includes(place)
      ? { place, link: null }
      : { link: this.network.linkNear(lng, lat, reach) };
  }

  #pick(point) {
    const { place, link } = this.#under(point);
    if (place) this.#offer(place);
    else if (link !== null) this.onLink(link);
  }

  #offer(place) {
    const choice = (end, label) => {
      const onclick = () => {
        this.map.closePopup();
        this.onPlace(end, place.id);
      };
      return button(label, onclick);
    };
    const choices = element(
      "div",
      { className: "actions" },
      choice("origin", "From here"),
      choice("destination", "To here"),
    );
    const content = element("div", {}, element("strong", {}, place.id), choices);
    this.map.openPopup(content, latLng(place), { closeButton: false });
  }

  #hover(point) {
    const { place, link } = this.#under(point);
    byId("map").classList.toggle("pointing", Boolean(place) || link !== null);
    if (link === null || !this.#scene.frame) return this.tooltip.close();
    // Leaflet would take a string as HTML, so it gets an element.
    const content = element(
      "div",
      {},
      element("strong", {}, this.network.fullNameOf(link)),
      this.describe(link),
    );
    this.tooltip.setLatLng(point).setContent(content).openOn(this.map);
  }
}
