// Making and filling elements. Ids are the user's text, so everything goes in as text.

export const byId = (id) => document.getElementById(id);

export function on(id, event, handler) {
  byId(id).addEventListener(event, handler);
}

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Leaves the same text alone, so that a screen reader does not repeat it. */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Show a message in the element of this id, or hide it if there is none. */
export function say(id, message) {
  byId(id).hidden = !message;
  setText(byId(id), message ?? "");
}

export function setItems(list, texts) {
  if (list.textContent !== texts.join(""))
    list.replaceChildren(...texts.map((text) => element("li", {}, text)));
}

/** Fill an input, unless someone is typing in it. */
export function setValue(input, value) {
  const text = String(value ?? "");
  if (input !== document.activeElement && input.value !== text) input.value = text;
}

/** Call `use` with each valid number that is typed, and with null once the input is empty. */
export function onNumber(input, use) {
  input.addEventListener("input", () => {
    if (input.checkValidity()) use(input.value === "" ? null : Number(input.value));
  });
  input.addEventListener("change", () => input.reportValidity());
}

export function swatch(colour, className = "") {
  const made = element("span", { className: `swatch ${className}`, ariaHidden: "true" });
  made.style.background = colour;
  return made;
}
