// Builds and updates elements. A string only ever becomes a text node.

/** @typedef {Node | string | null | undefined | false | Children} Child */
/** @typedef {Child[]} Children */
/** @typedef {(event: Event) => unknown} Handler */
/** @typedef {Record<string, string | number | boolean | null | undefined | Handler>} Attributes */

const EVENTS = ["onclick", "onchange", "oninput", "onsubmit"];

/** Characters that show nothing, or that reorder their neighbours. Tab and newline may stay. */
const UNSEEN = /(?![\t\n])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}]/gu;

/** @param {string} character */
function spell(character) {
  return `<U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}>`;
}

/**
 * An absent child leaves an empty node, so that its siblings keep their places in `update`.
 * @param {Child} child
 * @returns {Node[]}
 */
function nodesOf(child) {
  if (Array.isArray(child)) return child.flatMap(nodesOf);
  return [child instanceof Node ? child : new Text((child || "").replace(UNSEEN, spell))];
}

/**
 * @param {Element} element
 * @param {Attributes} attributes
 * @param {Children} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") Reflect.set(element, name, value);
    else if (value === true) element.setAttribute(name, "");
    else if (value || value === 0 || value === "") element.setAttribute(name, String(value));
  }
  element.append(...nodesOf(children));
  return element;
}

/**
 * An HTML element.
 * @param {string} name A tag and its classes, as in `p.note`.
 * @param {Attributes} attributes
 * @param {Children} children
 */
export function h(name, attributes = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  return fill(element, attributes, children);
}

/**
 * An SVG element.
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {Children} children
 */
export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/**
 * Makes `parent` hold `content`, and keeps every node that it can. So a new block costs the user
 * no focus, selection, scroll position or half-typed form.
 * @param {Element} parent
 * @param {Child} content
 */
export function update(parent, content) {
  const wanted = nodesOf(content);
  const present = [...parent.childNodes];
  present.slice(wanted.length).forEach((node) => node.remove());
  wanted.forEach((fresh, index) => {
    const old = present[index];
    if (!old) parent.append(fresh);
    else if (old.nodeName !== fresh.nodeName) old.replaceWith(fresh);
    else if (old instanceof Element && fresh instanceof Element) assimilate(old, fresh);
    else if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
  });
}

/**
 * @param {Element} old
 * @param {Element} fresh
 */
function assimilate(old, fresh) {
  for (const name of old.getAttributeNames()) {
    const isUsersChoice = name === "open";
    if (!fresh.hasAttribute(name) && !isUsersChoice) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  for (const name of EVENTS) Reflect.set(old, name, Reflect.get(fresh, name));
  if (old instanceof HTMLInputElement) old.checked = fresh.hasAttribute("checked");
  update(old, [...fresh.childNodes]);
}

/**
 * The fields of the form in which `event` happened.
 * @param {Event} event
 */
export function fieldsOf(event) {
  return new FormData(/** @type {Element} */ (event.target).closest("form") ?? undefined);
}
