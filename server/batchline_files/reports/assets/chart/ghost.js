// A bar on its way to another place. It floats over the canvas, which need not be repainted.

import { colourOf } from "./paint-bars.js";
import { element } from "./text.js";

/**
 * @import { Bar } from "./scene.js"
 * @import { Viewport } from "./viewport.js"
 */

export class Ghost {
  #label = element("span");
  #element = element("div", this.#label, "ghost");

  /**
   * @param {Viewport} viewport
   * @param {Bar} bar
   */
  constructor(viewport, bar) {
    this.viewport = viewport;
    this.bar = bar;
    this.row = bar.row;
    this.machine = bar.machine;
    this.start = bar.start;
    this.#element.style.background = `color-mix(in srgb, ${colourOf(viewport.scene, bar)} 75%, transparent)`;
    viewport.element.append(this.#element);
  }

  get place() {
    return { row: this.row, start: this.start, end: this.start + this.bar.end - this.bar.start };
  }

  get text() {
    return `${this.machine}, ${this.viewport.scene.clock.text(this.start)}`;
  }

  /** It stays on the machines' rows, and out of the past. */
  moveTo(row, start) {
    const { lanes, clock, now } = this.viewport.scene;
    this.row = Math.min(Math.max(row, 0), lanes.length - 1);
    this.machine = lanes[this.row].machine;
    this.start = Math.max(start, now === null ? start : clock.timeOf(Math.ceil(clock.tickOf(now))));
    const [x, y, width, height] = this.viewport.frame().box(this.place);
    const { left, top } = this.viewport.canvas.getBoundingClientRect();
    const style = { translate: `${left + x}px ${top + y}px`, width: `${width}px`, height: `${height}px` };
    Object.assign(this.#element.style, style);
    this.#label.textContent = this.text;
  }

  cancel() {
    this.#element.remove();
  }

  drop() {
    if (!this.#element.isConnected) return;
    this.cancel();
    const { bar, machine, start, viewport } = this;
    if (machine === bar.machine && start === bar.start) return;
    viewport.speak(`Dropped at ${this.text}`);
    viewport.handlers.onMove?.(bar, { machine, start });
  }
}

/**
 * Picks a bar up, if the page lets it be moved.
 * @type {(viewport: Viewport, bar: Bar) => Ghost | null}
 */
export function lift(viewport, bar) {
  const { onMove, canMove = () => !bar.fixed, onStuck } = viewport.handlers;
  if (onMove && canMove(bar)) return new Ghost(viewport, bar);
  onStuck?.(bar);
  return null;
}
