// Taking the answer away as a file, and the request as a curl command.

import { byId, element, on, setText } from "../dom.js";

const KEEP_FILE_MS = 60_000; // until the browser has surely saved it

export function downloadsPanel(actions) {
  async function download(format) {
    try {
      const file = await actions.answers.asFile(format);
      const href = URL.createObjectURL(file);
      element("a", { href, download: file.name }).click();
      setTimeout(() => URL.revokeObjectURL(href), KEEP_FILE_MS);
    } catch (error) {
      actions.fail(error);
    }
  }

  async function copyAsCurl() {
    const box = Object.assign(byId("curl"), {
      value: actions.api.curl(actions.state.question.body),
      hidden: false,
    });
    try {
      await navigator.clipboard.writeText(box.value);
      setText(byId("copied"), "Copied");
    } catch {
      // Browsers keep the clipboard from pages served over plain HTTP.
      box.select();
      setText(byId("copied"), "Press Ctrl+C");
    }
  }

  for (const format of ["csv", "geojson"])
    on(`download-${format}`, "click", () => download(format));
  on("copy", "click", copyAsCurl);

  return ({ network, outcome, side }) => {
    const isOnEarth = network.plane.inDegrees && network.users.some((user) => user.lat != null);
    setText(
      byId("download-title"),
      `Download ${side === "baseline" ? "the usual practice's" : "cellmatch's"} answer`,
    );
    byId("download-csv").disabled = !outcome;
    byId("download-geojson").disabled = !outcome || !isOnEarth;
    byId("download-hint").hidden = isOnEarth;
  };
}
