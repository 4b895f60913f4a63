// The live traces, drawn as a bedside monitor's pen does. Each column of pixels spans the lowest
// to the highest sample in it, so that nothing between two pixels is lost.

import { button, colour, make, rem, setText } from "./dom.js";
import { drawMark, font } from "./marks.js";

/** @typedef {import("./marks.js").Mark} Mark */
/** @typedef {{role: string, unit: string, delay_s: number}} Channel */

export const ORDER = ["ecg", "ppg", "abp", "pcg", "cuff"];
const SPANS_S = [1, 2, 4, 6, 10, 16];
const MOST_BEHIND_S = 0.03; // samples come in bursts, which the pen spreads over this long
const HASTE = 1.05; // so that it lags no more than the bursts need
const ERASED = 0.015; // of the width, ahead of the pen
const MARGIN = 0.2; // of the signal's height, above and below it
const TOO_SMALL = 0.45; // of the lane, under which the scale closes in
export const LEAST_MMHG = 8;
const NAMED_REM_PER_S = 7; // the least room for the names of marks
const NAME_REM = 2.5; // a name before its mark must not reach into what is erased already
const GAIN_STEP = Math.SQRT2;
const GRID = colour("grid");

class Lane {
  /** @type {Mark[]} */
  marks = [];
  sign = 1;
  #centre = 0;
  #height = 0;
  #fixed = false;
  #last = 0; // the column that the pen has reached
  #canvas = make("canvas");
  #scale = make("span", "dim");
  #pen = /** @type {CanvasRenderingContext2D} */ (this.#canvas.getContext("2d"));

  /** @param {Channel} channel @param {number} length */
  constructor(channel, length) {
    const name = channel.role.toUpperCase();
    this.channel = channel;
    this.colour = colour(channel.role);
    this.ring = new Float32Array(length).fill(Number.NaN);
    this.#canvas.setAttribute("role", "img");
    this.#canvas.setAttribute("aria-label", `${name} trace`);
    const gains = [
      button("−", `${name}: less gain`, () => this.gain(-1)),
      button("+", `${name}: more gain`, () => this.gain(1)),
    ];
    const head = make("div", "head", make("b", "", name), this.#scale, make("div", "", ...gains));
    this.element = make("div", `lane ${channel.role}`, head, make("div", "paper", this.#canvas));
  }

  /** A gain that was set by hand stays, so that a change of height shows. 0 frees it again.
   * @param {number} steps */
  gain(steps) {
    this.#fixed = steps !== 0;
    this.#height = steps ? this.#height / GAIN_STEP ** steps : 0;
  }

  /** Unless `whole`, only what the pen has passed since the last time, which is far less work.
   * @param {Shown} shown @param {boolean} whole */
  draw(shown, whole) {
    const { width } = whole ? this.#sized() : this.#canvas;
    const perColumn = (shown.span_s * shown.rate_hz) / width;
    const last = Math.floor((shown.pen - 1) / perColumn);
    const gap = Math.ceil(width * ERASED);
    const anew = whole || last - this.#last > gap;
    const first = anew ? last + gap - width : this.#last;
    const { lows, highs } = this.#columns(first, last, perColumn, shown.end);
    const thick = Math.max(Math.round(shown.unit / 9), 1);
    this.#last = last;
    if (anew) this.#fit(lows, highs);
    this.#erase(anew ? 0 : first + gap, anew ? width : last - first, shown.span_s);
    this.#pen.fillStyle = this.colour;
    lows.forEach((low, at) => {
      const [one, other] = [this.#y(low), this.#y(highs[at])];
      const top = Math.min(one, other) - thick / 2;
      this.#pen.fillRect((first + at) % width, top, thick, Math.abs(one - other) + thick);
    });
    if (!anew) return;
    this.#drawMarks(shown, first, perColumn);
    this.#label(this.#at(shown.pen - 1, shown.end));
  }

  /** @param {number} value */
  #y(value) {
    return this.#canvas.height * (0.5 - (this.sign * (value - this.#centre)) / this.#height);
  }

  /** Down to the grid. @param {number} first column @param {number} count @param {number} span_s */
  #erase(first, count, span_s) {
    const { width, height } = this.#canvas;
    const left = ((first % width) + width) % width;
    this.#pen.clearRect(left, 0, count, height);
    if (left + count > width) this.#pen.clearRect(0, 0, left + count - width, height);
    this.#pen.fillStyle = GRID;
    for (let second = 0; second < span_s; second++) {
      const x = Math.round((second * width) / span_s);
      if ((x - left + width) % width < count) this.#pen.fillRect(x, 0, 1, height);
    }
  }

  /** @param {Shown} shown @param {number} first column @param {number} perColumn */
  #drawMarks({ unit, span_s, rate_hz, end }, first, perColumn) {
    const { width, height } = this.#canvas;
    const lane = { unit, bottom: height, named: width / span_s > NAMED_REM_PER_S * unit };
    this.#pen.font = font(unit * 0.8);
    for (const mark of this.marks) {
      const index = (mark[0] + this.channel.delay_s) * rate_hz;
      const column = index / perColumn;
      if (column < first + NAME_REM * unit || column > this.#last) continue;
      drawMark(this.#pen, column % width, this.#y(this.#at(index, end)), mark, lane);
    }
  }

  #sized() {
    const canvas = this.#canvas;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) =>
      Math.max(Math.round(size * devicePixelRatio), 1),
    );
    if (canvas.width !== width || canvas.height !== height) {
      Object.assign(canvas, { width, height });
    }
    return canvas;
  }

  /** Between two samples it is on the line that joins them.
   * @param {number} index @param {number} end */
  #at(index, end) {
    const [ring, whole] = [this.ring, Math.floor(index)];
    if (whole < Math.max(end - ring.length, 0) || index > end - 1) return Number.NaN;
    const value = ring[whole % ring.length];
    if (index === whole) return value;
    return value + (index - whole) * (ring[(whole + 1) % ring.length] - value);
  }

