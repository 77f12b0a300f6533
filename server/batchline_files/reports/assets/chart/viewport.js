// A scene on a canvas that scrolls, pans and zooms. It takes no input of its own.

import { DAY } from "./clock.js";
import { describe } from "./describe.js";
import { Frame } from "./frame.js";
import { paint } from "./paint.js";
import { dueOf, extent, holds } from "./scene.js";
import { element } from "./text.js";

/**
 * @import { Marks } from "./paint.js"
 * @import { Bar, Due, Place, Scene, Subject } from "./scene.js"
 *
 * @typedef {object} Handlers
 * @property {string} [label] The chart's name for screen readers.
 * @property {(subject: Bar | Due | null, event: Event) => unknown} [onSelect] The page marks it by calling `show`.
 * @property {(bar: Bar, event: Event) => unknown} [onOpen] Enter, or a double click.
 * @property {(bar: Bar) => boolean} [canMove] By default, any bar that is not fixed can.
 * @property {(bar: Bar) => unknown} [onStuck] Someone tried to move a bar that cannot be moved.
 * @property {(bar: Bar, to: {machine: string, start: number}) => unknown} [onMove]
 * @property {(bar: Bar) => unknown} [onPin]
 * @property {(bar: Bar, dropped: DataTransfer) => unknown} [onDrop]
 * @property {(time: number) => unknown} [onEarlier] Asks for a scene since this time. It may return a promise.
 * @property {(view: number[]) => unknown} [onView]
 */

const OPENING_BARS = 9; // a machine
const LEAST_TICKS = 4; // in view
const LONGEST_PAST = 3650 * DAY;
const TOOLTIP_GAP = 14;

export class Viewport {
  /** @type {Marks} */
  marks = {};
  /** The first and the last time shown. */
  view = [0, 1];
  canvas = element("canvas");
  /** @type {Scene | null} */
  #scene = null;
  #sheet = element("div", this.canvas, "sheet");
  #tooltip = Object.assign(element("div", [], "tooltip"), { role: "tooltip", hidden: true });
  #spoken = Object.assign(element("div", [], "spoken"), { ariaLive: "polite" });
  #isPaintDue = false;
  #isFetching = false;

