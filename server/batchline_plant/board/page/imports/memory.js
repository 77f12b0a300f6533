// What the board remembers of exports: how they are read, the planner's answers, and the rows that wait.
// It is a source in the plant's record, so every planner has the same. memory.py has its fields.

import { call } from "../api.js";
import { state } from "../state.js";

/** @import { Data } from "../api.js" */

const EMPTY = { settings: {}, allowLate: false, items: [], statuses: [], waiting: [] };
const sourceName = () => `${state.plant.name}/sources/board-exports`;

/** @returns {Promise<{ memory: Data, etag: string }>} */
export async function readMemory() {
  const { source } = await call("GetSource", { name: sourceName() });
  return { memory: { ...EMPTY, ...JSON.parse(source.state || "{}") }, etag: source.etag };
}

/** @param {Data} memory @param {string} etag */
export const writeMemory = (memory, etag) =>
  call("UpdateSource", { source: { name: sourceName(), state: JSON.stringify(memory), etag } });

/**
 * The memory with these answers. One that is null is forgotten.
 * @param {Data} memory @param {Answer[]} answers
 * @returns {Data}
 */
export function withAnswers(memory, answers) {
  const known = { item: new Map(memory.items), status: new Map(memory.statuses) };
  for (const { kind, word, meaning } of answers) {
    if (meaning === null) known[kind].delete(word);
    else known[kind].set(word, meaning);
  }
  return { ...memory, items: [...known.item], statuses: [...known.status] };
}

/** @typedef {{ kind: "item" | "status", word: string, meaning: string | null }} Answer */
