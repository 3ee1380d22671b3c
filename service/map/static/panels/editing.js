// Adding and removing entries, and the fields of the selected station.

import { byId, on, onNumber, setText, setValue } from "../dom.js";

export function editingPanel(actions) {
  const fields = byId("station-settings");
  const adders = { "add-crowd": "addCrowd", "add-user": "addUser", "add-station": "addStation" };
  for (const [id, action] of Object.entries(adders)) on(id, "click", () => actions[action]());
  on("remove", "click", () => actions.removeSelected());
  for (const input of fields.elements) {
    onNumber(input, (value) =>
      actions.edit((network) => network.setOwn(actions.state.selected, input.name, value)),
    );
  }

  return ({ network, selected }) => {
    for (const id of Object.keys(adders)) byId(id).disabled = !network.isEditable;
    byId("remove").disabled = !selected || Boolean(network.givenRates);
    const reason = network.givenRates
      ? "the file gives the rates"
      : "the stations have no positions";
    setText(
      byId("edit-lock"),
      network.isEditable ? "" : `Nothing can be added or moved, since ${reason}.`,
    );

    fields.hidden = !network.stations.includes(selected);
    if (fields.hidden) return;
    setText(fields.querySelector("legend"), `Station ${selected.id}`);
    const values = {
      ...selected,
      capacity: network.capacityOf(selected),
      streams: network.streamsOf(selected),
    };
    for (const input of fields.elements) setValue(input, values[input.name]);
  };
}
