// A load on its way to another place. It floats over the canvas, which need not be repainted.

import { fill, h, speak, toast } from "../dom.js";
import { isEditable, moveLoad, store } from "../store.js";

export const canMove = (load) => isEditable() && !load.fixed;

export function explainStuck() {
  if (isEditable()) toast(["This load is fixed: it is done, running, or fixed in the plant's file."]);
  else toast([store.state.task ? "Wait for the solver, or stop it." : "Accept or discard the new plan first."]);
}

export class Ghost {
  constructor(timeline, load) {
    Object.assign(this, { timeline, load, lane: load.lane, start: load.start });
    this.label = h("span");
    this.element = h("div.ghost", this.label);
    this.element.style.background = `${load.colour}bb`;
    document.body.append(this.element);
  }

  get place() {
    return { row: this.lane, start: this.start, end: this.start + this.load.end - this.load.start };
  }

  get text() {
    return `${this.timeline.scene.lanes[this.lane].machine}, ${store.clock.text(this.start)}`;
  }

  moveTo(lane, start) {
    const { timeline, element } = this;
    this.lane = Math.min(Math.max(lane, 0), timeline.scene.lanes.length - 1);
    this.start = Math.round(start);
    const [x, y, width, height] = timeline.frame().box(this.place);
    const { left, top } = timeline.canvas.getBoundingClientRect();
    Object.assign(element.style, {
      translate: `${left + x}px ${top + y}px`,
      width: `${width}px`,
      height: `${height}px`,
    });
    fill(this.label, this.text);
  }

  cancel() {
    this.element.remove();
    this.gone = true;
  }

  drop() {
    if (this.gone) return;
    this.cancel();
    const { load } = this;
    if (this.lane === load.lane && this.start === load.start) return;
    speak(`Moved to ${this.text}`);
    moveLoad(load, this.lane, this.start);
  }
}

// The mark of a fine ruler that is nearest to the tick, so that loads start at round times.
export function rounded(frame, tick, pixels) {
  const { step, marks } = frame.ruler(pixels);
  const [anchor] = marks.findLast(([mark]) => mark <= tick) ?? marks[0] ?? [0];
  const fine = store.clock.ticks(5);
  const grain = store.clock.dated && step > fine && fine / frame.ticksPerPixel >= pixels ? fine : step;
  return anchor + Math.round((tick - anchor) / grain) * grain;
}
