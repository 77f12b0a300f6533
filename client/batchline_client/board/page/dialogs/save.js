// Writes the open scenario to the planner's own files.

import { Refusal } from "../api.js";
import { h, toast } from "../dom.js";
import { act, store } from "../store.js";
import { ask, field, tick } from "./dialog.js";

export function save() {
  const { saveAs, folder, hasPlan, verdict, events, pending, settings } = store.state;
  const overwrite = tick("Replace what is there", { name: "overwrite" });
  overwrite.hidden = true;
  const body = [
    h("p.faint", `Into ${folder}`),
    field(
      "Plant and orders",
      h("input", { name: "instance", value: saveAs.instance }),
      ".xlsx, .yaml or .json. Empty: not saved.",
    ),
    hasPlan &&
      field(
        "Plan",
        h("input", { name: "plan", value: saveAs.plan }),
        ".json, or .xlsx or .csv for a load list. Empty: not saved.",
      ),
    hasPlan && !verdict?.good && h("p.bad", "This plan breaks a rule. It is saved as it is."),
    events.length > 0 && h("p.bad", "What you recorded is not in these files until you replan."),
    pending.length > 0 && h("p.bad", "The plan does not allow for the latest changes until you replan."),
    settings.frozen &&
      h("p.faint", `Pins are saved with the plan. The frozen period (${settings.frozen}) is kept on this board only.`),
    overwrite,
  ];
  const submit = async (values) => {
    const { written, kept, open, inTheWay } = await act("save", values);
    if (written) {
      const lines = [
        `Saved ${written.join(" and ")}`,
        ...kept.map(([name, copy]) => `The old ${name} is kept as ${copy}`),
        ...open.map((name) => `A spreadsheet seems to have the old ${name} open: do not save it there`),
      ];
      return toast(lines, "good");
    }
    overwrite.hidden = false;
    throw new Refusal(
      inTheWay.map(
        (name) =>
          `${name} is there already. Saving writes it anew, without any comments, formulas or sheets of your own. If it has changes of yours, a copy is kept beside it.`,
      ),
    );
  };
  ask("Save", body, { confirm: "Save", submit });
}
