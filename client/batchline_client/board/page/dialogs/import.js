// Shows how an ERP's export is read, and lets the planner correct that before it is taken.

import { post, Refusal, upload } from "../api.js";
import { counted, fill, h, list, select, table } from "../dom.js";
import { act, attempt } from "../store.js";
import { ask, field, tick } from "./dialog.js";

const MOST_LINES = 50;
const NEEDED = ["id", "item", "quantity", "due"];
const NO_COLUMN = " "; // headers are trimmed, so none is this
const UNSET = { date_order: "As the file shows", decimal: "As the file shows", most_urgent: "Automatic" };
const TEXTS = {
  due_time: "24:00",
  default_due: "such as 14d",
  export_zone: "the plant's",
  encoding: "such as cp1252",
};
const LISTS = {
  keep: "such as Heat; Drawing",
  skip_status: "such as Draft; Quote",
  plan_status: "such as On Hold",
  unit: "such as Box=12; Bag=5 kg",
};

// A choice from last time that this file lacks must show, so that it can be taken back.
const including = (names, chosen) => (chosen && !names.includes(chosen) ? [...names, chosen] : names);

const entriesOf = (text) =>
  text
    .split(";")
    .map((entry) => entry.trim())
    .filter(Boolean);

export const importOrders = (file) => attempt(async () => review(file.name, await upload("export", file)));

function review(name, first) {
  const { boxes } = first;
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

  function chooseColumn(key, header) {
    const column = { ...settings.column, [key]: header.trim() };
    if (!header) delete column[key];
    return change({ column });
  }

  function show({ sheet, sheetNames, errors, cures, offers, warnings, orders, added, gone, leftOut, notices }) {
    const column = (key) => {
      const likely = sheet.missing[key];
      const header = settings.column?.[key] ?? sheet.columns[key];
      const offered = offers.filter((cure) => cure.field === key).map((cure) => cure.value);
      const choices = [
        ["", likely ? "Choose…" : "Automatic"],
        ...(NEEDED.includes(key) ? [] : [[NO_COLUMN, "No column"]]),
        ...including([...new Set([...sheet.headers, ...offered])], header),
      ];
      const chooser = select(choices, {
        name: key,
        value: header === "" ? NO_COLUMN : header,
        onchange: ({ target }) => chooseColumn(key, target.value),
        ariaInvalid: cures.some((cure) => cure.field === key),
      });
      return field(boxes.columns[key], chooser, likely?.length > 0 && `Perhaps ${likely.slice(0, 2).join(" or ")}`);
    };
    const setting = (name) => ({
      name,
      value: String(settings[name] ?? ""),
      onchange: ({ target }) => change({ [name]: target.value }),
      ariaInvalid: cures.some((cure) => cure.option === name),
    });
    const listSetting = (name) => ({
      ...setting(name),
      name: `${name}-list`,
      value: (settings[name] ?? []).join("; "),
      onchange: ({ target }) => change({ [name]: entriesOf(target.value) }),
    });
    const box = (name, control) => field(boxes.options[name], control);
    const choices = (name, unset) => [["", unset], ...Object.entries(boxes.choices[name])];
    const focused = document.activeElement.name;
    const optional = Object.keys(boxes.columns).filter((key) => !NEEDED.includes(key));
    const more = [
      sheet && optional.map(column),
      Object.entries(UNSET).map(([name, unset]) => box(name, select(choices(name, unset), setting(name)))),
      Object.entries(TEXTS).map(([name, placeholder]) => box(name, h("input", { ...setting(name), placeholder }))),
      Object.entries(LISTS).map(([name, placeholder]) => box(name, h("input", { ...listSetting(name), placeholder }))),
    ];
    const chosenSheet = setting("sheet").value;
    const sheets = [...choices("sheet", "Automatic"), ...including(sheetNames, chosenSheet !== "*" && chosenSheet)];
    unfolded ||= warnings.length > 0 || (errors.length > 0 && !Object.keys(sheet?.missing ?? {}).length);
    const changes = `${added} new; ${gone} of those on the board ${gone === 1 ? "is" : "are"} not in it, and will be removed.`;
    fill(
      content,
      errors.length
        ? h("p.badge.bad", "Not read yet")
        : h("p", h("b.good", `${counted(orders, "order")} read: `), changes),
      warnings.length > 0 && h("div.bad", list(warnings)),
      (sheetNames.length > 1 || settings.sheet) && box("sheet", select(sheets, setting("sheet"))),
      sheet && h("div.grid", NEEDED.map(column)),
      h(
        "details",
        { open: unfolded, ontoggle: ({ target }) => (unfolded = target.open) },
        h("summary", boxes.options.column),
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
