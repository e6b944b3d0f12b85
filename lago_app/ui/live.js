// A slider that reports while it is dragged. It sends a value only when the last has been answered,
// so however slow the server, nothing queues up. Letting go is always sent at once.
const PATIENCE = 3000;
const sliders = new WeakMap();

export default function ({ parentElement, data, setStateValue }) {
  if (!sliders.has(parentElement)) sliders.set(parentElement, mount(parentElement));
  sliders.get(parentElement)(data, setStateValue);
}

function mount(root) {
  const parts = ["section > div", "label", "[type=range]", "span", "[type=number]"];
  const [track, label, input, figure, box] = parts.map((part) => root.querySelector(part));
  let given, report, awaited, sent, timer;
  let moving = false;
  let keyHeld = false;
  let typing = false;

  function show(value) {
    const text = value.toLocaleString("en", { maximumSignificantDigits: 10 }).replace("-", "−");
    figure.textContent = text;
    input.setAttribute("aria-valuetext", text);
    track.style.setProperty("--share", (input.value - input.min) / (input.max - input.min) || 0);
  }

  function send(released) {
    sent = input.valueAsNumber;
    ask("move", sent, released);
  }

  function ask(name, value, released) {
    awaited = `${Date.now()} ${Math.random()}`;
    report(name, { id: awaited, value, released });
    clearTimeout(timer);
    timer = setTimeout(answered, PATIENCE);
  }

  function answered() {
    awaited = null;
    if (!moving) showSaved();
    else if (input.valueAsNumber !== sent) send(false);
  }

  // Also when a move gets no answer, so that the slider never shows what the study does not hold.
  function showSaved() {
    for (const name of ["min", "max", "step", "value", "disabled"]) input[name] = given[name];
    show(given.value);
    if (!typing) box.value = given.box.value ?? "";
  }

  function enter() {
    if (!typing) return;
    if (box.validity.badInput) return box.reportValidity();
    typing = false;
    if (box.value !== "") ask("typed", box.valueAsNumber, true);
    else if (given.box.empty) ask("typed", null, true);
    else showSaved();
  }

  function release() {
    keyHeld = false;
    if (moving) send(true);
    moving = false;
  }

  input.addEventListener("input", () => {
    moving = true;
    show(input.valueAsNumber);
    if (!awaited) send(false);
  });
  input.addEventListener("keydown", () => (keyHeld = true));
  input.addEventListener("change", () => keyHeld || release());
  for (const name of ["keyup", "pointerup", "touchend", "blur"]) {
    input.addEventListener(name, release);
  }
  box.addEventListener("input", () => (typing = true));
  box.addEventListener("keydown", (event) => event.key === "Enter" && enter());
  box.addEventListener("focusout", () => {
    // What cannot be read as a number gives way to the saved figure, in plain sight.
    if (!box.validity.badInput) return enter();
    typing = false;
    showSaved();
  });

  return (data, reportTo) => {
    [given, report] = [data, reportTo];
    if (label.textContent !== given.label) label.textContent = input.ariaLabel = given.label;
    [box.ariaLabel, box.placeholder] = [given.box.label, given.box.empty];
    if (given.answered.includes(awaited)) {
      clearTimeout(timer);
      // The server works on the next move while the browser paints this answer.
      const id = awaited;
      if (moving) queueMicrotask(() => awaited === id && answered());
      else awaited = null;
    }
    if (!moving && !awaited) showSaved();
  };
}
