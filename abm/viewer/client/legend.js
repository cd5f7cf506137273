// Legends. A key is { text, colour, shape, value }, where the shape is a marker's letter, "line" or "area".

const LEGEND_ROW = 17;
const MOST_LEGEND_ROWS = 3;

// The keys in rows of at most `room` pixels. If there are too many, the last says how many are left out.
function legendRows(pen, keys, room) {
  const rows = [];
  for (const [number, key] of keys.entries()) {
    const width = 30 + pen.measureText(key.text).width + (key.value === undefined ? 0 : 44);
    let row = rows[rows.length - 1];
    if (!row || row.width + width > room) {
      if (rows.length === MOST_LEGEND_ROWS) {
        const last = row.keys.pop();
        row.keys.push({ text: `and ${keys.length - number + 1} more`, width: last.width });
        break;
      }
      rows.push((row = { width: 0, keys: [] }));
    }
    row.width += width;
    row.keys.push({ ...key, width });
  }
  return rows;
}

// The rows stand above the box. Each ends at its right edge, unless it would then begin before `left`.
function drawLegend(pen, rows, left, box) {
  rows.forEach((row, number) => {
    const y = box.top + 5 - LEGEND_ROW * (rows.length - number);
    let x = Math.max(left, box.left + box.width - row.width + 12);
    for (const key of row.keys) {
      pen.fillStyle = key.colour || "white";
      if (key.shape === "line") pen.fillRect(x - 1, y - 1, 15, 2.5);
      else if (key.shape === "area") pen.fillRect(x - 1, y - 5, 15, 10);
      else if (key.shape === "s") pen.fillRect(x + 2, y - 4.5, 9, 9);
      else marker(pen, key.shape, x + 6.5, y, 4.5);
      label(pen, `${key.text} ${key.value || ""}`, x + 18, y, "left");
      x += key.width;
    }
  });
}
