// A chart against time, in the colours of theme.css. The report embeds this file, so it imports nothing.

const TIME_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200];
const DAY_STEPS_S = [1, 2, 7, 28, 364].map((days) => days * 86400);

export const themeColour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/**
 * Draws into `figure`, and follows its width. Each of `lines` has a label and a theme colour, and may be
 * `dashed`, `dots` or `filled`. `format` is format.js. Give the chart its data with `setData`.
 */
export function timeChart(figure, { lines, format, height, value = format.count, zoomable = false }) {
  const axis = {
    stroke: () => themeColour("muted"),
    font: `11px ${getComputedStyle(figure).fontFamily}`,
    grid: { stroke: () => themeColour("line"), width: 1 },
    ticks: { show: false },
  };
  const timeLabels = (chart, times, axisIndex, space, step) =>
    times.map((time) => (step < 86400 ? format.clock(time, { seconds: step < 60 }) : format.day(time)));
  const widthOfLabels = (chart, labels) => Math.max(46, 8 + 6.5 * (labels?.at(-1)?.length ?? 0));
  const blankOr = (show) => (chart, number) => (number == null ? "" : show(number));
  const options = {
    width: figure.clientWidth,
    height,
    padding: [8, 14, 0, 0],
    cursor: { y: false, drag: { x: zoomable } },
    scales: {
      x: { time: false },
      y: { range: (chart, least, most) => uPlot.rangeNum(0, most > 0 ? most : 1, 0.1, true) },
    },
    axes: [
      {
        ...axis,
        size: 22,
        space: 64,
        incrs: [...TIME_STEPS_S, ...DAY_STEPS_S],
        values: timeLabels,
        grid: { show: false },
      },
      { ...axis, size: widthOfLabels, space: 24, values: (chart, ticks) => ticks.map((tick) => value(tick)) },
    ],
    series: [
      { value: blankOr((time) => `${format.day(time)} ${format.clock(time)}`) },
      ...lines.map((line) => ({ ...seriesOf(line), value: blankOr(value) })),
    ],
    legend: { markers: { width: 0, fill: (chart, index) => index && markerOf(lines[index - 1]) } },
  };
  const chart = new uPlot(options, [[], ...lines.map(() => [])], figure);
  const fitWidth = () => figure.clientWidth && chart.setSize({ width: figure.clientWidth, height });
  new ResizeObserver(fitWidth).observe(figure);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => chart.redraw());
  return chart;
}

function markerOf({ colour, dashed, dots }) {
  const paint = `var(--${colour})`;
  if (dots) return `radial-gradient(circle, ${paint} 2.5px, transparent 3px)`;
  return `linear-gradient(90deg, ${paint} 35%, ${dashed ? "transparent" : paint} 35% 65%, ${paint} 65%) center / 100% 3px no-repeat`;
}

function seriesOf({ label, colour, dashed, dots, filled }) {
  const stroke = () => themeColour(colour);
  if (dots) return { label, stroke, paths: () => null, points: { show: true, size: 4, fill: stroke } };
  const fill = filled ? () => `${stroke()}1c` : null;
  return {
    label,
    stroke,
    fill,
    width: 1.75,
    dash: dashed ? [5, 4] : [],
    points: { size: 4, space: 30, fill: stroke },
  };
}
