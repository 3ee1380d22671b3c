// The words and figures beside the map. Ids are the user's text, so all goes in as textContent.

const MOST_ROWS = 300;
export const byId = (id) => document.getElementById(id);
const figure = (value, digits = 0) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

export function showError(message) {
  byId("error").hidden = !message;
  setText(byId("error"), message);
}

export function showWarnings(messages) {
  const list = byId("warnings");
  if (list.textContent !== messages.join("")) list.replaceChildren(...messages.map((m) => element("li", {}, m)));
}

/** `answer` is null after a failure. */
export function showSummary(answer, latencyMs) {
  const served = answer?.loads.reduce((sum, load) => sum + load, 0);
  const rate = answer?.sum_rate_mbps == null ? "not predicted" : `${figure(answer.sum_rate_mbps)} Mbit/s`;
  setText(byId("sum-rate"), answer ? rate : "–");
  setText(byId("served"), answer ? `${figure(served)} of ${figure(answer.association.length)}` : "–");
  setText(byId("repaired"), !answer ? "–" : answer.feasible ? figure(answer.repaired) : "over capacity");
  setText(byId("latency"), answer ? `${figure(latencyMs, 1)} ms` : "–");
}

export function showSelection({ selected, network, stationOf, rateOf, loadOf }) {
  let text = "";
  if (network.stations.includes(selected)) {
    text = `Station ${selected.id}: ${loadOf.get(selected) ?? 0} of ${selected.capacity} places taken`;
  } else if (selected) {
    const [station, rate] = [stationOf.get(selected), rateOf.get(selected)];
    text = `User ${selected.id}: ${station ? `station ${station.id}` : "unserved"}`;
    if (station && rate !== undefined) text += `, ${figure(rate, 1)} Mbit/s`;
  }
  setText(byId("selection"), text);
}

/** Rows are built when the list of stations changes; `showStations` then only fills them in. */
export function buildStations(network, onCapacity) {
  const rows = network.stations.slice(0, MOST_ROWS).map((station, i) => {
    const swatch = element("span", { className: "swatch", ariaHidden: "true" }, "▲");
    swatch.style.color = network.colours[i];
    const input = element("input", { type: "number", min: 0, step: 1, ariaLabel: `Capacity of station ${station.id}` });
    input.addEventListener("input", () => input.value !== "" && onCapacity(station, Number(input.value)));
    const name = element("td", { title: station.id }, swatch, String(station.id));
    return element("tr", {}, name, element("td"), element("td", {}, input), element("td"));
  });
  byId("stations").replaceChildren(...rows);
  const more = network.stations.length - rows.length;
  setText(byId("more-stations"), more ? `and ${figure(more)} more: select them on the map` : "");
}

export function showStations({ network, loadOf, prices }) {
  [...byId("stations").rows].forEach(({ cells: [, load, capacity, price] }, i) => {
    const station = network.stations[i];
    const input = capacity.firstChild;
    setText(load, String(loadOf.get(station) ?? ""));
    load.classList.toggle("over", loadOf.get(station) > station.capacity);
    if (input !== document.activeElement && input.value !== String(station.capacity)) input.value = station.capacity;
    setText(price, prices ? figure(prices[i], 2) : "");
  });
}

/** `text` alone clears the result, or says that one is coming. */
export function showAudit(text, differences = [], stationOf = null) {
  setText(byId("verdict"), text);
  const name = (station) => (station ? `station ${station.id}` : "unserved");
  const items = differences.slice(0, MOST_ROWS).map(([user, better]) =>
    element("li", {}, `User ${user.id}: ${name(stationOf.get(user))} → ${name(better)}`));
  byId("differences").hidden = !items.length;
  byId("differences").querySelector("ul").replaceChildren(...items);
}

export function verdictOf({ audit, sum_rate_mbps: best, standard_error_mbps: error }, objective) {
  const unit = objective === "sum_rate" ? "Mbit/s" : "in log rate";
  return (
    `${figure(100 * (audit.ratio ?? 0), 2)}% of the optimum's ${figure(best)} ± ${figure(error ?? 0)} Mbit/s. ` +
    `The gap is ${figure(audit.gap, 2)} ${unit}; ${audit.differing_users} user(s) differ. ` +
    `${audit.feasible ? "" : "This answer breaks a capacity or a rule. "}` +
    `Each price below is what one more place would bring.`
  );
}
