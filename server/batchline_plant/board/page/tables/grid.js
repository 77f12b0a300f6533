// One table that is worked like a spreadsheet. Only the rows in sight are drawn. A single text box
// lies over the current cell and keeps the focus, so typing, pasting and screen readers need no tricks.

import { fill, h } from "../dom.js";
import { linesOf, textOf } from "./clipboard.js";

/** @import { Column } from "./rows.js" */

/**
 * @typedef {object} Sheet What the grid shows. Its rows are counted as they are shown.
 * @property {string} name
 * @property {Column[]} columns
 * @property {number} rowCount
 * @property {number[]} widths In letters.
 * @property {(row: number) => number} numberOf The row's number in the whole table.
 * @property {(row: number, column: number) => Cell} cell
 */
/** @typedef {{ text: string, isChanged?: boolean, isFixed?: boolean, error?: string }} Cell */
/** @typedef {{ row: number, column: number }} Spot */

/**
 * @typedef {object} Hooks
 * @property {(lines: string[][], at: Spot) => void} put Writes these cells, from that one on.
 * @property {(lines: string[][], at: Spot) => void} paste
 * @property {(column: Column) => string[]} choices
 * @property {() => void} moved
 */

const ROW_HEIGHT = 26; // as in tables.css
const NUMBER_WIDTH = 52;
const LETTER_WIDTH = 7.5;
const CELL_PADDING = 22;
const SPARE_ROWS = 10;
let gridCount = 0;

