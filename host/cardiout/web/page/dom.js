// Elements and keys. Whatever comes from a user or a file is set as text, never as markup.

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page lacks #${id}`);
  return element;
}

/** @param {string} selector */
export function all(selector) {
  return /** @type {HTMLElement[]} */ ([...document.querySelectorAll(selector)]);
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function make(tag, className = "", ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/** @param {string} text @param {string} name for a screen reader @param {() => void} act */
export function button(text, name, act) {
  const element = make("button", "", text);
  element.setAttribute("aria-label", name);
  element.addEventListener("click", act);
  return element;
}

/** Only if it differs, so that a screen reader does not repeat it.
 * @param {HTMLElement} element @param {string} text */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @param {HTMLElement} list @param {string[]} lines */
export function setLines(list, lines) {
  if (list.textContent === lines.join("")) return;
  list.replaceChildren(...lines.map((line) => make("li", "", line)));
}

/** @param {HTMLElement} table @param {string[][]} rows @param {boolean} headed */
export function setRows(table, rows, headed = false) {
  if (table.textContent === rows.flat().join("")) return;
  const cells = (/** @type {string[]} */ row, /** @type {number} */ number) =>
    row.map((text) => make(headed && !number ? "th" : "td", "", text));
  table.replaceChildren(...rows.map((row, number) => make("tr", "", ...cells(row, number))));
}

/** @param {string} name @param {boolean} simulated */
export function showSource(name, simulated) {
  document.title = `Cardiout: ${name}`;
  setText(byId("name"), name);
  byId("simulated").hidden = !simulated;
}

/** @param {string} name of a colour in style.css */
export function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

/** The page's unit of length, in CSS pixels. It grows with the window. */
export function rem() {
  return Number.parseFloat(getComputedStyle(document.documentElement).fontSize);
}

/** @param {number} seconds @param {number} digits of a second */
export function clock(seconds, digits = 0) {
  const total = Math.floor(Math.max(seconds, 0) * 10 ** digits + (digits && 0.5)) / 10 ** digits;
  const [hours, minutes] = [Math.floor(total / 3600), Math.floor(total / 60) % 60];
  const rest = (total % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}

/** Each button's `data-do` names its action, and its `data-keys` the keys that press it.
 * @param {(action: string) => Promise<void>} act */
export function bindButtons(act) {
  let asking = false; // what is typed ahead of a form is no command
  for (const element of all("[data-do]")) {
    element.addEventListener("click", async () => {
      asking = "asks" in element.dataset;
      await act(element.dataset.do ?? "");
      if ("asks" in element.dataset) asking = false;
    });
  }
  document.addEventListener("click", (event) => {
    // Else the space bar would press again whatever was last clicked, such as the cuff.
    if (event.detail && event.target instanceof Element) event.target.closest("button")?.blur();
  });
  document.addEventListener("keydown", (event) => {
    const name = keyName(event);
    const element = all("[data-keys]").find((one) => one.dataset.keys?.split(" ").includes(name));
    if (!element || belongsToFocus(event, element)) return;
    event.preventDefault();
    if (asking && !("always" in element.dataset)) return;
    if (!event.repeat || "repeats" in element.dataset) element.click();
  });
}

/** @param {KeyboardEvent} event */
function keyName({ key, ctrlKey, metaKey, altKey, shiftKey }) {
  if (ctrlKey !== altKey || metaKey) return `${altKey ? "Alt" : "Ctrl"}+${key.toLowerCase()}`;
  if (key === " ") return "Space";
  return key.length > 1 ? `${shiftKey ? "Shift+" : ""}${key}` : key.toLowerCase();
}

/** @param {KeyboardEvent} event @param {HTMLElement} element that the key would press */
function belongsToFocus({ target, key, ctrlKey, metaKey }, element) {
  // The focus lingers in a form that has just closed.
  if (!(target instanceof Element) || target.closest("dialog:not([open])")) return false;
  if ("always" in element.dataset && (ctrlKey || metaKey || !target.closest("input"))) return false;
  if (target.closest("dialog")) return true;
  if (target.closest("aside") && /^(Arrow|Page|Home|End)/.test(key)) return true;
  return (key === " " || key === "Enter") && target.closest("button, a, summary") !== null;
}
