// The canvas: what is in view, what is under the pointer, and when to draw.

import { INK, circle, stroke } from "./pen.js";
import { pictureOf } from "./picture.js";
import { covers, drawLabels, drawStations, layOutStations } from "./stations.js";
import { MOST_IN_DETAIL, drawLinks, drawUsers } from "./users.js";

const GRAB_PX = 10;
const MARGIN_PX = 40;

export class View {
  centreM = [0, 0];
  pxPerM = 1;
  #picture = null;
  #usersInView = 0;
  #isScheduled = false;
  #isFitted = false;

  /** `onScale(pxPerM)` is called with every frame. */
  constructor(canvas, state, onScale) {
    Object.assign(this, { canvas, state, onScale });
    this.fontFamily = getComputedStyle(canvas).fontFamily;
    new ResizeObserver(() => (this.#isFitted ? this.fit() : this.#measure())).observe(canvas);
  }

  /** Whether users lie so close that there is no empty map to take hold of. */
  get isDense() {
    return this.#usersInView > MOST_IN_DETAIL;
  }

  toMetres({ x, y }) {
    return [
      this.centreM[0] + (x - this.width / 2) / this.pxPerM,
      this.centreM[1] - (y - this.height / 2) / this.pxPerM,
    ];
  }

  fit() {
    this.#measure();
    const { network } = this.state;
    if (!network.isDrawable) return;
    const [west, south, east, north] = network.plane.bounds([
      ...network.stations,
      ...network.users,
    ]);
    this.lookAt([(west + east) / 2, (south + north) / 2]);
    this.pxPerM =
      0.9 *
      Math.min(this.width / Math.max(east - west, 100), this.height / Math.max(north - south, 100));
    this.#isFitted = true;
  }

  lookAt(centreM) {
    this.centreM = centreM;
    this.#isFitted = false;
    this.#schedule();
  }

  /** Zoom, and keep the same place under `point`. */
  zoom(factor, point = { x: this.width / 2, y: this.height / 2 }) {
    const heldM = this.toMetres(point);
    this.pxPerM = Math.max(1e-6, Math.min(50, this.pxPerM * factor));
    this.hold(heldM, point);
  }

  /** Pan, so that `placeM` comes under `point`. */
  hold(placeM, point) {
    const nowM = this.toMetres(point);
    this.lookAt(this.centreM.map((value, axis) => value + placeM[axis] - nowM[axis]));
  }

  reveal(entry) {
    const placeM = this.state.network.plane.metres(entry);
    const isOutside = (sizePx, axis) =>
      Math.abs(placeM[axis] - this.centreM[axis]) * this.pxPerM > sizePx / 2;
    if ([this.width, this.height].some(isOutside)) this.lookAt(placeM);
  }

  /** The user right under a point, else the station there, else whichever is nearest within reach. */
  entryAt(point) {
    const { stations, users } = this.#project();
    let [found, reachPx] = [null, GRAB_PX];
    const consider = (mark, { x, y }) => {
      const distancePx =
        Math.abs(x - point.x) > reachPx ? Infinity : Math.hypot(x - point.x, y - point.y);
      if (distancePx < reachPx) [found, reachPx] = [mark, distancePx];
    };
    for (const mark of stations) consider(mark, mark.anchor);
    for (const mark of users) consider(mark, mark);
    const covering = reachPx > GRAB_PX / 2 ? stations.find((mark) => covers(mark, point)) : null;
    return (covering ?? found)?.entry ?? null;
  }

  /** After a change to the state. */
  update() {
    this.#picture = null;
    this.#schedule();
  }

  /** After a change to these entries' positions, and to nothing else. */
  follow(entries) {
    for (const entry of entries) {
      const mark = this.#picture?.markOf.get(entry);
      if (mark) [mark.eastM, mark.northM] = this.state.network.plane.metres(entry);
    }
    this.#schedule();
  }

  #schedule() {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    requestAnimationFrame(() => {
      this.#isScheduled = false;
      this.#draw();
    });
  }

  #measure() {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    this.#schedule();
  }

  /** The picture, with each mark at its pixel. */
  #project() {
    const picture = (this.#picture ??= pictureOf(this.state));
    const { width, height, pxPerM } = this;
    const [westM, northM] = this.toMetres({ x: 0, y: 0 });
    const place = (marks) => {
      let inView = 0;
      for (const mark of marks) {
        const x = (mark.x = (mark.eastM - westM) * pxPerM);
        const y = (mark.y = (northM - mark.northM) * pxPerM);
        mark.isInView =
          x > -MARGIN_PX && y > -MARGIN_PX && x < width + MARGIN_PX && y < height + MARGIN_PX;
        if (mark.isInView) inView++;
      }
      return inView;
    };
    place(picture.stations);
    this.#usersInView = place(picture.users);
    layOutStations(picture, width * height);
    return picture;
  }

  #draw() {
    for (const side of ["width", "height"]) {
      const pixels = Math.round(this[side] * devicePixelRatio);
      if (this.canvas[side] !== pixels) this.canvas[side] = pixels;
    }
    const [pen, picture] = [this.canvas.getContext("2d"), this.#project()];
    const selected = picture.markOf.get(this.state.selected);
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    drawLinks(pen, picture, this.#usersInView);
    drawStations(pen, picture, selected);
    drawUsers(pen, picture, this.#usersInView, this.width * this.height);
    drawLabels(pen, picture, this.fontFamily);
    if (selected && !selected.anchor) stroke(pen, INK, 2.5, () => circle(pen, selected, 10));
    this.onScale(this.pxPerM);
  }
}
