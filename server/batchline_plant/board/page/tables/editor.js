// The table editor. It holds a draft of a plant's tables and has it checked, but saves nothing.

import { Refusal, route } from "../api.js";
import { ask, field, sentence } from "../dialogs.js";
import { button, counted, h, link, number, patch } from "../dom.js";
import { optionBox } from "../imports/boxes.js";
import { Grid } from "./grid.js";
import { areSameRows, isBlank } from "./rows.js";
import { TableView } from "./table.js";

/** @import { Data } from "../api.js" */
/** @import { CellError, Column, Form, Row, Tables } from "./rows.js" */

/**
 * @typedef {object} Host
 * @property {(editor: Editor) => any} actions The buttons that save the draft, and the like.
 * @property {() => unknown} save What Ctrl+S does.
 * @property {() => boolean} [isReadOnly]
 */

const CHECK_PAUSE = 400; // in milliseconds after the last edit
const MOST_UNDOS = 200;
const KEYS = [
  "Type to replace a cell, or press F2 to change it. Tab and Enter go on; Escape and then Tab leaves the table.",
  "Shift selects. Ctrl+C, Ctrl+X and Ctrl+V work as in a spreadsheet, and Ctrl+Z and Ctrl+Y undo and redo.",
  "Rows that are pasted with their headers change the rows of the same name, and the others are added.",
  "Ctrl+Enter inserts a row, Ctrl+Delete removes rows, Alt+↑ and Alt+↓ move one, and Ctrl+S saves.",
];
let editorCount = 0;

export class Editor {
  /** @type {Data} What `tables/write` gave for the plant as it is saved. */
  saved = {};
  /** @type {Tables} */
  tables = {};
  /** @type {CellError[]} */
  errors = [];
  /** @type {Data} How dates and decimals are meant, where that has been asked. */
  #settings = {};
  /** @type {string[]} */
  #asked = [];
  /** @type {{ name: string, tables: Tables }[][]} What there is to undo, and to redo. */
  #history = [[], []];
  #note = "";
  #checkTimer = 0;
  #host;
  #views;
  #view;
  #grid;
  #list = h("div.table-list", { role: "group", ariaLabel: "Tables" });
  #top = h("div");
  #status = h("p.cell-help", { id: `cell-help-${++editorCount}` });
  #problems = h("div.problems");
  #pasted = h("p", { role: "status" });

