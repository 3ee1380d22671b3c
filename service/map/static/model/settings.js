// From what the user chose to what the server can honour, and the request for that.

import { carrierOf } from "./network.js";

export const DEFAULT_MODEL = "link";

/**
 * `choices` with whatever the other choices or the network rule out overridden.
 * `locks` says why, by name. The choice itself is kept, and returns when its lock goes.
 */
export function settle(choices, network, server) {
  const settings = { ...choices, radio: { ...server.radio, ...choices.radio }, locks: {} };
  const lock = (name, value, reason) => {
    settings[name] = value;
    settings.locks[name] ??= reason;
  };
  const { hasStreams, givenRates } = network;
  const hasCarriers = network.carriers.length > 1;

  if (givenRates) {
    for (const name of ["pilots", "powers"])
      lock(name, false, "The file gives the rates, so no plan can change them.");
    lock("model", DEFAULT_MODEL, "The file gives the rates, so no model is used.");
  }
  if (hasStreams)
    lock("pilots", false, "With streams, the scheduler deals the pilots in every slot.");
  const tooLoud = (user) =>
    user.max_tx_power_dbm == null && user.tx_power_dbm > settings.radio.tx_power_dbm;
  if (network.users.some(tooLoud)) {
    lock(
      "powers",
      false,
      "Some users send more than a plan may give. Raise the users' power under Radio.",
    );
  }
  if (settings.powers) lock("objective", "proportional_fair", "Planning powers needs fairness.");
  if (hasStreams) lock("objective", "proportional_fair", "Taking turns needs fairness.");

  settings.isCoupled = settings.pilots || settings.powers || hasStreams || hasCarriers;
  if (settings.isCoupled && !givenRates)
    lock("repair", true, "Plans, carriers and streams always keep capacities.");
  // A model without rates knows the paper's problem alone.
  const predictsRates = (name) => server.models.get(name)?.predicts_rates ?? true;
  settings.models = [...new Set([DEFAULT_MODEL, ...server.models.keys()])].map((name) => ({
    name,
    isUsable: predictsRates(name) || (!settings.isCoupled && isLikeThePaper(network)),
  }));
  const chosen = settings.models.find(({ name }) => name === settings.model);
  if (!chosen?.isUsable) settings.model = DEFAULT_MODEL;

  settings.whyNoComparison = "";
  if (!settings.repair)
    settings.whyNoComparison = "The usual practice keeps capacities, so it is not compared.";
  if (!predictsRates(settings.model))
    settings.whyNoComparison = "This model predicts no rates to compare by.";
  return settings;
}

function isLikeThePaper({ users, stations }) {
  return users.length === 40 && stations.length === 4;
}

/** The body for /associate and its like. Fields that are undefined drop out of the JSON. */
export function requestFor(network, settings, serverRadio) {
  const { model, combiner, objective, repair } = settings;
  const stations = network.stations.map((station) => ({
    ...station,
    capacity: network.capacityOf(station),
    streams: network.streamsOf(station),
  }));
  const request = { users: network.users, stations, model, combiner, objective, repair };
  if (!settings.whyNoComparison) request.baseline = true;
  if (network.givenRates) return { ...request, link_rates_mbps: network.givenRates };
  const plan = ["pilots", "powers"].filter((name) => settings[name]);
  return {
    ...request,
    plan: plan.length ? plan : undefined,
    ...radios(network, settings.radio, serverRadio),
  };
}

function radios({ stations, bandwidthsMhz }, radio, serverRadio) {
  // A wider band lets in more noise.
  const band = (carrier) => {
    const bandwidthMhz = bandwidthsMhz.get(carrier) ?? radio.bandwidth_mhz;
    const noiseDbm = radio.noise_dbm + 10 * Math.log10(bandwidthMhz / radio.bandwidth_mhz);
    return { bandwidth_mhz: bandwidthMhz, noise_dbm: noiseDbm };
  };
  const changes = Object.entries({ ...radio, ...band(null) }).filter(
    ([name, value]) => value !== serverRadio[name],
  );
  const named = [...new Set(stations.map(carrierOf))].filter((carrier) => carrier !== null);
  return {
    radio: changes.length ? Object.fromEntries(changes) : undefined,
    carriers: bandwidthsMhz.size
      ? Object.fromEntries(named.map((carrier) => [carrier, band(carrier)]))
      : undefined,
  };
}
