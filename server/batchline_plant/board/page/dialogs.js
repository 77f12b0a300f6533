// Forms in modal dialogs, and short messages. Nothing redraws a dialog, so what is typed stays.

import { Refusal } from "./api.js";
import { button, fill, h } from "./dom.js";

/** @typedef {import("./api.js").Data} Data */

const TOAST_SECONDS = { good: 5, bad: 12 };

/**
 * @param {string} label
 * @param {Node} control
 * @param {any} [hint]
 */
export const field = (label, control, hint) =>
  h("div.field", h("label", h("span", label), control), hint && h("small", hint));

/**
 * @param {string} label
 * @param {Data} properties
 */
export const tick = (label, properties) => h("label.tick", h("input", { type: "checkbox", ...properties }), label);

/** @param {...any} fields */
export const row = (...fields) => h("div.row", fields);

/** @param {string} text */
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1) + (/[.?!]$/.test(text) ? "" : ".");

/**
 * Refuses what is in one box of a form.
 * @param {string} name The box's.
 * @param {string} description
 */
export const mistake = (name, description) =>
  new Refusal({ message: description, fieldViolations: [{ field: name, description }] });

/** Such as "The start time" for "edit.startTime". @param {string} path */
const wordsOf = (path) => `The ${nameOf(path).replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`)}`;

/** @param {string} path */
const nameOf = (path) => path.replace(/^.*\.|\[\d+\]$/g, "");

/**
 * What to tell the user. An error in the field "reports[0].endTime" belongs to the form's box that
 * is named "endTime": that box is marked, and the line names it by its label.
 * @param {Refusal} refusal
 * @param {HTMLFormElement} [form]
 */
export function linesOf(refusal, form) {
  if (!refusal.fields.length) return [sentence(refusal.message)];
  return refusal.fields.map(({ field: path, description }) => {
    const box = form?.elements.namedItem(nameOf(path));
    if (!(box instanceof HTMLElement)) return path ? `${wordsOf(path)} ${description}.` : sentence(description);
    box.ariaInvalid = "true";
    return `${box.closest("label")?.querySelector("span")?.textContent ?? box.ariaLabel}: ${description}`;
  });
}

/**
 * For a form whose change may have effects that were not meant. The function that this returns
 * throws them as a question, unless it has just done so for the same request.
 */
export function confirmation() {
  let questioned = "";
  return (/** @type {string[]} */ effects, /** @type {Data} */ request) => {
    const asked = JSON.stringify([effects, request]);
    if (!effects.length || asked === questioned) return;
    questioned = asked;
    const lines = [...effects, "Nothing is changed yet. If that is right, press the button again."];
    throw new Refusal({ message: "", fieldViolations: lines.map((description) => ({ field: "", description })) });
  };
}

/**
 * Opens a form. If `submit` throws a Refusal, that is shown and the form stays. It also stays if
 * `submit` returns false. Without `submit` the dialog only informs.
 * @param {string} title
 * @param {any} body
 * @param {{confirm?: string, submit?: (values: Data, data: FormData) => unknown, wide?: boolean}} options
 */
export function ask(title, body, { confirm = "Save", submit, wide = false } = {}) {
  const errors = h("div.bad", { role: "alert" });
  const go = h("button.primary", confirm);
  const content = h("div.content", body);
  /** @param {string[]} lines */
  const showErrors = (lines) =>
    fill(
      errors,
      lines.map((line) => h("p", line)),
    );
  const close = () => dialog.close();
  /** @param {Event} event */
  const onsubmit = async (event) => {
    event.preventDefault();
    if (go.ariaDisabled || !submit) return;
    const data = new FormData(form);
    for (const box of form.querySelectorAll("[aria-invalid]")) box.ariaInvalid = null;
    showErrors([]);
    go.ariaDisabled = "true"; // a button that is really disabled loses the focus
    try {
      if ((await submit(Object.fromEntries(data), data)) !== false) close();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      showErrors(linesOf(error, form));
      form.querySelector("[aria-invalid]")?.focus();
    } finally {
      go.ariaDisabled = null;
    }
  };
  const buttons = h("div.buttons", button(submit ? "Cancel" : "Close", close), submit && go);
  const form = h("form", { onsubmit }, h("h2", title), content, errors, buttons);
  const dialog = h(wide ? "dialog.wide" : "dialog", { ariaLabel: title, onclose: () => dialog.remove() }, form);
  document.body.append(dialog);
  dialog.showModal();
  return { form, content, go, showErrors, close };
}

const toasts = h("div.toast", { role: "status" });
document.body.append(toasts);
let toastTimer = 0;

/**
 * @param {string[]} lines
 * @param {"good" | "bad"} kind
 */
export function toast(lines, kind = "good") {
  fill(
    toasts,
    h(
      `div.${kind}`,
      lines.map((line) => h("p", line)),
    ),
  );
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => fill(toasts), 1000 * TOAST_SECONDS[kind]);
}

/**
 * Does something outside a form, and shows a refusal as a message.
 * @param {() => unknown} action
 */
export async function attempt(action) {
  try {
    await action();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    toast(linesOf(error), "bad");
  }
}