  /** @param {number} first @param {number} last @param {number} perColumn @param {number} end */
  #columns(first, last, perColumn, end) {
    const [lows, highs] = [new Float64Array(last - first), new Float64Array(last - first)];
    for (let at = 0; at < lows.length; at++) {
      const [from, to] = [(first + at) * perColumn, (first + at + 1) * perColumn];
      let low = this.#at(from, end);
      let high = low;
      for (let index = Math.floor(from) + 1; index < to + 1; index++) {
        const value = this.#at(Math.min(index, to), end);
        low = Math.min(low, value);
        high = Math.max(high, value);
      }
      lows[at] = low;
      highs[at] = high;
    }
    return { lows, highs };
  }

  /** The scale stays put for as long as the signal fits it.
   * @param {Float64Array} lows @param {Float64Array} highs */
  #fit(lows, highs) {
    const low = Math.min(...lows.filter(Number.isFinite));
    const high = Math.max(...highs.filter(Number.isFinite));
    if (low > high) return;
    const height = Math.max(high - low, this.channel.unit === "mmHg" ? LEAST_MMHG : 0) || 1;
    const middle = (low + high) / 2;
    const room = this.#fixed ? Math.max(this.#height - height, this.#height / 4) : 0;
    const astray = Math.abs(middle - this.#centre) > (room || this.#height * 0.94 - height) / 2;
    if (!this.#height || (!this.#fixed && (astray || height < TOO_SMALL * this.#height))) {
      this.#height = height * (1 + 2 * MARGIN);
      this.#centre = middle;
    } else if (astray) this.#centre = middle;
  }

  /** @param {number} latest */
  #label(latest) {
    const { role, unit } = this.channel;
    const height = `↕ ${Number(this.#height.toPrecision(2))} ${unit}${this.#fixed ? ", fixed" : ""}`;
    const pressure = `${Number.isNaN(latest) ? "-" : Math.round(latest) + 0} ${unit}`;
    setText(this.#scale, role === "cuff" ? pressure : this.#height ? height : "");
  }
}

/** @typedef {{pen: number, end: number, rate_hz: number, span_s: number, unit: number}} Shown */

