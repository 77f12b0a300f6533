// The rows of exports that wait for an answer, and the answers that are remembered.

import { Refusal } from "../api.js";
import { ask, attempt, toast } from "../dialogs.js";
import { button, counted, h, link, patch } from "../dom.js";
import { may, refresh, state } from "../state.js";
import { readMemory, withAnswers, writeMemory } from "./memory.js";
import { answered, questionTable } from "./questions.js";
import { entryTable, take, tally, tried } from "./taking.js";

/** @import { Data } from "../api.js" */
/** @import { Answer } from "./memory.js" */

/**
 * Keeps a banner in this element for as long as rows wait.
 * @param {HTMLElement} node
 * @returns {() => Promise<void>} To be called after every change of the plant.
 */
export function waitingBanner(node) {
  let seen = "";
  return async () => {
    const { name, sequence } = state.plant;
    const version = `${name} ${sequence}`;
    if (!name || version === seen) return;
    seen = version;
    try {
      const { waiting } = (await readMemory()).memory;
      const text = `Not planned: ${counted(waiting.length, "row")} of the last export, with an unknown item or status.`;
      const banner = h("div.banner.warning", h("span", text), may("plan") && button("Settle", settleRows));
      if (version === seen) patch(node, waiting.length > 0 && banner);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      seen = ""; // the next change tries again
    }
  };
}

/** Opens the list of waiting rows and remembered answers. */
export const settleRows = () =>
  attempt(async () => {
    const { memory, etag } = await readMemory();
    const first = await tried("imports/waiting", { memory });
    /** @type {Answer[]} */
    const answers = [];
    const onAnswer = (/** @type {Answer} */ answer) => answers.push(answer);
    const remembered = answered(memory);
    const addItem = () => {
      close();
      location.hash = "plant";
    };
    const entries = first.entries.map((/** @type {Data} */ each) =>
      each.fate === "taken" ? { ...each, why: "it can go in now" } : each,
    );
    const body = [
      first.questions.length > 0 && [
        questionTable(first.questions, onAnswer),
        h("p.faint", "If an item is new, ", link("add it to the plant", addItem), " and come back."),
      ],
      entries.length ? [h("h3", "The rows"), entryTable("Waiting rows", entries)] : h("p", "No row is waiting."),
      remembered.length > 0 && [
        h("h3", "Remembered answers"),
        h("p.faint", "A change counts from the next import."),
        questionTable(remembered, onAnswer),
      ],
    ];
    const { close } = ask("Waiting rows", h("div.import", body), {
      confirm: "Settle",
      wide: true,
      submit: async () => {
        if ((await readMemory()).etag !== etag) {
          throw new Refusal({ message: "Someone has imported or settled rows meanwhile. Open this list again." });
        }
        const settled = withAnswers(memory, answers);
        const reading = await tried("imports/waiting", { memory: settled });
        const summary = tally(reading);
        await take(reading, true);
        await writeMemory({ ...settled, waiting: reading.waiting }, etag);
        await refresh();
        toast([summary ? `Settled: ${summary}.` : "The answers are remembered."]);
      },
    });
  });
