// Cells as spreadsheets put them on the clipboard: tabs between cells, and quotes around awkward ones.

import { groupsOf, isBlank, keyOf, nameKey, withCells } from "./rows.js";

/** @import { Form, Row } from "./rows.js" */

const CELL = /(?:"((?:[^"]|"")*)"(?=[\t\n])|([^\t\n]*))([\t\n])/gy;

/** @param {string} text @returns {string[][]} */
export function linesOf(text) {
  const whole = `${text.replace(/\r\n?/g, "\n").replace(/\n+$/, "")}\n`;
  const lines = [];
  let line = [];
  for (const [, quoted, plain, end] of whole.matchAll(CELL)) {
    line.push(plain ?? quoted.replaceAll('""', '"').replace(/\s*\n\s*/g, " "));
    if (end === "\n") {
      lines.push(line);
      line = [];
    }
  }
  return lines;
}

/** @param {string[][]} lines */
export const textOf = (lines) =>
  lines
    .map((line) => line.map((cell) => (/["\t\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell)).join("\t"))
    .join("\n");

/**
 * The table's header for each cell of a line, if that line is one of headers. An unknown one is null.
 * @param {Form} form @param {string[]} line
 */
export function headersIn(form, line) {
  const family = form.keyed && new RegExp(`^${form.keyed.header}\\s*:\\s*(.+)`, "i");
  const headers = line.map((cell) => {
    const own = family && cell.trim().match(family);
    if (own) return `${form.keyed?.header}: ${own[1]}`;
    return form.columns.find(({ keys }) => keys.includes(nameKey(cell)))?.header ?? null;
  });
  const unique = headers.map((header, index) => (headers.indexOf(header) === index ? header : null));
  const known = unique.filter(Boolean).length;
  return known >= Math.min(2, line.length) && known > 0 ? unique : null;
}

/**
 * Rows that come with their headers go where they belong, however the spreadsheet was sorted:
 * each changes the row with its key, or is added. An item's steps replace all of its steps.
 * @param {Form} form @param {Row[]} rows @param {(string | null)[]} headers @param {string[][]} lines
 */
export function withNamedLines(form, rows, headers, lines) {
  /** @type {Row[]} */
  const pasted = lines.map((line) =>
    Object.fromEntries(headers.flatMap((header, index) => (header ? [[header, (line[index] ?? "").trim()]] : []))),
  );
  const groups = groupsOf(
    form,
    pasted.filter((row) => !isBlank(withCells({}, row))),
  );
  const old = groupsOf(form, rows);
  const changed = rows.flatMap((row) => {
    const key = keyOf(form, row);
    const [before, after] = [old.get(key) ?? [], groups.get(key)];
    if (!after) return [row];
    if (before.length === 1 && after.length === 1) return [withCells(row, after[0])];
    return row === before[0] ? after.map((cells) => withCells({}, cells)) : [];
  });
  const added = [...groups].flatMap(([key, group]) => (old.has(key) ? [] : group));
  return form.rowHelp.length ? changed : [...changed, ...added.map((cells) => withCells({}, cells))];
}
