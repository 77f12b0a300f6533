// The Gantt chart of the report and of the board. It changes nothing itself: it tells its page what was asked.

import { enablePointer } from "./dragging.js";
import { enableKeys } from "./keys.js";
import { Viewport } from "./viewport.js";

export { KEYS } from "./keys.js";

export class Timeline extends Viewport {
  /**
   * @param {HTMLElement} container
   * @param {import("./viewport.js").Handlers} [handlers]
   */
  constructor(container, handlers) {
    super(container, handlers);
    enablePointer(this);
    enableKeys(this);
  }
}
