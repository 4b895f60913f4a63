// What is drawn on top of a trace. Shapes and words carry the meaning; colour only helps.

import { colour } from "./dom.js";

/** A point's time, its name, and whether its beat is good.
 * @typedef {[number, string, boolean]} Mark */

const TEXT = colour("text");
const ALARM = colour("alarm");
const BEFORE = ["foot", "Q", "S1"];
const SOUNDS = ["S1", "S2"];

/** @param {number} size in canvas pixels */
export function font(size) {
  return `${Math.round(size)}px system-ui, sans-serif`;
}

/** A good beat's point is a dot with its name, and any other a cross.
 * @param {CanvasRenderingContext2D} pen @param {number} x @param {number} y on the trace
 * @param {Mark} mark @param {{unit: number, bottom: number, named: boolean}} lane
 * `unit` is a rem, in canvas pixels. */
export function drawMark(pen, x, y, [, name, good], { unit, bottom, named }) {
  const radius = unit * (good ? 0.19 : 0.32);
  const top = unit * 0.5;
  const at = SOUNDS.includes(name) ? top : y; // a sound would hide its own mark
  pen.fillStyle = TEXT;
  pen.fillRect(x - 0.5, at, 1, y - at);
  pen.beginPath();
  if (!good) {
    for (const way of [radius, -radius]) {
      pen.moveTo(x - radius, at - way);
      pen.lineTo(x + radius, at + way);
    }
    Object.assign(pen, { strokeStyle: ALARM, lineWidth: unit * 0.14 }).stroke();
    return;
  }
  pen.arc(x, at, radius, 0, 2 * Math.PI);
  pen.fill();
  if (!named) return;
  const before = BEFORE.includes(name);
  const line = Math.min(Math.max(at + unit * (before ? 0.55 : -0.3), top), bottom - top);
  Object.assign(pen, { textAlign: before ? "right" : "left", textBaseline: "middle" });
  pen.fillText(name, x + unit * (before ? -0.35 : 0.35), line);
}
