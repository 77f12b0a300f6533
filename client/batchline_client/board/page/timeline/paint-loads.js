// Paints the loads in view, with their marks.

import { labelOf } from "/chart/labels.js";
import { holds } from "/chart/rows.js";

const FADED = 0.3;

export function paintLoads(pen, scene, frame, marks) {
  const { order = null, selected, left = [] } = marks;
  const view = { order, ticksPerPixel: frame.ticksPerPixel };
  pen.setLineDash([3, 3]);
  for (const place of frame.visible(left)) outline(pen, frame.box(place, 0.9), scene.ink.faint, 1);
  pen.setLineDash([]);
  for (const load of frame.visible([
    ...scene.bars.filter((bar) => bar !== selected),
    ...(selected ? [selected] : []),
  ])) {
    pen.globalAlpha = order === null || holds(load, order) ? 1 : FADED;
    paintLoad(pen, load, scene.ink, frame, marks, view);
  }
  pen.globalAlpha = 1;
  if (order !== null) paintJourney(pen, scene, frame, order);
  if (selected) {
    const [x, y, width, height] = frame.box(selected);
    outline(pen, [x - 3, y - 3, width + 6, height + 6], scene.ink.picked, 2);
  }
}

function outline(pen, box, strokeStyle, lineWidth) {
  Object.assign(pen, { strokeStyle, lineWidth });
  pen.strokeRect(...box);
}

function paintLoad(pen, load, ink, frame, { pins, broken, isTight, moved }, view) {
  const box = frame.box(load);
  const [x, y, width, height] = box;
  const block = (fillStyle, ...area) => Object.assign(pen, { fillStyle }).fillRect(...area);
  if (load.setup > frame.ticksPerPixel)
    block(ink.setup, ...frame.box({ row: load.row, start: load.start - load.setup, end: load.start }, 0.3));
  block("#fffc", ...box);
  block(`${load.colour}66`, ...box);
  block(load.colour, x, y + height, width, -height * Math.min(1, load.fill));
  if (broken?.has(load.index)) block(`${ink.trouble}55`, ...box);
  if (load.troubles.length || broken?.has(load.index)) outline(pen, box, ink.trouble, 2);
  else if (moved?.has(load.index)) outline(pen, box, ink.picked, 2);
  else if (load.fixed) outline(pen, box, ink.text, width > 5 ? 1.5 : 0.5);
  else if (width > 5) outline(pen, box, ink.edge, 0.6);
  if (isTight?.(load)) {
    const size = Math.min(8, width);
    Object.assign(pen, { fillStyle: ink.tight }).fill(new Path2D(`M${x + width - size},${y}h${size}v8z`));
  }
  if (pins?.has(load.index)) {
    Object.assign(pen, { fillStyle: ink.text }).fill(new Path2D(`M${x + 4},${y + 7}l-4,-7a4.5,4.5 0 1 1 8,0z`));
  }
  if (width > 16) {
    const [start, end] = [Math.max(load.start, frame.first), Math.min(load.end, frame.last)];
    Object.assign(pen, { fillStyle: ink.text }).fillText(
      labelOf({ ...load, start, end }, view),
      frame.x((start + end) / 2),
      y + height / 2,
    );
  }
}

// Lines between the loads that hand the order's parts on.
function paintJourney(pen, scene, frame, order) {
  const { bars } = scene.panels[0];
  pen.beginPath();
  for (const from of bars) {
    for (const index of from.lots.flatMap((lot) => (lot.order === order ? lot.next : []))) {
      pen.moveTo(frame.x(from.end), frame.y(from.row + 0.5));
      pen.lineTo(frame.x(bars[index].start), frame.y(bars[index].row + 0.5));
    }
  }
  Object.assign(pen, { strokeStyle: scene.ink.picked, lineWidth: 1.5 }).stroke();
}
