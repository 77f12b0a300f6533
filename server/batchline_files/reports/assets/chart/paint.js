// Paints a scene: the ground, then the bars, then the axes over both.

import { ink } from "./colours.js";
import { paintBars } from "./paint-bars.js";
import { block, font, shape } from "./pen.js";
import { marksBetween, roundStep } from "./ruler.js";
import { dueOf } from "./scene.js";

/**
 * @import { Frame } from "./frame.js"
 * @import { Pen } from "./pen.js"
 * @import { Bar } from "./scene.js"
 *
 * @typedef {object} Marks What is drawn over a scene.
 * @property {string | null} [selected] A bar's key.
 * @property {string | null} [order] All other orders fade.
 * @property {string | null} [recipe] All other recipes fade.
 * @property {Set<string>} [moved] The keys of bars that a proposal has moved.
 * @property {Set<string>} [broken] The keys of bars that break a rule.
 * @property {{machine: string, start: number, end: number}[]} [left] The places that moved bars had.
 * @property {(bar: Bar) => boolean} [isTight] Whether a bar has little slack.
 *
 * @typedef {{name: string, time: number, colour: string}} Flag An upright line, with its name on the axis.
 */

const MARK_PIXELS = 72;
const FLAG_HEIGHT = 16;

/** @type {(canvas: HTMLCanvasElement, frame: Frame, marks: Marks, density?: number) => void} */
export function paint(canvas, frame, marks, density = devicePixelRatio) {
  const [width, height] = [frame.width, frame.height].map((pixels) => Math.round(pixels * density));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const { clock } = frame.scene;
  const ticks = marksBetween(clock, frame.first, frame.last, roundStep(clock, MARK_PIXELS * frame.timePerPixel));
  const flags = flagsOf(frame, marks);
  pen.setTransform(density, 0, 0, density, 0, 0);
  block(pen, "#fff", [0, 0, frame.width, frame.height]);
  Object.assign(pen, { font: font(11), textBaseline: "middle", textAlign: "center" });
  paintGround(pen, frame, ticks);
  paintGauges(pen, frame);
  paintBars(pen, frame, marks);
  for (const { time, colour } of flags) block(pen, colour, [Math.round(frame.x(time)) - 1, 0, 2, frame.bottom]);
  paintDues(pen, frame);
  paintNames(pen, frame);
  paintAxis(pen, frame, ticks, flags);
}

/** @type {(frame: Frame, marks: Marks) => Flag[]} */
function flagsOf(frame, { order = null }) {
  const { now, frozenUntil, orders, panels } = frame.scene;
  const release = order === null ? null : orders.get(order)?.release;
  const flag = (name, time, colour) => (typeof time === "number" && frame.shows(time) ? [{ name, time, colour }] : []);
  return [
    ...flag("now", now, ink("now")),
    ...flag("due", order === null ? null : dueOf(panels[0], order)?.time, ink("picked")),
    ...flag("release", release && release > (now ?? -Infinity) ? release : null, ink("picked")),
    ...flag("frozen", frozenUntil === now ? null : frozenUntil, ink("frozen")),
  ];
}

/** @param {Pen} pen */
function hatching(pen) {
  const tile = /** @type {OffscreenCanvasRenderingContext2D} */ (new OffscreenCanvas(6, 6).getContext("2d"));
  block(tile, ink("closed"), [0, 0, 6, 6]);
  for (let step = 0; step < 6; step++) block(tile, ink("down"), [step, 5 - step, 1, 1]);
  return pen.createPattern(tile.canvas, "repeat") ?? ink("down");
}

/** @type {(pen: Pen, frame: Frame, ticks: {time: number}[]) => void} */
function paintGround(pen, frame, ticks) {
  const { closed, downtime, blocked, now, frozenUntil, since } = frame.scene;
  for (const each of frame.visible(closed)) block(pen, ink("closed"), frame.box(each, 1));
  paintPrices(pen, frame);
  for (const { time } of ticks) block(pen, ink("grid"), [Math.round(frame.x(time)), 0, 1, frame.bottom]);
  const hatched = hatching(pen);
  for (const each of frame.visible(downtime)) block(pen, hatched, frame.box(each, 0.94));
  for (const each of frame.visible(blocked)) block(pen, ink("blocked"), frame.box(each, 0.3));
  if (now !== null && frozenUntil !== null) {
    block(pen, ink("frozen"), [frame.x(now), 0, frame.x(frozenUntil) - frame.x(now), frame.bottom], 0.13);
  }
  // Time that is not fetched yet must not look like time in which nothing ran.
  if (since !== null && since > frame.first) {
    const edge = Math.min(frame.x(since), frame.width);
    block(pen, ink("rule"), [0, 0, edge, frame.bottom], 0.3);
    pen.fillStyle = ink("faint");
    if (edge - frame.left > 2 * MARK_PIXELS) pen.fillText("Not loaded yet", (frame.left + edge) / 2, frame.top + 12);
  }
}

