// Saves the editor's draft in the open plant. It is tried first, then shown, and only then written.

import { call, Refusal, route } from "../api.js";
import { ask, linesOf, toast } from "../dialogs.js";
import { fill, h, list, number } from "../dom.js";
import { refresh, state } from "../state.js";
import { changeList, section } from "./review.js";

/** @import { Data } from "../api.js" */
/** @import { Editor } from "./editor.js" */
/** @import { Form } from "./rows.js" */

/** @typedef {{ notes: string[], onSaved: () => Promise<unknown> }} Origin The file that a draft is from. */

/** The open plant as tables, with the etags that they were read at. */
export const savedTables = () => route("tables/write", { plant: state.plant.name });

/** @param {Editor} editor @param {Origin} [origin] */
export async function save(editor, origin) {
  editor.commit();
  if (await isRefusedAsStale(editor)) return;
  const read = await editor.check();
  if (read.errors.length) return editor.goTo(read.errors[0]);
  if (!read.model && !read.orders.length) {
    await origin?.onSaved();
    editor.reset(editor.saved);
    return toast(["There is nothing to change.", ...(origin?.notes ?? [])]);
  }
  const effects = await tried(editor, read).catch((error) => explain(editor, error));
  if (!effects) return;
  const progress = h("p.faint", { role: "status" });
  const body = [
    read.isPartial && h("p", "These orders are for items that you have removed, so they are saved first."),
    h("h3", "What it does to work under way"),
    effects.length ? h("div.warning", list(effects)) : h("p", "It upsets no load, and no part loses its progress."),
    read.changes.length ? changeList(read.changes) : h("p", "Only the order or the spelling of some rows changes."),
    section("How it was read", [...(origin?.notes ?? []), ...read.notices]),
    progress,
  ];
  const { close } = ask("Save these changes?", body, {
    wide: true,
    submit: async () => {
      const failure = await written(editor, read, (text) => fill(progress, text));
      await refresh();
      if (failure?.error.isTemporary && !failure.savedCount) throw failure.error;
      if (!failure && !read.isPartial) {
        editor.reset(await savedTables());
        await origin?.onSaved();
        return toast([state.plant.releasedPlan ? "Saved. Replan to bring the plan up to date." : "Saved."]);
      }
      const clashes = failure?.savedCount === 0 ? null : await rebase(editor);
      close();
      if (!failure) return save(editor, origin);
      if (clashes) toast(["Only a part is saved. The rest is still in the tables."], "bad");
      return explain(editor, failure.error, failure.order);
    },
  });
}

/** Puts the draft's edits on top of what is saved now. @param {Editor} editor */
async function rebase(editor) {
  const latest = await savedTables();
  const base = editor.saved.tables;
  if (JSON.stringify(latest.tables) === JSON.stringify(base)) {
    editor.saved = { ...latest, tables: base };
    return { stale: [], clashes: [] };
  }
  for (;;) {
    const mine = editor.commit();
    const merged = await route("tables/merge", { base, mine, theirs: latest.tables });
    if (editor.commit() !== mine) continue; // more was typed meanwhile
    editor.reset(latest, merged.tables);
    return merged;
  }
}

/** @param {Editor} editor */
async function isRefusedAsStale(editor) {
  const { stale, clashes } = await rebase(editor);
  if (!stale.length) return false;
  const body = [
    h("p", "Your edits are still in the tables, now together with these changes. Look them over, and save again."),
    changeList(stale),
    clashes.length > 0 && [h("h3.bad", "Saving again would replace their values with yours"), changeList(clashes)],
  ];
  ask("Not saved: the plant has changed meanwhile", body, { wide: true });
  return true;
}

/** @param {Editor} editor @param {Data} model @param {boolean} validateOnly */
function updateModel(editor, model, validateOnly) {
  const plant = { name: state.plant.name, etag: editor.saved.etag, model };
  return call("UpdatePlant", { plant, updateMask: "model", validateOnly, person: state.person });
}

