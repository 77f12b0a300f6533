// What must be seen in every view: a lost connection, a clock that stands, a proposal, a changed file.

import { route } from "./api.js";
import { MINUTE } from "./chart/clock.js";
import { attempt, sentence } from "./dialogs.js";
import { button, h } from "./dom.js";
import { fileOf } from "./files.js";
import { importOrders } from "./imports/import.js";
import { proposalBanner } from "./plan/proposal-banner.js";
import { setTime } from "./setup.js";
import { signOut } from "./sign-in.js";
import { may, now, redraw, state } from "./state.js";
import { readPlantFile } from "./tables/tab.js";
import { when } from "./words.js";

/** @import { Data } from "./api.js" */

const FAST_CLOCK = 5 * MINUTE;

/** @param {string} kind @param {string} key @param {any} text @param {any[]} actions */
const banner = (kind, key, text, ...actions) => h(`div.banner.${kind}`, { key }, h("span", text), actions);

export const banners = () => [lostBanner(), clockBanner(), fileBanners(), proposalBanner()];

function lostBanner() {
  const { lost } = state;
  if (!lost) return false;
  if (lost.reason === "KEY_REFUSED")
    return banner("bad", "lost", "This server no longer takes your key.", button("Sign in", signOut));
  const text = lost.isTemporary
    ? "Batchline cannot be reached. This is the plant as it was last seen, and the page catches up by itself."
    : sentence(lost.message);
  return banner("bad", "lost", h("b", { role: "alert" }, text));
}

function clockBanner() {
  const { heldTime, nowTime } = state.plant;
  const isAhead = now() > Date.now() + FAST_CLOCK;
  if (!state.clock.dated || !(heldTime || isAhead)) return false;
  const why = heldTime ? "Its clock is held" : "That is ahead of the real time";
  const text = `The plant is at ${when(nowTime)}. ${why}, and nothing is planned before it.`;
  return banner("warning", "clock", text, may("plan") && button("Set the time", setTime));
}

/** The files that `batchline board` was started with, if they have changed since they were read. */
function fileBanners() {
  const files = state.host.plant === state.plant.name ? (state.host.changedFiles ?? []) : [];
  return files.map((/** @type {Data} */ { kind, name }) => {
    const note = () => route("host/seen", { kind }).then(readHost);
    const read = () =>
      attempt(async () => {
        const file = fileOf(await route("host/file", { kind }));
        await (kind === "plant" ? readPlantFile : importOrders)(file, note);
      });
    return banner(
      "warning",
      kind,
      [h("b", `${name} has changed.`), " You see what that would change before it is taken."],
      button("Ignore", () => attempt(note)),
      button(kind === "plant" ? "Read it again" : "Import it", read, { kind: "primary" }),
    );
  });
}

async function readHost() {
  state.host = await route("host");
  redraw();
}

// The planner comes back from the spreadsheet in which a file was changed.
addEventListener("focus", () => state.host.changedFiles && readHost().catch(() => {}));
