// Shows what an ERP's export would change, and lets the planner correct how it is read before it is taken.

import { Refusal } from "../api.js";
import { ask, attempt, linesOf, tick, toast } from "../dialogs.js";
import { button, counted, h, list, number, patch, table } from "../dom.js";
import { fileData } from "../files.js";
import { refresh } from "../state.js";
import { columnBox, NEEDED, optionBox } from "./boxes.js";
import { readMemory, withAnswers, writeMemory } from "./memory.js";
import { questionTable } from "./questions.js";
import { entryTable, groupsOf, take, tally, tried } from "./taking.js";

/** @import { Data } from "../api.js" */
/** @import { Answer } from "./memory.js" */

const OPEN_GROUPS = ["New", "Changed", "Closed", "Waiting", "Unreadable"];

/** @param {File} file @param {() => Promise<unknown>} onTaken */
export const importOrders = (file, onTaken = async () => {}) =>
  attempt(async () => {
    const [data, { memory }] = await Promise.all([fileData(file), readMemory()]);
    const review = new Review(data, memory);
    await review.read();
    review.open(onTaken);
  });

class Review {
  #file;
  /** What the planner has chosen here. It is remembered once the import is taken. */
  #choices;
  /** @type {Answer[]} */
  #answers = [];
  #changesOnly = false;
  /** @type {Map<string, Data>} Each question stays in sight once it is answered. */
  #questions = new Map();
  /** @type {Data} */
  #reading = {};
  /** @type {Promise<Data>} */
  #latest = Promise.resolve({});
  #isConfirming = false;
  #isUnfolded = false;
  /** @type {ReturnType<typeof ask> | undefined} */
  #dialog;

  /** @param {{ name: string, content: string }} file @param {Data} memory */
  constructor(file, { settings, allowLate }) {
    this.#file = file;
    this.#choices = { settings, allowLate };
  }

  /** @param {() => Promise<unknown>} onTaken */
  open(onTaken) {
    const submit = (/** @type {Data} */ values) => this.#submit("confirmClosing" in values).then(onTaken);
    this.#dialog = ask(`Import ${this.#file.name}`, [], { confirm: "Import", wide: true, submit });
    this.#dialog.content.classList.add("import");
    this.#draw();
  }

