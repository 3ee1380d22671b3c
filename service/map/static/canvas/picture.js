// The state as marks in metres. It is made once per change, so panning and zooming only draw.

import { carrierOf } from "../model/network.js";
import { isLocated } from "../model/plane.js";

const UNANSWERED = "#b9c0c9";
const DEFAULT_AZIMUTH_DEG = 90;
const NARROWEST_WEDGE_DEG = 16;

export function pictureOf({ network, shown, colouring, audit, side }) {
  const picture = {
    users: [],
    usersByColour: new Map(),
    unserved: [],
    stations: [],
    markOf: new Map(),
    differences: [],
  };
  if (!network?.isDrawable) return picture;
  const markAt = (entry, fields) => {
    const [eastM, northM] = network.plane.metres(entry);
    const mark = { entry, eastM, northM, x: NaN, y: NaN, isInView: false, ...fields };
    picture.markOf.set(entry, mark);
    return mark;
  };

  const { carriers } = network;
  for (const station of network.stations) {
    const [load, capacity] = [shown?.loadOf(station) ?? 0, network.capacityOf(station)];
    const layer = carriers.indexOf(carrierOf(station));
    const colour = colouring.stationColourOf(station);
    picture.stations.push(markAt(station, { load, capacity, layer, colour, ...sectorOf(station) }));
  }
  picture.layers = carriers.length;

  for (const user of network.users.filter(isLocated)) {
    const station = shown?.stationOf(user);
    const mark = markAt(user, { station: picture.markOf.get(station) });
    picture.users.push(mark);
    if (station === null) {
      picture.unserved.push(mark);
      continue;
    }
    const colour = station ? colouring.colourOf(user) : UNANSWERED;
    if (!picture.usersByColour.has(colour)) picture.usersByColour.set(colour, []);
    picture.usersByColour.get(colour).push(mark);
  }

  if (audit && side === "cellmatch") {
    const pairs = audit.differences.map((entries) =>
      entries.map((entry) => picture.markOf.get(entry)),
    );
    picture.differences = pairs.filter(([user]) => user);
  }
  return picture;
}

/** Angles as the canvas counts them. Without a beamwidth, a station serves all around. */
function sectorOf({ azimuth_deg: azimuthDeg, beamwidth_deg: beamwidthDeg }) {
  const isSector = beamwidthDeg != null && beamwidthDeg < 360;
  const facing = (((isSector ? (azimuthDeg ?? DEFAULT_AZIMUTH_DEG) : 0) - 90) * Math.PI) / 180;
  return {
    isSector,
    facing,
    halfWidth: (Math.max(beamwidthDeg, NARROWEST_WEDGE_DEG) * Math.PI) / 360,
  };
}