  /** @param {Data} saved With `model`, unless the plant is new. @param {Host} host */
  constructor(saved, host) {
    this.#host = host;
    this.#views = /** @type {Form[]} */ (saved.forms).map((form) => new TableView(form));
    this.#view = this.#views[0];
    this.#grid = new Grid(
      {
        put: (lines, at) => this.#change(this.#view.withLines(lines, at)),
        paste: (lines, at) => {
          const { rows, note } = this.#view.withPaste(lines, at);
          this.#change(rows, note);
        },
        choices: (column) => this.#choices(column),
        moved: () => this.#drawStatus(),
      },
      this.#status.id,
    );
    const parts = [this.#top, this.#grid.node, this.#status, this.#pasted, this.#problems];
    this.node = h("div.editor", { onkeydown: this.#onKey }, this.#list, h("div.card", parts));
    this.reset(saved);
  }

  /** Whether anything would be lost with it. */
  get isDirty() {
    return this.#grid.isTyping || this.#views.some(({ form }) => this.#isChanged(form.name));
  }

  /** Starts again from what is saved. @param {Data} saved @param {Tables} tables */
  reset(saved, tables = saved.tables) {
    Object.assign(this, { saved, tables, errors: [] });
    this.#history = [[], []];
    this.draw();
  }

  /** An edit of any of the tables, which can be undone. @param {Tables} tables */
  replace(tables) {
    this.#history = [[...this.#history[0].slice(-MOST_UNDOS), { name: this.#view.form.name, tables: this.tables }], []];
    this.#take(tables);
  }

  /** The draft, with what is being typed. */
  commit() {
    this.#grid.commit();
    return this.tables;
  }

  /**
   * Reads the draft as messages, and marks what is wrong with it.
   * @param {Refusal} [refusal] The service's answer to this draft, whose errors are to be marked too.
   */
  async check(refusal) {
    clearTimeout(this.#checkTimer);
    const { tables, saved } = this;
    const refusals = refusal?.fields.map(({ field: path, description }) => [path, description]) ?? [];
    const known = saved.model && { saved: saved.tables, model: saved.model };
    const read = await route("tables/read", { tables, ...known, settings: this.#settings, refusals });
    if (tables === this.tables) {
      const asked = /** @type {Data[]} */ (read.cures).map(({ option }) => option);
      this.#asked = [...new Set([...this.#asked, ...asked])].filter((name) => name in saved.boxes.options);
      this.errors = read.errors;
      this.draw();
    }
    return read;
  }

  /** Puts the cursor on a cell. @param {Partial<CellError>} place */
  goTo({ table, row, header }) {
    this.#grid.commit();
    this.#view = this.#views.find(({ form }) => form.name === table) ?? this.#view;
    if (row !== undefined) this.#view.sought = "";
    this.#note = "";
    this.draw();
    const column = this.#view.columns.findIndex((each) => each.header === header);
    this.#grid.select({ row: row ?? 0, column: Math.max(column, this.#view.isFixed ? 1 : 0) });
    this.#grid.focus();
  }

  draw() {
    const { name } = this.#view.form;
    const errors = this.errors.filter(({ table }) => table === name);
    this.#grid.show(this.#view.sheet(this.tables[name], this.saved.tables[name], errors, this.#isReadOnly));
    patch(
      this.#list,
      this.#views.map(({ form, isFixed }) => this.#tableButton(form, isFixed)),
    );
    patch(this.#top, this.#heading(), this.#toolbar());
    patch(this.#pasted, this.#note);
    patch(this.#problems, this.#problemList());
    this.#drawStatus();
  }

  get #isReadOnly() {
    return this.#host.isReadOnly?.() ?? false;
  }

  /** @param {string} name */
  #isChanged(name) {
    return !areSameRows(this.tables[name], this.saved.tables[name]);
  }

  /** @param {Row[] | null} rows The current table's. */
  #change(rows, note = "") {
    const { name } = this.#view.form;
    const old = this.tables[name];
    this.#note = note;
    if (
      !rows ||
      this.#isReadOnly ||
      (rows.length === old.length && rows.every((row, at) => areSameRows([row], [old[at]])))
    ) {
      this.draw();
    } else this.replace({ ...this.tables, [name]: rows });
  }

  /** @param {Tables} tables */
  #take(tables) {
    // An error belongs to a row by its place, so it goes once that place may mean another row.
    const isStill = (/** @type {CellError} */ { table, row }) =>
      row === null || !tables[table] || tables[table][row] === this.tables[table][row];
    this.errors = this.errors.filter(isStill);
    this.tables = tables;
    this.draw();
    this.#checkSoon();
  }

  #checkSoon() {
    clearTimeout(this.#checkTimer);
    const quietly = (/** @type {unknown} */ error) => {
      if (!(error instanceof Refusal)) throw error; // saving checks again, and says what has failed
    };
    this.#checkTimer = setTimeout(() => this.check().catch(quietly), CHECK_PAUSE);
  }

  /** @param {0 | 1} way To undo, or to redo. */
  #travel(way) {
    const step = this.#history[way].pop();
    if (!step) return;
    this.#history[1 - way].push({ name: step.name, tables: this.tables });
    if (step.name !== this.#view.form.name) this.goTo({ table: step.name });
    this.#note = "";
    this.#take(step.tables);
  }

  /** By name, what can be done to the selected rows. */
  get #rowActions() {
    const [view, grid] = [this.#view, this.#grid];
    const [first, last] = grid.selection.rows;
    const move = (/** @type {number} */ by) => () => {
      const rows = view.withRowsSwapped(grid.at.row, grid.at.row + by);
      this.#change(rows);
      if (rows) grid.select({ ...grid.at, row: grid.at.row + by });
    };
    return {
      "Insert row": () => {
        this.#change(view.withRowAbove(first));
        grid.select({ row: first, column: 0 });
      },
      "Remove rows": () => {
        this.#change(view.withoutRows(first, last));
        grid.select({ ...grid.at, row: first });
      },
      "Move up": move(-1),
      "Move down": move(1),
    };
  }

  /** @param {string} name */
  #actOnRows(name) {
    this.#grid.commit();
    if (!this.#view.isFixed) Object.entries(this.#rowActions).find(([each]) => each === name)?.[1]();
    this.#grid.focus();
  }

  #onKey = (/** @type {KeyboardEvent} */ event) => {
    const held = `${event.ctrlKey || event.metaKey ? "Ctrl+" : ""}${event.altKey ? "Alt+" : ""}`;
    const keys = `${held}${event.shiftKey ? "Shift+" : ""}${event.key.toUpperCase()}`;
    /** @type {Record<string, () => unknown>} */
    const inGrid = {
      "Ctrl+Z": () => this.#travel(0),
      "Ctrl+Y": () => this.#travel(1),
      "Ctrl+Shift+Z": () => this.#travel(1),
      "Ctrl+ENTER": () => this.#actOnRows("Insert row"),
      "Ctrl+DELETE": () => this.#actOnRows("Remove rows"),
      "Ctrl+BACKSPACE": () => this.#actOnRows("Remove rows"),
      "Alt+ARROWUP": () => this.#actOnRows("Move up"),
      "Alt+ARROWDOWN": () => this.#actOnRows("Move down"),
    };
    const isInGrid = this.#grid.node.contains(event.target) && !this.#grid.isTyping;
    const action = keys === "Ctrl+S" ? this.#host.save : isInGrid && inGrid[keys];
    if (!action || this.#isReadOnly) return;
    event.preventDefault();
    action();
  };

  /** @param {Column} column */
  #choices({ choices, idsFrom }) {
    const ids = this.#views
      .filter(({ form }) => idsFrom.includes(form.name))
      .flatMap(({ form }) => this.tables[form.name].map((row) => row[form.columns[0].header]));
    return [...new Set([...choices, ...ids.filter(Boolean)])];
  }

  /** @param {Form} form @param {boolean} isFixed */
  #tableButton({ name, isNeeded }, isFixed) {
    const count = this.tables[name].filter((row) => !isBlank(row)).length;
    const wrong = this.errors.filter(({ table }) => table === name).length;
    const mark = wrong
      ? h("span.badge.bad", counted(wrong, "error"))
      : this.#isChanged(name) && h("span.badge.warning", "edited");
    const size = h("small", isFixed ? "" : count ? number(count) : isNeeded && "needed");
    const current = name === this.#view.form.name;
    return button([h("span", name), " ", mark, " ", size], () => this.goTo({ table: name }), {
      key: name,
      "aria-current": current || null,
    });
  }

  #heading() {
    const { name, help } = this.#view.form;
    return h("div.toolbar", h("div.about", h("h2", name), h("p.faint", help)), this.#host.actions(this));
  }

  #toolbar() {
    const view = this.#view;
    const oninput = (/** @type {any} */ event) => {
      view.sought = event.currentTarget.value;
      this.draw();
      this.#grid.select({ row: 0, column: 0 });
    };
    const find = { type: "search", placeholder: "Find", ariaLabel: `Find in ${view.form.name}`, value: view.sought };
    const travel = (/** @type {string} */ text, /** @type {0 | 1} */ way) =>
      button(text, () => this.#travel(way), { key: text, ariaDisabled: String(!this.#history[way].length) });
    const edits = [
      !view.isFixed &&
        Object.keys(this.#rowActions).map((name) => button(name, () => this.#actOnRows(name), { key: name })),
      view.form.keyed && button("Add a column", () => this.#addColumn(), { key: "column" }),
      travel("Undo", 0),
      travel("Redo", 1),
      h("span.gap"),
      link("Keys", () =>
        ask(
          "Keys",
          h(
            "ul",
            KEYS.map((line) => h("li", line)),
          ),
        ),
      ),
    ];
    return h(
      "div.toolbar",
      !view.isFixed && h("input", { ...find, key: view.form.name, oninput }),
      !this.#isReadOnly && edits,
    );
  }

  #addColumn() {
    const view = this.#view;
    const { header, help } = /** @type {Column} */ (view.form.keyed);
    const box = h("input", { name: "name", required: true, pattern: ".*\\S.*" });
    const { form } = ask(`Add a column to ${view.form.name}`, field(header, box, help), {
      confirm: "Add",
      submit: ({ name }) => {
        view.added.push(`${header}: ${name.trim()}`);
        form.closest("dialog").close();
        this.goTo({ table: view.form.name, header: view.added.at(-1) });
      },
    });
  }

  #drawStatus() {
    const view = this.#view;
    const { row, column } = this.#grid.at;
    const [index, { header, help }] = [view.indexOf(row), view.columns[column]];
    const isHere = (/** @type {CellError} */ error) =>
      error.table === view.form.name && error.row === index && (error.header || view.columns[0].header) === header;
    const wrong = this.errors.filter(isHere).map(({ message }) => h("b.bad", `${header}: ${message}. `));
    patch(this.#status, wrong, h("span.faint", view.form.rowHelp[index] ?? help));
  }

  #problemList() {
    const lines = this.errors.map((error) => {
      const { table, row, header, message } = error;
      const place = [table, row !== null && `row ${row + 1}`, header].filter(Boolean).join(", ");
      return h("li", table ? [link(place, () => this.goTo(error)), `: ${message}`] : sentence(message));
    });
    const change = (/** @type {Data} */ settings) => {
      this.#settings = { ...this.#settings, ...settings };
      this.#checkSoon();
    };
    const boxes = this.#asked.map((name) => optionBox(name, this.saved.boxes, this.#settings, change));
    return [
      lines.length > 0 && h("ul.bad", { ariaLabel: "Errors", tabIndex: 0 }, lines),
      boxes.length > 0 && h("div.row", boxes),
    ];
  }
}
