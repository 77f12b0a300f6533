// One table of the editor: which of its rows are shown, and what an edit in the grid does to them.

import { counted } from "../dom.js";
import { headersIn, withNamedLines } from "./clipboard.js";
import { columnsOf, isBlank, savedTwins, withCells } from "./rows.js";

/** @import { Sheet, Spot } from "./grid.js" */
/** @import { CellError, Column, Form, Row } from "./rows.js" */

const LEAST_LETTERS = 9;
const DATE_LETTERS = 16;
const MOST_LETTERS = 40;

export class TableView {
  /** @type {string[]} Headers of the user's own, which may have no cell yet. */
  added = [];
  /** @type {Column[]} */
  columns = [];
  #sought = "";
  /** @type {WeakSet<Row>} Rows that stay in sight since they were edited, whatever is sought. */
  #touched = new WeakSet();
  /** @type {Row[]} */
  #rows = [];
  /** @type {number[]} The index of each row that is shown. */
  #shown = [];

  /** @param {Form} form */
  constructor(form) {
    this.form = form;
    this.isFixed = form.rowHelp.length > 0;
  }

  get sought() {
    return this.#sought;
  }

  set sought(text) {
    this.#sought = text;
    this.#touched = new WeakSet();
  }

  /** The place in the table of a row that is shown. Those past the last are new. @param {number} row */
  indexOf(row) {
    return this.#shown[row] ?? this.#rows.length + row - this.#shown.length;
  }

  /**
   * @param {Row[]} rows @param {Row[]} saved @param {CellError[]} errors @param {boolean} isReadOnly
   * @returns {Sheet}
   */
  sheet(rows, saved, errors, isReadOnly) {
    const sought = this.#sought.trim().toLowerCase();
    /** @param {Row} row */
    const isShown = (row) => this.#touched.has(row) || Object.values(row).join("\t").toLowerCase().includes(sought);
    this.#rows = rows;
    this.#shown = rows.flatMap((row, index) => (isShown(row) ? [index] : []));
    this.columns = columnsOf(this.form, [...saved, ...rows], this.added);
    const { columns } = this;
    const twins = rows === saved ? rows : savedTwins(this.form, rows, saved);
    /** @param {CellError} error An error of a whole row is shown at its first cell. */
    const placeOf = ({ row, header }) =>
      `${row} ${columns.some((c) => c.header === header) ? header : columns[0].header}`;
    const wrong = Map.groupBy(errors, placeOf);
    return {
      name: this.form.name,
      columns,
      rowCount: this.#shown.length + (this.isFixed || isReadOnly ? 0 : 1),
      widths: columns.map(({ header, isDate }) => {
        const least = Math.max(header.length, isDate || this.isFixed ? DATE_LETTERS : LEAST_LETTERS);
        return Math.min(
          MOST_LETTERS,
          rows.reduce((most, row) => Math.max(most, row[header]?.length ?? 0), least),
        );
      }),
      numberOf: (row) => this.indexOf(row) + 1,
      cell: (row, column) => {
        const [index, { header }] = [this.indexOf(row), columns[column]];
        const text = rows[index]?.[header] ?? "";
        return {
          text,
          isChanged: text !== (twins[index]?.[header] ?? ""),
          isFixed: isReadOnly || (this.isFixed && column === 0),
          error: wrong
            .get(`${index} ${header}`)
            ?.map(({ message }) => message)
            .join("; "),
        };
      },
    };
  }

  /** The rows with these cells, from a spot on. @param {string[][]} lines @param {Spot} at */
  withLines(lines, at) {
    const rows = [...this.#rows];
    lines.forEach((line, offset) => {
      const index = this.indexOf(at.row + offset);
      if (this.isFixed && index >= rows.length) return;
      const cells = line.flatMap((text, right) => {
        const column = at.column + right;
        return this.columns[column] && !(this.isFixed && column === 0) ? [[this.columns[column].header, text]] : [];
      });
      rows[index] = withCells(rows[index] ?? {}, Object.fromEntries(cells));
      this.#touched.add(rows[index]);
    });
    while (rows.length > this.#rows.length && isBlank(rows[rows.length - 1])) rows.pop();
    return rows;
  }

  /** The rows after a paste, and what there is to say of it. @param {string[][]} lines @param {Spot} at */
  withPaste(lines, at) {
    const named = lines.length > 1 ? headersIn(this.form, lines[0]) : null;
    const isNamesAndValues = this.isFixed && at.column === 0;
    const headers = named ?? (isNamesAndValues ? this.columns.map(({ header }) => header) : null);
    if (!headers) {
      const isCut = lines.some((line) => line.slice(this.columns.length - at.column).some((text) => text.trim()));
      const cut = isCut ? " Cells past the last column were left out." : "";
      return { rows: this.withLines(lines, at), note: `Pasted ${counted(lines.length, "row")}.${cut}` };
    }
    const body = named ? lines.slice(1) : lines;
    if (!this.form.key.some((header) => headers.includes(header))) {
      return { rows: this.#rows, note: `Nothing was pasted: with headers, it needs the column ${this.form.key[0]}.` };
    }
    const unknown = named ? lines[0].filter((text, index) => text.trim() && !named[index]) : [];
    const left = unknown.length ? ` Left out, as the table has no such column: ${unknown.join(", ")}.` : "";
    this.sought = "";
    const rows = withNamedLines(this.form, this.#rows, headers, body);
    return { rows, note: `Pasted ${counted(body.length, "row")} by their names.${left}` };
  }

  /** @param {number} row */
  withRowAbove(row) {
    const blank = {};
    this.#touched.add(blank);
    return this.#rows.toSpliced(this.indexOf(row), 0, blank);
  }

  /** @param {number} first @param {number} last */
  withoutRows(first, last) {
    const gone = new Set(this.#shown.slice(first, last + 1));
    return this.#rows.filter((_, index) => !gone.has(index));
  }

  /** Null if there is no such other row. @param {number} row @param {number} other */
  withRowsSwapped(row, other) {
    const [one, two] = [this.#shown[row], this.#shown[other]];
    if (one === undefined || two === undefined) return null;
    return this.#rows.with(one, this.#rows[two]).with(two, this.#rows[one]);
  }
}
