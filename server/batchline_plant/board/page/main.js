// Starts the board.

import { listAll, useKey } from "./api.js";
import { byId, button, h, patch } from "./dom.js";
import { openPlant, state, subscribe } from "./state.js";
import { TABS, welcome } from "./tabs.js";

useKey(new URLSearchParams(location.hash.slice(1)).get("key") ?? "");
let shown = TABS[0]?.id;
const sections = TABS.map(({ id }) => h("section", { id, hidden: true }));
const draws = TABS.map((tab, index) => tab.mount(sections[index]));
byId("main").append(...sections);

function draw() {
  byId("welcome").hidden = true;
  patch(byId("title"), state.plant.model.name);
  /** @param {string} id */
  const show = (id) => () => ((shown = id), draw());
  patch(byId("tabs"), TABS.map(({ id, label }) => button(label, show(id), { "aria-current": id === shown || null })));
  TABS.forEach(({ id }, index) => (sections[index].hidden = id !== shown) || draws[index]());
}

subscribe(draw);
const { plants } = await listAll("ListPlants", {}, "plants");
if (plants.length) await openPlant(plants[0].name);
else welcome(byId("welcome"));
