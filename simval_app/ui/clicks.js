// A double click acts once. Its second half could hit another button, drawn after the first.
window.simvalClicks ??= (() => {
  document.addEventListener("click", (event) => {
    if (event.detail > 1 && event.target.closest(".stButton, .stFormSubmitButton, [data-save]")) {
      event.preventDefault();
      event.stopPropagation();
    }
  }, { capture: true });
  return true;
})();
