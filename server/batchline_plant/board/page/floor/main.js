// Starts the floor's page. A tablet signs in by its link, and a planner by the board's key.

import { useKey } from "../api.js";
import { byId, patch } from "../dom.js";
import { storedKey, takeFromAddress } from "../sign-in.js";
import { follow, station } from "./station.js";
import { body, header } from "./view.js";

function draw() {
  document.title = `${station.machine || "The floor"} · Batchline`;
  patch(byId("header"), header(draw));
  patch(byId("main"), body());
}

/** Lets the page be opened again with no connection. Browsers allow that only over TLS or on loopback. */
async function keepPage() {
  if (!("serviceWorker" in navigator)) return;
  const files = performance.getEntriesByType("resource").map(({ name }) => name);
  const cache = await caches.open("floor");
  await cache.addAll([...new Set(["./", ...files.filter((name) => /\.(js|css|svg)$/.test(name))])]);
  await navigator.serviceWorker.register("offline.js");
}

// A new link may be for another plant or machine. Reports that wait are kept.
if (takeFromAddress("link")) Object.assign(station, { plant: {}, machine: "", loads: [] });
addEventListener("hashchange", () => location.hash.includes("link=") && location.reload());
useKey(() => (location.search ? "" : localStorage.getItem("link")) || storedKey());
draw();
follow(draw);
keepPage().catch(() => {}); // the page works without, until it is closed