  /** Reads the file against the record as it is now. */
  async read() {
    /** @type {Promise<Data>} */
    const reading = readMemory().then(async (stored) => {
      const memory = withAnswers({ ...stored.memory, ...this.#choices }, this.#answers);
      const data = { file: this.#file, memory, changesOnly: this.#changesOnly };
      return { ...(await tried("imports/export", data)), memory, etag: stored.etag };
    });
    this.#latest = reading;
    const result = await reading;
    if (reading !== this.#latest) return;
    this.#reading = result;
    const isAnswered = (/** @type {Data} */ q) => this.#answers.some((a) => a.kind === q.kind && a.word === q.word);
    for (const [key, question] of this.#questions) if (!isAnswered(question)) this.#questions.delete(key);
    for (const question of result.questions) this.#questions.set(`${question.kind} ${question.word}`, question);
    this.#draw();
  }

  async #readAgain() {
    this.#dialog?.showErrors([]);
    try {
      await this.read();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.#dialog?.showErrors(linesOf(error));
    }
  }

  /** Only what the planner has seen is taken. @param {boolean} isConfirmed */
  async #submit(isConfirmed) {
    const outcome = () => JSON.stringify([this.#reading.request, this.#reading.trial]);
    const seen = outcome();
    await this.read();
    const reading = this.#reading;
    if (!reading.request) throw new Refusal({ message: "Nothing is imported, as the file cannot be read yet." });
    if (outcome() !== seen)
      throw new Refusal({ message: "What the import would do has changed. Look it over, and import again." });
    const summary = tally(reading) || "it holds no orders";
    try {
      await take(reading, isConfirmed);
    } catch (error) {
      if (!(error instanceof Refusal && error.reason === "CONFIRMATION_NEEDED")) throw error;
      this.#isConfirming = true;
      this.#draw();
      throw new Refusal({
        message: "This would close most of the unfinished orders. Tick one of the two boxes at the top.",
      });
    }
    await writeMemory({ ...reading.memory, waiting: reading.waiting }, reading.etag);
    await refresh();
    toast([`Imported ${this.#file.name}: ${summary}.`]);
  }

  /** Columns are merged here, since a box may be used again before the last choice has been read. */
  #change = (/** @type {Data} */ settings) => {
    const before = this.#choices.settings;
    const columns = Object.entries({ ...before.column, ...settings.column }).filter(
      ([, header]) => header !== undefined,
    );
    this.#choices.settings = {
      ...before,
      ...settings,
      ...(settings.column && { column: Object.fromEntries(columns) }),
    };
    return this.#readAgain();
  };

  #draw() {
    if (!this.#dialog) return;
    const { request, errors, warnings, notices, sheet, sheetNames, trial } = this.#reading;
    const { settings } = this.#choices;
    /** Each part keeps its place while others come and go. @param {string} key @param {any[]} children */
    const part = (key, ...children) => h("div", { key }, children);
    const serviceNotices = trial?.notices?.map((/** @type {Data} */ { message }) => message) ?? [];
    patch(
      this.#dialog.content,
      part("tally", h("p.tally", { role: "status" }, this.#tally())),
      part("ticks", request && this.#ticks()),
      part(
        "warnings",
        warnings.map((/** @type {Data} */ warning) => this.#warning(warning)),
        h("div.warning", list(serviceNotices)),
      ),
      part("errors", h("div.bad", list(errors, 10))),
      part("sheet", (sheetNames.length > 1 || settings.sheet) && this.#optionBox("sheet")),
      part(
        "columns",
        sheet &&
          h(
            "div.boxes",
            NEEDED.map((name) => this.#columnBox(name)),
          ),
      ),
      part("more", this.#moreBoxes()),
      part("questions", this.#questionList()),
      part("groups", request && groupsOf(this.#reading).map((group) => groupPart(group))),
      part("samples", sheet && samplePart(sheet, !request)),
      part("notices", notices.length > 0 && [h("h3", "How it was read"), h("div.faint", list(notices))]),
    );
  }

  #tally() {
    const { request, entries } = this.#reading;
    if (!request) return h("span.badge.bad", "Not read yet");
    const badges = groupsOf(this.#reading).map(({ title, kind, entries: some }) => [
      " ",
      h(kind ? `span.badge.${kind}` : "span.badge", `${number(some.length)} ${title.toLowerCase()}`),
    ]);
    return [h("b", `${counted(entries.length, "row")}:`), badges];
  }

  #ticks() {
    /** @param {(isTicked: boolean) => unknown} set */
    const onTick = (set) => (/** @type {any} */ event) => {
      set(event.currentTarget.checked);
      return this.#readAgain();
    };
    const isCautious = !this.#changesOnly && !this.#reading.request.wholeBook;
    return [
      tick("The file holds only changes: close no order that it lacks", {
        checked: this.#changesOnly,
        onchange: onTick((isTicked) => (this.#changesOnly = isTicked)),
      }),
      this.#isConfirming && h("div.bad", tick("Yes, close most of the unfinished orders", { name: "confirmClosing" })),
      isCautious &&
        h("p.warning", "No order is closed for being absent, as a row that is not taken may be about any of them."),
    ];
  }

  /** A column that seems to matter and is not read, with a button for each way out. @param {Data} warning */
  #warning({ text, offers }) {
    const { settings } = this.#choices;
    const buttons = offers.map((/** @type {Data} */ { option, field, value }) => {
      if (!field) return button("Pass it on", () => this.#change({ [option]: [...(settings[option] ?? []), value] }));
      const column = { [field]: value };
      return button(`Read it as “${this.#reading.boxes.columns[field]}”`, () => this.#change({ column }));
    });
    return h("div.banner.warning", h("span", text), buttons);
  }

  /** @param {string} name */
  #columnBox(name) {
    return columnBox(name, this.#reading, this.#choices.settings, this.#change);
  }

  /** @param {string} name */
  #optionBox(name) {
    const { boxes, cures, sheetNames } = this.#reading;
    const isWrong = cures.some((/** @type {Data} */ { option }) => option === name);
    const others = name === "sheet" ? sheetNames : [];
    return optionBox(name, boxes, this.#choices.settings, this.#change, { isWrong, others });
  }

  #moreBoxes() {
    const { boxes, sheet, cures } = this.#reading;
    this.#isUnfolded ||= cures.some(
      (/** @type {Data} */ { field, option }) => !NEEDED.includes(field) && option !== "sheet",
    );
    const columns = sheet ? Object.keys(boxes.columns).filter((name) => !NEEDED.includes(name)) : [];
    const options = Object.keys(boxes.options).filter((name) => name !== "sheet" && name !== "column");
    const onchange = (/** @type {any} */ event) => {
      this.#choices.allowLate = event.currentTarget.checked;
      return this.#readAgain();
    };
    return h(
      "details",
      { open: this.#isUnfolded },
      h("summary", boxes.options.column),
      h(
        "div.boxes",
        { key: "options" },
        options.map((name) => this.#optionBox(name)),
      ),
      h(
        "div.boxes",
        { key: "columns" },
        columns.map((name) => this.#columnBox(name)),
      ),
      tick("Let these orders be late", { checked: this.#choices.allowLate, onchange }),
    );
  }

  #questionList() {
    if (!this.#questions.size) return false;
    const onAnswer = (/** @type {Answer} */ answer) => {
      this.#answers.push(answer);
      return this.#readAgain();
    };
    return [
      h("h3", "To settle, now or later"),
      h("p.faint", "These rows wait, and the rest goes in. An answer is remembered for later exports."),
      questionTable([...this.#questions.values()], onAnswer, this.#answers),
    ];
  }
}

/** @param {{ title: string, entries: Data[] }} group */
const groupPart = ({ title, entries }) =>
  h(
    "details",
    { key: title, open: OPEN_GROUPS.includes(title) },
    h("summary", `${title}: ${number(entries.length)}`),
    entryTable(title, entries),
  );

/** @param {Data} sheet @param {boolean} open */
function samplePart({ headers, samples }, open) {
  const title = "The file's first rows";
  const rows = h("div.scroll.entries", { tabIndex: 0, role: "group", ariaLabel: title }, table(headers, samples));
  return h("details", { open }, h("summary", title), rows);
}
