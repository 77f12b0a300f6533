// Paints a scene: the ground, then the loads, then the axes over both.
//
// The marks are all optional: { selected, order, pins, broken, isTight, frozenUntil, moved, left }.

import { paintLoads } from "./paint-loads.js";

const FONT = 'system-ui, "Segoe UI", Helvetica, Arial, sans-serif';
const MARK_PIXELS = 70;
const FLAG_PIXELS = { now: 34, frozen: 48 };

export function paint(canvas, scene, frame, marks) {
  const [width, height] = [frame.width, frame.height].map((pixels) => Math.round(pixels * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  Object.assign(canvas.style, { width: `${frame.width}px`, height: `${frame.height}px` });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, frame.width, frame.height);
  Object.assign(pen, { font: `11px ${FONT}`, textBaseline: "middle", textAlign: "center" });
  const ticks = frame.ruler(MARK_PIXELS).marks.filter(([tick]) => tick >= frame.first && tick <= frame.last);
  paintGround(pen, scene, frame, ticks);
  paintResources(pen, scene, frame);
  paintNow(pen, scene, frame, marks);
  paintLoads(pen, scene, frame, marks);
  paintDues(pen, scene, frame, marks);
  paintNames(pen, scene, frame);
  paintAxis(pen, scene, frame, ticks, marks);
}

function block(pen, colour, ...box) {
  pen.fillStyle = colour;
  pen.fillRect(...box);
}

function hatching(pen, { down, closed }) {
  const tile = new OffscreenCanvas(6, 6).getContext("2d");
  block(tile, closed, 0, 0, 6, 6);
  for (let step = 0; step < 6; step++) block(tile, down, step, 5 - step, 1, 1);
  return pen.createPattern(tile.canvas, "repeat");
}

function paintGround(pen, { ink, closed, downtime }, frame, ticks) {
  for (const each of frame.visible(closed)) block(pen, ink.closed, ...frame.box(each, 1));
  for (const [tick] of ticks) block(pen, ink.grid, Math.round(frame.x(tick)), 0, 1, frame.bottom);
  const hatched = hatching(pen, ink);
  for (const each of frame.visible(downtime)) block(pen, hatched, ...frame.box(each, 0.94));
}

function paintResources(pen, { ink, levels }, frame) {
  for (const level of frame.visible(levels)) {
    const [x, y, width, height] = frame.box(level);
    const gauge = (colour, amount) => block(pen, colour, x, y + height, width, (-height * amount) / level.most);
    gauge(ink.supply, level.supply);
    gauge(level.used > level.supply ? ink.trouble : ink.used, level.used);
  }
}

function paintNow(pen, { ink, now }, frame, { frozenUntil }) {
  if (now === null) return;
  const x = Math.round(frame.x(now));
  if (frozenUntil > now) {
    block(pen, `${ink.frozen}22`, x, 0, frame.x(frozenUntil) - x, frame.bottom);
    block(pen, ink.frozen, Math.round(frame.x(frozenUntil)), 0, 1, frame.bottom);
  }
  block(pen, ink.now, x - 1, 0, 2, frame.bottom);
}

function paintDues(pen, { ink, dues }, frame, { order }) {
  const isLate = (due) => due.orders.some(({ late }) => late);
  const shown = dues.filter(({ tick }) => tick >= frame.first && tick <= frame.last);
  for (const due of shown.sort((a, b) => isLate(a) - isLate(b))) {
    const [x, y] = [frame.x(due.tick), frame.y(due.row + 0.5)];
    if (due.orders.some(({ id }) => id === order)) block(pen, ink.picked, x - 0.75, 0, 1.5, frame.bottom);
    pen.fillStyle = isLate(due) ? ink.trouble : ink.text;
    pen.fill(new Path2D(`M${x},${y - 5}l5,5l-5,5l-5,-5z`));
  }
}

function paintNames(pen, { ink, rows, lanes }, frame) {
  block(pen, "#fff", 0, 0, frame.left, frame.height);
  Object.assign(pen, { font: `12px ${FONT}`, textAlign: "left" });
  rows.forEach(({ label, ruled }, row) => {
    block(pen, ruled ? ink.rule : `${ink.grid}88`, 0, frame.y(row), frame.width, 1);
    pen.fillStyle = row < lanes.length ? ink.text : ink.faint;
    pen.fillText(label, 10, frame.y(row + 0.5), frame.left - 14);
  });
  block(pen, ink.rule, 0, frame.y(rows.length), frame.width, 1);
}

function paintAxis(pen, { ink, now }, frame, ticks, { frozenUntil }) {
  const write = (text, x, y, fillStyle, weight) => {
    Object.assign(pen, { font: `${weight} 11px ${FONT}`, fillStyle });
    if (x + pen.measureText(text).width <= frame.width) pen.fillText(text, x, y);
  };
  const isRoomy = frame.x(frozenUntil) - frame.x(now) > FLAG_PIXELS.frozen;
  const flags = Object.entries(now === null ? {} : { now, ...(isRoomy && { frozen: frozenUntil }) })
    .filter(([, tick]) => tick >= frame.first && tick <= frame.last)
    .map(([name, tick]) => ({ name, from: frame.x(tick) + 1 - FLAG_PIXELS[name], to: frame.x(tick) + 1 }));
  block(pen, "#fff", 0, 0, frame.width, frame.top);
  block(pen, ink.rule, 0, frame.top, frame.width, 1);
  ticks.forEach(([tick, label, context], index) => {
    const x = Math.round(frame.x(tick));
    block(pen, ink.rule, x, frame.top - 16, 1, 16);
    if (!flags.some(({ from, to }) => x < to && x + pen.measureText(label).width > from))
      write(label, x + 4, frame.top - 9, ink.faint, 400);
    if (context !== ticks[index - 1]?.[2]) write(context, x + 4, 12, ink.text, 600);
  });
  for (const { name, from, to } of flags) {
    block(pen, ink[name], from, frame.top - 16, to - from, 16);
    write(name, from + 4, frame.top - 8, "#fff", 600);
  }
}
