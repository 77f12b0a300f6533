// The plant's name, the tabs and the main actions.

import { ask, field } from "./dialogs.js";
import { button, h, link } from "./dom.js";
import { chooseFile } from "./files.js";
import { importOrders } from "./imports/import.js";
import { needsReplan } from "./plan/overview.js";
import { promise, replan } from "./plan/solving.js";
import { reportBreakdown } from "./reports/forms.js";
import { setTime } from "./setup.js";
import { may, redraw, state } from "./state.js";
import { lastPart, when } from "./words.js";

/** @import { Tab } from "./tabs.js" */

/** @param {Tab[]} tabs @param {Tab} shown */
export function header(tabs, shown) {
  const { model, name, nowTime, releasedPlan } = state.plant;
  const title = model.name || lastPart(name);
  document.title = `${title} · Batchline`;
  const tabLink = (/** @type {Tab} */ { id, label }) =>
    h("a", { href: `#${id}`, "aria-current": id === shown.id ? "page" : null }, label);
  const time = state.clock.dated ? when(nowTime) : `Tick ${when(nowTime)}`;
  const isUrgent = !state.proposal && (!releasedPlan || needsReplan());
  return [
    h("h1", { title }, title),
    h("nav", { ariaLabel: "Views" }, tabs.map(tabLink)),
    h(
      "div.actions",
      may("plan") ? button(time, setTime, { kind: "link", key: "time", title: "The plant's time" }) : h("span", time),
      may("report") && link(state.person || "Your name", askName),
      may("plan") && [
        button("Import orders", () => chooseFile(importOrders), { title: "Or drop an ERP's export on this page" }),
        button("Promise", promise, { title: "Find the earliest date for a new order" }),
      ],
      may("report") && button("Machine down", () => reportBreakdown()),
      may("plan") && button(releasedPlan ? "Replan" : "Make a plan", replan, { kind: isUrgent && "primary" }),
    ),
  ];
}

function askName() {
  const box = h("input", { name: "person", value: state.person, maxLength: 128, autocomplete: "name" });
  ask("Who are you?", field("Your name", box, "The journal names you for what you change and report."), {
    submit: ({ person }) => {
      state.person = person.trim();
      localStorage.setItem("person", state.person);
      redraw();
    },
  });
}
