// Finds streets, links, zones and nodes by a part of their name or id, whatever its case and accents.

import { byId, element, span } from "../dom.js";

const MOST_FOUND = 12;

const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

export function offerSearch(network, { onStreet, onLink, onPlace }) {
  const [input, list] = [byId("search"), byId("found")];
  let [entries, found, active] = [null, [], 0];

  function gather() {
    const streets = new Map();
    network.streets.forEach(
      (name, link) => name && (streets.get(name) ?? streets.set(name, []).get(name)).push(link),
    );
    const entry = (name, describe, pick) => ({ name, key: plain(name), describe, pick });
    const street = ([name, links]) =>
      links.length > 1
        ? entry(
            name,
            () => `${links.length} links`,
            () => onStreet(name, links),
          )
        : entry(
            name,
            () => "1 link",
            () => onLink(links[0]),
          );
    const place = (each) =>
      entry(
        each.id,
        () => "zone or node",
        () => onPlace(each),
      );
    const link = (id, at) =>
      entry(
        id,
        () => (network.streets[at] ? network.nameOf(at) : "link"),
        () => onLink(at),
      );
    return [[...streets].map(street), [...network.places.values()].map(place), network.linkIds.map(link)];
  }

  /** The very name comes first, then streets, places and links, each with those that begin so in front. */
  function search() {
    const wanted = plain(input.value)
      .trim()
      .replace(/^link /, "");
    const words = wanted.split(/\s+/);
    const matching = (entries ??= gather()).map((kind) =>
      kind.filter(({ key }) => words.every((word) => key.includes(word))),
    );
    const begins = ({ key }) => key.startsWith(wanted);
    const ranked = matching.flatMap((kind) => [
      ...kind.filter(begins),
      ...kind.filter((each) => !begins(each)),
    ]);
    found = [...new Set([...ranked.filter(({ key }) => key === wanted), ...ranked.slice(0, MOST_FOUND)])];
    active = 0;
    show(Boolean(wanted));
  }

  function show(isOpen) {
    const option = (entry, at) => {
      const properties = {
        id: `found-${at}`,
        role: "option",
        ariaSelected: at === active,
        onclick: () => pick(entry),
      };
      return element("li", properties, span("name", entry.name), span("note", entry.describe()));
    };
    list.replaceChildren(...(isOpen ? found.map(option) : []));
    list.hidden = !isOpen;
    input.ariaExpanded = isOpen;
    input.setAttribute("aria-activedescendant", list.children[active]?.id ?? "");
  }

  function pick(entry) {
    input.blur();
    entry.pick();
  }

  input.oninput = search;
  input.onfocus = () => {
    input.select();
    search();
  };
  input.onblur = () => show(false);
  // The input keeps the focus, or the list would close before the click.
  list.onmousedown = (event) => event.preventDefault();
  input.onkeydown = (event) => {
    const way = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (event.key === "Escape") input.blur();
    if (list.hidden || !found.length || !(way || event.key === "Enter")) return;
    event.preventDefault();
    if (!way) return pick(found[active]);
    active = (active + way + found.length) % found.length;
    show(true);
  };
  input.disabled = false;
}
