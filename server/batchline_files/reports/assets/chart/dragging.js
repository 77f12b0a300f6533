// The chart under a pointer: pointing, selecting, panning, zooming, and moving bars.

import { lift } from "./ghost.js";
import { roundStep, roundTime } from "./ruler.js";
import { isBar } from "./scene.js";
import { element } from "./text.js";

/**
 * @import { Frame } from "./frame.js"
 * @import { Bar } from "./scene.js"
 * @import { Viewport } from "./viewport.js"
 *
 * @typedef {{move(event: PointerEvent): void, drop?(event: PointerEvent): void, cancel?(): void}} Drag
 */

/** The type of what a page may drop on a bar. */
export const LOT_TYPE = "application/x-batchline-lot";
const SLIP_PIXELS = 4; // a click may move this far
const MAGNET_PIXELS = 6;
const GRAIN_PIXELS = 2;
const EDGE_PIXELS = 12;
const WHEEL_PIXELS = 400; // of scrolling, to zoom by a factor of e

/** @param {Viewport} viewport */
export function enablePointer(viewport) {
  const { canvas, handlers } = viewport;
  const listen = (type, listener) =>
    canvas.addEventListener(type, (event) => viewport.hasScene && listener(event), { passive: false });
  const barAt = (event) => {
    const subject = viewport.subjectAt(event);
    return isBar(subject) ? subject : null;
  };
  const target = (event) => handlers.onDrop && event.dataTransfer.types.includes(LOT_TYPE) && barAt(event);
  listen("pointerdown", (event) => event.button === 0 && pressed(viewport, event));
  listen("pointerleave", () => viewport.explain(null));
  listen("wheel", (event) => wheeled(viewport, event));
  listen("dragover", (event) => target(event) && event.preventDefault());
  listen("pointermove", (event) => {
    if (event.buttons) return;
    const subject = viewport.subjectAt(event);
    canvas.style.cursor = isBar(subject) ? "pointer" : "";
    viewport.explain(subject, { x: event.clientX, y: event.clientY });
  });
  listen("dblclick", (event) => {
    const bar = barAt(event);
    if (bar) handlers.onOpen?.(bar, event);
  });
  listen("drop", (event) => {
    const bar = target(event);
    if (!bar) return;
    event.preventDefault();
    handlers.onDrop?.(bar, event.dataTransfer);
  });
}

/** @type {(viewport: Viewport, event: WheelEvent) => void} */
function wheeled(viewport, event) {
  const { left, width, timePerPixel } = viewport.frame();
  const sideways = event.deltaX || (event.shiftKey ? event.deltaY : 0);
  viewport.explain(null);
  if (event.ctrlKey || event.metaKey) {
    viewport.zoom(Math.exp(event.deltaY / WHEEL_PIXELS), (viewport.pointAt(event).x - left) / (width - left));
  } else if (event.shiftKey || Math.abs(sideways) > Math.abs(event.deltaY)) viewport.pan(sideways * timePerPixel);
  else return;
  event.preventDefault();
}

/**
 * A press is a click until the pointer has moved, and then a drag. Escape gives the drag up.
 * @type {(viewport: Viewport, press: PointerEvent) => void}
 */
function pressed(viewport, press) {
  const { canvas, handlers } = viewport;
  const subject = viewport.subjectAt(press);
  const listening = new AbortController();
  const options = { signal: listening.signal };
  /** @type {Drag | undefined} */
  let drag;
  const begin = () => {
    if (press.shiftKey) return zooming(viewport, press);
    if (!isBar(subject) || !handlers.onMove) return panning(viewport, press);
    handlers.onSelect?.(subject, press);
    return moving(viewport, press, subject) ?? panning(viewport, press);
  };
  const move = (event) => {
    if (Math.hypot(event.clientX - press.clientX, event.clientY - press.clientY) > SLIP_PIXELS) drag ??= begin();
    drag?.move(event);
  };
  const finish = (event) => {
    listening.abort();
    if (drag) drag.drop?.(event);
    else if (!subject || isBar(subject) || "orders" in subject) handlers.onSelect?.(subject, event);
    else handlers.onSelect?.(null, event);
  };
  const cancel = () => {
    listening.abort();
    drag?.cancel?.();
  };
  viewport.explain(null);
  canvas.setPointerCapture(press.pointerId);
  canvas.addEventListener("pointermove", move, options);
  canvas.addEventListener("pointerup", finish, options);
  canvas.addEventListener("pointercancel", cancel, options);
  addEventListener("keydown", ({ key }) => key === "Escape" && cancel(), options);
}

