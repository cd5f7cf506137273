// Draws a frame of frames.py.

const ZOOM_BUTTONS = 92; // Their width, at the left of the legend.
const MARK = "#c2185b";
const pixels = document.createElement("canvas");

// Typed arrays need their own alignment, which the pieces of a message lack.
function typed(Kind, view) {
  return new Kind(view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength));
}

// Where the scene goes. Unzoomed it keeps its own shape, and zoomed it fills the canvas.
function layOut(frame, zoom, width, height, legendHeight) {
  const bars = frame.layers.filter((layer) => layer.kind === "raster" && layer.label).length;
  const bare = frame.labels.some(Boolean) ? {} : { left: 4, bottom: 4 };
  const margin = { ...margins(width), ...bare, top: 5 + legendHeight };
  const room = [width - margin.left - margin.right - margin.bar * bars, height - margin.top - margin.bottom].map((side) => Math.max(10, side));
  const [left, right, bottom, top] = frame.extent;
  let per = [room[0] / (right - left), room[1] / (top - bottom)];
  if (frame.equal) per = [1, frame.aspect].map((factor) => factor * Math.min(per[0], per[1] / frame.aspect));
  const whole = [per[0] * (right - left), per[1] * (top - bottom)];
  const point = Math.min(2.4, Math.max(...whole) / 360);
  if (!zoom) {
    return { ...plot(margin.left + (room[0] - whole[0]) / 2, margin.top + (room[1] - whole[1]) / 2, ...whole, frame.extent), point, factor: 1 };
  }
  const factor = zoom.per / per[0];
  const [across, up] = [room[0] / zoom.per / 2, room[1] / (per[1] * factor) / 2];
  const view = [zoom.x - across, zoom.x + across, zoom.y - up, zoom.y + up];
  return { ...plot(margin.left, margin.top, ...room, view), point, factor };
}

const PAINTERS = {
  raster(pen, box, layer, data) {
    const [rows, columns] = layer.shape;
    if (!rows || !columns) return;
    const [codes, palette] = [typed(Uint8Array, data[layer.codes]), typed(Uint32Array, data[layer.palette])];
    const image = new ImageData(columns, rows);
    const colours = new Uint32Array(image.data.buffer);
    for (let row = 0; row < rows; row++) {
      const [from, to] = [row * columns, (rows - 1 - row) * columns];
      for (let column = 0; column < columns; column++) colours[to + column] = palette[codes[from + column]];
    }
    if (pixels.width < columns || pixels.height < rows) {
      [pixels.width, pixels.height] = [Math.max(pixels.width, columns), Math.max(pixels.height, rows)];
    }
    pixels.getContext("2d").putImageData(image, 0, 0);
    const [left, right, bottom, top] = layer.extent;
    pen.imageSmoothingEnabled = false;
    pen.drawImage(pixels, 0, 0, columns, rows, box.x(left), box.y(top), (right - left) * box.perX, (top - bottom) * box.perY);
  },

  dots(pen, box, layer, data, positions) {
    const usual = layer.size * box.point;
    const size = Math.max(1.2, Math.min(usual * box.factor, Math.max(usual, 9 + 5 * Math.sqrt(layer.size * box.factor))));
    const shown = [];
    for (let k = 0; k < positions.length; k += 2) {
      const [x, y] = [positions[k] - box.left, positions[k + 1] - box.top];
      if (x > -size && y > -size && x < box.width + size && y < box.height + size) shown.push(k);
    }
    pen.fillStyle = pen.strokeStyle = layer.colour;
    if (layer.headings !== null && size > 2) {
      const headings = typed(Float32Array, data[layer.headings]);
      pen.lineWidth = size / 2.5;
      for (const k of shown) {
        pen.beginPath();
        pen.moveTo(positions[k], positions[k + 1]);
        pen.lineTo(positions[k] - 2.2 * size * Math.cos(headings[k / 2]), positions[k + 1] + 2.2 * size * Math.sin(headings[k / 2]));
        pen.stroke();
      }
    }
    if (size < 2.5 || layer.marker === "s") {
      for (const k of shown) pen.fillRect(positions[k] - size / 2, positions[k + 1] - size / 2, size, size);
    } else {
      for (const k of shown) marker(pen, layer.marker, positions[k], positions[k + 1], size / 2);
    }
  },

  lines(pen, box, layer, data, positions) {
    const widths = typed(Float32Array, data[layer.widths]);
    pen.strokeStyle = layer.colour;
    let start = 0;
    typed(Uint32Array, data[layer.lengths]).forEach((length, number) => {
      pen.lineWidth = widths[number] * Math.min(box.point, 1.6);
      pen.beginPath();
      trace(pen, positions, start, (start += 2 * length));
      pen.stroke();
    });
  },

  shapes(pen, box, layer, data, positions) {
    pen.fillStyle = layer.colour;
    pen.beginPath();
    let start = 0;
    for (const length of typed(Uint32Array, data[layer.lengths])) trace(pen, positions, start, (start += 2 * length));
    pen.fill();
  },

  veil(pen, box) {
    pen.fillStyle = "rgba(255, 255, 255, 0.8)";
    pen.fillRect(box.left, box.top, box.width, box.height);
  },
};

