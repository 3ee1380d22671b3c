// The canvas: what is in view, and the drawing.

const GRAB_PX = 12;

export class View {
  centreM = [0, 0];
  pxPerM = 1;
  #isScheduled = false;

  constructor(canvas, state) {
    this.canvas = canvas;
    this.state = state;
    new ResizeObserver(() => this.redraw()).observe(canvas);
  }

  get #users() {
    return this.state.network.isOneSystem ? this.state.network.users : [];
  }

  toScreen(entry) {
    const [x, y] = this.state.network.metres(entry);
    return [
      this.width / 2 + (x - this.centreM[0]) * this.pxPerM,
      this.height / 2 - (y - this.centreM[1]) * this.pxPerM,
    ];
  }

  toMetres([x, y]) {
    return [
      this.centreM[0] + (x - this.width / 2) / this.pxPerM,
      this.centreM[1] - (y - this.height / 2) / this.pxPerM,
    ];
  }

  fit() {
    this.#measure();
    const { network } = this.state;
    const [west, south, east, north] = network.bounds([...network.stations, ...this.#users]);
    this.centreM = [(west + east) / 2, (south + north) / 2];
    this.pxPerM = 0.88 * Math.min(this.width / Math.max(east - west, 100), this.height / Math.max(north - south, 100));
    this.redraw();
  }

  /** Zoom, and keep the same place under `point`. */
  zoom(factor, point = [this.width / 2, this.height / 2]) {
    const heldM = this.toMetres(point);
    this.pxPerM = Math.max(1e-6, Math.min(50, this.pxPerM * factor));
    this.hold(heldM, point);
  }

  /** Pan, so that `placeM` comes under `point`. */
  hold(placeM, point) {
    const nowM = this.toMetres(point);
    this.centreM = this.centreM.map((value, axis) => value + placeM[axis] - nowM[axis]);
    this.redraw();
  }

  reveal(entry) {
    const [x, y] = this.toScreen(entry);
    if (x < 0 || y < 0 || x > this.width || y > this.height) this.centreM = this.state.network.metres(entry);
    this.redraw();
  }

  /** The station or user nearest to a point, if one is within reach. */
  entryAt([x, y]) {
    let [found, reachPx] = [null, GRAB_PX];
    for (const entry of [...this.state.network.stations, ...this.#users]) {
      const [entryX, entryY] = this.toScreen(entry);
      const distancePx = Math.hypot(entryX - x, entryY - y);
      if (distancePx < reachPx) [found, reachPx] = [entry, distancePx];
    }
    return found;
  }

  redraw() {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    requestAnimationFrame(() => {
      this.#isScheduled = false;
      this.#draw();
    });
  }

  #measure() {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    for (const side of ["width", "height"]) {
      const pixels = Math.round(this[side] * devicePixelRatio);
      if (this.canvas[side] !== pixels) this.canvas[side] = pixels;
    }
  }

  #draw() {
    this.#measure();
    const pen = this.canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    const radius = this.#users.length > 300 ? 2.5 : 4.5;
    this.#drawUsers(pen, radius);
    for (const [user, better] of this.state.differences) {
      const point = this.toScreen(user);
      stroke(pen, "#1c2430", 1.5, () => circle(pen, point, radius + 4));
      pen.setLineDash([5, 4]);
      if (better) stroke(pen, "#1c2430", 1.2, () => line(pen, point, this.toScreen(better)));
      pen.setLineDash([]);
    }
    this.#drawStations(pen);
    const { selected } = this.state;
    if (selected) stroke(pen, "#0072b2", 2, () => circle(pen, this.toScreen(selected), 15));
    this.#drawScale(pen);
  }

  #drawUsers(pen, radius) {
    const { network, stationOf } = this.state;
    const groups = new Map([null, ...network.stations].map((station) => [station, []]));
    for (const user of this.#users) groups.get(stationOf.get(user) ?? null)?.push(this.toScreen(user));
    network.stations.forEach((station, i) => {
      const [points, mast] = [groups.get(station), this.toScreen(station)];
      stroke(pen, `${network.colours[i]}70`, 1, () => points.forEach((point) => line(pen, point, mast)));
      pen.beginPath();
      points.forEach((point) => circle(pen, point, radius));
      pen.fillStyle = network.colours[i];
      pen.fill();
    });
    stroke(pen, "#1c2430", 1.5, () => {
      for (const [x, y] of groups.get(null)) {
        line(pen, [x - radius, y - radius], [x + radius, y + radius]);
        line(pen, [x - radius, y + radius], [x + radius, y - radius]);
      }
    });
  }

  #drawStations(pen) {
    const { network, loadOf } = this.state;
    const isFew = network.stations.length <= 30;
    const size = isFew ? 11 : 6.5;
    const visible = [];
    Object.assign(pen, { font: `600 ${isFew ? 13 : 10}px system-ui`, textAlign: "center", lineJoin: "round" });
    network.stations.forEach((station, i) => {
      const [x, y] = this.toScreen(station);
      if (x < -50 || y < -50 || x > this.width + 50 || y > this.height + 50) return;
      if ("azimuth_deg" in station || "beamwidth_deg" in station) {
        const facing = (((station.azimuth_deg ?? 90) - 90) * Math.PI) / 180;
        const half = ((station.beamwidth_deg ?? 20) * Math.PI) / 360;
        stroke(pen, network.colours[i], 3, () => pen.arc(x, y, 2 * size, facing - half, facing + half));
      }
      stroke(pen, "#fff", 3, () => {
        line(pen, [x, y - size], [x + size, y + 0.75 * size]);
        pen.lineTo(x - size, y + 0.75 * size);
        pen.closePath();
      });
      pen.fillStyle = network.colours[i];
      pen.fill();
      visible.push([station, x, y - size - 4]);
    });
    // A label that would overlap another is left out; zooming in shows it.
    const taken = [];
    for (const [station, x, y] of visible) {
      const load = loadOf.get(station) ?? 0;
      const name = isFew ? `${String(station.id).slice(0, 24)}: ` : "";
      const label = `${name}${load}/${station.capacity}${load > station.capacity ? " over" : ""}`;
      const halfWidth = label.length * (isFew ? 4 : 3.3);
      if (taken.some((box) => Math.abs(box.x - x) < box.halfWidth + halfWidth && Math.abs(box.y - y) < 13)) continue;
      taken.push({ x, y, halfWidth });
      pen.strokeText(label, x, y);
      pen.fillStyle = load > station.capacity ? "#b23c00" : "#1c2430";
      pen.fillText(label, x, y);
    }
  }

  #drawScale(pen) {
    const lengthM = 10 ** Math.floor(Math.log10(250 / this.pxPerM));
    const y = this.height - 14;
    stroke(pen, "#4a5565", 2, () => line(pen, [14, y], [14 + lengthM * this.pxPerM, y]));
    Object.assign(pen, { font: "12px system-ui", textAlign: "left", fillStyle: "#4a5565" });
    pen.fillText(lengthM >= 1000 ? `${lengthM / 1000} km` : `${lengthM} m`, 14, y - 6);
  }
}

function stroke(pen, colour, widthPx, trace) {
  pen.beginPath();
  trace();
  Object.assign(pen, { strokeStyle: colour, lineWidth: widthPx });
  pen.stroke();
}

function line(pen, from, to) {
  pen.moveTo(...from);
  pen.lineTo(...to);
}

function circle(pen, [x, y], radius) {
  pen.moveTo(x + radius, y);
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}
