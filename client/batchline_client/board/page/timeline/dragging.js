// Selects and moves loads with the pointer, and takes an order that is dropped on a load.

import { store, tryTo, update } from "../store.js";
import { canMove, explainStuck, Ghost, rounded } from "./ghost.js";
import { follow, hideTooltip } from "./timeline.js";

export const LOT_TYPE = "application/x-batchline-lot";
const SLIP_PIXELS = 4; // a click may move this far
const MAGNET_PIXELS = 6;
const EDGE_PIXELS = 12;

export function enableDragging(timeline) {
  const { canvas, element } = timeline;
  element.addEventListener(
    "pointerdown",
    (press) => press.target === canvas && press.button === 0 && pressed(timeline, press),
    true,
  );
  const target = (event) => event.dataTransfer.types.includes(LOT_TYPE) && timeline.subjectAt(event);
  canvas.addEventListener("dragover", (event) => target(event)?.lots && event.preventDefault());
  canvas.addEventListener("drop", (event) => {
    if (target(event)?.lots)
      tryTo("move-lot", { ...JSON.parse(event.dataTransfer.getData(LOT_TYPE)), to: target(event).index });
  });
}

function pressed(timeline, press) {
  const load = timeline.subjectAt(press);
  const slipped = (event) => Math.hypot(event.clientX - press.clientX, event.clientY - press.clientY) > SLIP_PIXELS;
  let dragged = false;
  if (!load?.lots) {
    const clicked = () => dragged || update({ selected: null, order: load?.orders?.[0].id ?? null });
    return follow(timeline.canvas, press, (event) => (dragged ||= slipped(event)), clicked);
  }
  press.stopPropagation();
  hideTooltip();
  const grip = timeline.frame().tickAt(timeline.pointAt(press).x) - load.start;
  update({ selected: load.index });
  let ghost;
  const escape = ({ key }) => key === "Escape" && ghost?.cancel();
  const move = (event) => {
    if (!dragged && slipped(event)) {
      dragged = true;
      if (canMove(load)) ghost = new Ghost(timeline, load);
      else explainStuck();
    }
    if (!ghost) return;
    const point = timeline.pointAt(event);
    scrollAtEdges(timeline, point);
    const frame = timeline.frame();
    const lane = frame.rowAt(point.y);
    ghost.moveTo(lane, snapped(frame, load, lane, frame.tickAt(point.x) - grip));
  };
  addEventListener("keydown", escape);
  follow(timeline.canvas, press, move, (lifted) => {
    removeEventListener("keydown", escape);
    if (lifted) ghost?.drop();
    else ghost?.cancel();
  });
}

function scrollAtEdges(timeline, { x, y }) {
  const frame = timeline.frame();
  const push = (at, low, high) => (at < low ? -EDGE_PIXELS : at > high ? EDGE_PIXELS : 0);
  const sideways = push(x, frame.left, frame.width - EDGE_PIXELS);
  if (sideways) timeline.pan(sideways * frame.ticksPerPixel);
  timeline.element.scrollTop += push(y, frame.top, frame.height - EDGE_PIXELS);
}

// Clings to the load's own time and to its neighbours. Whether it fits there is the service's to say.
function snapped(frame, load, lane, start) {
  const others = store.scene.bars.filter((other) => other.lane === lane && other.index !== load.index);
  const beside = others.flatMap((other) => [
    other.end + load.setup,
    other.start - other.setup - (load.end - load.start),
  ]);
  const near = (tick) => Math.abs(tick - start) <= MAGNET_PIXELS * frame.ticksPerPixel;
  return [load.start, ...beside].find(near) ?? rounded(frame, start, 2);
}
