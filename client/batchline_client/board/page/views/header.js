// The title, the tabs and the main actions.

import { importOrders } from "../dialogs/import.js";
import { promise } from "../dialogs/promise.js";
import { recordDowntime } from "../dialogs/record.js";
import { save } from "../dialogs/save.js";
import { replan, solve } from "../dialogs/solve.js";
import { button, byId, chooseFile, region, select } from "../dom.js";
import { isEditable, store, tryTo, update } from "../store.js";

const TABS = { plan: "Plan", orders: "Orders", lists: "Load lists", scenarios: "Scenarios" };

export function showHeader() {
  const { title, scenarios, current, undo, redo, unsaved, hasPlan, needsReplan } = store.state;
  const disabled = !isEditable();
  document.title = `${unsaved ? "• " : ""}${title} · Batchline`;
  Object.assign(byId("title"), { textContent: title, title });
  region(byId("tabs"), store.tab, () =>
    Object.entries(TABS).map(([tab, text]) =>
      button(text, () => update({ tab }), { ariaCurrent: tab === store.tab ? "page" : null }),
    ),
  );
  const step = (sign, name, what) =>
    button(sign, () => tryTo(name.toLowerCase()), {
      ariaLabel: name,
      title: what ? `${name}: ${what}` : name,
      disabled: disabled || !what,
    });
  const onchange = ({ target }) => tryTo("switch", { scenario: Number(target.value) });
  region(byId("actions"), [scenarios, current, undo, redo, unsaved, hasPlan, needsReplan, disabled], () => [
    scenarios.length > 1 &&
      select(
        scenarios.map((name, index) => [index, name]),
        { value: current, ariaLabel: "Scenario", disabled, onchange },
      ),
    step("↶", "Undo", undo),
    step("↷", "Redo", redo),
    button("Import orders", () => chooseFile(importOrders), {
      disabled,
      kind: "apart",
      title: "Or drop an ERP export anywhere on this page",
    }),
    button("Promise", promise, { disabled, title: "Find the earliest date for a new order" }),
    button("Machine down", recordDowntime, { disabled }),
    button("Solve", solve, { disabled, kind: hasPlan ? "apart" : "apart.primary", title: "Look for the best plan" }),
    button("Replan", replan, {
      disabled: disabled || !hasPlan,
      kind: needsReplan && "primary",
      title: "Repair the plan, moving little",
    }),
    button(unsaved ? "Save •" : "Save", save, {
      disabled,
      kind: "apart",
      ariaLabel: "Save",
      title: unsaved ? "There are changes that are not in your files" : "",
    }),
  ]);
}