/** @param {Map<string, string>} etags @param {Data} edit @param {boolean} validateOnly */
function saveOrder(etags, { terms, fields }, validateOnly) {
  const { person, plant } = state;
  if (!fields.length) return call("CreateOrder", { parent: plant.name, terms, person });
  const order = { name: `${plant.name}/orders/${terms.orderId}`, etag: etags.get(terms.orderId), terms };
  const updateMask = fields.map((/** @type {string} */ name) => `terms.${name}`).join();
  return call("UpdateOrder", { order, updateMask, validateOnly, person });
}

/** What the save would do to work under way, in the service's words. @param {Editor} editor @param {Data} read */
async function tried(editor, read) {
  const answers = read.model ? [await updateModel(editor, read.model, true)] : [];
  const hasBegun = (/** @type {Data} */ { parts = [] }) => parts.some((/** @type {Data} */ p) => p.stepsDone || p.load);
  const begun = new Set(
    state.orders.filter((o) => o.state !== "ORDER_STATE_FINISHED" && hasBegun(o)).map((o) => o.terms.orderId),
  );
  const etags = new Map(editor.saved.orderEtags);
  const lines = [];
  for (const edit of read.orders.filter((/** @type {Data} */ { terms }) => begun.has(terms.orderId))) {
    const order = `Order ${edit.terms.orderId} has parts under way`;
    if (edit.fields.includes("state") && edit.terms.state !== "ORDER_STATE_OPEN") {
      lines.push(`${order}. They stay where they are, and no more is planned for them.`);
    }
    try {
      answers.push(await saveOrder(etags, edit, true));
    } catch (error) {
      // The edit may need the new model, which a trial does not set. Saving says if it is wrong.
      if (!(error instanceof Refusal && error.fields.length)) throw error;
      lines.push(`${order}, and its edit can be tried only once the rest is saved.`);
    }
  }
  const notices = answers.flatMap(({ notices = [] }) => notices.map((/** @type {Data} */ { message }) => message));
  return [...notices, ...lines];
}

/**
 * Writes the model and then each order, up to the first refusal, which it returns.
 * @param {Editor} editor @param {Data} read @param {(text: string) => void} report
 */
async function written(editor, read, report) {
  const etags = new Map(editor.saved.orderEtags);
  let savedCount = 0;
  let order;
  try {
    if (read.model) await updateModel(editor, read.model, false).then(() => savedCount++);
    for (const [index, edit] of read.orders.entries()) {
      report(`Saving order ${number(index + 1)} of ${number(read.orders.length)}…`);
      order = edit.terms.orderId;
      etags.set(order, (await saveOrder(etags, edit, false)).order.etag);
      savedCount++;
    }
    return null;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return { error, savedCount, order };
  }
}

/**
 * Shows a refusal at the cells that it is about.
 * @param {Editor} editor @param {unknown} error @param {string} [order] The one that was being saved.
 * @returns {Promise<undefined>}
 */
async function explain(editor, error, order) {
  if (!(error instanceof Refusal)) throw error;
  if (error.reason === "STALE_ETAG") {
    if (!(await isRefusedAsStale(editor))) toast(["Not saved: the plant changed just then. Save again."], "bad");
    return;
  }
  if (order === undefined && error.fields.length) await editor.check(error);
  else if (order !== undefined && !error.isTemporary) editor.errors = orderErrors(editor, error, order);
  else throw error;
  editor.goTo(editor.errors[0] ?? {});
}

/** @param {Editor} editor @param {Refusal} refusal @param {string} order */
function orderErrors(editor, refusal, order) {
  const { name: table, key, columns } = editor.saved.forms.find((/** @type {Form} */ { name }) => name === "Orders");
  const index = editor.tables[table].findIndex((row) => [order, JSON.stringify(order)].includes(row[key[0]]));
  const place = { table, row: index < 0 ? null : index };
  if (!refusal.fields.length) {
    const isTaken = refusal.reason === "ORDER_EXISTS";
    const message = isTaken ? `${refusal.message}, perhaps a closed one; choose another number` : linesOf(refusal)[0];
    return [{ ...place, header: key[0], message }];
  }
  return refusal.fields.map(({ field, description }) => {
    const name = field.toLowerCase().split("terms.").at(-1) ?? "";
    const column = /** @type {Form["columns"]} */ (columns).find((c) => name.startsWith(c.field.replaceAll("_", "")));
    return { ...place, header: column?.header ?? key[0], message: description };
  });
}