// For each marker: its corners, the turn of the first, and how far every other one is drawn in.
const CORNERS = { ">": [3, 0, 1], "<": [3, 0.5, 1], "^": [3, 0.75, 1], v: [3, 0.25, 1], D: [4, 0, 1], "*": [10, 0.75, 0.42] };
function marker(pen, kind, x, y, radius) {
  pen.beginPath();
  const [corners, first, inward] = CORNERS[kind] || [0];
  if (!corners) pen.arc(x, y, radius, 0, 2 * Math.PI);
  for (let k = 0; k < corners; k++) {
    const [angle, reach] = [2 * Math.PI * (first + k / corners), (corners === 3 ? 1.5 : 1.2) * radius * (k % 2 ? inward : 1)];
    pen.lineTo(x + reach * Math.cos(angle), y + reach * Math.sin(angle));
  }
  pen.fill();
}

// A position that is not a number breaks the line.
function trace(pen, positions, start, stop) {
  for (let k = start, fresh = true; k < stop; k += 2) {
    const isGap = Number.isNaN(positions[k] + positions[k + 1]);
    if (!isGap) fresh ? pen.moveTo(positions[k], positions[k + 1]) : pen.lineTo(positions[k], positions[k + 1]);
    fresh = isGap;
  }
}

function drawBar(pen, box, layer, data, number, width) {
  const left = box.left + box.width + (width - 34) / 4 + width * number;
  const palette = typed(Uint8Array, data[layer.palette]);
  const shades = pen.createLinearGradient(0, box.top + box.height, 0, box.top);
  for (let k = 0; k <= 16; k++) {
    const at = 4 * (1 + Math.round((254 * k) / 16));
    shades.addColorStop(k / 16, `rgb(${palette.slice(at, at + 3).join()})`);
  }
  pen.fillStyle = shades;
  pen.fillRect(left, box.top, 10, box.height);
  const scale = layer.log ? Math.log10 : (value) => value;
  const [low, high] = layer.range.map(scale);
  const powers = Array.from({ length: layer.log ? Math.ceil(high) - Math.floor(low) + 1 : 0 }, (_, k) => 10 ** (Math.floor(low) + k));
  for (const value of layer.log ? powers.flatMap((power) => [power, 3 * power]) : ticks(low, high, box.height / 50)) {
    const share = (scale(value) - low) / (high - low);
    if (share > -1e-6 && share < 1 + 1e-6) label(pen, written(value), left + 14, box.top + box.height * (1 - share), "left");
  }
  label(pen, layer.label, left + width - 13, box.top + box.height / 2, "center", true);
}

function drawAgent(pen, box, agent) {
  const ring = (x, y, across, up) => {
    pen.beginPath();
    pen.ellipse(box.x(x), box.y(y), across, up, 0, 0, 2 * Math.PI);
    pen.stroke();
  };
  pen.strokeStyle = MARK;
  pen.lineWidth = 1.2;
  const size = Math.min(9, 4 + box.factor / 2);
  pen.beginPath();
  for (const [x, y] of agent.linked) {
    pen.moveTo(box.x(agent.position[0]), box.y(agent.position[1]));
    pen.lineTo(box.x(x), box.y(y));
  }
  pen.stroke();
  for (const radius of agent.radii) ring(...agent.position, radius * box.perX, radius * box.perY);
  for (const position of agent.near) ring(...position, size, size);
  for (const [colour, width] of [["white", 6], [MARK, 3]]) {
    [pen.strokeStyle, pen.lineWidth] = [colour, width];
    ring(...agent.position, size + 5, size + 5);
  }
}

