// The controls above and on the map: which network, which answer, which colours, how close.

import { whyUnusable } from "../canvas/colouring.js";
import { ZOOM_STEP } from "../canvas/gestures.js";
import { byId, on, setText } from "../dom.js";
import { EXAMPLES } from "../model/examples.js";

export function toolbarPanel(actions) {
  const [menu, schemes] = [byId("network"), byId("colour-by")];
  const schemeTitles = [...schemes.options].map((option) => option.text);
  const [serverOption, filesOption] = [new Option("", "server"), new Option("Your files", "files")];
  menu.append(
    ...Object.entries(EXAMPLES).map(([key, { title }]) => new Option(title, key)),
    serverOption,
  );

  on("network", "change", () => actions.open(menu.value));
  on("reset", "click", () => actions.open(menu.value));
  on("key", "change", () => actions.useKey(byId("key").value.trim()));
  on("colour-by", "change", () => actions.colourBy(schemes.value));
  for (const side of ["cellmatch", "baseline"])
    on(`side-${side}`, "change", () => actions.showSide(side));
  on("zoom-in", "click", () => actions.view.zoom(ZOOM_STEP));
  on("zoom-out", "click", () => actions.view.zoom(1 / ZOOM_STEP));
  on("zoom-fit", "click", () => actions.view.fit());

  return (state) => {
    setText(
      serverOption,
      state.server.are_configured ? "This server's stations" : "The paper's four stations",
    );
    if (state.source.key === "files" && !filesOption.isConnected) menu.append(filesOption);
    menu.value = state.source.key;
    byId(`side-${state.side}`).checked = true;
    byId("side-baseline").disabled = Boolean(state.settings.whyNoComparison);
    [...schemes.options].forEach((option, i) => {
      const reason = whyUnusable(option.value, state);
      option.disabled = Boolean(reason);
      setText(option, reason ? `${schemeTitles[i]} (${reason})` : schemeTitles[i]);
    });
    schemes.value = whyUnusable(state.colourBy, state) ? "station" : state.colourBy;
  };
}
