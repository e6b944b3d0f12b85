// A page can be redrawn between the two clicks of a double click. The second must not press the
// button that has come to lie under the pointer, such as that of the next stage.
(() => {
  if (window.lagoClicks) return;
  window.lagoClicks = true;

  let first;
  function guard(event) {
    const button = event.target.closest?.('[data-testid="stButton"] button');
    const holder = button?.closest('[class*="st-key-"]');
    const name = button && button.textContent + (holder?.className.match(/st-key-\S+/) ?? "");
    if (event.detail === 1) first = name;
    else if (event.detail && button && name !== first) event.stopImmediatePropagation();
  }
  addEventListener("click", guard, true);
})();
