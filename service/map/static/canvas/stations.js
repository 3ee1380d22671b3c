// Draws the stations: a sector as a wedge, any other as a triangle, and further carriers as bands.

import { INK, stroke } from "./pen.js";

const LEAST_NAMED_PX = 22; // of a sector
const MOST_LABELLED = 250;
const LABEL_CELL_PX = 12;

/** Size each station for the room that it has, and set the point where its users' lines end. */
export function layOutStations(picture, areaPx) {
  const { stations, layers } = picture;
  const inView = stations.filter((mark) => mark.isInView).length;
  const sizePx = Math.max(
    4,
    Math.min(30, 0.24 * Math.sqrt((areaPx * layers) / Math.max(inView, 1))),
  );
  picture.hasRoomForNames = sizePx >= LEAST_NAMED_PX;
  for (const mark of stations) {
    const firstPx = mark.isSector ? sizePx : Math.max(0.55 * sizePx, 3);
    const bandPx = (0.8 * firstPx) / Math.max(layers - 1, 2);
    mark.outerPx = firstPx + mark.layer * bandPx;
    mark.innerPx = mark.layer ? mark.outerPx - bandPx : 0;
    mark.labelPx = firstPx + (layers - 1) * bandPx;
    const middlePx = mark.layer ? mark.outerPx - bandPx / 2 : 0.62 * firstPx;
    mark.anchor = towards(mark, mark.isSector ? middlePx : 0);
  }
}

export function drawStations(pen, { stations }, selected) {
  for (const mark of stations) {
    if (!mark.isInView) continue;
    pen.beginPath();
    trace(pen, mark);
    pen.fillStyle = mark.colour;
    pen.fill();
    if (mark.outerPx > 6) stroke(pen, "#fff", 1, () => trace(pen, mark));
  }
  if (stations.includes(selected)) stroke(pen, INK, 2.5, () => trace(pen, selected));
}

/** One label for the carriers of a sector. One that would overlap another waits for a closer view. */
export function drawLabels(pen, { stations, hasRoomForNames }, fontFamily) {
  const marks = stations.filter((mark) => mark.isInView);
  if (marks.length > MOST_LABELLED) return;
  Object.assign(pen, {
    font: `600 11px ${fontFamily}`,
    textAlign: "center",
    textBaseline: "middle",
  });
  Object.assign(pen, { lineJoin: "round", strokeStyle: "#fffffff0", lineWidth: 3.5 });
  const taken = new Set();
  for (const sector of Map.groupBy(marks, (mark) =>
    [mark.x, mark.y, mark.facing].join(),
  ).values()) {
    const [first] = sector;
    const name = hasRoomForNames ? `${String(first.entry.id).slice(0, 20)}: ` : "";
    const label = name + sector.map(loadText).join(" + ");
    const halfWidthPx = pen.measureText(label).width / 2;
    const { x, y } = towards(
      first,
      first.labelPx + 9 + halfWidthPx * Math.abs(Math.cos(first.facing)),
    );
    const cells = cellsUnder(x, y, halfWidthPx);
    if (cells.some((cell) => taken.has(cell))) continue;
    for (const cell of cells) taken.add(cell);
    pen.fillStyle = sector.some((mark) => mark.load > mark.capacity) ? "#b23c00" : INK;
    pen.strokeText(label, x, y);
    pen.fillText(label, x, y);
  }
}

/** Whether a point is on a station's shape. */
export function covers(mark, point) {
  const [dx, dy] = [point.x - mark.x, point.y - mark.y];
  const distancePx = Math.hypot(dx, dy);
  if (distancePx > mark.outerPx || distancePx < mark.innerPx) return false;
  return !mark.isSector || Math.cos(Math.atan2(dy, dx) - mark.facing) >= Math.cos(mark.halfWidth);
}

function loadText({ load, capacity }) {
  return capacity === undefined
    ? `${load}`
    : `${load}/${capacity}${load > capacity ? " over" : ""}`;
}

function towards({ x, y, facing }, distancePx) {
  return { x: x + distancePx * Math.cos(facing), y: y + distancePx * Math.sin(facing) };
}

function trace(pen, { x, y, facing, halfWidth, isSector, innerPx, outerPx }) {
  if (isSector || innerPx) {
    const half = isSector ? halfWidth : Math.PI;
    pen.arc(x, y, outerPx, facing - half, facing + half);
    pen.arc(x, y, innerPx, facing + half, facing - half, true);
  } else {
    pen.moveTo(x, y - outerPx);
    for (const side of [1, -1]) pen.lineTo(x + side * 0.87 * outerPx, y + outerPx / 2);
  }
  pen.closePath();
}

function cellsUnder(x, y, halfWidthPx) {
  const cells = [];
  for (
    let column = Math.floor((x - halfWidthPx) / LABEL_CELL_PX);
    column * LABEL_CELL_PX < x + halfWidthPx;
    column++
  ) {
    for (const edge of [y - 4, y + 4]) cells.push(`${column},${Math.floor(edge / LABEL_CELL_PX)}`);
  }
  return cells;
}
