// Building and updating elements. Text only ever enters as a text node, so it cannot be markup.

export const byId = (id) => document.getElementById(id);

export function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Leaves text that is already right alone, so that a selection in it survives. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function setCurrent(element, isCurrent) {
  if (isCurrent) element.setAttribute("aria-current", "true");
  else element.removeAttribute("aria-current");
}

/** A row of empty cells with these classes. */
export function tableRow(...classes) {
  const cells = classes.map((name) => html("td", { class: name }));
  cells.forEach((cell, index) => cell.style.setProperty("--label", `var(--column-${index})`));
  return html("tr", {}, ...cells);
}

/** Sets a row's cells in order, passing over any whose text is undefined. */
export function setCells(row, ...texts) {
  texts.forEach((text, index) => text === undefined || setText(row.cells[index], text));
  return row;
}

/** Lets a narrow page, which shows no header, put each column's name beside its cells. */
export function labelColumns(table) {
  [...table.tHead.rows[0].cells].forEach((cell, index) => {
    table.style.setProperty(`--column-${index}`, JSON.stringify(cell.textContent.trim()));
  });
}

const keyedChildren = new WeakMap();

/** Gives the parent a child for each item. A child lasts as long as its key, and so keeps focus. */
export function syncChildren(parent, items, { key, create, update }) {
  const before = keyedChildren.get(parent) ?? new Map();
  const after = new Map(items.map((item) => [key(item), before.get(key(item)) ?? create(item)]));
  for (const [name, child] of before) if (!after.has(name)) child.remove();
  let next = parent.firstElementChild;
  for (const item of items) {
    const child = after.get(key(item));
    if (child === next) next = next.nextElementSibling;
    else parent.insertBefore(child, next);
    update?.(child, item);
  }
  keyedChildren.set(parent, after);
}

const TONES = {
  good: ["open", "online", "live", "connected", "trading"],
  caution: ["pre_open", "extended", "left_out"],
  bad: ["halted", "killed", "stale", "disconnected"],
};

export function setChip(chip, state) {
  chip.dataset.tone = Object.keys(TONES).find((tone) => TONES[tone].includes(state)) ?? "";
  setText(chip, state[0].toUpperCase() + state.slice(1).replace("_", "-"));
}
