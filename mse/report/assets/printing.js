// Printing. The page takes the width of a sheet, and everything is drawn again at once, before the browser looks.

// A copy of a table with its first column and some of the others.
function someColumns(table, start, end) {
  const copy = table.cloneNode(true);
  copy.removeAttribute("id");
  copy.classList.add("piece");
  for (const row of copy.rows) {
    if (row.cells[0].colSpan > 1) row.cells[0].colSpan = end - start + 1;
    [...row.cells].filter((_, i) => i && (i < start || i >= end)).forEach((cell) => cell.remove());
  }
  return copy;
}

// A table wider than the sheet goes on in pieces, each with the first column again.
function splitToFit(table) {
  const [room, columns] = [table.parentElement.clientWidth + 1, table.rows[0]?.cells.length - 1];
  if (table.offsetWidth > room) table.style.fontSize = "";
  let [widest, pieces] = [table.offsetWidth, []];
  for (let count = Math.ceil(widest / room); widest > room && count <= columns; count++) {
    const edge = (i) => 1 + Math.ceil((i * columns) / count);
    pieces.forEach((piece) => piece.remove());
    pieces = Array.from({ length: count }, (_, i) => someColumns(table, edge(i), edge(i + 1)));
    table.after(...pieces);
    widest = Math.max(...pieces.map((piece) => piece.offsetWidth));
  }
  table.classList.toggle("split", pieces.length > 0);
}

let openedForPrint = [];

addEventListener("beforeprint", () => {
  if (isPrinting()) return;
  document.documentElement.classList.add("printing");
  openedForPrint = [...document.querySelectorAll("details.printed:not([open])")];
  openedForPrint.forEach((each) => (each.open = true));
  showPerformance(choice, byId("with-errors"));
  drawCharts();
  while (waiting.size) drawNext();
  fitTables();
  document.querySelectorAll("main table").forEach(splitToFit);
  for (const table of document.querySelectorAll("main table"))
    table.classList.toggle("whole", table.offsetHeight < 0.8 * SHEET_HEIGHT);
});

addEventListener("afterprint", () => {
  document.documentElement.classList.remove("printing");
  openedForPrint.forEach((each) => (each.open = false));
  document.querySelectorAll(".piece").forEach((piece) => piece.remove());
  document.querySelectorAll(".split").forEach((table) => table.classList.remove("split"));
  fitTables();
  drawCharts();
});
