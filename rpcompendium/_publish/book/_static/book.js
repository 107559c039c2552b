// Sliders choose among pictures that the chapter drew. Nothing is computed here.
document.addEventListener("DOMContentLoaded", () => {
  for (const panel of document.querySelectorAll(".explore")) {
    const above = [...document.querySelectorAll("figure img")].filter(
      (image) => image.compareDocumentPosition(panel) & Node.DOCUMENT_POSITION_FOLLOWING,
    );
    const image = above.at(-1), alt = image.alt, sliders = [...panel.querySelectorAll("input")];
    const show = () => {
      const state = sliders.map((slider) => {
        const value = JSON.parse(slider.dataset.values)[slider.value];
        slider.setAttribute("aria-valuetext", value);
        slider.nextElementSibling.textContent = value;
        return `${slider.previousElementSibling.textContent} ${value}`;
      });
      image.src = `${panel.dataset.frames}/${sliders.map((slider) => slider.value).join("-")}.png`;
      image.closest("a")?.setAttribute("href", image.src); // a tap enlarges this very picture
      image.alt = `${alt} Shown with ${state.join(", ")}.`;
    };
    image.closest("figure").querySelector("figcaption").before(panel);
    panel.addEventListener("input", show);
    panel.hidden = false;
    show();
  }
});

// On paper nothing can be unfolded, so the solutions are printed open.
addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll("details.solution:not([open])");
  closed.forEach((solution) => (solution.open = true));
  addEventListener("afterprint", () => closed.forEach((s) => (s.open = false)), { once: true });
});
