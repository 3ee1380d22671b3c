// Pointer and keyboard on the map. Whatever one can do, so can the other.

import { isLocated } from "../model/plane.js";

export const ZOOM_STEP = 1.3;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const CLICK_PX = 4;

/** `actions` is the page's `Actions`. */
export function listenToPointer(view, state, actions) {
  const { canvas } = view;
  const pointOf = (event) => ({ x: event.offsetX, y: event.offsetY });
  let press = null;

  canvas.addEventListener("pointerdown", (event) => {
    if (!state.network || !event.isPrimary) return;
    canvas.setPointerCapture(event.pointerId);
    const [point, entry] = [pointOf(event), view.entryAt(pointOf(event))];
    // In a dense view a drag pans, unless it starts on what is already selected.
    const isCarried =
      entry && state.network.isEditable && (!view.isDense || entry === state.selected);
    press = {
      point,
      entry,
      placeM: view.toMetres(point),
      entryM: isCarried && state.network.plane.metres(entry),
    };
    if (isCarried) actions.select(entry);
  });

  canvas.addEventListener("pointermove", (event) => {
    const point = pointOf(event);
    if (!press || !event.isPrimary) {
      canvas.classList.toggle("over-entry", Boolean(view.entryAt(point)));
      return;
    }
    press.isDrag ||= Math.hypot(point.x - press.point.x, point.y - press.point.y) > CLICK_PX;
    if (!press.isDrag) return;
    if (!press.entryM) return view.hold(press.placeM, point);
    const nowM = view.toMetres(point);
    actions.move(
      press.entry,
      press.entryM.map((value, axis) => value + nowM[axis] - press.placeM[axis]),
    );
  });

  canvas.addEventListener("pointerup", () => {
    if (press && !press.isDrag) actions.select(press.entry);
    press = null;
  });
  canvas.addEventListener("pointercancel", () => (press = null));

  const onWheel = (event) => {
    event.preventDefault();
    view.zoom(Math.exp(-event.deltaY / 500), pointOf(event));
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
}

export function listenToKeys(view, state, actions) {
  function selectNext(list, backwards) {
    if (!list.length) return;
    const index = list.indexOf(state.selected);
    actions.select(backwards ? list.at(Math.max(index, 0) - 1) : list[(index + 1) % list.length]);
    view.reveal(state.selected);
  }

  function nudge(direction, pixels) {
    const { selected, network } = state;
    const moved = (fromM) =>
      fromM.map((value, axis) => value + (direction[axis] * pixels) / view.pxPerM);
    if (!(selected && isLocated(selected) && network.isEditable))
      return view.lookAt(moved(view.centreM));
    actions.move(selected, moved(network.plane.metres(selected)));
    view.reveal(selected);
  }

  view.canvas.addEventListener("keydown", (event) => {
    // Ctrl with Alt is AltGr, which many keyboards need for the brackets.
    if (!state.network || event.metaKey || (event.ctrlKey && !event.altKey)) return;
    const commands = {
      s: () => selectNext(state.network.stations, event.shiftKey),
      u: () => selectNext(state.network.users, event.shiftKey),
      a: () => actions.showSide(state.side === "cellmatch" ? "baseline" : "cellmatch"),
      c: () => actions.addCrowd(),
      "[": () => actions.changeCapacity(-1),
      "]": () => actions.changeCapacity(1),
      "+": () => view.zoom(ZOOM_STEP),
      "=": () => view.zoom(ZOOM_STEP),
      "-": () => view.zoom(1 / ZOOM_STEP),
      0: () => view.fit(),
      escape: () => actions.select(null),
      delete: () => actions.removeSelected(),
      backspace: () => actions.removeSelected(),
    };
    if (event.key in ARROWS) nudge(ARROWS[event.key], event.shiftKey ? 60 : 12);
    else if (event.key.toLowerCase() in commands) commands[event.key.toLowerCase()]();
    else return;
    event.preventDefault();
  });
}