/** @type {(viewport: Viewport, press: PointerEvent) => Drag} */
function panning(viewport, press) {
  const { first, last, timePerPixel } = viewport.frame();
  return {
    move({ clientX }) {
      const shift = (press.clientX - clientX) * timePerPixel;
      viewport.setView(first + shift, last + shift);
    },
  };
}

/** @type {(viewport: Viewport, press: PointerEvent) => Drag} */
function zooming(viewport, press) {
  const band = viewport.element.appendChild(element("div", [], "ghost"));
  const { top, height } = viewport.canvas.getBoundingClientRect();
  return {
    move({ clientX }) {
      const [left, width] = [Math.min(clientX, press.clientX), Math.abs(clientX - press.clientX)];
      Object.assign(band.style, { translate: `${left}px ${top}px`, width: `${width}px`, height: `${height}px` });
    },
    drop(event) {
      band.remove();
      const times = [press, event].map((each) => viewport.frame().timeAt(viewport.pointAt(each).x));
      viewport.setView(Math.min(...times), Math.max(...times));
    },
    cancel: () => band.remove(),
  };
}

/** @type {(viewport: Viewport, press: PointerEvent, bar: Bar) => Drag | null} */
function moving(viewport, press, bar) {
  const ghost = lift(viewport, bar);
  if (!ghost) return null;
  const heldAt = viewport.frame().timeAt(viewport.pointAt(press).x) - bar.start;
  return {
    move(event) {
      const point = viewport.pointAt(event);
      scrollAtEdges(viewport, point);
      const frame = viewport.frame();
      const row = frame.rowAt(point.y);
      ghost.moveTo(row, snapped(frame, bar, row, frame.timeAt(point.x) - heldAt));
    },
    drop: () => ghost.drop(),
    cancel: () => ghost.cancel(),
  };
}

/** @type {(viewport: Viewport, point: {x: number, y: number}) => void} */
function scrollAtEdges(viewport, { x, y }) {
  const frame = viewport.frame();
  const push = (at, low, high) => (at < low ? -EDGE_PIXELS : at > high ? EDGE_PIXELS : 0);
  const sideways = push(x, frame.left, frame.width - EDGE_PIXELS);
  if (sideways) viewport.pan(sideways * frame.timePerPixel);
  viewport.element.scrollTop += push(y, frame.top, frame.height - EDGE_PIXELS);
}

/**
 * Clings to the bar's own time and to its neighbours. Whether it fits there is the service's to say.
 * @type {(frame: Frame, bar: Bar, row: number, start: number) => number}
 */
function snapped({ scene: { bars, clock }, timePerPixel }, bar, row, start) {
  const onTick = (time, round) => clock.timeOf(round(clock.tickOf(time)));
  const beside = bars
    .filter((other) => other.row === row && other.key !== bar.key)
    .flatMap((other) => [
      onTick(other.end + bar.setup, Math.ceil),
      onTick(other.start - other.setup - (bar.end - bar.start), Math.floor),
    ]);
  const isNear = (time) => Math.abs(time - start) <= MAGNET_PIXELS * timePerPixel;
  return [bar.start, ...beside].find(isNear) ?? roundTime(clock, start, roundStep(clock, GRAIN_PIXELS * timePerPixel));
}
