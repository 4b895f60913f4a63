// The review's side panel: the results, and the lists of phases, markers and edits.

import { all, button, byId, clock, make, setLines, setRows, setText } from "./dom.js";

/** @typedef {import("./link.js").Data} Data */
/** @typedef {(action: string, fields: Data) => void} Act */
/** @typedef {(from: number, to?: number) => void} Go */

const MOST_ITEMS = 500;

/** @param {Data} state @param {Act} act @param {Go} go */
export function showLists(state, act, go) {
  const change = (/** @type {string} */ kind, /** @type {string} */ name, /** @type {Data} */ of) =>
    button("Edit", `Edit the ${kind} ${name}`, () => act(`change_${kind}`, of));
  const visit = (/** @type {string} */ text, /** @type {[number, number?]} */ span) =>
    Object.assign(
      button(text, `Show ${text}`, () => go(...span)),
      { className: "visit" },
    );

  fill("phase-list", state.phases, ([at_s, end, name], number) => [
    visit(`${clock(at_s)}-${clock(end)} ${name}`, [at_s, end]),
    change("phase", name, { number, at_s }),
  ]);
  fill("marker-list", state.markers, ([at_s, text], number) => [
    visit(`${clock(at_s)} ${text}`, [at_s]),
    change("marker", text, { number, at_s }),
  ]);
  fill("edit-list", state.edits, (text, number) => [
    make("span", "", text),
    button("✕", `Take back: ${text}`, () => act("take_back", { number, of: state.edits.length })),
  ]);
  byId("undo").toggleAttribute("disabled", !state.can_undo);
  byId("redo").toggleAttribute("disabled", !state.can_redo);
}

/** Results that lack an edit are not shown, as they would be wrong. @param {Data | null} results */
export function showResults(results) {
  setText(byId("headline"), results?.headline ?? "CO -");
  byId("figures").replaceChildren(
    ...(results?.figures ?? []).map((/** @type {string[]} */ [label, value, unit]) =>
      make("div", "", make("dt", "", `${label} ${unit}`), make("dd", "", value)),
    ),
  );
  setRows(byId("phases"), results?.phases ?? [], true);
  setLines(byId("notes"), results?.notes ?? []);
  for (const link of all("a[download]")) link.setAttribute("aria-disabled", String(!results));
}

/** It is left alone if nothing in it has changed, so that the keyboard keeps its place.
 * @param {string} id @param {any[]} items @param {(item: any, number: number) => Node[]} cells */
function fill(id, items, cells) {
  const [list, content] = [byId(id), JSON.stringify(items)];
  if (list.dataset.content === content) return;
  list.dataset.content = content;
  const rows = items.slice(0, MOST_ITEMS).map((item, at) => make("li", "", ...cells(item, at)));
  if (items.length > MOST_ITEMS) rows.push(make("li", "dim", `${items.length - MOST_ITEMS} more`));
  list.replaceChildren(...rows);
}

for (const link of all("a[download]")) {
  link.addEventListener("click", (event) => link.ariaDisabled === "true" && event.preventDefault());
}
