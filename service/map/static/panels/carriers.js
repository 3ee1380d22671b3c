// The carriers in use, each with its bandwidth.

import { byId, element, on, onNumber, setValue } from "../dom.js";
import { carrierName } from "../format.js";

const WIDE_MHZ = 100;
const MOST_CARRIERS = 16;

export function carriersPanel(actions) {
  let listed = "";
  on("add-carrier", "click", () => actions.edit((network) => network.addCarrier(WIDE_MHZ)));

  function rowOf(carrier, _, carriers) {
    const name = carrierName(carrier);
    const limits = { min: 0.1, max: 10_000, step: "any" };
    const input = element("input", {
      type: "number",
      ...limits,
      ariaLabel: `Bandwidth of carrier ${name} in MHz`,
    });
    onNumber(input, (mhz) => actions.edit((network) => network.bandwidthsMhz.set(carrier, mhz)));
    const remove = element(
      "button",
      { ariaLabel: `Remove carrier ${name}`, disabled: carriers.length === 1 },
      "✕",
    );
    remove.addEventListener("click", () => {
      actions.edit((network) => network.removeCarrier(carrier));
      byId("add-carrier").focus();
    });
    const bandwidth = element("label", { className: "inline" }, input, "MHz");
    return element("li", {}, element("span", { title: name }, name), bandwidth, remove);
  }

  return ({ network, settings }) => {
    const { carriers } = network;
    if (listed !== JSON.stringify(carriers))
      byId("carriers").replaceChildren(...carriers.map(rowOf));
    listed = JSON.stringify(carriers);
    byId("carriers")
      .querySelectorAll("input")
      .forEach((input, i) => {
        setValue(input, network.bandwidthsMhz.get(carriers[i]) ?? settings.radio.bandwidth_mhz);
      });
    byId("carrier-settings").disabled = Boolean(network.givenRates);
    byId("add-carrier").disabled = !network.isEditable || carriers.length >= MOST_CARRIERS;
  };
}
