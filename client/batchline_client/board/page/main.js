// Starts the board, and shows the view that is chosen.

import { importOrders } from "./dialogs/import.js";
import { save } from "./dialogs/save.js";
import { byId } from "./dom.js";
import { isEditable, refresh, store, subscribe, tryTo } from "./store.js";
import { showHeader } from "./views/header.js";
import { showLoadLists } from "./views/load-lists.js";
import { showOrders } from "./views/orders.js";
import { showPlan } from "./views/plan.js";
import { showScenarios } from "./views/scenarios.js";
import { showSummary } from "./views/summary.js";
import { openPlant, showWelcome } from "./views/welcome.js";

const VIEWS = {
  welcome: showWelcome,
  plan: showPlan,
  orders: showOrders,
  lists: showLoadLists,
  scenarios: showScenarios,
};
const inDialog = () => document.querySelector("dialog[open]") !== null;

subscribe(() => {
  const { opened } = store.state;
  const shown = opened ? store.tab : "welcome";
  for (const name of Object.keys(VIEWS)) byId(name).hidden = name !== shown;
  byId("title").parentElement.hidden = byId("figures").hidden = !opened;
  if (opened) {
    showHeader();
    showSummary();
  }
  if (!opened || store.picture) VIEWS[shown]();
});

addEventListener("keydown", (event) => {
  if (!(event.ctrlKey || event.metaKey) || !store.state?.opened || inDialog() || !isEditable()) return;
  const key = event.key.toLowerCase();
  const step = { z: event.shiftKey ? "redo" : "undo", y: "redo" }[key];
  if (key === "s") save();
  else if (step && store.state[step] && !event.target.matches("input")) tryTo(step);
  else return;
  event.preventDefault();
});

const holdsFiles = (event) => event.dataTransfer.types.includes("Files");
addEventListener("dragover", (event) => holdsFiles(event) && event.preventDefault());
addEventListener("drop", (event) => {
  if (!holdsFiles(event)) return;
  event.preventDefault();
  if (!inDialog()) (store.state.opened ? importOrders : openPlant)(event.dataTransfer.files[0]);
});

// The plant's file, or another tab, may have changed meanwhile.
addEventListener("focus", refresh);
addEventListener("hashchange", refresh);
refresh();
