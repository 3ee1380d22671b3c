// The cumulative distributions of both answers' rates, on a logarithmic axis.

import { byId } from "../dom.js";
import { figure, roundSteps } from "../format.js";

const PLOT = { left: 32, right: 318, top: 8, bottom: 120 };
const MOST_POINTS = 200;
const MOST_TICKS = 10;
const WIDEST_SPAN = 1e4;
const TITLES = { cellmatch: "—— cellmatch", baseline: "– – – usual practice" };

export function showDistribution(outcome) {
  const curves = (outcome?.sortedRatesMbps ?? []).filter(([, ratesMbps]) => ratesMbps.at(-1) > 0);
  byId("distribution").hidden = !curves.length;
  if (!curves.length) return;

  const highMbps = Math.max(...curves.map(([, ratesMbps]) => ratesMbps.at(-1)));
  const lowMbps = Math.min(
    ...curves.map(([, ratesMbps]) => ratesMbps[Math.floor(0.01 * ratesMbps.length)]),
  );
  const steps = roundSteps(Math.max(lowMbps, highMbps / WIDEST_SPAN), highMbps).slice(0, -1);
  const along = (mbps) =>
    Math.log(Math.max(mbps / steps[0], 1)) / Math.log((1.1 * highMbps) / steps[0]);
  const xOf = (mbps) => PLOT.left + along(mbps) * (PLOT.right - PLOT.left);
  const yOf = (share) => PLOT.bottom - share * (PLOT.bottom - PLOT.top);

  const shapes = [text("Rate in Mbit/s", (PLOT.left + PLOT.right) / 2, PLOT.bottom + 26, "middle")];
  for (const mbps of steps.filter(
    (step) => steps.length <= MOST_TICKS || step.toExponential()[0] === "1",
  )) {
    shapes.push(shape("line", { x1: xOf(mbps), x2: xOf(mbps), y1: PLOT.top, y2: PLOT.bottom }));
    shapes.push(text(mbps < 1 ? mbps : figure(mbps), xOf(mbps), PLOT.bottom + 13, "middle"));
  }
  for (const share of [0, 0.25, 0.5, 0.75, 1]) {
    shapes.push(shape("line", { x1: PLOT.left, x2: PLOT.right, y1: yOf(share), y2: yOf(share) }));
    shapes.push(text(`${100 * share}%`, PLOT.left - 4, yOf(share) + 3, "end"));
  }
  curves.forEach(([side, ratesMbps], i) => {
    const points = stairs(ratesMbps).map(([mbps, share]) => `${xOf(mbps)},${yOf(share)}`);
    shapes.push(shape("polyline", { class: side, points: points.join(" ") }));
    shapes.push(text(TITLES[side], PLOT.left + 6, PLOT.top + 12 * (i + 1), "start", side));
  });
  byId("distribution")
    .querySelector("svg")
    .replaceChildren(...shapes);
}

/** The corners [rate, share] of the curve. Among many users, one step stands for several. */
function stairs(sortedMbps) {
  const count = Math.min(sortedMbps.length, MOST_POINTS);
  return Array.from({ length: count }).flatMap((_, step) => {
    const mbps = sortedMbps[Math.floor(((step + 0.5) / count) * sortedMbps.length)];
    return [
      [mbps, step / count],
      [mbps, (step + 1) / count],
    ];
  });
}

function shape(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

function text(content, x, y, anchor, className = "") {
  return Object.assign(shape("text", { x, y, "text-anchor": anchor, class: className }), {
    textContent: content,
  });
}