export class Sweeps {
  speed = 1; // of the stream, against the clock
  /** @type {Lane[]} */
  #lanes = [];
  /** The rings that take the samples. While frozen, the lanes show copies.
   * @type {Float32Array<ArrayBuffer>[]} */
  #rings = [];
  /** @type {Shown} */
  #shown = { pen: 0, end: 0, rate_hz: 1, span_s: SPANS_S[3], unit: 16 };
  #end = 0;
  #frozen = false;
  #stale = true; // the whole of each lane must be drawn again
  #drawnMs = 0;
  #element;

  /** @param {HTMLElement} element */
  constructor(element) {
    this.#element = element;
    new ResizeObserver(() => this.#change({ unit: rem() * devicePixelRatio })).observe(element);
    element.addEventListener("click", () => this.#change({}));
    requestAnimationFrame(this.#frame);
  }

  get frozen() {
    return this.#frozen;
  }

  /** @param {Channel[]} channels @param {number} rate_hz @param {number} kept_s */
  begin(channels, rate_hz, kept_s) {
    this.#lanes = channels.map((channel) => new Lane(channel, Math.round(rate_hz * kept_s)));
    this.#rings = this.#lanes.map((lane) => lane.ring);
    const place = (/** @type {Lane} */ lane) => ORDER.indexOf(lane.channel.role);
    const ordered = [...this.#lanes].sort((one, other) => place(one) - place(other));
    this.#element.replaceChildren(...ordered.map((lane) => lane.element));
    this.#end = 0;
    this.#frozen = false;
    this.#change({ pen: 0, end: 0, rate_hz });
  }

  /** @param {ArrayBuffer} message the first sample's index, then each channel's values */
  add(message) {
    const start = new DataView(message).getFloat64(0, true);
    const values = new Float32Array(message, 8);
    const count = values.length / this.#rings.length;
    this.#rings.forEach((ring, column) => {
      for (let at = Math.max(this.#end, start - ring.length); at < start + count; at++) {
        ring[at % ring.length] = at < start ? Number.NaN : values[column * count + at - start];
      }
    });
    this.#end = start + count;
  }

  /** @param {Record<string, Mark[]>} marks @param {boolean} ppgInverted */
  mark(marks, ppgInverted) {
    for (const lane of this.#frozen ? [] : this.#lanes) {
      lane.marks = marks[lane.channel.role] ?? [];
      lane.sign = lane.channel.role === "ppg" && ppgInverted ? -1 : 1;
    }
    this.#stale = true;
  }

  freeze() {
    this.#frozen = !this.#frozen;
    this.#lanes.forEach((lane, column) => {
      lane.ring = this.#frozen ? this.#rings[column].slice() : this.#rings[column];
    });
  }

  /** @param {number} steps */
  gain(steps) {
    for (const lane of this.#lanes) lane.gain(steps);
    this.#stale = true;
  }

  /** Gives the seconds that a sweep now takes. @param {number} steps */
  widen(steps) {
    const span_s = SPANS_S[SPANS_S.indexOf(this.#shown.span_s) + steps] ?? this.#shown.span_s;
    this.#change({ span_s });
    return span_s;
  }

  /** The stream's time, whether frozen or not. */
  get now_s() {
    return this.#frozen ? this.#end / this.#shown.rate_hz : this.#shown.pen / this.#shown.rate_hz;
  }

  /** @param {Partial<Shown>} changes */
  #change(changes) {
    Object.assign(this.#shown, changes);
    this.#stale = true;
  }

  /** @param {number} nowMs */
  #frame = (nowMs) => {
    requestAnimationFrame(this.#frame);
    const perSecond = this.#shown.rate_hz * this.speed;
    const steady = this.#shown.pen + (HASTE * perSecond * (nowMs - this.#drawnMs)) / 1000;
    const pen = Math.min(Math.max(steady, this.#end - perSecond * MOST_BEHIND_S), this.#end);
    this.#drawnMs = nowMs;
    const moved = !this.#frozen && pen !== this.#shown.pen;
    if (moved) Object.assign(this.#shown, { pen, end: this.#end });
    if (!moved && !this.#stale) return;
    for (const lane of this.#lanes) lane.draw(this.#shown, this.#stale);
    this.#stale = false;
    this.#element.dataset.drawn = String(Math.floor(this.#shown.pen));
  };
}
