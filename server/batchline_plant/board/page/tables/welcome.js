// The ways to a new plant: the sample, tables to fill in, or a file.

import { call, Refusal, route } from "../api.js";
import { ask, attempt, toast } from "../dialogs.js";
import { button, fill, h } from "../dom.js";
import { chooseFile, saveFile } from "../files.js";
import { openPlant, state } from "../state.js";
import { Editor } from "./editor.js";
import { readFile, rememberFile } from "./file.js";
import { section as listed } from "./review.js";

/** @import { Data } from "../api.js" */

const LONGEST_ID = 56; // which leaves room for a number

/** @param {HTMLElement} section */
export function welcome(section) {
  /** @param {string} title @param {string} text @param {any[]} actions */
  const way = (title, text, ...actions) => h("div.card", h("h2", title), h("p", text), h("div.toolbar", actions));
  const sample = () => route("tables/sample");
  const ways = [
    way(
      "Look around",
      "A made-up heat-treatment shop, with four machines and six orders.",
      button("Try the sample", () => attempt(async () => openPlant(await create(await sample()))), { kind: "primary" }),
    ),
    way(
      "Describe your plant",
      "Type your machines, items and orders into tables, or paste them from a spreadsheet.",
      button("Start empty", () => attempt(() => describe(section, emptyModel()))),
      button("Change the sample", () => attempt(async () => describe(section, await sample()))),
    ),
    way(
      "Open a file",
      "A plant's workbook, YAML or JSON. The sample's workbook shows the layout.",
      button("Choose a file", () => chooseFile((file) => attempt(() => createFromFile(file)))),
      button("Get the workbook", () => attempt(async () => saveFile(await route("tables/workbook")))),
    ),
  ];
  const about = h("p.faint", "The board needs a plant: its machines, what they make, and the orders.");
  fill(section, h("div.ways", h("h2", "A new plant"), about, h("div", ways)));
}

/** Makes a plant of a file, with its orders, and opens it. @param {File} file */
export const createFromFile = (file) =>
  readFile(file, {}, async ({ model, memory, notices }) => {
    const submit = async () => {
      const name = await create({ ...model, name: model.name || file.name.replace(/\.\w+$/, "") });
      await rememberFile(name, memory);
      await openPlant(name);
    };
    if (notices.length)
      ask(`Open ${file.name}?`, listed("How it was read", notices), { confirm: "Open", submit, wide: true });
    else await submit();
  });

function emptyModel() {
  const today = new Date();
  today.setHours(0, 0, 0, 0);
  return { name: "My plant", clock: { timeZone: Intl.DateTimeFormat().resolvedOptions().timeZone, origin: today } };
}

/** @param {HTMLElement} section @param {Data} model */
async function describe(section, model) {
  let isCreating = false;
  const warn = (/** @type {Event} */ event) => editor.isDirty && event.preventDefault();
  const leave = () => window.removeEventListener("beforeunload", warn);
  const finish = async () => {
    editor.commit();
    const read = await editor.check();
    if (read.errors.length) return editor.goTo(read.errors[0]);
    try {
      const name = await create(read.model);
      leave();
      await openPlant(name);
      if (read.notices.length) toast(read.notices);
    } catch (error) {
      if (!(error instanceof Refusal && error.fields.length)) throw error;
      editor.goTo((await editor.check(error)).errors[0]);
    }
  };
  const save = async () => {
    if (isCreating) return;
    isCreating = true;
    await attempt(finish).finally(() => (isCreating = false));
  };
  const back = () => {
    const submit = () => {
      leave();
      welcome(section);
    };
    if (editor.isDirty) ask("Discard these tables?", h("p", "No plant is made."), { confirm: "Discard", submit });
    else submit();
  };
  const actions = () => [button("Back", back), button("Create the plant", save, { kind: "primary" })];
  const editor = new Editor(await route("tables/write", { model }), { actions, save });
  window.addEventListener("beforeunload", warn);
  const steps =
    "Fill in Stages, Machines, Items and Routes, in that order, and then Orders. The other tables can wait.";
  fill(section, h("p.banner.steps", steps), editor.node);
  editor.goTo({ table: model.stages ? "Settings" : "Stages" });
}

/** Its id comes from its name, with a number if that is taken. @param {Data} model @returns {Promise<string>} */
async function create(model) {
  const letters = (model.name ?? "").normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const stem =
    letters
      .replace(/^[^a-z]+/, "")
      .replace(/[^a-z0-9]+/g, "-")
      .slice(0, LONGEST_ID)
      .replace(/-$/, "") || "plant";
  // A model with no clock counts minutes from 1970, and its time moves only when it is told to.
  const plant = { model, ...(!model.clock && { heldTime: new Date(0) }) };
  for (let number = 1; ; number++) {
    const plantId = number > 1 ? `${stem}-${number}` : stem;
    try {
      return (await call("CreatePlant", { plantId, plant, person: state.person })).plant.name;
    } catch (error) {
      if (!(error instanceof Refusal && error.reason === "PLANT_EXISTS")) throw error;
    }
  }
}
