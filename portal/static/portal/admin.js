// Makes the pickers of securities work in forms that htmx redraws.
document.addEventListener("DOMContentLoaded", () => {
  const $ = window.django?.jQuery;
  if (!$?.fn.djangoCustomSelect2) return;
  document.addEventListener("htmx:afterSettle", () => $(".unfold-admin-autocomplete").djangoCustomSelect2());
  // Select2 tells only jQuery of a choice, and under jQuery 3.6 it does not focus its own search box.
  $(document).on("select2:select select2:clear", ({ target }) => target.dispatchEvent(new Event("input", { bubbles: true })));
  $(document).on("select2:open", () => document.querySelector(".select2-container--open .select2-search__field")?.focus());
});
