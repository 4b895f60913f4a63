// The review's page. web/review_news.py says what it is told.

import { openDialog, perform, showQuestion } from "./dialogs.js";
import { bindButtons, byId, clock, setText, showSource } from "./dom.js";
import { GONE, Link } from "./link.js";
import { Charts } from "./review_charts.js";
import { showLists, showResults } from "./review_lists.js";
import { bindPointer, showPointer } from "./review_pointer.js";
import { Window } from "./review_window.js";

/** @typedef {import("./link.js").Data} Data */

const [STEP, FINE_STEP] = [1 / 50, 1 / 1000]; // of the window, for the cursor
const NEAR_S = 0.6;
const BEAT_EDITS = ["leave_out_beat", "remove_beat", "add_beat", "move_beat"];

const view = new Window();
const charts = new Charts();
const link = new Link(hear, lose);
/** @type {Data | null} */
let state = null;
/** Those in the window, if it is narrow enough to mark them. @type {Data[] | null} */
let beats = null;
let drawn = "";
let fetching = false;
let lost = false;

/** What the page does by itself; any other action is an edit. @type {Record<string, () => void>} */
const OWN_ACTIONS = {
  zoom_in: () => view.zoom(0.5),
  zoom_out: () => view.zoom(2),
  zoom_all: () => view.set(0, view.duration),
  zoom_selection: () =>
    view.selection ? go(view.selection.from_s, view.selection.to_s) : askToSelect(),
  earlier: () => view.pan(-0.8),
  later: () => view.pan(0.8),
  left: () => view.nudge(-STEP),
  right: () => view.nudge(STEP),
  fine_left: () => view.nudge(-FINE_STEP),
  fine_right: () => view.nudge(FINE_STEP),
  up: () => chooseSignal(-1),
  down: () => chooseSignal(1),
  previous_beat: () => goToBeat(-1, 0),
  next_beat: () => goToBeat(1, 0),
  next_fault: () => goToBeat(1, 1),
  select: () => Object.assign(view, { anchor: view.anchor === null ? view.at : null }),
  go_to: askForTime,
  help: () => openDialog("help"),
};

/** @param {string} action @param {Data} [fields] */
async function act(action, fields) {
  say("");
  if (action in OWN_ACTIONS) OWN_ACTIONS[action]();
  else if (action === "leave_out_span" && !view.selection) askToSelect();
  else if (BEAT_EDITS.includes(action) && !beats) say("Zoom in until the beats are marked.");
  else {
    const span = view.selection ?? { from_s: view.from, to_s: view.to };
    const refused = await perform(
      link,
      action,
      fields ?? { ...span, at_s: view.at, role: view.role },
    );
    if (!refused && action === "leave_out_span") view.anchor = null;
    say(refused ?? "");
  }
  draw();
}

/** @param {string} text */
function say(text) {
  setText(byId("refusal"), text && text[0].toUpperCase() + text.slice(1));
}

function askToSelect() {
  say("Select a span first: drag across the charts, or press s and move the cursor.");
}

/** To a span, or to a moment. @param {number} from @param {number} [to] */
function go(from, to) {
  view.anchor = null;
  if (to === undefined) view.point(from);
  else view.set(from, to - from);
  draw();
}

/** @param {number} way */
function chooseSignal(way) {
  const roles = [...charts.signals.keys()];
  view.role = roles[roles.indexOf(view.role) + way] ?? view.role;
}

/** @param {number} way @param {number} faulty */
async function goToBeat(way, faulty) {
  const place = { at_s: view.at, role: view.role };
  const { at_s, refused } = await link.ask("neighbour", { ...place, way, faulty });
  if (refused) say(refused);
  else view.point(at_s);
  draw();
}

function askForTime() {
  const fields = [{ name: "time", label: "Time", value: "", example: "as in 90 or 1:30" }];
  showQuestion({ title: "Go to", fields }, async ({ time }) => {
    const { at_s, refused } = await link.ask("time", { time });
    if (!refused) view.point(at_s);
    draw();
    return refused;
  });
}

/** @param {Data | ArrayBuffer} news */
function hear(news) {
  if (news instanceof ArrayBuffer) return;
  setText(byId("status"), news.status);
  if (news.type === "state") begin(news);
  if (lost || news.type === "state") showResults(state?.current ? state.results : null);
  lost = false;
}

function lose() {
  lost = true;
  setText(byId("status"), GONE);
  showResults(null);
}

/** @param {Data} news */
async function begin(news) {
  state = news;
  showSource(news.name, news.simulated);
  charts.arrange(news);
  showLists(news, act, go);
  Object.assign(view, { duration: news.duration_s || 1, sample_s: 1 / news.rate_hz });
  if (!charts.signals.has(view.role)) [view.role] = charts.signals.keys();
  view.set(view.from, Math.min(view.span, view.duration));
  drawn = "";
  draw();
  const whole = await ask(0, view.duration);
  if (!whole.refused && state === news) charts.showOverview(whole);
}

/** @param {number} from_s @param {number} to_s */
function ask(from_s, to_s) {
  return link.ask("show", { from_s, to_s, columns: byId("strips").clientWidth * devicePixelRatio });
}

/** One window is asked for at a time, so that a quick zoom skips those on its way. */
async function draw() {
  showCursor();
  const { from, to } = view;
  if (fetching || !state || drawn === `${from} ${to}`) return;
  fetching = true;
  drawn = `${from} ${to}`;
  const shown = await ask(from, to);
  fetching = false;
  if (shown.refused) return;
  beats = shown.beats;
  charts.show(from, to, shown);
  await null; // uPlot draws once the present task is done
  byId("strips").dataset.drawn = `${from} ${to}`;
  draw();
}

function showCursor() {
  const { selection, at, role } = view;
  const apart = (/** @type {Data} */ beat) =>
    Math.abs(((role === "ppg" && beat.points.ppg[0]?.[0]) || beat.time_s) - at);
  const [beat] = (beats ?? [])
    .filter((one) => apart(one) <= NEAR_S)
    .sort((a, b) => apart(a) - apart(b));
  const parts = [
    `Cursor ${clock(at, 3)} on ${role.toUpperCase()}`,
    selection && `selected ${clock(selection.from_s, 3)} to ${clock(selection.to_s, 3)}`,
    beat &&
      `beat at ${clock(beat.time_s, 3)}, interval ${beat.rr_ms} ms, ${beat.faults || "no fault"}`,
  ];
  setText(byId("readout"), parts.filter(Boolean).join(" · "));
  byId("select").setAttribute("aria-pressed", String(view.anchor !== null));
  showPointer(view, charts);
}

bindButtons(act);
bindPointer(view, charts, draw);
new ResizeObserver(() => requestAnimationFrame(showCursor)).observe(byId("strips"));
