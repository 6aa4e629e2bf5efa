// Draws the plot that each figure carries. The report's import map holds the two modules.

import { timeChart } from "chart";
import * as format from "format";

for (const figure of document.querySelectorAll("[data-plot]")) {
  const { lines, format: valueFormat } = JSON.parse(figure.dataset.plot);
  const chart = timeChart(figure, {
    lines: lines.map((line) => ({ ...line, filled: lines.length === 1 })),
    format,
    height: Number(figure.dataset.height),
    value: format[valueFormat],
    zoomable: true,
  });
  chart.setData(uPlot.join(lines.map((line) => [line.time, line.values])));
}