// Each is left out if one before it is in the way. One with no ring stands on the side towards the middle.
function drawCaptions(pen, box, captions) {
  const taken = [];
  for (const [x, y, text, isRinged] of captions) {
    const [across, up, half] = [box.x(x) - box.left, box.y(y) - box.top, pen.measureText(text).width / 2 + 3];
    if (across < 0 || up < 0 || across > box.width || up > box.height) continue;
    const shift = isRinged ? 0 : up < box.height / 2 ? 17 : -17;
    const at = [box.left + Math.max(half, Math.min(box.width - half, across)), box.top + up + shift];
    if (taken.some((other) => Math.abs(other.at[0] - at[0]) < other.half + half && Math.abs(other.at[1] - at[1]) < 15)) continue;
    taken.push({ at, half });
    pen.fillStyle = "rgba(255, 255, 255, 0.85)";
    pen.beginPath();
    if (isRinged) pen.arc(...at, Math.max(8, half), 0, 2 * Math.PI);
    else pen.rect(at[0] - half, at[1] - 8, 2 * half, 15);
    pen.fill();
    [pen.strokeStyle, pen.lineWidth] = ["#D55E00", 1.2];
    if (isRinged) pen.stroke();
    label(pen, text, ...at, "center");
  }
}

// What the visitor is doing: a `stroke` that is being drawn, and the keyboard's `cursor`.
function drawHand(pen, box, { stroke, cursor }) {
  const line = (width, ...pixels) => {
    [pen.strokeStyle, pen.lineWidth] = [MARK, width];
    pen.beginPath();
    trace(pen, pixels, 0, pixels.length);
    pen.stroke();
  };
  if (stroke) line(4, box.x(stroke[0]), box.y(stroke[1]), box.x(stroke[2]), box.y(stroke[3]));
  if (!cursor) return;
  const [x, y] = [box.x(cursor[0]), box.y(cursor[1])];
  line(2, x - 14, y, x + 14, y, NaN, NaN, x, y - 14, x, y + 14);
}

// Returns the box in which the scene lies.
function paintScene(canvas, frame, data, zoom, hand) {
  const { pen, width, height } = surface(canvas);
  const named = frame.layers.filter((layer) => layer.label);
  const keys = named.filter((layer) => layer.colour).map((layer) => (
    { text: layer.label, colour: layer.colour, shape: { lines: "line", shapes: "area" }[layer.kind] || layer.marker }
  ));
  const rows = legendRows(pen, keys, width - ZOOM_BUTTONS);
  const box = layOut(frame, zoom, width, height, LEGEND_ROW * Math.max(1, rows.length));
  pen.save();
  pen.beginPath();
  pen.rect(box.left, box.top, box.width, box.height);
  pen.clip();
  for (const layer of frame.layers) {
    const positions = layer.positions === undefined ? [] : typed(Float32Array, data[layer.positions]);
    const [x, y] = [box.x(frame.extent[0]), box.y(frame.extent[2])];
    for (let k = 0; k < positions.length; k += 2) {
      positions[k] = x + positions[k] * box.perX;
      positions[k + 1] = y - positions[k + 1] * box.perY;
    }
    PAINTERS[layer.kind](pen, box, layer, data, positions);
  }
  drawCaptions(pen, box, frame.captions);
  if (frame.agent && frame.agent.position) drawAgent(pen, box, frame.agent);
  drawHand(pen, box, hand);
  pen.restore();
  drawAxes(pen, box, ...frame.labels);
  named.filter((layer) => layer.kind === "raster").forEach((layer, number) => drawBar(pen, box, layer, data, number, margins(width).bar));
  drawLegend(pen, rows, ZOOM_BUTTONS, box);
  canvas.dataset.legend = JSON.stringify(keys);
  return box;
}
