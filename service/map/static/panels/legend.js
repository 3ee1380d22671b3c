// What the colours and marks mean, and the scale bar.

import { byId, element, setText, swatch } from "../dom.js";
import { figure, roundSteps } from "../format.js";

const LONGEST_BAR_PX = 140;

export function showLegend({
  colouring: { title, entries = [], colours = [], labels },
  network,
  audit,
  side,
}) {
  setText(byId("legend-title"), title);
  const named = entries.map(([colour, name]) =>
    element("span", { className: "entry" }, swatch(colour), name),
  );
  // A label stands where its class begins, so the first class has none.
  const classes = colours.map((colour, i) => {
    const band = element("span", { className: "class" }, element("span", {}, labels[i - 1] ?? ""));
    band.style.color = colour;
    return band;
  });
  byId("legend-colours").replaceChildren(...named, ...classes);
  byId("legend-bands").hidden = network.carriers.length < 2;
  byId("legend-differences").hidden = !(audit?.differences.length && side === "cellmatch");
}

export function showScale({ network }, pxPerM) {
  const bar = byId("scale");
  bar.hidden = !network?.isDrawable;
  if (bar.hidden) return;
  const [lengthM] = roundSteps(LONGEST_BAR_PX / pxPerM, LONGEST_BAR_PX / pxPerM);
  bar.style.width = `${lengthM * pxPerM}px`;
  setText(bar, lengthM >= 1000 ? `${figure(lengthM / 1000)} km` : `${lengthM} m`);
}
