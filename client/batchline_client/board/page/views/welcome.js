// The first page, when the command was given no file.

import { download, upload } from "../api.js";
import { ask } from "../dialogs/dialog.js";
import { button, byId, chooseFile, h, region } from "../dom.js";
import { act, attempt, take, tryTo } from "../store.js";

export const openPlant = (file) => attempt(async () => take(await upload("open", file)));

export function closePlant() {
  const warning = h("p", "This one leaves the board, with all its scenarios. Save first what you want to keep.");
  ask("Open another plant?", warning, { confirm: "Close this one", submit: () => act("close") });
}

export function showWelcome() {
  const way = (title, text, action) => h("div.card", h("h2", title), h("p", text), action);
  region(byId("welcome"), null, () => [
    h("h1", "Batchline planning board"),
    h("p.faint", "The board needs a plant: its machines, what they make, and the orders."),
    h(
      "div.ways",
      way(
        "Look around",
        "A made-up heat-treatment shop, with four machines and six orders.",
        button("Try the template", () => tryTo("template"), { kind: "primary" }),
      ),
      way(
        "Describe your plant",
        "The same shop as a workbook. Change it into yours in Excel.",
        button("Download the template", () => attempt(() => download("template"))),
      ),
      way(
        "Open your plant",
        "A workbook, YAML or JSON. You can also drop it on this page.",
        button("Choose a file", () => chooseFile(openPlant)),
      ),
    ),
  ]);
}
