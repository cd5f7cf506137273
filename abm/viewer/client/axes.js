// What the picture and the chart share: sharp canvases, round numbers and labelled axes.

const INK = "#333";
const FONT = "13px system-ui, sans-serif";

// The room round a plot for its axes, and the width of a colour bar with its labels. A phone has less to spare.
function margins(width) {
  return width < 480 ? { left: 48, right: 6, bottom: 36, bar: 60 } : { left: 62, right: 14, bottom: 40, bar: 74 };
}

// A cleared context whose unit is a CSS pixel. Resizing and painting happen in one task, so nothing flickers.
// The canvas fills its parent in whole pixels. At any other size the browser would resample each frame, which is slow.
function surface(canvas) {
  const ratio = window.devicePixelRatio || 1;
  const [width, height] = [canvas.parentElement.clientWidth, canvas.parentElement.clientHeight];
  if (canvas.width !== Math.round(width * ratio) || canvas.height !== Math.round(height * ratio)) {
    canvas.width = Math.round(width * ratio);
    canvas.height = Math.round(height * ratio);
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  }
  const pen = canvas.getContext("2d", { alpha: false });
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.fillStyle = "white";
  pen.fillRect(0, 0, width, height);
  pen.font = FONT;
  return { pen, width, height };
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((step) => step * power >= least * (1 - 1e-9));
}

function ticks(low, high, most) {
  const step = roundStep((high - low) / Math.max(1, most));
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  return count > 0 && count < 100 ? Array.from({ length: count }, (_, k) => (first + k) * step) : [];
}

const NUMBERS = new Intl.NumberFormat("en", { maximumSignificantDigits: 9 });
function written(value, digits = 9) {
  const rounded = Number(value.toPrecision(digits)) + 0;
  return rounded && Math.abs(rounded) < 1e-5 ? rounded.toExponential() : NUMBERS.format(rounded);
}

function label(pen, text, x, y, align, upright = false) {
  pen.save();
  pen.translate(x, y);
  if (upright) pen.rotate(-Math.PI / 2);
  pen.fillStyle = INK;
  pen.textAlign = align;
  pen.textBaseline = "middle";
  pen.fillText(text, 0, 0, upright ? Math.max(20, 2 * y) : undefined); // It is squeezed before it leaves the canvas.
  pen.restore();
}

// A box on the canvas that shows `view`: left, right, bottom and top in the model's units.
function plot(left, top, width, height, view) {
  const [perX, perY] = [width / (view[1] - view[0]), height / (view[3] - view[2])];
  return {
    left, top, width, height, view, perX, perY,
    x: (value) => left + (value - view[0]) * perX,
    y: (value) => top + (view[3] - value) * perY,
    at: (x, y) => [view[0] + (x - left) / perX, view[3] - (y - top) / perY],
  };
}

function drawAxes(pen, box, xLabel, yLabel) {
  const [right, bottom] = [box.left + box.width, box.top + box.height];
  pen.strokeStyle = "#999";
  pen.lineWidth = 1;
  pen.strokeRect(box.left - 0.5, box.top - 0.5, box.width + 1, box.height + 1);
  if (!xLabel && !yLabel) return;
  pen.beginPath();
  for (const value of ticks(box.view[0], box.view[1], box.width / 80)) {
    pen.moveTo(box.x(value), bottom);
    pen.lineTo(box.x(value), bottom + 4);
    label(pen, written(value), box.x(value), bottom + 13, "center");
  }
  let widest = 0;
  for (const value of ticks(box.view[2], box.view[3], Math.max(2, box.height / 45))) {
    pen.moveTo(box.left, box.y(value));
    pen.lineTo(box.left - 4, box.y(value));
    label(pen, written(value), box.left - 7, box.y(value), "right");
    widest = Math.max(widest, pen.measureText(written(value)).width);
  }
  pen.stroke();
  label(pen, xLabel, (box.left + right) / 2, bottom + 29, "center");
  label(pen, yLabel, Math.max(7, box.left - 20 - Math.max(24, widest)), box.top + box.height / 2, "center", true);
}
