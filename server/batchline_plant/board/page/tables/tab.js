// The tab that holds the open plant's tables.

import { route } from "../api.js";
import { ask, attempt } from "../dialogs.js";
import { button, fill, h } from "../dom.js";
import { chooseFile, saveFile } from "../files.js";
import { may, state } from "../state.js";
import { Editor } from "./editor.js";
import { readFile, rememberFile } from "./file.js";
import { save, savedTables } from "./saving.js";

/** @import { Origin } from "./saving.js" */

/** @type {Promise<Editor> | undefined} */
let opening;
/** @type {Origin | undefined} */
let origin;
let isSaving = false;
let isCatchingUp = false;
const home = h("div.editor-home");

/** @type {import("../tabs.js").Tab} */
export const plantTab = {
  id: "plant",
  label: "Plant",
  mount(section) {
    fill(section, home);
    return () => attempt(catchUp);
  },
};

/**
 * Reads the plant's file again, and offers to save what has changed in it since it was last read.
 * @param {File} file
 * @param {() => Promise<unknown>} onTaken
 */
export async function readPlantFile(file, onTaken = async () => {}) {
  location.hash = plantTab.id;
  const editor = await opened();
  await catchUp();
  await readFile(file, { plant: state.plant.name, tables: editor.commit() }, async ({ tables, notices, memory }) => {
    const onSaved = async () => {
      origin = undefined;
      await rememberFile(state.plant.name, memory);
      await onTaken();
    };
    origin = { notes: notices, onSaved };
    editor.replace({ ...editor.tables, ...tables });
    await saveDraft(editor);
  });
}

function opened() {
  opening ??= savedTables().then(
    (saved) => {
      /** @type {Editor} */
      const editor = new Editor(saved, { actions, save: () => saveDraft(editor), isReadOnly: () => !may("plan") });
      window.addEventListener("beforeunload", (event) => editor.isDirty && event.preventDefault());
      fill(home, editor.node);
      return editor;
    },
    (error) => {
      opening = undefined;
      throw error;
    },
  );
  return opening;
}

/** Others' changes appear at once, unless there is a draft. That meets them when it is saved. */
async function catchUp() {
  const editor = await opened();
  const isBehind = () => {
    const etags = new Map(editor.saved.orderEtags);
    const isKnown = (/** @type {any} */ { terms, etag }) => etags.get(terms.orderId) === etag;
    return editor.saved.etag !== state.plant.etag || etags.size !== state.orders.length || !state.orders.every(isKnown);
  };
  if (isCatchingUp || editor.isDirty || !isBehind()) return;
  isCatchingUp = true;
  const { sequence } = state.plant;
  const latest = await savedTables().finally(() => (isCatchingUp = false));
  if (!editor.isDirty) editor.reset(latest);
  if (sequence !== state.plant.sequence) await catchUp();
}

/** @param {Editor} editor */
async function saveDraft(editor) {
  if (isSaving) return;
  isSaving = true;
  editor.draw();
  await attempt(() => save(editor, origin)).finally(() => (isSaving = false));
  editor.draw();
}

/** @param {Editor} editor */
function actions(editor) {
  const download = () => attempt(async () => saveFile(await route("tables/workbook", { plant: state.plant.name })));
  const discard = () =>
    ask("Discard your edits?", h("p", "The tables go back to what is saved."), {
      confirm: "Discard",
      submit: async () => {
        editor.commit();
        editor.reset(await savedTables());
        origin = undefined;
      },
    });
  return [
    button("Download as a workbook", download),
    may("plan") && [
      button("Read a workbook", () => chooseFile((file) => attempt(() => readPlantFile(file)))),
      button("Discard", () => editor.isDirty && discard(), { ariaDisabled: String(!editor.isDirty) }),
      button("Save", () => saveDraft(editor), { kind: "primary", ariaDisabled: String(isSaving) }),
    ],
  ];
}
