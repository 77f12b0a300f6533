// A scene on a canvas that scrolls, pans and zooms. It knows nothing of editing.

import { showTooltip } from "/chart/tooltip.js";
import { byId, fill, h } from "../dom.js";
import { Frame } from "./frame.js";
import { paint } from "./paint.js";

const OPENING_LOADS = 9; // a machine

export class Timeline {
  scene = null;
  marks = {}; // what `paint` draws over the scene
  view = null; // the first and last tick shown
  onView = () => {};
  #waiting = false;

  constructor(element, label) {
    this.canvas = h("canvas", { tabIndex: 0, role: "application", ariaLabel: label });
    this.element = element;
    this.sheet = h("div", this.canvas);
    element.classList.add("timeline");
    fill(element, this.sheet);
    element.addEventListener("scroll", () => this.redraw());
    new ResizeObserver(() => this.redraw()).observe(element);
    this.canvas.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    this.canvas.addEventListener("pointerdown", (event) => this.#press(event));
    this.canvas.addEventListener("pointermove", (event) => event.buttons || this.#hover(event));
    this.canvas.addEventListener("pointerleave", hideTooltip);
  }

  show(scene, marks = {}) {
    const moved = scene !== this.scene && scene?.span.join() !== this.scene?.span.join();
    const wasWhole = this.view && this.scene && this.view.join() === this.scene.span.join();
    Object.assign(this, { scene, marks });
    if (!scene) this.view = null;
    else if (moved) this.#fit(...(wasWhole || !this.view ? openingView(scene) : this.view));
    this.redraw();
  }

  // Shows the ticks from `first` to `last`, moved and cut to lie within the plan.
  setView(first, last) {
    this.#fit(first, last);
    this.redraw();
    this.onView(this.view);
  }

  #fit(first, last) {
    const [least, most] = this.scene.span;
    const length = Math.max(last - first, 2 * this.scene.rulers[0].step);
    const start = Math.min(Math.max(first, least), most - length);
    this.view = length >= most - least ? [least, most] : [start, start + length];
  }

  // `around` is the share of the width that stays in place.
  zoom(factor, around = 0.5) {
    const [first, last] = this.view;
    const pivot = first + around * (last - first);
    this.setView(pivot - (pivot - first) * factor, pivot + (last - pivot) * factor);
  }

  pan(ticks) {
    this.setView(this.view[0] + ticks, this.view[1] + ticks);
  }

  // Scrolls and pans no further than it must.
  reveal({ row, start, end }) {
    const [first, last] = this.view;
    if (start < first || end > last) this.pan((start + end - first - last) / 2);
    const frame = this.frame();
    this.element.scrollTop += Math.min(0, frame.y(row) - frame.top) + Math.max(0, frame.y(row + 1) - frame.height);
  }

  frame() {
    return new Frame(this.scene, this.view, this.element);
  }

  pointAt({ clientX, clientY }) {
    const box = this.canvas.getBoundingClientRect();
    return { x: clientX - box.left, y: clientY - box.top };
  }

  subjectAt(event) {
    return this.frame().subjectAt(this.pointAt(event), this.marks.selected);
  }

  redraw() {
    if (this.#waiting) return;
    this.#waiting = true;
    requestAnimationFrame(() => {
      this.#waiting = false;
      if (!this.scene || !this.element.clientWidth) return;
      const frame = this.frame();
      this.sheet.style.height = `${frame.fullHeight}px`;
      paint(this.canvas, this.scene, frame, this.marks);
    });
  }

  #wheel(event) {
    const frame = this.frame();
    const sideways = event.deltaX || (event.shiftKey ? event.deltaY : 0);
    hideTooltip();
    if (event.ctrlKey || event.metaKey) {
      this.zoom(Math.exp(event.deltaY / 400), (this.pointAt(event).x - frame.left) / (frame.width - frame.left));
    } else if (event.shiftKey || Math.abs(sideways) > Math.abs(event.deltaY)) this.pan(sideways * frame.ticksPerPixel);
    else return;
    event.preventDefault();
  }

  // A listener in the capturing phase may take the press for itself.
  #press(event) {
    hideTooltip();
    if (event.button !== 0) return;
    const [view, { ticksPerPixel }] = [this.view, this.frame()];
    follow(this.canvas, event, ({ clientX }) =>
      this.setView(...view.map((tick) => tick - (clientX - event.clientX) * ticksPerPixel)),
    );
  }

  #hover(event) {
    const subject = this.scene && this.subjectAt(event);
    this.canvas.style.cursor = subject?.lots ? "pointer" : "";
    if (subject) showTooltip(byId("tooltip"), this.scene, subject, event);
    else hideTooltip();
  }
}

export function hideTooltip() {
  byId("tooltip").hidden = true;
}

// Follows a pressed pointer until it is lifted. `onEnd` hears whether it was, or was lost.
export function follow(target, press, onMove, onEnd = () => {}) {
  const listening = new AbortController();
  const options = { signal: listening.signal };
  const end = (event) => {
    listening.abort();
    onEnd(event.type === "pointerup");
  };
  target.setPointerCapture(press.pointerId);
  target.addEventListener("pointermove", onMove, options);
  target.addEventListener("pointerup", end, options);
  target.addEventListener("pointercancel", end, options);
}

// A large plan opens on the days ahead, where its loads are wide enough to read.
function openingView({ bars, lanes, span, now }) {
  const most = OPENING_LOADS * Math.max(lanes.length, 4);
  const starts = bars
    .map(({ start }) => start)
    .filter((start) => start >= (now ?? -Infinity))
    .sort((a, b) => a - b);
  if (starts.length <= most) return span;
  const first = Math.max(span[0], now ?? starts[0]);
  const length = starts[most] - starts[0];
  const from = starts[0] - first > length / 2 ? starts[0] : first;
  return [from - length / 20, starts[most]];
}
