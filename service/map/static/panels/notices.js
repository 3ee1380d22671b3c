// Errors, warnings, and what the map leaves out or assumes.

import { byId, say, setItems } from "../dom.js";
import { counted, figure } from "../format.js";
import { ASSUMED_CAPACITY } from "../model/network.js";
import { isLocated } from "../model/plane.js";

export function showError({ error }) {
  const needsKey = error?.status === 401;
  if (needsKey) byId("key-row").hidden = false;
  say("error", needsKey ? "Enter this server's API key." : error?.message);
}

export function showNotes({ network, source, outcome }) {
  say("not-drawn", notDrawn(network));
  const notes = [
    ...source.notes,
    ...(outcome?.answer.warnings ?? []).map((warning) => warning.message),
  ];
  const assumed = network.stations.filter((station) => network.hasAssumedCapacity(station)).length;
  if (assumed)
    notes.unshift(
      `No capacity is given for ${counted(assumed, "station")}, so ${ASSUMED_CAPACITY} is assumed.`,
    );
  byId("notes").hidden = !notes.length;
  setItems(byId("warnings"), notes);
}

function notDrawn({ users, isDrawable }) {
  if (!isDrawable)
    return "The stations have no positions, so nothing is drawn. Every user counts in the figures.";
  const count = users.length - users.filter(isLocated).length;
  if (!count) return "";
  return `Not drawn, for lack of a position: ${figure(count)} of ${counted(users.length, "user")}. The figures count them all.`;
}
