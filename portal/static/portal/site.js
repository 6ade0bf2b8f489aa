// The site's few conveniences. Every page works without them, except the charts and the API's explorer.
document.addEventListener("click", async ({ target }) => {
  if (target.matches("[data-print]")) window.print();
  if (target.matches("[data-copy]")) {
    const source = document.getElementById(target.dataset.copy);
    getSelection().selectAllChildren(source);
    await navigator.clipboard?.writeText(source.textContent).then(() => (target.textContent = "Copied"), () => {});
  }
});

document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !window.confirm(question)) event.preventDefault();
});

// A browser does not resize a canvas for printing.
for (const moment of ["beforeprint", "afterprint"]) {
  window.addEventListener(moment, () => Object.values(window.Chart?.instances ?? {}).forEach((chart) => chart.resize()));
}

// Swagger UI's own layout has a heading and a <main> of its own, which would repeat the page's.
const explorerLayout = ({ React: { createElement: element } }) => ({
  components: {
    Explorer: ({ getComponent }) => {
      const parts = ["errors", "AuthorizeBtnContainer", "operations"].map((name) => element(getComponent(name, true)));
      return element("div", { className: "swagger-ui" }, element(getComponent("SvgAssets")), ...parts);
    },
  },
});

document.addEventListener("DOMContentLoaded", () => {
  const explorer = document.querySelector("[data-schema]");
  if (!explorer) return;
  const { schema, csrf } = explorer.dataset;
  SwaggerUIBundle({
    domNode: explorer,
    url: schema,
    validatorUrl: null,
    plugins: [explorerLayout],
    layout: "Explorer",
    requestInterceptor: (request) => ({ ...request, headers: { ...request.headers, "X-CSRFToken": csrf } }),
  });
});
