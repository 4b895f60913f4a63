// Forms and pages over the view. None is modal, so the stop for the cuff can always be pressed.

import { all, button, byId, make } from "./dom.js";

const MOST_CHARACTERS = 500;

/** @typedef {{name: string, label: string, value: string, example: string}} Field */
/** @typedef {{title: string, fields: Field[]}} Question */

/** @param {string} id */
export function openDialog(id) {
  closeDialogs();
  /** @type {HTMLDialogElement} */ (byId(id)).show();
}

function closeDialogs() {
  for (const dialog of all("dialog")) /** @type {HTMLDialogElement} */ (dialog).close();
}

/** The form stays open for as long as `answer` gives a reason to.
 * @param {Question} question
 * @param {(texts: Record<string, string>) => Promise<string | undefined>} answer */
export function showQuestion({ title, fields }, answer) {
  const inputs = fields.map(inputOf);
  const problem = make("p", "problem");
  problem.setAttribute("role", "alert");
  const cancel = button("Cancel (Esc)", "Cancel", closeDialogs);
  cancel.type = "button";
  const form = make(
    "form",
    "",
    make("h2", "", title),
    ...fields.map(({ label }, at) => make("label", "", make("span", "", label), inputs[at])),
    problem,
    make("div", "buttons", make("button", "", "OK (Enter)"), cancel),
  );
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const refused = await answer(Object.fromEntries(inputs.map((one) => [one.name, one.value])));
    if (refused) problem.textContent = refused;
    else if (form.isConnected) closeDialogs();
  });
  byId("question").setAttribute("aria-label", title);
  byId("question").replaceChildren(form);
  openDialog("question");
  inputs[0].select();
}

/** Ask for an action, and put the question that it may come back with. Gives any refusal.
 * @param {import("./link.js").Link} link @param {string} action @param {object} fields
 * @returns {Promise<string | undefined>} */
export async function perform(link, action, fields = {}) {
  const { question, refused } = await link.ask(action, fields);
  if (question) {
    showQuestion(question, async (texts) => (await link.ask("answer", { texts })).refused);
  }
  return refused;
}

/** @param {Field} field */
function inputOf({ name, value, example }) {
  const options = { name, value, placeholder: example, maxLength: MOST_CHARACTERS };
  return Object.assign(make("input"), options, { autocomplete: "off" });
}

document.addEventListener("keydown", ({ key }) => key === "Escape" && closeDialogs());
for (const element of all("[data-closes]")) element.addEventListener("click", closeDialogs);
