// The review's charts: the whole recording on top, and under it the window's signals and trends.

import { byId } from "./dom.js";
import { Strip } from "./strip.js";
import { LEAST_MMHG, ORDER } from "./sweep.js";

/** @typedef {import("./link.js").Data} Data */
/** @typedef {import("./strip.js").Picture} Picture */

const OUTPUT = "co_final_l_min";
const TRENDS = [
  [OUTPUT, "CO", "L/min", "output"],
  ["sv_final_ml", "SV", "mL", "output"],
  ["hr_bpm", "HR", "bpm", "ecg"],
  ["pat_ms", "PAT", "ms", "ppg"],
];
const STEADY = 0.1; // of its value: a steady figure draws a level line

export class Charts {
  /** By role, from top to bottom. @type {Map<string, Strip>} */
  signals = new Map();
  /** @type {Map<string, Strip>} */
  #trends = new Map();
  /** @type {Data} */
  #state = {};
  #layout = "";
  overview = new Strip(byId("overview"), { label: "", colour: "text" });

  /** @param {Data} state */
  arrange(state) {
    const layout = JSON.stringify([state.channels, state.trends, state.ppg_inverted]);
    this.#state = state;
    if (layout === this.#layout) return;
    this.#layout = layout;
    for (const strip of [this.overview, ...this.signals.values(), ...this.#trends.values()]) {
      strip.element.remove();
    }
    const styles = this.#styles();
    const [, leading] = styles.find(([name]) => !ORDER.includes(name)) ?? styles[0];
    const whole = { ...leading, note: "whole recording", captions: true };
    this.overview = new Strip(byId("overview"), { ...whole, axis: "clock" });
    [this.signals, this.#trends] = [new Map(), new Map()];
    styles.forEach(([name, style], at) => {
      const axis = at === styles.length - 1 ? "clock" : undefined;
      const strip = new Strip(byId("strips"), { ...style, axis, captions: !at });
      if (ORDER.includes(name)) strip.element.dataset.role = name;
      (ORDER.includes(name) ? this.signals : this.#trends).set(name, strip);
    });
  }

  /** Of each signal by its role, then of each trend by its column.
   * @returns {[string, import("./strip.js").Style][]} */
  #styles() {
    const signals = ORDER.flatMap((role) => this.#channel(role) ?? []).map(({ role, unit }) => {
      const inverted = role === "ppg" && this.#state.ppg_inverted;
      const leastUnits = unit === "mmHg" ? LEAST_MMHG : 0;
      return [role, { label: role.toUpperCase(), note: unit, colour: role, inverted, leastUnits }];
    });
    const trends = TRENDS.filter(([name]) => this.#state.trends.includes(name)).map(
      ([name, label, note, colour]) => [name, { label, note, colour, least: STEADY }],
    );
    return /** @type {any} */ ([...signals, ...trends]);
  }

  /** @param {Data} whole */
  showOverview(whole) {
    const [[name], [role]] = [this.#trends.keys(), this.signals.keys()];
    const trace = name && whole.trends ? trend(whole.trends, name) : this.#wave(whole.waves, role);
    this.overview.show({
      ...this.#frame(0, this.#state.duration_s),
      ...trace,
      interval: undefined,
    });
  }

  /** @param {number} from @param {number} to @param {Data} shown */
  show(from, to, { waves, trends, beats }) {
    const frame = this.#frame(from, to);
    for (const [role, strip] of this.signals) {
      const leading = role === [...this.signals.keys()][0];
      const marks = (beats ?? []).flatMap((/** @type {Data} */ beat) =>
        marksOf(beat, role, leading),
      );
      strip.show({ ...frame, ...this.#wave(waves, role), marks });
    }
    for (const [name, strip] of trends ? this.#trends : []) {
      strip.show({ ...frame, ...trend(trends, name) });
    }
  }

  /** @param {string} role @returns {Data | undefined} */
  #channel(role) {
    return this.#state.channels.find((/** @type {Data} */ channel) => channel.role === role);
  }

  /** @param {number} from @param {number} to */
  #frame(from, to) {
    const { phases, markers, entries, left_out: leftOut } = this.#state;
    const events = [...markers, ...entries].sort((one, other) => one[0] - other[0]);
    return { from, to, phases, markers: events, leftOut };
  }

  /** @param {Data} waves @param {string} role */
  #wave({ first_s, step_s, low, high }, role) {
    const channel = this.#channel(role);
    const column = this.#state.channels.indexOf(channel);
    const start = first_s - channel?.delay_s;
    const times = Array.from(low[column], (_, at) => start + at * step_s);
    return { times, low: low[column], high: high?.[column] };
  }
}

/** @param {Data} trends @param {string} name
 * @returns {Pick<Picture, "times" | "low" | "high" | "interval">} */
function trend({ times_s, low, high }, name) {
  /** @type {Picture["interval"]} */
  const interval = name === OUTPUT ? [low.co_final_low, high.co_final_high] : undefined;
  return { times: times_s, low: low[name], high: high[name], interval };
}

/** A beat with no point on any signal still shows on the first.
 * @param {Data} beat @param {string} role @param {boolean} leading */
function marksOf({ time_s, points, faults, good }, role, leading) {
  const pointless = !Object.values(points).flat().length;
  const own = pointless && leading ? [[time_s, "beat"]] : (points[role] ?? []);
  return own.map((/** @type {[number, string]} */ point) => [
    ...point,
    pointless ? !faults : good[role],
  ]);
}
