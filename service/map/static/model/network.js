// The users and stations being edited. Entries stay as the request has them, in metres or degrees.

// Okabe and Ito's colours, less the yellow that is lost on white. plots.py has the same.
const PALETTE = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#333333"];
const METRES_PER_DEGREE = 111_195;
const inDegrees = (entry) => "lat" in entry;
const wrapped = (lonDeg) => ((lonDeg + 540) % 360) - 180;

export class Network {
  users = [];
  stations = [];
  colours = [];
  #seed = 1;

  setStations(entries) {
    this.stations = withIds(entries);
    this.origin = { ...entries[0] };
    this.recolour();
  }

  setUsers(entries) {
    this.users = withIds(entries);
  }

  /** False between loading one file in degrees and the other. */
  get isOneSystem() {
    return !this.users.length || inDegrees(this.users[0]) === inDegrees(this.origin);
  }

  /** [east, north] in metres. Only the drawing uses this flat map; the server has its own. */
  metres(entry) {
    if (!inDegrees(entry)) return [entry.x, entry.y];
    const { lat, lon } = this.origin;
    return [wrapped(entry.lon - lon) * this.#metresPerDegreeEast(), (entry.lat - lat) * METRES_PER_DEGREE];
  }

  place(entry, [eastM, northM]) {
    const rounded = (value, digits) => Number(value.toFixed(digits));
    if (!inDegrees(this.origin)) return Object.assign(entry, { x: rounded(eastM, 1), y: rounded(northM, 1) });
    const lat = Math.max(-90, Math.min(90, this.origin.lat + northM / METRES_PER_DEGREE));
    const lon = wrapped(this.origin.lon + eastM / this.#metresPerDegreeEast());
    return Object.assign(entry, { lat: rounded(lat, 7), lon: rounded(lon, 7) });
  }

  #metresPerDegreeEast() {
    return METRES_PER_DEGREE * Math.max(Math.cos((this.origin.lat * Math.PI) / 180), 1e-6);
  }

  /** [west, south, east, north] of some entries, in metres. */
  bounds(entries) {
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    for (const entry of entries) {
      this.metres(entry).forEach((value, axis) => {
        box[axis] = Math.min(box[axis], value);
        box[axis + 2] = Math.max(box[axis + 2], value);
      });
    }
    return box;
  }

  /** Each station takes the colour that is in use farthest away, so neighbours differ. */
  recolour() {
    const positions = this.stations.map((station) => this.metres(station));
    const nearest = PALETTE.map(() => new Float64Array(positions.length).fill(Infinity));
    this.colours = positions.map(([x, y], i) => {
      const colour = nearest.reduce((best, row, c) => (row[i] > nearest[best][i] ? c : best), 0);
      for (let j = i; j < positions.length; j++) {
        const squared = (positions[j][0] - x) ** 2 + (positions[j][1] - y) ** 2;
        nearest[colour][j] = Math.min(nearest[colour][j], squared);
      }
      return PALETTE[colour];
    });
  }

  /** Add an entry with an id that is still free. */
  add(list, positionM, fields = {}) {
    const taken = new Set(list.map((entry) => String(entry.id)));
    let id = list.length;
    while (taken.has(String(id))) id++;
    list.push(this.place({ id, ...fields }, positionM));
    return list.at(-1);
  }

  addCrowd([x, y], radiusM, count) {
    for (let i = 0; i < count; i++) {
      const distance = radiusM * Math.sqrt(-2 * Math.log(this.#random()));
      const angle = 2 * Math.PI * this.#random();
      this.add(this.users, [x + distance * Math.cos(angle), y + distance * Math.sin(angle)]);
    }
  }

  /** Ten users a station, up to 800, in the same places every time. */
  scatterUsers() {
    this.#seed = 12345;
    const [west, south, east, north] = this.bounds(this.stations);
    const marginM = Math.max(Math.max(east - west, north - south) / Math.sqrt(this.stations.length), 100);
    const between = (low, high) => low - marginM + (high - low + 2 * marginM) * this.#random();
    this.users = Array.from({ length: Math.min(10 * this.stations.length, 800) }, (_, id) =>
      this.place({ id }, [between(west, east), between(south, north)]));
  }

  #random() {
    this.#seed = (this.#seed * 48271) % 2147483647;
    return this.#seed / 2147483647;
  }
}

function withIds(entries) {
  return entries.map((entry, id) => ({ id, ...entry }));
}
