// Shows how an ERP's export is read, and lets the planner correct that before it is taken.

import { post, Refusal, upload } from "../api.js";
import { counted, fill, h, list, select, table } from "../dom.js";
import { act, attempt } from "../store.js";
import { ask, field, tick } from "./dialog.js";

const MOST_LINES = 50;
const NEEDED = { id: "Order number", item: "Item", quantity: "Quantity", due: "Due date" };
const OPTIONAL = {
  status: "Status",
  priority: "Priority",
  delivered: "Delivered quantity",
  confirmed: "Confirmed quantity",
  "steps-done": "Steps done",
  line: "Order line",
  unit: "Unit",
  "due-time": "Due time",
  "fallback-due": "Due date, if that is empty",
  release: "Release date",
  "release-time": "Release time",
  margin: "Margin",
  "allow-late": "May be late",
};
const AS_FOUND = ["", "As the file shows"];
const CHOICES = {
  date_order: ["Dates", [AS_FOUND, ["dmy", "Day first"], ["mdy", "Month first"], ["ymd", "Year first"]]],
  decimal: ["Decimal mark", [AS_FOUND, ["point", "Point: 1.5"], ["comma", "Comma: 1,5"]]],
  most_urgent: [
    "Most urgent priority",
    [
      ["", "The highest"],
      ["lowest", "The lowest"],
    ],
  ],
};
const TEXTS = {
  default_due: ["Default due date", "such as 14d"],
  export_zone: ["Time zone of the export", "the plant's"],
  encoding: ["Code page", "such as cp1252"],
};

// A choice from last time that this file lacks must show, so that it can be taken back.
const including = (names, chosen) => (chosen && !names.includes(chosen) ? [...names, chosen] : names);

export const importOrders = (file) => attempt(async () => review(file.name, await upload("export", file)));

function review(name, first) {
  let { settings } = first;
  let unfolded = false;
  const allowLate = tick("Let these orders be late rather than have no plan", { name: "allowLate" });
  const { content, go, showErrors } = ask(`Import ${name}`, [], {
    confirm: "Replace the orders",
    wide: true,
    submit: (values) => act("import", { ...values, settings }),
  });

  async function change(changes) {
    settings = { ...settings, ...changes };
    const asked = settings;
    go.disabled = true;
    try {
      const reading = await post("export/read", { settings });
      if (asked === settings) show(reading);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      showErrors(error.lines);
    }
  }

  function show({ sheet, sheetNames, errors, orders, added, gone, leftOut, notices }) {
    const column = ([key, label]) => {
      const onchange = ({ target }) => change({ column: { ...settings.column, [key]: target.value } });
      const likely = sheet.missing[key];
      const value = sheet.columns[key] ?? settings.column?.[key];
      const ariaInvalid = Boolean(likely || (value && !sheet.columns[key]));
      const chooser = select([["", likely ? "Choose…" : "Automatic"], ...including(sheet.headers, value)], {
        name: key,
        value,
        onchange,
        ariaInvalid,
      });
      return field(label, chooser, likely?.length > 0 && `Perhaps ${likely.slice(0, 2).join(" or ")}`);
    };
    const setting = (name) => ({
      name,
      value: String(settings[name] ?? ""),
      onchange: ({ target }) => change({ [name]: target.value }),
    });
    const focused = document.activeElement.name;
    const more = [
      sheet && Object.entries(OPTIONAL).map(column),
      Object.entries(CHOICES).map(([name, [label, options]]) => field(label, select(options, setting(name)))),
      Object.entries(TEXTS).map(([name, [label, placeholder]]) =>
        field(label, h("input", { ...setting(name), placeholder })),
      ),
    ];
    const chosenSheet = setting("sheet").value;
    const sheets = [
      ["", "Automatic"],
      ["*", "All that hold orders"],
      ...including(sheetNames, chosenSheet !== "*" && chosenSheet),
    ];
    unfolded ||= errors.length > 0 && !Object.keys(sheet?.missing ?? {}).length;
    const changes = `${added} new; ${gone} of those on the board ${gone === 1 ? "is" : "are"} not in it, and will be removed.`;
    fill(
      content,
      errors.length
        ? h("p.badge.bad", "Not read yet")
        : h("p", h("b.good", `${counted(orders, "order")} read: `), changes),
      (sheetNames.length > 1 || settings.sheet) && field("Sheet", select(sheets, setting("sheet"))),
      sheet && h("div.grid", Object.entries(NEEDED).map(column)),
      h(
        "details",
        { open: unfolded, ontoggle: ({ target }) => (unfolded = target.open) },
        h("summary", "More columns and settings"),
        h("div.grid", more),
      ),
      errors.length > 0 && h("div.bad", list(errors.slice(0, MOST_LINES), errors.length)),
      sheet && [h("h3", "Its first rows"), h("div.scroll", table(sheet.headers, sheet.samples))],
      leftOut.length > 0 && [
        h("h3", `Left out: ${counted(leftOut.length, "row")}`),
        h("div.scroll", table(["Order", "Why", "Where"], leftOut)),
      ],
      notices.length > 0 && [h("h3", "How it was read"), h("div.faint", list(notices))],
      !errors.length && allowLate,
    );
    [...content.querySelectorAll("[name]")].find((control) => control.name === focused)?.focus();
    showErrors([]);
    go.disabled = errors.length > 0;
  }

  show(first);
}
