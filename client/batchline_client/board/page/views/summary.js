// The banners and headline figures above every view.

import { button, byId, counted, h, region } from "../dom.js";
import { isEditable, store, tryTo } from "../store.js";

export function showSummary() {
  const { task, proposal, fileChanged, file, figures } = store.state;
  const editable = isEditable();
  region(
    byId("banners"),
    [task?.name, task?.stopping, proposal?.title, proposal?.acceptable, fileChanged, editable],
    () => [task && taskBanner(task), proposal && proposalBanner(proposal), fileChanged && editable && fileBanner(file)],
  );
  if (task) {
    byId("standing").textContent = task.standing;
    Object.assign(byId("elapsed"), { max: task.limit, value: task.seconds });
  }
  byId("figures").hidden = !["plan", "orders"].includes(store.tab);
  region(byId("figures"), figures, () => figures.map(figure));
}

const figure = ({ label, value, detail, good }) =>
  h(
    label === "Batches" ? "div.card.spare" : "div.card",
    { title: `${label}: ${value}; ${detail}` },
    h("small", label),
    h(good ? "b" : "b.bad", value),
    h("small", detail),
  );

const taskBanner = ({ name, stopping }) =>
  h(
    "div.banner",
    h("b", name),
    h("progress", { id: "elapsed", ariaLabel: "Time used" }),
    h("span", { id: "standing" }),
    button(stopping ? "Stopping…" : "Stop", () => tryTo("stop"), {
      disabled: stopping,
      title: "Keeps the best plan so far",
    }),
  );

const proposalBanner = ({ title, acceptable, moves, unchanged }) =>
  h(
    acceptable ? "div.banner" : "div.banner.trouble",
    h("b", title),
    h(
      "span",
      unchanged !== null && `${counted(moves.length, "change")}; ${counted(unchanged, "load")} as before. `,
      acceptable ? "Nothing changes until you accept it." : "Nothing has changed.",
    ),
    button(acceptable ? "Discard" : "Close", () => tryTo("discard")),
    acceptable && button("Accept", () => tryTo("accept"), { kind: "primary" }),
  );

const fileBanner = (file) =>
  h(
    "div.banner.warning",
    h("b", `${file} has changed.`),
    h("span", "Reading it replaces this scenario's plant and orders. You can undo that."),
    button("Ignore", () => tryTo("ignore-file")),
    button("Read it again", () => tryTo("reread"), { kind: "primary" }),
  );
