// The journal: who told what and when, the newest first.

import { call } from "../api.js";
import { fill, h, link, patch, select, table } from "../dom.js";
import { followed, redraw, state } from "../state.js";
import { when } from "../words.js";
import { actionsOn, tellerOf, textOf } from "./lines.js";

/** @import { Data } from "../api.js" */

const PAGE_SIZE = 100;
const KINDS = [
  ["EVENT_KIND_REPORT", "Reports"],
  ["EVENT_KIND_UNSPECIFIED", "Everything"],
  ["EVENT_KIND_RELEASE", "Releases"],
  ["EVENT_KIND_ORDERS_IMPORTED", "Imports"],
  ["EVENT_KIND_ORDER_EDITED", "Edits of orders"],
  ["EVENT_KIND_PLANT_CHANGED", "Changes to the plant"],
];
const HEADINGS = ["Happened", "What", "Who", "Told", ""];
const filter = { kind: KINDS[0][0], load: "", order: "" };
/** @type {string[]} Those of the pages up to the one that is shown. */
let tokens = [];

const pageOf = followed((request) =>
  call("ListEvents", { parent: state.plant.name, newestFirst: true, pageSize: PAGE_SIZE, ...request }),
);

/** @type {import("../tabs.js").Tab} */
export const journalTab = {
  id: "journal",
  label: "Journal",
  mount(section) {
    const [tools, body] = [h("div.toolbar"), h("div.scroll", { tabIndex: 0, role: "group", ariaLabel: "Events" })];
    const narrow =
      (/** @type {string} */ name) =>
      (/** @type {any} */ { target }) => {
        filter[name] = target.value.trim();
        turnTo([]);
      };
    const find = (/** @type {string} */ name, /** @type {string} */ label) =>
      h("input", { type: "search", placeholder: label, ariaLabel: label, oninput: narrow(name) });
    fill(
      tools,
      select(KINDS, { ariaLabel: "Kind of event", onchange: narrow("kind") }),
      find("load", "A load's id, such as L12"),
      find("order", "An order's number"),
    );
    fill(section, h("div.card.sheet-card", tools, body));
    return () => patch(body, listing());
  },
};

/** @param {string[]} later */
function turnTo(later) {
  tokens = later;
  redraw();
}

function listing() {
  const page = pageOf({ ...filter, pageToken: tokens.at(-1) });
  if (!page) return false;
  const { events = [], nextPageToken } = page;
  return [
    events.length ? table(HEADINGS, events.map(line)) : h("p.empty", "Nothing of this kind has been told."),
    h(
      "p.choices",
      tokens.length > 0 && link("Newer", () => turnTo(tokens.slice(0, -1))),
      nextPageToken && link("Older", () => turnTo([...tokens, nextPageToken])),
    ),
  ];
}

/** @param {Data} event */
function line(event) {
  const cells = [when(event.time), h("div.prose", textOf(event)), tellerOf(event), when(event.createTime)];
  return h(
    "tr",
    { key: event.name },
    cells.map((cell) => h("td", cell)),
    h("td.choices", actionsOn(event)),
  );
}
