// The page's state, and what each control does to it.

import { Api } from "./server/api.js";
import { listen } from "./canvas/gestures.js";
import { Network } from "./model/network.js";
import * as panel from "./panel.js";
import { View } from "./canvas/view.js";

const { byId } = panel;
const USUAL_CAPACITY = 15;
const api = new Api();
const network = new Network();
// Results are keyed by entry, so that they stay right while entries come and go.
const state = {
  network, selected: null, stationOf: new Map(), rateOf: new Map(), loadOf: new Map(), differences: [], prices: null,
};
const view = new View(byId("map"), state);
let fileNotes = {};
let runningAudit = null;
let solving = null;
let isStale = false;
let edits = 0;

function request() {
  const options = Object.fromEntries(["model", "combiner", "objective"].map((id) => [id, byId(id).value]));
  return { users: network.users, stations: network.stations, ...options, repair: byId("repair").checked };
}

function show() {
  panel.showStations(state);
  panel.showSelection(state);
  view.redraw();
}

function fail(error) {
  if (error.status === 401) byId("key-row").hidden = false;
  panel.showError(error.status === 401 ? "Enter this server's API key." : error.message);
}

/** After any edit. One request is in flight at a time, and the next carries the latest state. */
function changed() {
  edits++;
  runningAudit?.abort();
  Object.assign(state, { differences: [], prices: null });
  panel.showAudit("");
  view.redraw();
  isStale = true;
  solving ??= (async () => {
    byId("summary").ariaBusy = "true";
    while (isStale) {
      isStale = false;
      await solve();
    }
    byId("summary").ariaBusy = "false";
    solving = null;
  })();
}

function stationsOf(association, stations) {
  const index = new Map(stations.map((station) => [String(station.id), station]));
  return association.map((id) => (id === null ? null : index.get(String(id))));
}

async function solve() {
  const [users, stations, startedMs] = [[...network.users], [...network.stations], performance.now()];
  const keyed = (entries, values) => new Map(values?.map((value, i) => [entries[i], value]));
  let answer = null;
  try {
    if (!network.isOneSystem) throw new Error("One list is in metres and one in degrees: load the other file too.");
    answer = await api.call("associate", JSON.stringify(request()));
    panel.showError("");
  } catch (error) {
    fail(error);
  }
  state.stationOf = keyed(users, answer && stationsOf(answer.association, stations));
  state.rateOf = keyed(users, answer?.rates_mbps);
  state.loadOf = keyed(stations, answer?.loads);
  panel.showSummary(answer, performance.now() - startedMs);
  panel.showWarnings([...Object.values(fileNotes).flat(), ...(answer?.warnings ?? []).map((w) => w.message)]);
  show();
}

async function audit() {
  runningAudit?.abort();
  const { signal } = (runningAudit = new AbortController());
  const editsBefore = edits;
  panel.showAudit("Simulating the full radio model…");
  try {
    const optimum = await api.call("associate/optimal", JSON.stringify(request()), signal);
    await solving;
    if (edits !== editsBefore) return;
    state.prices = optimum.prices;
    state.differences = stationsOf(optimum.association, network.stations)
      .map((better, i) => [network.users[i], better])
      .filter((_, i) => optimum.audit && optimum.audit.association[i] !== optimum.association[i]);
    const text = optimum.audit ? panel.verdictOf(optimum, byId("objective").value) : "No model answered.";
    panel.showAudit(text, state.differences, state.stationOf);
    show();
  } catch (error) {
    if (signal.aborted) return;
    panel.showAudit("");
    fail(error);
  }
}

function select(entry) {
  state.selected = entry;
  show();
}

function stationsChanged() {
  network.recolour();
  panel.buildStations(network, (station, capacity) => {
    station.capacity = capacity;
    changed();
  });
  changed();
}

function addCrowd() {
  if (!network.isOneSystem) return;
  network.addCrowd(state.selected ? network.metres(state.selected) : view.centreM, 40 / view.pxPerM, 20);
  changed();
}

function remove(entry) {
  if (!entry || (network.stations.length === 1 && entry === network.stations[0])) return;
  network.users = network.users.filter((user) => user !== entry);
  network.stations = network.stations.filter((station) => station !== entry);
  state.selected = null;
  stationsChanged();
}

const chosenCapacity = () => (byId("capacity").value === "" ? USUAL_CAPACITY : Number(byId("capacity").value));

function useStations(entries, notes = []) {
  if (entries.some((entry) => !("capacity" in entry)) && byId("capacity").value === "") {
    byId("capacity").value = USUAL_CAPACITY;
  }
  network.setStations(entries.map((entry) => ({ capacity: chosenCapacity(), ...entry })));
  if (!fileNotes.users) network.scatterUsers();
  fileNotes.stations = notes;
}

function showAnew() {
  state.selected = null;
  stationsChanged();
  view.fit();
}

async function reset() {
  try {
    const [stations, { models }] = await Promise.all([api.call("map/stations"), api.call("models")]);
    const names = new Set(["link", ...models.map((model) => model.name)]);
    byId("model").replaceChildren(...[...names].map((name) => new Option(name, name)));
    for (const id of ["capacity", "users-file", "stations-file"]) byId(id).value = "";
    fileNotes = {};
    useStations(stations);
    showAnew();
  } catch (error) {
    fail(error);
  }
}

async function loadFile(role, file) {
  try {
    const { entries, notes } = await api.call(`map/files/${role}`, file);
    if (role === "stations") {
      useStations(entries, notes);
    } else {
      network.setUsers(entries);
      fileNotes.users = notes;
    }
    showAnew();
  } catch (error) {
    byId(`${role}-file`).value = "";
    fail(error);
  }
}

async function copyAsCurl() {
  const box = Object.assign(byId("curl"), { value: api.curl(JSON.stringify(request())), hidden: false });
  try {
    await navigator.clipboard.writeText(box.value);
    byId("copied").textContent = "Copied";
  } catch {
    // Browsers keep the clipboard from pages served over plain HTTP.
    box.select();
    byId("copied").textContent = "Press Ctrl+C";
  }
}

const on = (id, event, handler) => byId(id).addEventListener(event, handler);
for (const id of ["model", "combiner", "objective", "repair"]) on(id, "change", changed);
for (const role of ["users", "stations"]) {
  on(`${role}-file`, "change", ({ target: { files } }) => files.length && loadFile(role, files[0]));
}
on("capacity", "input", () => {
  if (byId("capacity").value === "") return;
  for (const station of network.stations) station.capacity = chosenCapacity();
  changed();
});
on("key", "change", () => {
  api.key = byId("key").value.trim();
  if (network.stations.length) changed();
  else reset();
});
on("add-user", "click", () => {
  if (!network.isOneSystem) return;
  select(network.add(network.users, view.centreM));
  changed();
});
on("add-station", "click", () => {
  state.selected = network.add(network.stations, view.centreM, { capacity: chosenCapacity() });
  stationsChanged();
});
on("add-crowd", "click", addCrowd);
on("audit", "click", audit);
on("reset", "click", reset);
on("copy", "click", copyAsCurl);
listen(view, state, { select, changed, addCrowd, remove });
reset();
