// Positions as metres on a flat map. Only the drawing uses it; the server has its own.

const METRES_PER_DEGREE = 111_195;
const wrapped = (lonDeg) => ((lonDeg + 540) % 360) - 180;
const rounded = (value, digits) => Number(value.toFixed(digits));

export const isLocated = (entry) => entry.x != null || entry.lat != null;

export class Plane {
  /** Every position is in the system of `origin`: x and y, or lat and lon. */
  constructor(origin) {
    this.inDegrees = origin.lat != null;
    [this.lat, this.lon] = [origin.lat, origin.lon];
    this.metresPerDegreeEast =
      METRES_PER_DEGREE * Math.max(Math.cos((origin.lat * Math.PI) / 180), 1e-6);
  }

  /** [east, north]. */
  metres(entry) {
    if (!this.inDegrees) return [entry.x, entry.y];
    return [
      wrapped(entry.lon - this.lon) * this.metresPerDegreeEast,
      (entry.lat - this.lat) * METRES_PER_DEGREE,
    ];
  }

  /** The fields of an entry that stands there. */
  position([eastM, northM]) {
    if (!this.inDegrees) return { x: rounded(eastM, 1), y: rounded(northM, 1) };
    const lat = Math.max(-90, Math.min(90, this.lat + northM / METRES_PER_DEGREE));
    return {
      lat: rounded(lat, 7),
      lon: rounded(wrapped(this.lon + eastM / this.metresPerDegreeEast), 7),
    };
  }

  /** [west, south, east, north] of the entries that have a position. */
  bounds(entries) {
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    for (const entry of entries.filter(isLocated)) {
      this.metres(entry).forEach((value, axis) => {
        box[axis] = Math.min(box[axis], value);
        box[axis + 2] = Math.max(box[axis + 2], value);
      });
    }
    return box;
  }
}
