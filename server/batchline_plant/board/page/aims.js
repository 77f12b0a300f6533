// What plans aim at: fuller loads, and a chance of being on time with the variation behind it.

import { call } from "./api.js";
import { ask, attempt, field, row } from "./dialogs.js";
import { button, h } from "./dom.js";
import { may, state } from "./state.js";
import { lengthBox, lengthUnit } from "./words.js";

/** @import { Data } from "./api.js" */
/** @typedef {(values: Data, plant: Data) => Promise<unknown>} Update */

const PERCENTS = ["overrunPercent", "meanOverrunPercent", "scrapPercent"];
const LENGTHS = ["timeBetweenBreakdowns", "repairTime"];

const tickSeconds = () => Number.parseFloat(state.plant.model.clock?.unit) || 60;

/** @param {string} name @param {Data} values */
const percentBox = (name, values, min = 0, max = 100) =>
  h("input", { name, type: "number", min, max, step: "any", value: String(values[name] ?? "") });

/** @param {Update} update */
export function aims(update) {
  const { plant } = state;
  const { fullerLoadsPercent: fuller, onTimePercent: chance, variation } = plant.model;
  const estimate = () =>
    attempt(async () => {
      const found = await call("EstimateVariation", { parent: plant.name });
      if (found.reportedCount) askVariation(update, found.variation ?? {}, found.message);
      else ask("How work varies", h("p", found.message));
    });
  return [
    h("h2", "Aims"),
    h("p", fuller ? `Fuller loads, for at most ${fuller}% of the objective.` : "Nothing is traded for fuller loads."),
    h("p", chance ? `Margins are chosen for a ${chance}% chance of being on time.` : "Margins are as they were typed."),
    h("p", variation ? variationText(variation) : "The plant does not say how its work varies."),
    may("plan") &&
      h(
        "div.toolbar",
        button("Set the aims…", () => askAims(update)),
        button("How work varies…", () => askVariation(update, variation ?? {}, "Chances rest on these figures.")),
        button("Estimate from the record…", estimate),
      ),
  ];
}

/** @param {Data} variation */
function variationText(variation) {
  const { overrunPercent = 0, meanOverrunPercent = 0, scrapPercent = 0 } = variation;
  const [between, repair] = LENGTHS.map((name) => state.clock.duration((variation[name] ?? 0) * tickSeconds() * 1000));
  return [
    overrunPercent ? `${overrunPercent}% of loads overrun, by ${meanOverrunPercent}%.` : "No load overruns.",
    variation.timeBetweenBreakdowns ? `A breakdown in ${between} of running, for ${repair}.` : "No breakdowns.",
    scrapPercent ? `Scrap in ${scrapPercent}% of lots.` : "No scrap.",
  ].join(" ");
}

/** @param {Update} update */
function askAims(update) {
  const { plant } = state;
  const body = [
    field(
      "Fuller loads (%)",
      percentBox("fullerLoadsPercent", plant.model),
      "How much more time in the shop a plan may take, for fewer machine hours. Try 5.",
    ),
    field(
      "On time (%)",
      percentBox("onTimePercent", plant.model, 50, 99),
      "Each order gets the margin that it needs for this chance. Try 90.",
    ),
  ];
  ask("Aims", body, {
    submit(values) {
      const [fullerLoadsPercent, onTimePercent] = [values.fullerLoadsPercent, values.onTimePercent].map(numberIn);
      return update({ model: { ...plant.model, fullerLoadsPercent, onTimePercent } }, plant);
    },
  });
}

/** @param {Update} update @param {Data} figures @param {string} remark */
function askVariation(update, figures, remark) {
  const { plant } = state;
  const { word, seconds } = lengthUnit();
  const ticksBox = (/** @type {string} */ name) =>
    lengthBox(name, figures[name] && `${figures[name] * tickSeconds()}s`);
  const body = [
    h("p", remark),
    row(
      field("Loads that overrun (%)", percentBox("overrunPercent", figures)),
      field("Mean overrun (%)", percentBox("meanOverrunPercent", figures, 0, 1000)),
    ),
    row(
      field(`Running between breakdowns (${word})`, ticksBox("timeBetweenBreakdowns")),
      field(`Repair (${word})`, ticksBox("repairTime")),
    ),
    field("Lots with scrap (%)", percentBox("scrapPercent", figures)),
  ];
  ask("How work varies", body, {
    submit(values) {
      const variation = Object.fromEntries([
        ...PERCENTS.map((name) => [name, numberIn(values[name])]),
        ...LENGTHS.map((name) => [name, Math.round((numberIn(values[name]) * seconds) / tickSeconds())]),
      ]);
      return update({ model: { ...plant.model, variation } }, plant);
    },
  });
}

/** @param {string | undefined} text */
const numberIn = (text) => Number(text || 0);
