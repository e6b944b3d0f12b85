// A browser drops a comma from a number field, so that 12,5 becomes 125. Here a comma is typed as
// a decimal point, and taken out again if it proves to separate thousands, as in 1,250.
(() => {
  if (window.lagoCommas) return;
  window.lagoCommas = true;

  const commaGroups = (0.5).toLocaleString(navigator.language).includes(".");
  let last = "";
  let repeated = false;
  const isField = (element) => element.matches?.("input[type=number]");
  const insert = (text) => document.execCommand("insertText", false, text);

  function dropPoint(field) {
    const set = Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value").set;
    set.call(field, field.value.replace(".", ""));
    field.dispatchEvent(new Event("input", { bubbles: true }));
  }

  function separate(field, separator) {
    if (String(getSelection())) document.execCommand("delete");
    const afterGroup = /^-?[1-9]\d*\.\d{2,3}$/.test(field.value) && last !== "";
    if (afterGroup) dropPoint(field);
    repeated = afterGroup && separator === last;
    last = separator;
    insert(".");
  }

  function finish(field) {
    const thousands = repeated
      ? /^-?[1-9]\d*\.\d{3}$/.test(field.value)
      : last === "," && commaGroups && /^-?[1-9]\d{0,2}\.\d{3}$/.test(field.value);
    if (thousands) dropPoint(field);
    last = "";
    repeated = false;
  }

  const on = (name, act) =>
    addEventListener(name, (event) => isField(event.target) && act(event, event.target), true);
  on("beforeinput", (event, field) => {
    if (!/[,.]/.test(event.data ?? "")) return;
    event.preventDefault();
    for (const part of event.data.split(/([,.])/).filter(Boolean)) {
      if (part === "," || part === ".") separate(field, part);
      else insert(part);
    }
  });
  on("keydown", (event, field) => event.key === "Enter" && finish(field));
  on("focusout", (_, field) => finish(field));
})();
