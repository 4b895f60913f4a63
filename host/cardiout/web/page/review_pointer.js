// The mouse and the finger on the review's charts, and the cursor and selection that they leave.

import { byId } from "./dom.js";

/** @typedef {import("./review_window.js").Window} Window */
/** @typedef {import("./review_charts.js").Charts} Charts */

const DRAG_PX = 5; // a shorter one is a click
const WHEEL_PX = 300; // that double the window
const WHEEL_LINE_PX = 30;

/** @param {Window} view @param {Charts} charts @param {() => void} changed */
export function bindPointer(view, charts, changed) {
  const inWindow = (/** @type {number} */ x) => view.from + view.span * share(x, boxOf(charts));
  const inWhole = (/** @type {number} */ x) => view.duration * share(x, charts.overview.box);

  onDrag(byId("strips"), (startX, x, target) => {
    view.role = target.closest("[data-role]")?.getAttribute("data-role") ?? view.role;
    view.anchor = startX === x ? null : inWindow(startX);
    view.point(inWindow(x));
    changed();
  });
  onDrag(byId("overview"), (startX, x) => {
    const [one, other] = [inWhole(startX), inWhole(x)];
    if (startX === x) view.set(one - view.span / 2, view.span);
    else view.set(Math.min(one, other), Math.abs(other - one));
    changed();
  });
  byId("strips").addEventListener("wheel", (event) => {
    const unit = (event.deltaMode ? WHEEL_LINE_PX : 1) / WHEEL_PX;
    const [across, down] = [event.deltaX * unit, event.deltaY * unit];
    event.preventDefault();
    if (event.shiftKey || Math.abs(across) > Math.abs(down)) view.pan((across || down) / 3);
    else view.zoom(2 ** down, inWindow(event.clientX));
    changed();
  });
}

/** @param {Window} view @param {Charts} charts */
export function showPointer(view, charts) {
  const place = (/** @type {number} */ time) => (time - view.from) / view.span;
  const { from_s, to_s } = view.selection ?? { from_s: -1, to_s: -1 };
  cover(byId("cursor"), boxOf(charts), place(view.at), place(view.at));
  cover(byId("selection"), boxOf(charts), place(from_s), place(to_s));
  cover(byId("shown"), charts.overview.box, view.from / view.duration, view.to / view.duration);
  for (const [role, strip] of charts.signals) {
    strip.element.classList.toggle("chosen", role === view.role);
  }
}

/** @param {Charts} charts */
function boxOf(charts) {
  const [first = charts.overview] = charts.signals.values();
  return first.box;
}

/** @param {number} x @param {DOMRect} box */
function share(x, box) {
  return Math.min(Math.max((x - box.left) / box.width, 0), 1);
}

/** Lay an element over a part of a time axis.
 * @param {HTMLElement} element @param {DOMRect} box @param {number} from @param {number} to */
function cover(element, box, from, to) {
  const left = box.left - (element.parentElement?.getBoundingClientRect().left ?? 0);
  element.hidden = to < 0 || from > 1;
  element.style.left = `${left + Math.max(from, 0) * box.width}px`;
  element.style.width = `${(Math.min(to, 1) - Math.max(from, 0)) * box.width}px`;
}

/** For a click, both places are the same.
 * @param {HTMLElement} element
 * @param {(startX: number, x: number, target: Element) => void} moved */
function onDrag(element, moved) {
  element.addEventListener("pointerdown", ({ clientX: startX, target, pointerId, button }) => {
    if (button || !(target instanceof Element)) return;
    element.setPointerCapture(pointerId);
    element.onpointermove = ({ clientX }) => {
      moved(startX, Math.abs(clientX - startX) < DRAG_PX ? startX : clientX, target);
    };
    moved(startX, startX, target);
  });
  element.addEventListener("lostpointercapture", () => {
    element.onpointermove = null;
  });
}
