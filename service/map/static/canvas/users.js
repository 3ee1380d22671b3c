// Draws the users, with less detail the more of them are in view.

import { INK, circle, line, stroke } from "./pen.js";

/** Above this, users are squares and have no lines to their stations. Both are much quicker. */
export const MOST_IN_DETAIL = 1200;

export function drawLinks(pen, { usersByColour }, usersInView) {
  if (usersInView > MOST_IN_DETAIL) return;
  pen.globalAlpha = 0.3;
  for (const [colour, marks] of usersByColour) {
    for (const mark of marks) {
      if (mark.isInView && mark.station)
        stroke(pen, colour, 1, () => line(pen, mark, mark.station.anchor));
    }
  }
  pen.globalAlpha = 1;
}

export function drawUsers(pen, { usersByColour, unserved, differences }, usersInView, areaPx) {
  const radius = Math.max(1.5, Math.min(4.5, Math.round(Math.sqrt(areaPx / usersInView) / 5) / 2));
  const drawMark = usersInView > MOST_IN_DETAIL ? drawSquare : drawDot;
  for (const [colour, marks] of usersByColour) {
    pen.fillStyle = colour;
    for (const mark of marks) if (mark.isInView) drawMark(pen, mark, radius);
  }
  for (const mark of unserved) if (mark.isInView) drawCross(pen, mark, radius);
  for (const [user, better] of differences) {
    stroke(pen, INK, 1.5, () => circle(pen, user, radius + 4));
    pen.setLineDash([5, 4]);
    if (better) stroke(pen, INK, 1.2, () => line(pen, user, better.anchor));
    pen.setLineDash([]);
  }
}

function drawDot(pen, mark, radius) {
  pen.beginPath();
  circle(pen, mark, radius);
  pen.fill();
}

function drawSquare(pen, { x, y }, radius) {
  pen.fillRect(Math.round(x - radius), Math.round(y - radius), 2 * radius, 2 * radius);
}

function drawCross(pen, { x, y }, radius) {
  stroke(pen, "#c4161c", radius > 2 ? 1.8 : 1, () => {
    line(pen, { x: x - radius, y: y - radius }, { x: x + radius, y: y + radius });
    line(pen, { x: x - radius, y: y + radius }, { x: x + radius, y: y - radius });
  });
}