  /**
   * @param {HTMLElement} container It needs a height, and scrolls if the rows do not fit.
   * @param {Handlers} handlers
   */
  constructor(container, handlers = {}) {
    this.element = container;
    this.handlers = handlers;
    Object.assign(this.canvas, { tabIndex: 0, role: "application", ariaLabel: handlers.label ?? "The plan" });
    container.classList.add("timeline");
    container.replaceChildren(this.#sheet, this.#tooltip, this.#spoken);
    container.addEventListener("scroll", () => this.#repaint());
    new ResizeObserver(() => this.#repaint()).observe(container);
  }

  get hasScene() {
    return this.#scene !== null;
  }

  /** It may be read only while there is one. */
  get scene() {
    return /** @type {Scene} */ (this.#scene);
  }

  get selected() {
    return this.#scene?.barOf.get(this.marks.selected ?? "");
  }

  /**
   * Keeps the view, unless the scene is the first with bars, or lies wholly outside it.
   * @param {Scene | null} scene
   * @param {Marks} marks
   */
  show(scene, marks = {}) {
    const before = this.#scene;
    this.#scene = scene;
    this.marks = marks;
    this.#sheet.hidden = !scene;
    if (scene && scene !== before) {
      const isOutside = this.view[0] >= scene.span[1] || (scene.since === null && this.view[1] <= scene.span[0]);
      if (!before || (!before.bars.length && scene.bars.length) || isOutside) this.view = openingView(scene);
    }
    this.#repaint();
  }

  /** Shows the time from `first` to `last`, moved and cut to lie within the scene and the past that can be fetched. */
  setView(first, last) {
    if (!this.#scene) return;
    const { span, clock, since } = this.#scene;
    const length = Math.max(last - first, LEAST_TICKS * clock.unit);
    const hasMore = since !== null && this.handlers.onEarlier;
    const [least, most] = [hasMore ? Math.min(span[0], span[1] - LONGEST_PAST) : span[0], span[1]];
    const start = Math.min(Math.max(first, least), most - length);
    this.view = length >= most - least ? [least, most] : [start, start + length];
    this.explain(null);
    this.#repaint();
    this.handlers.onView?.(this.view);
    this.#fetchEarlier();
  }

  /** `around` is the share of the width that stays in place. */
  zoom(factor, around = 0.5) {
    const [first, last] = this.view;
    const pivot = first + around * (last - first);
    this.setView(pivot - (pivot - first) * factor, pivot + (last - pivot) * factor);
  }

  pan(length) {
    this.setView(this.view[0] + length, this.view[1] + length);
  }

  /**
   * Scrolls and pans, if the place is not in view.
   * @param {Place} place
   */
  reveal({ row, start, end }) {
    const [first, last] = this.view;
    if (start < first || end > last) this.pan((start + end - first - last) / 2);
    const frame = this.frame();
    this.element.scrollTop += Math.min(0, frame.y(row) - frame.top) + Math.max(0, frame.y(row + 1) - frame.height);
  }

  /** Zooms to an order's bars and its due date. */
  revealOrder(id) {
    const own = this.#scene?.bars.filter((bar) => holds(bar, id));
    if (!own?.length) return;
    const [start, end] = extent(own);
    const due = dueOf(this.scene.panels[0], id)?.time ?? end;
    const [first, last] = [Math.min(start, due), Math.min(Math.max(end, due), this.scene.span[1])];
    this.setView(first - (last - first) / 10, last + (last - first) / 10);
    this.reveal(own[0]);
  }

  frame() {
    return new Frame(this.scene, this.view, this.element);
  }

  /** Where an event is on the canvas. */
  pointAt({ clientX, clientY }) {
    const { left, top } = this.canvas.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  }

  /**
   * Where the middle of a place is in the window.
   * @param {Place} place
   */
  pointOf(place) {
    const [x, y, width, height] = this.frame().box(place);
    const { left, top } = this.canvas.getBoundingClientRect();
    return { x: left + x + width / 2, y: top + y + height / 2 };
  }

  subjectAt(event) {
    return this.frame().subjectAt(this.pointAt(event), this.selected);
  }

  /**
   * Shows the tooltip beside a point of the window, or hides it.
   * @param {Subject | null} subject
   */
  explain(subject, { x, y } = { x: 0, y: 0 }) {
    const tooltip = this.#tooltip;
    tooltip.hidden = !subject;
    if (!subject) return;
    tooltip.replaceChildren(...describe(this.scene, subject));
    Object.assign(tooltip.style, { left: 0, top: 0 });
    const beside = (at, size, room) =>
      `${Math.max(0, at + size + 2 * TOOLTIP_GAP < room ? at + TOOLTIP_GAP : at - size - TOOLTIP_GAP)}px`;
    const { offsetWidth, offsetHeight } = tooltip;
    Object.assign(tooltip.style, {
      left: beside(x, offsetWidth, innerWidth),
      top: beside(y, offsetHeight, innerHeight),
    });
  }

  /** Tells a screen reader. */
  speak(text) {
    this.#spoken.textContent = text;
  }

  /** Asks for a view's length more, once the view is within half a length of what is fetched. */
  async #fetchEarlier() {
    const [since, [first, last]] = [this.#scene?.since ?? null, this.view];
    if (this.#isFetching || since === null || first - (last - first) / 2 >= since) return;
    this.#isFetching = true;
    try {
      await this.handlers.onEarlier?.(Math.floor(first - (last - first)));
    } finally {
      this.#isFetching = false;
    }
    // The view may have gone on meanwhile. A fetch that brought nothing is not repeated.
    if (this.#scene?.since !== since) this.#fetchEarlier();
  }

  #repaint() {
    if (this.#isPaintDue) return;
    this.#isPaintDue = true;
    requestAnimationFrame(() => {
      this.#isPaintDue = false;
      if (!this.#scene || !this.element.clientWidth || !this.element.clientHeight) return;
      const frame = this.frame();
      this.#sheet.style.height = `${frame.fullHeight}px`;
      Object.assign(this.canvas.style, { width: `${frame.width}px`, height: `${frame.height}px` });
      paint(this.canvas, frame, this.marks);
    });
  }
}

/**
 * A large plan opens on the days ahead, where its bars are wide enough to read. A little of the past shows too.
 * @param {Scene} scene
 */
function openingView({ bars, lanes, span, now }) {
  const most = OPENING_BARS * Math.max(lanes.length, 4);
  const starts = bars.flatMap(({ start }) => (start >= (now ?? -Infinity) ? [start] : [])).sort((a, b) => a - b);
  const last = starts[most] > starts[0] ? starts[most] : span[1];
  const isFarOff = now === null || (last !== span[1] && starts[0] - now > last - starts[0]);
  const first = isFarOff ? (starts[0] ?? span[0]) : now;
  const past = starts.length ? (last - first) / 6 : Math.max(DAY, last - first);
  return first < last ? [Math.max(span[0], first - past), last] : span;
}
