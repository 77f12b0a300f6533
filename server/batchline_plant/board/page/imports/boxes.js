// The boxes that say how a file is to be read. The server gives their labels, by which its advice names them.

import { field } from "../dialogs.js";
import { h, select } from "../dom.js";

/** @import { Data } from "../api.js" */
/** @typedef {(settings: Data) => unknown} OnChange Gets the settings that have changed. */

export const NEEDED = ["id", "item", "quantity", "due"];
const NO_COLUMN = " "; // headers are trimmed, so none is this
/** @type {Record<string, string>} */
const UNSET = { date_order: "As the file shows", decimal: "As the file shows" };
/** @type {Record<string, string>} */
const EXAMPLES = {
  due_time: "24:00",
  default_due: "such as 14d",
  export_zone: "the plant's",
  encoding: "such as cp1252",
};
/** @type {Record<string, string>} */
const LISTS = {
  keep: "such as Heat; Drawing",
  skip_status: "such as Draft; Quote",
  plan_status: "such as On Hold",
  unit: "such as Box=12; Bag=5 kg",
};

/**
 * @param {string} name An option of the reader.
 * @param {Data} boxes @param {Data} settings @param {OnChange} change
 * @param {{ isWrong?: boolean, others?: string[] }} more `others` are further choices, such as a file's sheets.
 */
export function optionBox(name, boxes, settings, change, { isWrong = false, others = [] } = {}) {
  const value = [settings[name] ?? ""].flat().join("; ");
  const onchange = (/** @type {any} */ { currentTarget: { value: text } }) =>
    change({
      [name]:
        name in LISTS
          ? text
              .split(";")
              .map((/** @type {string} */ entry) => entry.trim())
              .filter(Boolean)
          : text,
    });
  const properties = { value, onchange, ariaInvalid: String(isWrong) };
  const words = boxes.choices[name];
  if (!words)
    return field(boxes.options[name], h("input", { ...properties, placeholder: LISTS[name] ?? EXAMPLES[name] }));
  // A choice from last time that this file lacks must show, so that it can be taken back.
  const own = [...new Set([...others, value])].filter((each) => each && !(each in words));
  return field(
    boxes.options[name],
    select([["", UNSET[name] ?? "Automatic"], ...Object.entries(words), ...own], properties),
  );
}

/**
 * Chooses the column that a field of an order is read from.
 * @param {string} name @param {Data} reading @param {Data} settings @param {OnChange} change
 */
export function columnBox(name, { boxes, sheet, cures, warnings }, settings, change) {
  const likely = sheet.missing[name];
  const header = settings.column?.[name] ?? sheet.columns[name];
  const isFor = (/** @type {Data} */ cure) => cure.field === name;
  const offered = /** @type {Data[]} */ (warnings)
    .flatMap(({ offers }) => offers.filter(isFor))
    .map(({ value }) => value);
  const choices = [
    ["", likely ? "Choose…" : "Automatic"],
    ...(NEEDED.includes(name) ? [] : [[NO_COLUMN, "No column"]]),
    ...[...new Set([...sheet.headers, ...offered, header])].filter(Boolean),
  ];
  const onchange = (/** @type {any} */ { currentTarget: { value } }) => {
    change({ column: { [name]: value ? value.trim() : undefined } });
  };
  const properties = { value: header === "" ? NO_COLUMN : header, onchange, ariaInvalid: String(cures.some(isFor)) };
  const hint = likely?.length > 0 && `Perhaps ${likely.slice(0, 2).join(" or ")}`;
  return field(boxes.columns[name], select(choices, properties), hint);
}
