// Paths on a canvas. A point is anything with x and y in pixels.

export const INK = "#1c2430";

export function stroke(pen, colour, widthPx, trace) {
  pen.beginPath();
  trace();
  Object.assign(pen, { strokeStyle: colour, lineWidth: widthPx });
  pen.stroke();
}

export function line(pen, from, to) {
  pen.moveTo(from.x, from.y);
  pen.lineTo(to.x, to.y);
}

export function circle(pen, { x, y }, radius) {
  pen.moveTo(x + radius, y);
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}