/**
 * Tints the rows of a plan by the price of power.
 * @type {(pen: Pen, frame: Frame) => void}
 */
function paintPrices(pen, frame) {
  for (const { bars, levels } of frame.scene.panels) {
    const top = frame.scene.rows.findLastIndex(({ kind }, row) => kind === "heading" && row < bars[0]?.row) + 1;
    for (const level of levels.filter(
      ({ dearness, start, end }) => dearness && end > frame.first && start < frame.last,
    )) {
      const [x, , width] = frame.box(level);
      block(
        pen,
        ink("price"),
        [x, frame.y(top), width, frame.y(level.row) - frame.y(top)],
        0.25 * (level.dearness ?? 0),
      );
    }
  }
}

/** @type {(pen: Pen, frame: Frame) => void} */
function paintGauges(pen, frame) {
  for (const level of frame.visible(frame.scene.levels)) {
    const [x, y, width, height] = frame.box(level);
    const gauge = (colour, amount) => block(pen, ink(colour), [x, y + height, width, (-height * amount) / level.most]);
    gauge("supply", level.supply);
    gauge(level.kind === "price" ? "price" : level.used > level.supply ? "trouble" : "used", level.used);
  }
}

/** @type {(pen: Pen, frame: Frame) => void} */
function paintDues(pen, frame) {
  const shown = frame.scene.dues.filter(({ time }) => frame.shows(time));
  for (const isLate of [false, true]) {
    for (const due of shown.filter(({ orders }) => orders.some(({ late }) => late !== 0) === isLate)) {
      const [x, y] = [frame.x(due.time), frame.y(due.row + 0.5)];
      shape(pen, ink(isLate ? "trouble" : "text"), `M${x},${y - 5}l5,5l-5,5l-5,-5z`);
    }
  }
}

/** @type {(pen: Pen, frame: Frame) => void} */
function paintNames(pen, frame) {
  const { rows } = frame.scene;
  block(pen, "#fff", [0, 0, frame.left, frame.height]);
  pen.textAlign = "left";
  for (const [row, { label, kind, ruled }] of rows.entries()) {
    if (frame.y(row + 1) < 0 || frame.y(row) > frame.height) continue;
    block(pen, ink(ruled ? "rule" : "grid"), [0, frame.y(row), frame.width, 1], ruled ? 1 : 0.5);
    pen.font = font(12, kind === "heading" ? 600 : 400);
    pen.fillStyle = ink(kind === "other" ? "faint" : "text");
    pen.fillText(label, 10, frame.y(row + 0.5), frame.left - 14);
  }
  block(pen, ink("rule"), [0, frame.y(rows.length), frame.width, 1]);
}

/** @type {(pen: Pen, frame: Frame, ticks: ReturnType<typeof marksBetween>, flags: Flag[]) => void} */
function paintAxis(pen, frame, ticks, flags) {
  const taken = [];
  // Texts that would overlap an earlier one, or the edge, are left out.
  const fits = (from, to, y) => {
    const isFree = to <= frame.width && !taken.some((other) => other.y === y && from < other.to && to > other.from);
    if (isFree) taken.push({ from, to, y });
    return isFree;
  };
  const write = (text, x, y, colour, weight) => {
    Object.assign(pen, { font: font(11, weight), fillStyle: ink(colour) });
    if (fits(x, x + pen.measureText(text).width + 8, y)) pen.fillText(text, x + 4, y);
  };
  const [top, middle] = [frame.top - FLAG_HEIGHT, frame.top - FLAG_HEIGHT / 2];
  block(pen, "#fff", [0, 0, frame.width, frame.top]);
  block(pen, ink("rule"), [0, frame.top, frame.width, 1]);
  for (const { time } of ticks) block(pen, ink("rule"), [Math.round(frame.x(time)), top, 1, FLAG_HEIGHT]);
  pen.font = font(11, 600);
  for (const { name, time, colour } of flags) {
    const [width, to] = [pen.measureText(name).width + 8, Math.round(frame.x(time)) + 1];
    if (!fits(to - width, to, middle)) continue;
    block(pen, colour, [to - width, top, width, FLAG_HEIGHT]);
    pen.fillStyle = "#fff";
    pen.fillText(name, to - width + 4, middle);
  }
  for (const [index, { time, label, context }] of ticks.entries()) {
    write(label, Math.round(frame.x(time)), middle, "faint", 400);
    if (context !== ticks[index - 1]?.context) write(context, Math.round(frame.x(time)), 12, "text", 600);
  }
}
