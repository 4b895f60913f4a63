// Which part of the recording is shown, where the cursor is, and what is selected.

const FEWEST_SAMPLES = 10;
const FIRST_S = 10;

export class Window {
  from = 0;
  to = FIRST_S;
  at = FIRST_S / 2;
  /** The signal that the cursor is on. */
  role = "";
  /** The selection's other end; the cursor is its first. @type {number | null} */
  anchor = null;
  duration = FIRST_S;
  sample_s = 0.001;

  get span() {
    return this.to - this.from;
  }

  /** @returns {{from_s: number, to_s: number} | null} */
  get selection() {
    if (this.anchor === null || this.anchor === this.at) return null;
    return { from_s: Math.min(this.at, this.anchor), to_s: Math.max(this.at, this.anchor) };
  }

  /** As near to this as the recording allows. @param {number} from @param {number} span */
  set(from, span) {
    const allowed = this.#allowed(span);
    this.from = Math.min(Math.max(from + (span - allowed) / 2, 0), this.duration - allowed);
    this.to = this.from + allowed;
    if (this.anchor === null && !this.#shows(this.at)) this.at = this.from + allowed / 2;
  }

  /** @param {number} factor @param {number} around the time that stays in its place */
  zoom(factor, around = this.#shows(this.at) ? this.at : this.from + this.span / 2) {
    const span = this.#allowed(this.span * factor);
    this.set(around - ((around - this.from) * span) / this.span, span);
  }

  /** @param {number} share of the window */
  pan(share) {
    this.set(this.from + share * this.span, this.span);
  }

  /** Put the cursor there, and bring it into view. @param {number} time */
  point(time) {
    this.at = Math.min(Math.max(time, 0), this.duration);
    if (!this.#shows(this.at)) this.set(this.at - this.span / 2, this.span);
  }

  /** By a sample at least. @param {number} share of the window */
  nudge(share) {
    this.point(this.at + Math.sign(share) * Math.max(Math.abs(share) * this.span, this.sample_s));
  }

  /** @param {number} time */
  #shows(time) {
    return this.from <= time && time <= this.to;
  }

  /** @param {number} span */
  #allowed(span) {
    return Math.min(Math.max(span, FEWEST_SAMPLES * this.sample_s), this.duration);
  }
}
