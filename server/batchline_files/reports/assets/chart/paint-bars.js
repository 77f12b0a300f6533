// Paints the bars in view, with their marks.

import { ink } from "./colours.js";
import { inputLinksOf, linksOf } from "./journey.js";
import { block, line, outline, shape } from "./pen.js";
import { holds, pausesOf } from "./scene.js";

/**
 * @import { Frame } from "./frame.js"
 * @import { Marks } from "./paint.js"
 * @import { Pen } from "./pen.js"
 * @import { Bar } from "./scene.js"
 */

const FADED = 0.3;
const NARROW_PIXELS = 3; // a narrower bar has no room for its fill or its outline
const LETTER_PIXELS = 6.8;
const DASHES = [3, 3];

/** @type {(pen: Pen, frame: Frame, marks: Marks) => void} */
export function paintBars(pen, frame, marks) {
  const { scene } = frame;
  const { order = null, recipe = null, left = [] } = marks;
  const selected = scene.barOf.get(marks.selected ?? "");
  const rowOf = new Map(scene.lanes.map(({ machine }, row) => [machine, row]));
  for (const place of frame.visible(left.map((each) => ({ ...each, row: rowOf.get(each.machine) ?? -1 })))) {
    outline(pen, ink("faint"), frame.box(place, 0.9), 1, DASHES);
  }
  for (const place of frame.visible(scene.bars.flatMap(({ planned }) => planned ?? []))) {
    const [x, y, width, height] = frame.box(place, 1);
    if (width >= NARROW_PIXELS) block(pen, ink("picked"), [x, y + height - 3, width - 1, 2]);
  }
  const isPicked = (bar) => (order === null || holds(bar, order)) && (recipe === null || bar.recipe === recipe);
  const shown = frame.visible(scene.bars);
  const [picked, faded] = [shown.filter(isPicked), shown.filter((bar) => !isPicked(bar))];
  const isBad = (bar) => bar.troubles.length > 0 || Boolean(marks.broken?.has(bar.key));
  pen.globalAlpha = FADED;
  paintSome(pen, frame, marks, faded, isBad);
  pen.globalAlpha = 1;
  paintSome(pen, frame, marks, picked, isBad);
  if (order !== null) {
    const middle = (time, { row }) => `${frame.x(time)},${frame.y(row + 0.5)}`;
    const path = (links) => links.map(([from, to]) => `M${middle(from.end, from)}L${middle(to.start, to)}`).join("");
    line(pen, ink("picked"), path(scene.panels.flatMap((panel) => linksOf(panel, order))));
    pen.setLineDash(DASHES);
    line(pen, ink("picked"), path(scene.panels.flatMap((panel) => inputLinksOf(scene, panel, order))));
    pen.setLineDash([]);
  }
  if (selected && shown.includes(selected)) {
    const [x, y, width, height] = frame.box(selected);
    paintBar(pen, frame, marks, selected, isBad(selected));
    outline(pen, ink("picked"), [x - 3, y - 3, width + 6, height + 6], 2);
  }
}

/**
 * Of the narrow bars in one pixel only the first is painted, so a year costs no more than a week.
 * Those in trouble come last, so that none is hidden.
 * @type {(pen: Pen, frame: Frame, marks: Marks, bars: Bar[], isBad: (bar: Bar) => boolean) => void}
 */
function paintSome(pen, frame, marks, bars, isBad) {
  for (const bad of [false, true]) {
    let [row, reached] = [-1, 0];
    for (const bar of bars) {
      if (isBad(bar) !== bad) continue;
      if (bar.end - bar.start >= NARROW_PIXELS * frame.timePerPixel) paintBar(pen, frame, marks, bar, bad);
      else if (bar.row !== row || frame.x(bar.end) > reached) {
        const box = frame.box(bar);
        block(pen, bad ? ink("trouble") : colourOf(frame.scene, bar), box);
        [row, reached] = [bar.row, box[0] + box[2]];
      }
    }
  }
}

export const colourOf = (scene, bar) => scene.colours.get(bar.recipe) ?? ink("rule");

/** @type {(pen: Pen, frame: Frame, marks: Marks, bar: Bar, isBad: boolean) => void} */
function paintBar(pen, frame, { moved, broken, isTight, order = null }, bar, isBad) {
  const box = frame.box(bar);
  const [x, y, width, height] = box;
  const colour = colourOf(frame.scene, bar);
  if (bar.setup > frame.timePerPixel) {
    block(pen, ink("setup"), frame.box({ row: bar.row, start: bar.start - bar.setup, end: bar.start }, 0.3));
  }
  block(pen, "#fff", box, 0.8);
  block(pen, colour, box, 0.4);
  block(pen, colour, [x, y + height, width, -height * Math.min(1, bar.fill)]);
  if (broken?.has(bar.key)) block(pen, ink("trouble"), box, 0.33);
  for (const pause of pausesOf(frame.scene, bar)) block(pen, ink("closed"), frame.box(pause), 0.8);
  const dashes = bar.assumed ? DASHES : undefined;
  if (isBad) outline(pen, ink("trouble"), box, 2, dashes);
  else if (moved?.has(bar.key)) outline(pen, ink("picked"), box, 2);
  else if (bar.fixed) outline(pen, ink("text"), box, bar.assumed ? 1 : width > 5 ? 1.5 : 0.5, dashes);
  else if (width > 5) outline(pen, ink("edge"), box, 0.6);
  if (bar.state === "stopped") line(pen, ink("trouble"), `M${x},${y + height}l${width},${-height}`);
  if (isTight?.(bar)) shape(pen, ink("tight"), `M${x + width},${y}v8l${-Math.min(8, width)},-8z`);
  if (bar.pinned) shape(pen, ink("text"), `M${x + 4},${y + 7}l-4,-7a4.5,4.5 0 1 1 8,0z`);
  const [from, to] = [Math.max(x, frame.left), Math.min(x + width, frame.width)];
  if (to - from > 16) {
    pen.fillStyle = ink("text");
    pen.fillText(labelOf(bar, order, to - from), (from + to) / 2, y + height / 2, to - from - 2);
  }
}

/**
 * The longest label that fits. While an order is followed, only its parts are counted.
 * @type {(bar: Bar, order: string | null, pixels: number) => string}
 */
function labelOf(bar, order, pixels) {
  const parts = bar.lots.flatMap((lot) => (lot.order === order ? [lot.quantity] : [])).join(" + ");
  const labels = parts ? [`${order} ×${parts}`, `×${parts}`] : bar.labels;
  const marked = bar.assumed ? [...labels.map((label) => `${label} ?`), "?"] : labels;
  return marked.find((text) => text.length * LETTER_PIXELS + 4 < pixels) ?? "";
}
