// Starts the board: signs in, opens a plant, and shows the view that the address names.

import { call, listAll, Refusal, route, useKey } from "./api.js";
import { banners } from "./banners.js";
import { attempt, sentence } from "./dialogs.js";
import { button, byId, fill, h, patch } from "./dom.js";
import { header } from "./header.js";
import { importOrders } from "./imports/import.js";
import { waitingBanner } from "./imports/waiting.js";
import { signIn, storedKey, takeFromAddress } from "./sign-in.js";
import { may, openPlant, redraw, state, subscribe } from "./state.js";
import { createFromFile, welcome } from "./tables/welcome.js";
import { shownTab, TABS } from "./tabs.js";

/** @type {Map<string, { section: HTMLElement, draw: () => void }>} The tabs that have been shown. */
const mounted = new Map();
const drawWaiting = waitingBanner(byId("waiting"));

function draw() {
  if (!state.plant.name) return;
  const tab = shownTab();
  if (!mounted.has(tab.id)) {
    const section = byId("main").appendChild(h("section", { id: `${tab.id}-view`, ariaLabel: tab.label }));
    mounted.set(tab.id, { section, draw: tab.mount(section) });
  }
  byId("welcome").hidden = true;
  patch(byId("header"), header(TABS, tab));
  patch(byId("banners"), banners());
  for (const [id, { section }] of mounted) section.hidden = id !== tab.id;
  mounted.get(tab.id)?.draw();
  drawWaiting();
}

async function start() {
  const [{ plants }, host] = await Promise.all([listAll("ListPlants", {}, "plants"), route("host")]);
  Object.assign(state, { plants, host });
  const asked = new URLSearchParams(location.search).get("plant");
  const names = plants.map(({ name }) => name);
  const usual = [localStorage.getItem("plant"), host.plant, ...names].find((name) => names.includes(name));
  // An empty id asks for a new plant.
  const name = asked === null ? usual : asked && `plants/${asked}`;
  if (name) await openPlant(name);
  else welcome(byId("welcome"));
}

async function startOrExplain() {
  try {
    await start();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const section = byId("welcome");
    if (error.reason === "KEY_REFUSED") return signIn(section, () => call("ListPlants", {}).then(startOrExplain));
    const again = button("Try again", () => location.assign("./"), { kind: "primary" });
    fill(section, h("div.empty", h("h2", "The board cannot open"), h("p", sentence(error.message)), again));
  }
}

const holdsFiles = (/** @type {DragEvent} */ event) => event.dataTransfer?.types.includes("Files");
addEventListener("dragover", (event) => holdsFiles(event) && event.preventDefault());
addEventListener("drop", (event) => {
  const file = event.dataTransfer?.files[0];
  if (!file) return;
  event.preventDefault();
  if (document.querySelector("dialog[open]")) return;
  if (!state.plant.name) attempt(() => createFromFile(file));
  else if (may("plan")) importOrders(file);
});
addEventListener("hashchange", () => {
  if (takeFromAddress("key") && !state.plant.name) startOrExplain();
  redraw();
});

takeFromAddress("key");
useKey(storedKey);
subscribe(draw);
await startOrExplain();
