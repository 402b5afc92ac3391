// What the report's charts share, beyond drawing.js.

const nameOf = (rule) => plain(data.rules[rule].short);
const isPrinting = () => document.documentElement.classList.contains("printing");

// The height that a chart may have, so that it fits on one sheet or one screen with its caption.
const SHEET_HEIGHT = 760;
const fitted = (height) => Math.min(height, isPrinting() ? SHEET_HEIGHT : Math.max(400, innerHeight - em(9)));

// An axis whose title may need more than one line along its length in pixels.
const longAxis = (title, length, more) =>
  axis("", { title: { ...axis().title, text: wrapped(title, length) }, ...more });

// An axis of so many years, with ticks at whole years, and few enough for a small panel unless `most` allows more.
function yearAxis(span, more = {}, most = isPrinting() ? 3.2 : 4.5) {
  const dtick = [1, 2, 5, 10, 20, 25, 30, 50].find((step) => span / step <= most) ?? 100;
  return axis("", {
    tickformat: "d",
    showgrid: false,
    tickangle: 0,
    ticks: "outside",
    ticklen: 3,
    tick0: 2000,
    dtick,
    ...more,
  });
}

// Rules at even steps from the first to the last, as crowding.py picks them.
function spreadOut(rules, most) {
  const count = Math.min(most, rules.length);
  return Array.from({ length: count }, (_, i) => rules[Math.round((i * (rules.length - 1)) / (count - 1 || 1))]);
}

// The choice that a chart with a panel, a row or a line for each rule has room for, and what it must say of the rest.
function readable({ rules, view: chosen }, drawn) {
  const view = among(chosen, drawn);
  const most = isPrinting() ? data.fewerRules : data.mostRules;
  if (rules.length <= most) return { rules, view, leftOut: "" };
  const only = `Only ${data.fewerRules} of the ${rules.length} rules ticked are shown.`;
  return { rules: spreadOut(rules, data.fewerRules), view, leftOut: `\n${only} Tick ${most} or fewer to see each.` };
}

// What a chart rests on.
function basis(view, { sampled = false, quantiles = false } = {}) {
  const first = sampled && data.sampled < data.replicates ? `the first ${number(data.sampled)} of ` : "";
  const rough = quantiles && view.column === null ? " At your weights the medians and bands are approximate." : "";
  return `From ${first}${number(data.replicates)} replicate${data.replicates > 1 ? "s" : ""}${scopeClause(view)}.${rough}`;
}

// Panels that keep to one sheet, and to one screen unless that would make them too low to read.
function fittedPanels(target, titles, sizes) {
  const own = isPrinting() ? { height: em(7.2), below: em(3.3) } : { lowest: em(7) };
  return panels(target, titles, { most: fitted(Infinity), ...own, ...sizes });
}

// A panel for each rule, all on the same axes.
function rulePanels(target, rules, xaxis, yaxis) {
  const longest = Math.max(...rules.map((rule) => data.rules[rule].short.length));
  return fittedPanels(
    target,
    rules.map((rule) => `<b>${nameOf(rule)}</b>`),
    {
      least: em(Math.max(isPrinting() ? 11 : 13, 0.55 * longest)),
      x: (i) => ({ ...xaxis, matches: i ? "x" : undefined }),
      y: (i, column) => ({ ...yaxis, matches: i ? "y" : undefined, showticklabels: column === 0 }),
    },
  );
}

// Dashed lines at the objectives on a statistic, but for those that are judged in another OM.
function limitLines(statistic, view, along, { xaxis = "x", yaxis = "y" } = {}) {
  return data.objectives
    .filter((each) => each.statistic === statistic.name && (each.om === null || each.om === view.column))
    .map(({ limit }) => ({
      type: "line",
      line: { dash: "dash", width: 1.4, color: "black" },
      ...(along === "x"
        ? { xref: xaxis, x0: limit, x1: limit, yref: `${yaxis} domain`, y0: 0, y1: 1 }
        : { yref: yaxis, y0: limit, y1: limit, xref: `${xaxis} domain`, x0: 0, x1: 1 }),
    }));
}

const objectiveKey = (shapes) => (shapes.length ? [{ text: "Objective", style: lineSample("black", "dashed") }] : []);

// Each mark's text at the nearest place where it covers no other text or point, with a line to its own.
// A mark is a `text`, a `colour` and a `point`.
function namePoints(target, marks, ranges, height) {
  const margin = margins();
  const size = [target.clientWidth - margin.l - margin.r, height - margin.t - margin.b];
  const places = marks.map(({ point }) =>
    point.map((value, k) => ((value - ranges[k][0]) / (ranges[k][1] - ranges[k][0])) * size[k]),
  );
  const known = positions(places, (place) => Number.isFinite(sum(place)));
  const taken = known.map((i) => ({ centre: places[i], half: [em(0.8), em(0.8)] }));
  const turns = Array.from({ length: 12 }, (_, k) => [Math.cos((k * Math.PI) / 6), Math.sin((k * Math.PI) / 6)]);
  return known.map((i) => {
    const { text, colour, point } = marks[i];
    const half = [em(0.28) * text.length + 3, em(0.7)];
    const centres = [1, 1.7, 2.6, 3.7, 5.3, 7.3, 9.3].flatMap((gap) =>
      turns.map((turn) => turn.map((part, k) => places[i][k] + part * (half[k] + em(gap)))),
    );
    const costs = centres.map(
      (centre) =>
        taken.filter((box) => centre.every((value, k) => Math.abs(value - box.centre[k]) < half[k] + box.half[k]))
          .length +
        2 * centre.some((value, k) => value < half[k] || value > size[k] - half[k]),
    );
    const centre = centres[costs.indexOf(Math.min(...costs))];
    taken.push({ centre, half });
    const pointer = {
      ax: centre[0] - places[i][0],
      ay: places[i][1] - centre[1],
      arrowhead: 0,
      arrowwidth: 1,
      standoff: 5,
    };
    return {
      text: plain(text),
      x: point[0],
      y: point[1],
      bgcolor: faded("#ffffff", 0.7),
      arrowcolor: colour,
      ...pointer,
    };
  });
}

const ruleMark = (rule, point) => ({ text: data.rules[rule].short, colour: data.rules[rule].colour, point });

function meanBand(x, estimates, colour, more) {
  const [low, high] = ["lower", "upper"].map((end) => estimates.map((each) => each[end]));
  return band(x, low, high, colour, more);
}
