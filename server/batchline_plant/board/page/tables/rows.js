// The editor's data. Rows and tables are never changed in place, so undoing is going back to earlier ones.

/** @typedef {Record<string, string>} Row By header, the cells that are not empty. */
/** @typedef {Record<string, Row[]>} Tables By name. */

/**
 * @typedef {object} Column
 * @property {string} header
 * @property {string} help
 * @property {boolean} required
 * @property {string} field
 * @property {string[]} keys The headers that mean it in a paste, as `nameKey` gives them.
 * @property {string[]} choices
 * @property {string[]} idsFrom The tables whose first column has the ids to offer.
 * @property {boolean} isDate
 */

/**
 * @typedef {object} Form One table of the workbook's layout.
 * @property {string} name
 * @property {string} help
 * @property {boolean} isNeeded
 * @property {Column[]} columns
 * @property {string[]} key The headers that tell its rows apart.
 * @property {Column | null} keyed Stands for the columns that the user may add.
 * @property {string[]} rowHelp For each row, if the rows are fixed.
 */

/** @typedef {{ message: string, table: string, row: number | null, header: string }} CellError */
/** @typedef {{ table: string, kind: string, subject: string, detail: string }} Change */

/** @param {string} text */
export const nameKey = (text) =>
  text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");

/** @param {Form} form @param {Row} row */
export const keyOf = (form, row) => form.key.map((header) => row[header] ?? "").join("\t");

/** @param {Row} row */
export const isBlank = (row) => Object.keys(row).length === 0;

/**
 * @param {Row} row
 * @param {Row} cells An empty one is taken out.
 * @returns {Row}
 */
export function withCells(row, cells) {
  const trimmed = Object.entries({ ...row, ...cells }).map(([header, text]) => [header, text.trim()]);
  return Object.fromEntries(trimmed.filter(([, text]) => text));
}

/** @param {Row} one @param {Row} other */
export const isSameRow = (one, other) =>
  one === other || Object.keys({ ...one, ...other }).every((header) => one[header] === other[header]);

/** Blank rows do not count. @param {Row[]} one @param {Row[]} other */
export function areSameRows(one, other) {
  if (one === other) return true;
  const [first, second] = [one, other].map((rows) => rows.filter((row) => !isBlank(row)));
  return first.length === second.length && first.every((row, index) => isSameRow(row, second[index]));
}

/** @param {Form} form @param {Row[]} rows */
export function groupsOf(form, rows) {
  /** @type {Map<string, Row[]>} */
  const groups = new Map();
  for (const row of rows) {
    const key = keyOf(form, row);
    groups.set(key, [...(groups.get(key) ?? []), row]);
  }
  return groups;
}

/**
 * For each row, the saved one that it stands for: that with the same key, in the same turn.
 * @param {Form} form @param {Row[]} rows @param {Row[]} saved
 */
export function savedTwins(form, rows, saved) {
  const groups = groupsOf(form, saved);
  return rows.map((row) => groups.get(keyOf(form, row))?.shift());
}

/**
 * The layout's columns, and then the user's own, such as "Limit: weight".
 * @param {Form} form @param {Row[]} rows @param {string[]} added Headers that may have no cell yet.
 * @returns {Column[]}
 */
export function columnsOf(form, rows, added) {
  const { keyed, columns } = form;
  if (!keyed) return columns;
  const headers = new Set([...rows.flatMap(Object.keys), ...added]);
  const own = [...headers].filter((header) => header.startsWith(`${keyed.header}: `));
  return [...columns, ...own.sort().map((header) => ({ ...keyed, header, keys: [nameKey(header)] }))];
}