export class Grid {
  /** @type {Sheet} */
  #sheet = { name: "", columns: [], rowCount: 0, widths: [], numberOf: () => 0, cell: () => ({ text: "" }) };
  /** @type {Spot} The current cell. */
  at = { row: 0, column: 0 };
  /** @type {Spot} The other corner of the selection. */
  #corner = this.at;
  /** @type {"" | "typing" | "editing"} Arrows leave a cell that is typed over, and stay in one that is edited. */
  #mode = "";
  #letsTabLeave = false;
  #hooks;
  #table = h("table");
  #choices = h("datalist", { id: `choices-${++gridCount}` });
  #box = h("input", { autocomplete: "off", spellcheck: false });
  #cells = h("div", this.#table, this.#box, this.#choices);
  node = h("div.cells", this.#cells);

  /** @param {Hooks} hooks @param {string} describedBy The id of what explains the current cell. */
  constructor(hooks, describedBy) {
    this.#hooks = hooks;
    this.#box.setAttribute("aria-describedby", describedBy);
    Object.assign(this.#box, {
      onkeydown: this.#onKey,
      oninput: () => this.#mode || this.#begin("typing"),
      onblur: () => this.commit(),
      onfocus: () => this.#mode || this.#box.select(),
      ondblclick: () => this.#begin("editing"),
      oncopy: this.#onCopy,
      oncut: this.#onCopy,
      onpaste: this.#onPaste,
    });
    this.#cells.onmousedown = this.#onMouse;
    this.#cells.onmouseover = this.#onMouse;
    this.node.onscroll = () => this.#draw();
    new ResizeObserver(() => this.#draw()).observe(this.node);
  }

  get isTyping() {
    return this.#mode !== "";
  }

  /** The first and the last of the selected rows, and likewise of the columns. */
  get selection() {
    const [rows, columns] = /** @type {const} */ (["row", "column"]).map((axis) =>
      [this.at[axis], this.#corner[axis]].sort((one, other) => one - other),
    );
    return { rows, columns };
  }

  /** @param {Sheet} sheet */
  show(sheet) {
    this.#sheet = sheet;
    [this.at, this.#corner] = [this.#within(this.at), this.#within(this.#corner)];
    this.#draw();
    this.#placeBox();
  }

  /** @param {Spot} spot @param {Spot} corner */
  select(spot, corner = spot) {
    this.commit();
    [this.at, this.#corner] = [this.#within(spot), this.#within(corner)];
    this.#placeBox();
    this.#reveal(this.#corner);
    this.#draw();
    this.#hooks.moved();
  }

  focus() {
    this.#box.focus({ preventScroll: true });
  }

  /** Takes what is being typed. */
  commit() {
    if (!this.#mode) return;
    const text = this.#box.value;
    this.#begin("");
    this.#hooks.put([[text]], this.at);
    this.#placeBox();
  }

  /** @param {"" | "typing" | "editing"} mode */
  #begin(mode) {
    if (this.#box.readOnly) return;
    this.#mode = mode;
    const choices = mode ? this.#hooks.choices(this.#sheet.columns[this.at.column]) : [];
    fill(
      this.#choices,
      choices.map((value) => h("option", { value })),
    );
    if (choices.length) this.#box.setAttribute("list", this.#choices.id);
    else this.#box.removeAttribute("list");
    if (mode === "editing") this.#box.setSelectionRange(this.#box.value.length, this.#box.value.length);
  }

  /** @param {Spot} spot */
  #within({ row, column }) {
    const { rowCount, columns } = this.#sheet;
    return { row: Math.max(0, Math.min(row, rowCount - 1)), column: Math.max(0, Math.min(column, columns.length - 1)) };
  }

  /** Where a column begins. @param {number} column */
  #left(column) {
    const widths = this.#sheet.widths.slice(0, column);
    return widths.reduce((sum, letters) => sum + Math.round(letters * LETTER_WIDTH) + CELL_PADDING, NUMBER_WIDTH);
  }

  /** @param {Spot} spot */
  #reveal({ row, column }) {
    const { node } = this;
    const top = row * ROW_HEIGHT;
    node.scrollTop = Math.min(top, Math.max(node.scrollTop, top + 2 * ROW_HEIGHT - node.clientHeight));
    const right = Math.max(node.scrollLeft, this.#left(column + 1) - node.clientWidth);
    node.scrollLeft = Math.min(this.#left(column) - NUMBER_WIDTH, right);
  }

  #placeBox() {
    const { row, column } = this.at;
    const { columns, cell, numberOf, rowCount } = this.#sheet;
    const box = this.#box;
    box.hidden = rowCount === 0;
    if (box.hidden) return;
    const { text, isFixed = false, error } = cell(row, column);
    const left = this.#left(column);
    Object.assign(box.style, {
      top: `${(row + 1) * ROW_HEIGHT}px`,
      left: `${left}px`,
      width: `${this.#left(column + 1) - left}px`,
    });
    box.ariaLabel = `${columns[column].header}, row ${numberOf(row)}`;
    box.ariaInvalid = error ? "true" : null;
    if (this.#mode) return;
    Object.assign(box, { value: text, readOnly: isFixed });
    if (document.activeElement === box) box.select();
  }

  #draw() {
    const { name, columns, rowCount, numberOf } = this.#sheet;
    const inSight = Math.ceil(this.node.clientHeight / ROW_HEIGHT);
    const first = Math.max(0, Math.min(Math.floor(this.node.scrollTop / ROW_HEIGHT), rowCount - inSight) - SPARE_ROWS);
    const count = Math.min(rowCount - first, inSight + 2 * SPARE_ROWS);
    const heads = columns.map(({ header, required, help }, index) => {
      const head = h(required ? "th.needed" : "th", { scope: "col", title: help }, header);
      head.style.width = `${this.#left(index + 1) - this.#left(index)}px`;
      return head;
    });
    const rows = Array.from({ length: count }, (_, index) => {
      const row = first + index;
      const cells = columns.map((_, column) => this.#cellNode(row, column));
      return h("tr", { ariaRowIndex: row + 2 }, h("th", { scope: "row" }, numberOf(row)), cells);
    });
    /** @param {number} length In rows. */
    const gap = (length) => {
      const node = h("tr.spacer", { ariaHidden: "true" });
      node.style.height = `${length * ROW_HEIGHT}px`;
      return length > 0 && node;
    };
    const head = h("tr", { ariaRowIndex: 1 }, h("th", { scope: "col" }, "Row"), heads);
    fill(this.#table, h("thead", head), h("tbody", gap(first), rows, gap(rowCount - first - count)));
    Object.assign(this.#table, { ariaLabel: name, ariaRowCount: rowCount + 1 });
    this.#table.style.width = `${this.#left(columns.length)}px`;
  }

  /** @param {number} row @param {number} column */
  #cellNode(row, column) {
    const { text, isChanged, isFixed, error } = this.#sheet.cell(row, column);
    const { rows, columns } = this.selection;
    const isSelected = rows[0] <= row && row <= rows[1] && columns[0] <= column && column <= columns[1];
    const marks = [isChanged && "changed", isFixed && "fixed", error && "wrong", isSelected && "selected"];
    const properties = { title: error, "data-row": row, "data-column": column };
    return h(["td", ...marks.filter(Boolean)].join("."), properties, text);
  }

  /** The selection, with something for each cell. @param {(row: number, column: number) => string} textAt */
  #selectedLines(textAt) {
    const [rows, columns] = Object.values(this.selection).map(([first, last]) =>
      Array.from({ length: last - first + 1 }, (_, index) => first + index),
    );
    return rows.map((row) => columns.map((column) => textAt(row, column)));
  }

  get #topLeft() {
    const { rows, columns } = this.selection;
    return { row: rows[0], column: columns[0] };
  }

  /** @param {string} text */
  #fillSelection(text) {
    this.#hooks.put(
      this.#selectedLines(() => text),
      this.#topLeft,
    );
  }

  #onMouse = (/** @type {MouseEvent} */ event) => {
    const target = /** @type {HTMLElement} */ (event.target);
    const isPress = event.type === "mousedown";
    if (event.buttons !== 1 || (!isPress && (this.#mode || document.activeElement !== this.#box))) return;
    const { row, column } = target.dataset;
    const spot = row ? { row: Number(row), column: Number(column) } : this.at;
    if (this.#mode && !row) return;
    event.preventDefault();
    this.select(isPress && !event.shiftKey ? spot : this.at, spot);
    this.focus();
  };

  #onCopy = (/** @type {ClipboardEvent} */ event) => {
    if (this.#mode) return;
    event.preventDefault();
    const lines = this.#selectedLines((row, column) => this.#sheet.cell(row, column).text);
    event.clipboardData?.setData("text/plain", textOf(lines));
    if (event.type === "cut") this.#fillSelection("");
  };

  #onPaste = (/** @type {ClipboardEvent} */ event) => {
    const text = event.clipboardData?.getData("text/plain") ?? "";
    const lines = linesOf(text);
    const isOneCell = lines.length === 1 && lines[0].length === 1;
    if (!text || (this.#mode && isOneCell)) return;
    event.preventDefault();
    this.#begin("");
    if (isOneCell) this.#fillSelection(lines[0][0]);
    else this.#hooks.paste(lines, this.#topLeft);
  };

  #onKey = (/** @type {KeyboardEvent} */ event) => {
    const letsTabLeave = this.#letsTabLeave;
    if (event.key !== "Shift") this.#letsTabLeave = false;
    if (event.isComposing || event.altKey || (event.key === "Tab" && letsTabLeave)) return;
    if (this.#move(event) || this.#command(event)) event.preventDefault();
  };

  /** @param {KeyboardEvent} event @returns {boolean} Whether the key was one that moves. */
  #move({ key, shiftKey, ctrlKey, metaKey }) {
    const { rowCount, columns } = this.#sheet;
    const back = shiftKey ? -1 : 1;
    if (key === "Enter" && !ctrlKey && !metaKey) {
      this.select({ ...this.at, row: this.at.row + back });
      return true;
    }
    if (key === "Tab") {
      this.commit(); // which may add a row
      const place = this.at.row * columns.length + this.at.column + back;
      if (place < 0 || place >= this.#sheet.rowCount * columns.length) return false;
      this.select({ row: Math.floor(place / columns.length), column: place % columns.length });
      return true;
    }
    const step = ctrlKey || metaKey ? rowCount + columns.length : 1;
    const page = Math.max(1, Math.floor(this.node.clientHeight / ROW_HEIGHT) - 2);
    const far = step > 1 ? rowCount : 0;
    /** @type {Record<string, number[]>} */
    const steps = {
      ArrowUp: [-step, 0],
      ArrowDown: [step, 0],
      ArrowLeft: [0, -step],
      ArrowRight: [0, step],
      PageUp: [-page, 0],
      PageDown: [page, 0],
      Home: [-far, -columns.length],
      End: [far, columns.length],
    };
    if (!steps[key] || this.#mode === "editing") return false;
    const from = shiftKey ? this.#corner : this.at;
    const spot = { row: from.row + steps[key][0], column: from.column + steps[key][1] };
    this.select(shiftKey ? this.at : spot, spot);
    return true;
  }

  /** @param {KeyboardEvent} event @returns {boolean} Whether the key was one of the grid's. */
  #command({ key, ctrlKey, metaKey }) {
    const isCommand = ctrlKey || metaKey;
    if (key === "Escape") {
      this.#letsTabLeave = !this.#mode;
      this.#begin("");
      this.#placeBox();
    } else if (key === "F2") this.#begin("editing");
    else if (this.#mode) return false;
    else if ((key === "Delete" || key === "Backspace") && !isCommand) this.#fillSelection("");
    else if (key === "a" && isCommand) this.select({ row: 0, column: 0 }, { row: Infinity, column: Infinity });
    else return false;
    return true;
  }
}
