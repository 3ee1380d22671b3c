// Pointer and keyboard on the map. Whatever one can do, so can the other.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/** `actions` has select(entry), changed(), addCrowd() and remove(entry). */
export function listen(view, state, actions) {
  const { canvas } = view;
  const { network } = state;
  const pointOf = (event) => [event.offsetX, event.offsetY];
  let heldM = null;

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    heldM = view.toMetres(pointOf(event));
    actions.select(view.entryAt(pointOf(event)));
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!heldM) {
      canvas.style.cursor = view.entryAt(pointOf(event)) ? "pointer" : "";
    } else if (state.selected) {
      network.place(state.selected, view.toMetres(pointOf(event)));
      actions.changed();
    } else {
      view.hold(heldM, pointOf(event));
    }
  });
  for (const end of ["pointerup", "pointercancel"]) canvas.addEventListener(end, () => (heldM = null));
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    view.zoom(Math.exp(-event.deltaY / 500), pointOf(event));
  }, { passive: false });

  function selectNext(list, backwards) {
    if (!list.length || !network.isOneSystem) return;
    const index = list.indexOf(state.selected);
    actions.select(backwards ? list.at(Math.max(index, 0) - 1) : list[(index + 1) % list.length]);
    view.reveal(state.selected);
  }

  function nudge(direction, pixels) {
    const moved = (fromM) => fromM.map((value, axis) => value + (direction[axis] * pixels) / view.pxPerM);
    if (state.selected) {
      view.reveal(network.place(state.selected, moved(network.metres(state.selected))));
      actions.changed();
    } else {
      view.centreM = moved(view.centreM);
      view.redraw();
    }
  }

  function changeCapacity(by) {
    if (!network.stations.includes(state.selected)) return;
    state.selected.capacity = Math.max(0, state.selected.capacity + by);
    actions.changed();
  }

  canvas.addEventListener("keydown", (event) => {
    // Ctrl with Alt is AltGr, which many keyboards need for the brackets.
    if (event.metaKey || (event.ctrlKey && !event.altKey)) return;
    const commands = {
      s: () => selectNext(network.stations, event.shiftKey),
      u: () => selectNext(network.users, event.shiftKey),
      c: actions.addCrowd,
      "[": () => changeCapacity(-1),
      "]": () => changeCapacity(1),
      "+": () => view.zoom(1.3),
      "=": () => view.zoom(1.3),
      "-": () => view.zoom(1 / 1.3),
      0: () => view.fit(),
      escape: () => actions.select(null),
      delete: () => actions.remove(state.selected),
      backspace: () => actions.remove(state.selected),
    };
    if (event.key in ARROWS) nudge(ARROWS[event.key], event.shiftKey ? 60 : 12);
    else if (event.key.toLowerCase() in commands) commands[event.key.toLowerCase()]();
    else return;
    event.preventDefault();
  });
}
