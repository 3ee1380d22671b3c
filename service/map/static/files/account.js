// How one file was read: a menu of columns for each field, and the rows that were left out.

import { element } from "../dom.js";
import { counted, figure } from "../format.js";

const POSITIONS = [["lat", "lon"], ["x", "y"], ["position"]];
const COMPOUND_FIELDS = ["id", "time"];
const AUTOMATIC = "\n"; // a menu's value that no column has

/**
 * `chosen` has the columns that the user named, by field; `choose(field, name)` names one,
 * with "" for none and null for the reader's own choice.
 */
export function accountOf(role, account, chosen, choose) {
  const { header, unused_columns: unused, left_out: leftOut, remarks, part } = account;
  const hint = (text) => element("p", { className: "hint" }, text);
  return [
    part && hint(`Read from ${part}.`),
    header.length ? fieldTable(role, account, chosen, choose) : typedNames(role, chosen, choose),
    unused.length && hint(`Not used: ${unused.join(", ")}`),
    ...leftOut.map(leftOutRows),
    ...remarks.map((remark) => element("p", { className: "notice" }, remark)),
  ].filter(Boolean);
}

/** Where no header was recognised there are no menus, but one typed name finds the header. */
function typedNames(role, chosen, choose) {
  const inputs = ["lat", "lon", "x", "y"].map((field) => {
    const input = element("input", { id: `${role}-${field}-0`, value: chosen[field] ?? "" });
    input.addEventListener("change", () => choose(field, input.value.trim() || null));
    return element("label", {}, `Name of the ${role}' ${field} column`, input);
  });
  return element("div", { className: "pair" }, ...inputs);
}

function namedColumns(chosen, header) {
  const titlesIn = (name) => (header.includes(name) ? [name] : name.split("+").filter(Boolean));
  return Object.fromEntries(Object.entries(chosen).map(([field, name]) => [field, titlesIn(name)]));
}

function fieldTable(role, { header, columns: found, fields }, chosen, choose) {
  const columns = { ...found, ...namedColumns(chosen, header) };
  const position = POSITIONS.find((axes) => axes.some((field) => field in columns)) ?? POSITIONS[0];
  const listed = new Set(["id", ...position, ...Object.keys(columns)]);
  listed.delete("--where");
  const titles = header.filter(Boolean);

  const rowOf = (field) => {
    const canBeNamed = fields.includes(field.replace(/^n\d+_/, "n1_"));
    const source = canBeNamed
      ? columnMenus(role, field, titles, columns[field], choose)
      : columns[field].join(", ");
    return element("tr", {}, element("th", { scope: "row" }, field), element("td", {}, source));
  };
  const body = element("tbody", {}, ...[...listed].map(rowOf));

  const others = fields.filter((field) => !listed.has(field));
  const adder = menuOf([["Another field…", ""]], others, "", {
    id: `${role}-more`,
    ariaLabel: `Another field of the ${role}`,
  });
  const add = element(
    "button",
    { type: "button", ariaLabel: `Add that field of the ${role}` },
    "Add",
  );
  add.addEventListener("click", () => {
    if (!adder.value) return;
    body.append(rowOf(adder.value));
    adder.selectedOptions[0].remove();
    body.lastChild.querySelector("select").focus();
  });
  const heads = element("tr", {}, element("th", {}, "Field"), element("th", {}, "Column"));
  const foot = element("tr", {}, element("td"), element("td", {}, element("div", {}, adder, add)));
  return element("table", {}, element("thead", {}, heads), body, element("tfoot", {}, foot));
}

/** An id or a time may be made of several columns, and has one more menu than it has now. */
function columnMenus(role, field, titles, own, choose) {
  const isCompound = COMPOUND_FIELDS.includes(field);
  const values = !own ? [AUTOMATIC] : isCompound ? [...own, ""] : [own[0] ?? ""];
  const menus = values.map((value, i) => {
    const ariaLabel = `${i ? `Column ${i + 1}` : "Column"} for the ${role}' ${field}`;
    const properties = {
      id: `${role}-${field}-${i}`,
      ariaLabel,
      className: i && !value ? "second" : "",
    };
    return menuOf(
      i
        ? [["and…", ""]]
        : [
            ["(automatic)", AUTOMATIC],
            ["(none)", ""],
          ],
      titles,
      value,
      properties,
    );
  });
  const box = element("div", {}, ...menus);
  box.addEventListener("change", () => {
    const names = menus.map((menu) => menu.value).filter(Boolean);
    choose(field, names.includes(AUTOMATIC) ? null : names.join("+"));
  });
  if (!isCompound && own?.length > 1) box.append(`and ${own.slice(1).join(", ")}`);
  return box;
}

/** `special` are the [title, value] pairs that come before the names. */
function menuOf(special, names, value, properties) {
  const options = [...special, ...names.map((name) => [name, name])].map(
    (pair) => new Option(...pair),
  );
  return Object.assign(element("select", properties, ...options), { value });
}

function leftOutRows({ reason, count, places }) {
  const more = count > places.length ? ` and ${figure(count - places.length)} more` : "";
  const summary = element("summary", {}, `Left out ${counted(count, "row")}, ${reason}`);
  return element("details", { className: "notice" }, summary, places.join(", ") + more);
}
