// One chart in a stack that shares a time axis, drawn by uPlot.

import { clock, colour, make, rem } from "./dom.js";
import { drawMark, font } from "./marks.js";

/** @typedef {(number | null)[]} Values */
/** @typedef {[number, number, string]} Span its start, its end and its name */
/**
 * @typedef {object} Picture
 * @property {number} from
 * @property {number} to
 * @property {number[]} times
 * @property {Values} low the values; with `high`, the lowest in each column
 * @property {Values | null} [high]
 * @property {[Values, Values]} [interval]
 * @property {import("./marks.js").Mark[]} [marks]
 * @property {Span[]} [phases]
 * @property {[number, string][]} [markers]
 * @property {[number, number][]} [leftOut]
 */
/**
 * @typedef {object} Style
 * @property {string} label
 * @property {string} [note] under the label, such as a unit
 * @property {string} colour its name in style.css
 * @property {"clock" | "ms"} [axis] under it
 * @property {boolean} [bare] with no scale of values
 * @property {boolean} [captions] of the phases and the markers
 * @property {number} [least] height of the scale, as a share of the value
 * @property {number} [leastUnits] the same, in the values' unit
 * @property {boolean} [inverted] the highest value is at the bottom
 */

const [DIM, GRID, CAUTION, TEXT, GROUND] = ["dim", "grid", "caution", "text", "ground"].map(colour);
const MARGIN = 0.16;
const MOST_NAMED = 60; // marks
const CLOCK_STEPS_S = [0.001, 0.01, 0.1]
  .flatMap((unit) => [unit, 2 * unit, 5 * unit])
  .concat([1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400]);

export class Strip {
  /** @type {Picture} */
  #picture = { from: 0, to: 1, times: [], low: [] };
  #unit = 0;
  #paper = make("div", "paper");
  #style;
  #plot;

