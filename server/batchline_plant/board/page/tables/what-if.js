// The table editor over a model that is not saved, such as a what-if's.

import { route } from "../api.js";
import { attempt } from "../dialogs.js";
import { button, h } from "../dom.js";
import { Editor } from "./editor.js";

/** @import { Data } from "../api.js" */

/**
 * @param {Data} model
 * @param {{ title: string, confirm: string }} words
 * @returns {Promise<Data | null>} The edited model, or null if the planner gave up.
 */
export async function editModel(model, { title, confirm }) {
  const written = await route("tables/write", { model });
  const forms = written.forms.filter((/** @type {Data} */ { name }) => name !== "Orders");
  /** @type {Data | null} */
  let result = null;
  const save = () =>
    attempt(async () => {
      editor.commit();
      const read = await editor.check();
      if (read.errors.length) return editor.goTo(read.errors[0]);
      result = read.model ?? model;
      dialog.close();
    });
  const actions = () => [button("Cancel", () => dialog.close()), button(confirm, save, { kind: "primary" })];
  const editor = new Editor({ ...written, forms, model }, { actions, save });
  const oncancel = (/** @type {Event} */ event) => editor.isDirty && event.preventDefault();
  const dialog = h("dialog.tables", { ariaLabel: title, oncancel }, h("h2", title), editor.node);
  document.body.append(dialog);
  dialog.showModal();
  editor.goTo({ table: "Machines" });
  await new Promise((resolve) => (dialog.onclose = resolve));
  dialog.remove();
  return result;
}
