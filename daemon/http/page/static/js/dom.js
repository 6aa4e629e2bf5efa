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

/** Fills an element, unless its text is the same already, so that it can be selected and copied. */
export function fill(parent, children) {
  const fresh = element("div", {}, ...children);
  if (fresh.textContent !== parent.textContent) parent.replaceChildren(...fresh.childNodes);
}

export const button = (label, onclick, properties = {}) =>
  element("button", { type: "button", onclick, ...properties }, label);

/** A table's row, with a heading. A cell is a string, or an element that is put in as it is. */
export function tableRow(heading, cells, tag = "td") {
  const made = cells.map((cell) => (cell instanceof HTMLTableCellElement ? cell : element(tag, {}, cell)));
  return element("tr", {}, element("th", {}, heading), ...made);
}

/** Resolves to whether the operator said yes. */
export function showDialog(id) {
  const dialog = byId(id);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

/** Asks before a change to the live roads. */
export function askFirst(question, lines, note, action) {
  byId("question").textContent = question;
  byId("question-lines").replaceChildren(...lines.map((line) => element("li", {}, line)));
  byId("question-note").textContent = note;
  byId("question-yes").textContent = action;
  return showDialog("question-dialog");
}
