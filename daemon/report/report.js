// Draws the plot that each figure carries. The report's import map holds the two modules.

import { timeChart } from "chart";
import * as format from "format";

for (const tick of document.querySelectorAll("[data-time]")) {
  const [time, step] = [tick.dataset.time, tick.dataset.step].map(Number);
  tick.textContent = step < 86400 ? format.clock(time, { seconds: step < 60 }) : format.day(time);
}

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
