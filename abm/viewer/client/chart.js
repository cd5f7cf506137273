// Draws the chosen curves, with those of the run before as ghosts.

const CURVE_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000"];

const short = (value) => (Math.abs(value) < 100 ? written(value, 3) : written(Math.round(value)));

function paintChart(canvas, frame, data, unit) {
  const { pen, width, height } = surface(canvas);
  const curves = frame.curves.map((curve, number) => ({
    name: curve.name,
    colour: CURVE_COLOURS[number % CURVE_COLOURS.length],
    now: typed(Float64Array, data[curve.now]),
    ghost: typed(Float64Array, data[curve.ghost]),
  }));
  let [low, high, last] = [Infinity, -Infinity, frame.time];
  for (const points of curves.flatMap((curve) => [curve.now, curve.ghost])) {
    for (let k = 0; k < points.length; k += 2) {
      last = Math.max(last, points[k]);
      if (Number.isFinite(points[k + 1])) [low, high] = [Math.min(low, points[k + 1]), Math.max(high, points[k + 1])];
    }
  }
  // The axes grow in jumps, so that they mostly hold still. They start at zero, unless that would flatten the curves.
  [low, high] = low <= high && low > 0.7 * high ? [Math.min(low, 0.9 * high), high] : [Math.min(low, 0), Math.max(high, 0)];
  const step = roundStep((high - low || 1) / 4);
  const end = Math.min(Math.max(frame.end, last), 2 ** Math.ceil(Math.log2(Math.max(last, frame.end / 64)))) || 1;
  const view = [0, end, Math.floor(low / step) * step, Math.ceil((high > low ? high : 1) / step - 1e-9) * step];
  const keys = curves.map(({ name, colour, now }) => {
    const latest = now[now.length - 1];
    return { text: name, value: Number.isFinite(latest) ? short(latest) : "", colour, shape: "line" };
  });
  const [rows, left, isLow] = [legendRows(pen, keys, width), margins(width).left, height < 120];
  const top = 5 + LEGEND_ROW * rows.length;
  const box = plot(left, top, width - left - 24, Math.max(10, height - top - (isLow ? 21 : 38)), view);
  for (const which of ["ghost", "now"]) {
    for (const curve of curves) {
      const positions = curve[which].map((value, k) => (Number.isFinite(value) ? (k % 2 ? box.y(value) : box.x(value)) : NaN));
      pen.save();
      [pen.strokeStyle, pen.lineWidth, pen.globalAlpha] = [curve.colour, 2, which === "now" ? 1 : 0.45];
      pen.setLineDash(which === "now" ? [] : [5, 3]);
      pen.beginPath();
      trace(pen, positions, 0, positions.length);
      pen.stroke();
      pen.restore();
    }
  }
  drawAxes(pen, box, isLow ? " " : unit ? `time (${unit})` : "time", "");
  drawLegend(pen, rows, 2, box);
  canvas.dataset.curves = curves.map((curve) => curve.name).join();
  canvas.dataset.ghost = curves.some((curve) => curve.ghost.length);
}
