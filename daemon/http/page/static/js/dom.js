// Building elements. Strings only ever become text nodes, so ids and reasons cannot become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const span = (className, text) => element("span", { className }, text);

/**
 * Fills a list with a button for each item, described by `{ content, onclick, pressed }`.
 * Buttons are kept between calls, so that an update takes away neither the focus nor a click under way.
 */
export function showButtons(list, items) {
  while (list.children.length > items.length) list.lastChild.remove();
  while (list.children.length < items.length)
    list.append(element("li", {}, element("button", { type: "button" })));
  items.forEach(({ content, onclick, pressed = null }, index) => {
    const button = list.children[index].firstChild;
    Object.assign(button, { onclick, ariaPressed: pressed });
    button.replaceChildren(...content);
  });
}
