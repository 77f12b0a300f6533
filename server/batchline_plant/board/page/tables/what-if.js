// The table editor for a scenario. What is changed in it holds for that scenario alone.

import { call, Refusal, route } from "../api.js";
import { linesOf } from "../dialogs.js";
import { button, fill, h } from "../dom.js";
import { orderNamed, state } from "../state.js";
import { Editor } from "./editor.js";

/** @import { Data } from "../api.js" */

/**
 * @param {string} title
 * @param {Data | undefined} earlier The scenario whose edits it starts with.
 * @param {(whatIf: Data) => Promise<unknown>} solve
 * @returns {Promise<boolean>} False if the planner gave up.
 */
export async function editWhatIf(title, earlier, solve) {
  if (earlier) await refuseIfOutdated(earlier);
  const saved = await route("tables/write", { plant: state.plant.name, plan: earlier?.name });
  const problems = h("div.bad", { role: "alert" });
  const save = async () => {
    editor.commit();
    fill(problems);
    try {
      const read = await editor.check();
      if (read.errors.length) return editor.goTo(read.errors[0]);
      if (read.isPartial) throw new Refusal({ message: "A scenario cannot remove an item that has orders." });
      await solve({ model: read.model ?? undefined, orders: read.orders.map(wholeTerms) });
      dialog.close("solved");
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const isOfModel = error.fields.some(({ field }) => field.startsWith("whatIf.model"));
      if (isOfModel) editor.goTo((await editor.check(error)).errors[0] ?? {});
      else
        fill(
          problems,
          linesOf(error).map((line) => h("p", line)),
        );
    }
  };
  const actions = () => [button("Cancel", () => dialog.close()), button("Solve", save, { kind: "primary" })];
  const editor = new Editor(saved, { actions, save });
  if (saved.proposed) editor.reset(saved, saved.proposed);
  const oncancel = (/** @type {Event} */ event) => editor.isDirty && event.preventDefault();
  const dialog = h("dialog.tables", { ariaLabel: title, oncancel }, h("h2", title), problems, editor.node);
  document.body.append(dialog);
  dialog.showModal();
  editor.goTo({ table: "Machines" });
  await new Promise((resolve) => dialog.addEventListener("close", resolve));
  dialog.remove();
  return dialog.returnValue === "solved";
}

/** A scenario holds the whole model, so its tables would undo what has been changed in the plant since. */
async function refuseIfOutdated(/** @type {Data} */ { sequence }) {
  const request = { parent: state.plant.name, kind: "EVENT_KIND_PLANT_CHANGED", afterSequence: sequence, pageSize: 1 };
  if (!(await call("ListEvents", request)).events) return;
  throw new Refusal({ message: "The plant has changed since this was solved. Solve it again without the tick first." });
}

/** A what-if takes all of an order's terms, and a row has only some. @param {Data} edit */
function wholeTerms({ terms, fields }) {
  if (!fields.length) return terms;
  const changed = fields.map((/** @type {string} */ name) => [name, terms[name]]);
  return { ...orderNamed(terms.orderId)?.terms, progress: undefined, ...Object.fromEntries(changed) };
}
