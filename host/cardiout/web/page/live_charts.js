// The live page's averaged beat and trends.

import { byId, setText } from "./dom.js";
import { Strip } from "./strip.js";
import { ORDER } from "./sweep.js";

/** @typedef {import("./link.js").Data} Data */

const TRENDS = [
  ["co_l_min", "CO", "output"],
  ["sv_ml", "SV", "output"],
  ["hr_bpm", "HR", "ecg"],
  ["svr_dyn_s_cm5", "SVR", "cuff"],
];
const STEADY = 0.2; // of its value: a steady figure draws a level line
const SHORTEST_S = 60;

export class Charts {
  /** @type {Map<string, Strip>} */
  #average = new Map();
  #trends = TRENDS.map(([, label, colour], at) => {
    const axis = at === TRENDS.length - 1 ? "clock" : undefined;
    return new Strip(byId("trends"), { label, colour, least: STEADY, axis, captions: !at });
  });

  /** @param {string[]} roles */
  begin(roles) {
    const shown = ORDER.filter((role) => role !== "cuff" && roles.includes(role));
    byId("average").replaceChildren();
    this.#average.clear();
    for (const role of shown) {
      const axis = role === shown.at(-1) ? "ms" : undefined;
      const label = role.toUpperCase();
      this.#average.set(
        role,
        new Strip(byId("average"), { label, colour: role, axis, bare: true }),
      );
    }
  }

  /** @param {Data | null} average */
  showAverage(average) {
    const count = average ? `of ${average.beats}, in ms` : "needs three good beats";
    setText(byId("averaged"), count);
    for (const [role, strip] of this.#average) {
      const times = average?.traces[role] ? average.times_ms : [];
      const [from = -200, to = 800] = [average?.times_ms[0], average?.times_ms.at(-1)];
      const marks = average?.points[role];
      strip.show({ from, to, times, low: average?.traces[role] ?? [], marks });
    }
  }

  /** @param {Data} news */
  showTrends({ trend_s: times, trends, markers }) {
    const from = times[0] ?? 0;
    const to = Math.max((times.at(-1) ?? 0) + 2, from + SHORTEST_S);
    const phases = markers.map(
      (/** @type {[number, string]} */ [start, text], /** @type {number} */ at) => [
        start,
        markers[at + 1]?.[0] ?? to,
        text,
      ],
    );
    const lines = markers.map((/** @type {number[]} */ [time]) => [time, ""]);
    TRENDS.forEach(([name], at) => {
      /** @type {[number[], number[]] | undefined} */
      const interval = at ? undefined : [trends.co_low, trends.co_high];
      this.#trends[at].show({
        from,
        to,
        times,
        low: trends[name],
        interval,
        phases,
        markers: lines,
      });
    });
  }
}
