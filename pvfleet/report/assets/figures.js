// Draws each panel's Vega-Lite specification at the width that the page gives it.
"use strict";

(() => {
  const theme = JSON.parse(document.getElementById("theme").textContent);
  const panels = [...document.querySelectorAll(".panel")].map((element) => ({
    element,
    text: element.firstElementChild.textContent,
  }));
  const AXIS_WIDTH = 78;
  // A smaller cell has no room for its axis title. The grid scrolls instead.
  const SMALLEST_CELL = 72;
  const LARGEST_CELL = 200;

  function fitted(spec, width) {
    if (!spec.concat) {
      return { ...spec, width, autosize: { type: "fit-x", contains: "padding" } };
    }
    // Vega-Lite cannot fit a grid to a width, so its square cells are sized here.
    const room = (width - AXIS_WIDTH + spec.spacing) / spec.columns - spec.spacing;
    const side = Math.min(Math.max(Math.floor(room), SMALLEST_CELL), LARGEST_CELL);
    return { ...spec, concat: spec.concat.map((cell) => ({ ...cell, width: side, height: side })) };
  }

  async function drawAll() {
    document.body.dataset.figures = "drawing";
    for (const panel of panels) {
      // A figure that is folded away is drawn when it is unfolded.
      if (panel.element.closest("details:not([open])")) continue;
      const width = panel.element.clientWidth;
      if (width === panel.width) continue;
      panel.width = width;
      panel.drawn?.finalize();
      const options = { config: theme, mode: "vega-lite", renderer: "svg", actions: false };
      try {
        panel.drawn = await vegaEmbed(panel.element, fitted(JSON.parse(panel.text), width), options);
      } catch (error) {
        panel.element.textContent = "This figure could not be drawn.";
        console.error(error);
      }
      // Lets the browser paint and scroll between panels.
      await new Promise((resume) => setTimeout(resume));
    }
    document.body.dataset.figures = "drawn";
  }

  let drawing = drawAll();
  function drawAgain() {
    drawing = drawing.then(drawAll);
  }
  addEventListener("resize", drawAgain);
  addEventListener("toggle", drawAgain, { capture: true });
})();
