// Plain shapes on a canvas.

/**
 * @typedef {CanvasRenderingContext2D | OffscreenCanvasRenderingContext2D} Pen
 * @typedef {[x: number, y: number, width: number, height: number]} Box
 */

export const font = (pixels, weight = 400) =>
  `${weight} ${pixels}px system-ui, "Segoe UI", Helvetica, Arial, sans-serif`;

/** @type {(pen: Pen, colour: string | CanvasPattern, box: Box, opacity?: number) => void} */
export function block(pen, colour, box, opacity = 1) {
  const before = pen.globalAlpha;
  pen.globalAlpha = before * opacity;
  pen.fillStyle = colour;
  pen.fillRect(...box);
  pen.globalAlpha = before;
}

/** @type {(pen: Pen, colour: string, box: Box, width: number, dashes?: number[]) => void} */
export function outline(pen, colour, box, width, dashes) {
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  if (dashes) pen.setLineDash(dashes);
  pen.strokeRect(...box);
  if (dashes) pen.setLineDash([]);
}

/** @type {(pen: Pen, colour: string, path: string) => void} */
export function shape(pen, colour, path) {
  pen.fillStyle = colour;
  pen.fill(new Path2D(path));
}

/** @type {(pen: Pen, colour: string, path: string) => void} */
export function line(pen, colour, path) {
  pen.strokeStyle = colour;
  pen.lineWidth = 1.5;
  pen.stroke(new Path2D(path));
}
