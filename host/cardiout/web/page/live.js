// The live page. web/live_news.py says what it is told.

import { openDialog, perform } from "./dialogs.js";
import { all, bindButtons, byId, setLines, setRows, setText, showSource } from "./dom.js";
import { GONE, Link } from "./link.js";
import { Charts } from "./live_charts.js";
import { Sweeps } from "./sweep.js";

/** @typedef {import("./link.js").Data} Data */

const NOTICE_MS = 8000;
const DASH = "-";

const sweeps = new Sweeps(byId("sweeps"));
const charts = new Charts();
const link = new Link(hear, lose);
const seen = { notices: 0, person: false, result: false };
let noticeTimer = 0;
/** When the first paced breath began, and how long each lasts. @type {[number, number] | null} */
let breathing = null;

/** What the page does by itself; any other action is the run's.
 * @type {Record<string, () => void>} */
const OWN_ACTIONS = {
  freeze: () => sweeps.freeze(),
  more_gain: () => sweeps.gain(1),
  less_gain: () => sweeps.gain(-1),
  auto_gain: () => sweeps.gain(0),
  wider: () => setText(byId("span"), `${sweeps.widen(1)} s`),
  narrower: () => setText(byId("span"), `${sweeps.widen(-1)} s`),
  help: () => openDialog("help"),
  result: () => openDialog("result"),
};

/** @param {string} action */
async function act(action) {
  if (action in OWN_ACTIONS) OWN_ACTIONS[action]();
  else notify(await perform(link, action));
  showFrozen();
}

/** @param {Data | ArrayBuffer} news */
function hear(news) {
  if (news instanceof ArrayBuffer) sweeps.add(news);
  else if (news.type === "stream") begin(news);
  else if (news.type === "figures") showFigures(news);
  else if (news.type === "slow") {
    setLines(byId("advice"), news.advice);
    charts.showAverage(news.average);
    charts.showTrends(news);
  }
}

function lose() {
  for (const element of all("[data-text]")) {
    setText(element, "dashed" in element.dataset ? DASH : "");
  }
  setText(byId("link"), "NO SERVER");
  setText(byId("alarm"), `${GONE} A board that loses cardiout vents its cuff by itself.`);
  setText(byId("caution"), "");
  setLines(byId("advice"), []);
  setRows(byId("methods"), []);
  charts.showAverage(null);
  showGuide(null);
}

/** @param {Data} stream */
function begin({ name, simulated, rate_hz, kept_s, channels, live, drives_cuff }) {
  showSource(name, simulated);
  for (const element of all("[data-needs]")) {
    const has = element.dataset.needs === "cuff" ? drives_cuff : !live;
    element.toggleAttribute("disabled", !has);
  }
  sweeps.begin(channels, rate_hz, kept_s);
  charts.begin(channels.map((/** @type {Data} */ channel) => channel.role));
  showFrozen();
}

/** @param {Data} news */
function showFigures(news) {
  for (const element of all("[data-text]")) {
    setText(element, news.texts[element.dataset.text ?? ""]);
  }
  for (const [action, pressed] of Object.entries(news.pressed)) press(action, pressed);
  setRows(byId("methods"), news.methods);
  setText(byId("alarm"), news.alarm);
  setText(byId("caution"), news.caution);
  showNotices(news.notices, news.notice_count);
  showGuide(news.guide);
  sweeps.speed = news.speed;
  sweeps.mark(news.marks, news.ppg_inverted);
  if (news.lacks_person && !seen.person && !document.querySelector("dialog[open]")) {
    seen.person = true;
    act("person");
  }
  if (news.result.length && !seen.result) {
    seen.result = true;
    setText(byId("result-lines"), news.result.join("\n"));
    byId("show-result").hidden = false;
    openDialog("result");
  }
}

/** @param {string} action @param {boolean} pressed */
function press(action, pressed) {
  all(`[data-do="${action}"]`)[0].setAttribute("aria-pressed", String(pressed));
}

function showFrozen() {
  press("freeze", sweeps.frozen);
  byId("frozen").hidden = !sweeps.frozen;
}

/** @param {string[]} notices @param {number} count of all that there have been */
function showNotices(notices, count) {
  if (count === seen.notices) return;
  notify(notices.at(-1));
  setLines(byId("notices"), [...notices].reverse());
  seen.notices = count;
}

/** @param {string | undefined} text */
function notify(text) {
  if (!text) return;
  setText(byId("notice"), text);
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => setText(byId("notice"), ""), NOTICE_MS);
}

/** @param {Data | null} guide */
function showGuide(guide) {
  breathing = guide?.breathing ?? null;
  byId("guide").hidden = !guide;
  byId("pacer").hidden = !breathing;
  setText(byId("countdown"), guide?.countdown ?? "");
  setText(byId("instruction"), guide?.instruction ?? "");
}

/** The bar fills as the lungs should. */
function pace() {
  requestAnimationFrame(pace);
  if (!breathing) return;
  const share = (Math.max(sweeps.now_s - breathing[0], 0) / breathing[1]) % 1;
  byId("lungs").style.transform = `scaleX(${(1 - Math.cos(2 * Math.PI * share)) / 2})`;
  setText(byId("breath"), share < 0.5 ? "IN ▶" : "◀ OUT");
}

bindButtons(act);
pace();
