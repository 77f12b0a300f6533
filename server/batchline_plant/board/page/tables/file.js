// Reads a plant's file: a workbook, YAML or JSON.

import { call, route } from "../api.js";
import { ask } from "../dialogs.js";
import { h, list } from "../dom.js";
import { fileData } from "../files.js";
import { optionBox } from "../imports/boxes.js";

/** @import { Data } from "../api.js" */

/**
 * If the file cannot be read, a dialog says why, with the boxes that may mend it.
 * @param {File} file
 * @param {Data} request The rest of what `tables/file` takes.
 * @param {(answer: Data) => Promise<unknown>} onRead
 */
export async function readFile(file, request, onRead) {
  const answer = await route("tables/file", { ...request, file: await fileData(file) });
  if (!answer.errors.length) return void (await onRead(answer));
  let { settings = {} } = request;
  const options = [...Object.keys(settings), ...answer.cures.map((/** @type {Data} */ { option }) => option)];
  const boxes = [...new Set(options)]
    .filter((name) => name in answer.boxes.options)
    .map((name) => optionBox(name, answer.boxes, settings, (change) => (settings = { ...settings, ...change })));
  const body = [h("div.bad", list(answer.errors, 10)), h("div.row", boxes)];
  const submit = boxes.length ? () => readFile(file, { ...request, settings }, onRead) : undefined;
  ask(`${file.name} cannot be read`, body, { confirm: "Read it again", submit, wide: true });
}

/**
 * Keeps the model as the file had it, so that the next reading can tell what has changed in the file.
 * @param {string} plant @param {string} memory
 */
export const rememberFile = (plant, memory) =>
  call("UpdateSource", { source: { name: `${plant}/sources/board-workbook`, state: memory, etag: "*" } });
