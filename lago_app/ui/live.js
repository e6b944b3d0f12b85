// A slider that reports while it is dragged. It sends a value only when the last has been answered,
// so however slow the server, nothing queues up. Letting go is always sent at once.
const PATIENCE = 3000;
const sliders = new WeakMap();

export default function ({ parentElement, data, setStateValue }) {
  if (!sliders.has(parentElement)) sliders.set(parentElement, mount(parentElement));
  sliders.get(parentElement)(data, (move) => setStateValue("move", move));
}

function mount(root) {
  const [box, label, input, figure] = ["section", "label", "input", "span"].map((tag) =>
    root.querySelector(tag),
  );
  let given, report, awaited, sent, timer;
  let moving = false;
  let keyHeld = false;

  function show(value) {
    const text = value.toLocaleString("en", { maximumSignificantDigits: 10 }).replace("-", "−");
    figure.textContent = text;
    input.setAttribute("aria-valuetext", text);
    box.style.setProperty("--share", (input.value - input.min) / (input.max - input.min) || 0);
  }

  function send(released) {
    awaited = `${Date.now()} ${Math.random()}`;
    sent = input.valueAsNumber;
    report({ id: awaited, value: sent, released });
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

  return (data, reportTo) => {
    [given, report] = [data, reportTo];
    label.textContent = given.label;
    if (awaited && given.answered === awaited) {
      clearTimeout(timer);
      // The next move waits for a frame, in which the answer is painted.
      const id = awaited;
      if (moving) requestAnimationFrame(() => awaited === id && answered());
      else awaited = null;
    }
    if (!moving && !awaited) showSaved();
  };
}
