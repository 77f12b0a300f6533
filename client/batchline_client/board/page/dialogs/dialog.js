// A form in a modal dialog. A refusal is shown in it, and what was typed stays.

import { Refusal } from "../api.js";
import { button, fill, h } from "../dom.js";
import { store } from "../store.js";

export const field = (label, control, hint) =>
  h("div.field", h("label", h("span", label), control), hint && h("small", hint));
export const tick = (label, properties) => h("label.tick", h("input", { type: "checkbox", ...properties }), label);
export const moment = (name, at, properties = { required: true }) =>
  h("input", { name, ...store.clock.input(at), ...properties });
export const row = (...fields) => h("div.row", fields);

// `submit` gets the form's values by name, and its FormData. Returns the parts that a caller may change.
export function ask(title, body, { confirm, submit, wide = false }) {
  const errors = h("div.bad", { role: "alert" });
  const go = h("button.primary", confirm);
  const content = h("div.content", body);
  const showErrors = (lines) =>
    fill(
      errors,
      lines.map((line) => h("p", line)),
    );
  const onsubmit = async (event) => {
    event.preventDefault();
    const data = new FormData(form);
    go.disabled = true;
    try {
      await submit(Object.fromEntries(data), data);
      dialog.close();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      showErrors(error.lines);
    } finally {
      go.disabled = false;
    }
  };
  const form = h(
    "form",
    { onsubmit },
    h("h2", title),
    content,
    errors,
    h(
      "footer",
      button("Cancel", () => dialog.close()),
      go,
    ),
  );
  const dialog = h(wide ? "dialog.wide" : "dialog", { ariaLabel: title, onclose: () => dialog.remove() }, form);
  document.body.append(dialog);
  dialog.showModal();
  return { form, content, go, showErrors };
}