  /** @param {HTMLElement} parent @param {Style} style */
  constructor(parent, style) {
    const name = make("b", style.colour, style.label);
    const label = make("div", "label", name, make("span", "dim", style.note ?? ""));
    this.element = make("div", `strip${style.axis ? " with-axis" : ""}`, label, this.#paper);
    this.#paper.setAttribute("role", "img");
    this.#paper.setAttribute("aria-label", `Chart of ${style.label}`);
    parent.append(this.element);
    this.#style = style;
    this.#plot = this.#build();
    new ResizeObserver(() => this.#resize()).observe(this.#paper);
  }

  /** Where the time axis lies on the screen. */
  get box() {
    return this.#plot.over.getBoundingClientRect();
  }

  /** @param {Picture} picture */
  show(picture) {
    const { times, low, high, interval } = picture;
    const none = times.map(() => null);
    const [under, over] = interval ?? [none, none];
    // uPlot fills no band on a reversed axis, so the values and their labels are negated instead.
    const negated = (/** @type {Values} */ values) => values.map((value) => value && -value);
    const turned = () => (high ? [negated(low), negated(high)] : [none, negated(low)]);
    const sides = this.#style.inverted ? turned() : [high ?? none, low];
    this.#picture = picture;
    this.#plot.setData([times, over, under, ...sides]);
  }

  get #sign() {
    return this.#style.inverted ? -1 : 1;
  }

  #resize() {
    const { clientWidth: width, clientHeight: height } = this.#paper;
    if (!width || !height) return;
    if (this.#unit === rem()) return this.#plot.setSize({ width, height });
    this.#plot.destroy(); // its fonts are set for good
    this.#plot = this.#build();
    this.show(this.#picture);
  }

  #build() {
    const unit = rem();
    const stroke = colour(this.#style.colour);
    const line = { stroke, width: unit / 10, points: { size: unit / 3, space: unit / 2 } };
    const edge = { stroke: `${stroke}55`, width: 1, points: { show: false } };
    this.#unit = unit;
    /** @type {import("uplot").Options} */
    const options = {
      width: this.#paper.clientWidth || 100,
      height: this.#paper.clientHeight || 100,
      padding: [2, unit, this.#style.axis ? 0 : 2, this.#style.bare ? unit : 0],
      cursor: { show: false },
      legend: { show: false },
      scales: {
        x: { time: false, range: () => [this.#picture.from, this.#picture.to] },
        y: { range: (_, low, high) => this.#range(low, high) },
      },
      series: [{}, edge, edge, { ...line, width: 1, points: { show: false } }, line],
      bands: [
        { series: [1, 2], fill: `${stroke}26` },
        { series: [3, 4], fill: stroke },
      ],
      axes: this.#axes(unit),
      hooks: { draw: [(plot) => this.#decorate(plot)] },
    };
    return new uPlot(options, [[], [], [], [], []], this.#paper);
  }

  /** @param {number} unit @returns {import("uplot").Axis[]} */
  #axes(unit) {
    const { axis, bare } = this.#style;
    const grid = { stroke: GRID, width: 1 };
    const both = { stroke: DIM, font: font(unit * 0.8), grid, ticks: { show: false }, gap: 3 };
    /** @type {import("uplot").Axis.DynamicValues} */
    const times = (_plot, ticks, _axis, _space, step) => {
      const digits = Math.max(Math.ceil(-Math.log10(step) - 1e-9), 0);
      return ticks.map((tick) => (!axis ? "" : axis === "ms" ? `${tick}` : clock(tick, digits)));
    };
    const steps = bare ? { space: unit * 3 } : { space: unit * 6, incrs: CLOCK_STEPS_S };
    const values = (/** @type {unknown} */ _, /** @type {number[]} */ ticks) =>
      this.#picture.low.some((value) => value !== null)
        ? ticks.map((tick) => this.#sign * Number(tick.toPrecision(7)))
        : [];
    return [
      { ...both, ...steps, size: axis ? unit * 1.3 : 0, values: times },
      { ...both, show: !bare, size: unit * 3.3, space: unit * 1.1, values },
    ];
  }

  /** @param {number | null} low @param {number | null} high @returns {[number, number]} */
  #range(low, high) {
    if (low === null || high === null || !(low <= high)) return [0, 1];
    const middle = (low + high) / 2;
    const least = Math.abs(middle) * (this.#style.least ?? 1e-5);
    const half = (Math.max(high - low, least, this.#style.leastUnits ?? 0) || 1) * (0.5 + MARGIN);
    return [middle - half, middle + half];
  }

  /** @param {import("uplot")} plot */
  #decorate(plot) {
    const { ctx: pen, bbox } = plot;
    const { from, to, phases = [], markers = [], leftOut = [], marks = [] } = this.#picture;
    const unit = this.#unit * devicePixelRatio;
    const x = (/** @type {number} */ time) =>
      bbox.left + bbox.width * Math.min(Math.max((time - from) / (to - from), -0.1), 1.1);
    pen.save();
    pen.beginPath();
    pen.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    pen.clip();
    pen.font = font(unit * 0.8);
    phases.forEach(([start, end, name], number) => {
      pen.fillStyle = number % 2 ? "#ffffff14" : "#ffffff05";
      pen.fillRect(x(start), bbox.top, x(end) - x(start), bbox.height);
      this.#caption(pen, name, Math.max(x(start), bbox.left), x(end), bbox.top, TEXT);
    });
    for (const [start, end] of leftOut) hatch(pen, x(start), x(end), bbox, unit);
    markers.forEach(([time, text], number) => {
      if (time < from || time > to) return;
      pen.fillStyle = CAUTION;
      pen.fillRect(x(time), bbox.top, devicePixelRatio, bbox.height);
      const [next] = markers[number + 1] ?? [to];
      this.#caption(pen, text, x(time), x(next), bbox.top + bbox.height - unit * 1.1, CAUTION);
    });
    const lane = { unit, bottom: bbox.top + bbox.height, named: marks.length <= MOST_NAMED };
    for (const mark of marks) {
      const value = this.#valueAt(mark[0]);
      const y =
        value === null ? bbox.top + bbox.height / 2 : plot.valToPos(this.#sign * value, "y", true);
      drawMark(pen, x(mark[0]), y, mark, lane);
    }
    pen.restore();
  }

  /** @param {CanvasRenderingContext2D} pen @param {string} text @param {number} left
   * @param {number} right @param {number} top @param {string} fillStyle */
  #caption(pen, text, left, right, top, fillStyle) {
    if (!this.#style.captions || right - left < this.#unit) return;
    pen.save();
    pen.beginPath();
    pen.rect(left, 0, right - left, pen.canvas.height);
    pen.clip();
    Object.assign(pen, { fillStyle, textAlign: "left", textBaseline: "top" });
    Object.assign(pen, { strokeStyle: GROUND, lineWidth: this.#unit / 3, lineJoin: "round" });
    pen.strokeText(text, left + this.#unit / 3, top + this.#unit / 8);
    pen.fillText(text, left + this.#unit / 3, top + this.#unit / 8);
    pen.restore();
  }

  /** On the line between two columns. @param {number} time */
  #valueAt(time) {
    const { times, low, high } = this.#picture;
    const after = times.findIndex((own) => own >= time);
    if (after < 1) return null;
    const [one, other] = [after - 1, after].map((at) => (high ?? low)[at]);
    if (one === null || other === null) return null;
    return one + ((other - one) * (time - times[after - 1])) / (times[after] - times[after - 1]);
  }
}

/** @param {CanvasRenderingContext2D} pen @param {number} left @param {number} right
 * @param {{top: number, height: number}} box @param {number} gap */
function hatch(pen, left, right, { top, height }, gap) {
  pen.save();
  pen.beginPath();
  pen.rect(left, top, Math.max(right - left, 1), height);
  Object.assign(pen, { fillStyle: "#00000099", strokeStyle: DIM, lineWidth: 1 }).fill();
  pen.clip();
  for (let x = left - height; x < right; x += gap) {
    pen.moveTo(x, top + height);
    pen.lineTo(x + height, top);
  }
  pen.stroke();
  pen.restore();
}
