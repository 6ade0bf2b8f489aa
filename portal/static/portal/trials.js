// Shows only the fields of the rulebook form that apply, and names each index by the code that it has just been given.
(() => {
  const form = document.querySelector("form.step");
  function refresh() {
    for (const part of form.querySelectorAll("[data-when]")) {
      part.hidden = !part.dataset.among.split(" ").includes(form.elements[part.dataset.when].value);
    }
    for (const code of form.querySelectorAll("[data-index]")) {
      for (const option of form.querySelectorAll(`[data-indices] option[value="${code.dataset.index}"]`)) {
        option.textContent = code.value;
        option.hidden = !code.value;
      }
    }
  }
  form.addEventListener("input", refresh);
  refresh();
  form.querySelector("[aria-invalid=true]")?.focus(); // the form is long, so go to its first fault
})();
