// What the report's charts share, beyond drawing.js.

const titleOf = ({ name, units }) => (units === "1" ? name : `${name} (${units})`);
const direction = ({ better }) => (SIGN[better] ? `${better} is better` : "");

function scope(view) {
  if (view.oms.length > 1)
    return `over ${view.oms.length} reference OMs, at ${view.original ? "the study's" : "your"} weights`;
  const om = data.oms[view.oms[0]];
  return `in ${om.set === "reference" ? "" : "robustness "}OM ${om.label}`;
}

const nameOf = (rule) => plain(data.rules[rule].short);

// A short projection needs ticks at whole years forced on it.
const yearAxis = (more = {}) =>
  axis("", { tickformat: "d", showgrid: false, dtick: data.years.length < 8 ? 2 : undefined, ...more });

// Rules at even steps from the first to the last, as crowding.py picks them.
function spreadOut(rules, most) {
  const count = Math.min(most, rules.length);
  return Array.from({ length: count }, (_, i) => rules[Math.round((i * (rules.length - 1)) / (count - 1 || 1))]);
}

// The choice that a chart with a panel, a row or a line for each rule has room for, and what it must say of the rest.
function readable({ rules, view: chosen }, drawn) {
  const view = among(chosen, drawn);
  if (rules.length <= data.mostRules) return { rules, view, leftOut: "" };
  const shown = `Only ${data.fewerRules} of the ${rules.length} rules ticked are shown.`;
  const leftOut = `\n${shown} Tick ${data.mostRules} or fewer to see each.`;
  return { rules: spreadOut(rules, data.fewerRules), view, leftOut };
}

// What a chart rests on. It is part of the chart, so that it stays on a saved picture.
function basis(view, { sampled = false, quantiles = false } = {}) {
  const first = sampled && data.sampled < data.replicates ? `the first ${number(data.sampled)} of ` : "";
  const rough = quantiles && view.column === null ? " At your weights the medians and bands are approximate." : "";
  return `From ${first}${number(data.replicates)} replicate${data.replicates > 1 ? "s" : ""}, ${scope(view)}.${rough}`;
}

// A panel for each rule, all on the same axes.
function rulePanels(target, rules, xaxis, yaxis) {
  return panels(
    target,
    rules.map((rule) => `<b>${nameOf(rule)}</b>`),
    {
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
      line: { dash: "dash", width: 1, color: "black" },
      ...(along === "x"
        ? { xref: xaxis, x0: limit, x1: limit, yref: `${yaxis} domain`, y0: 0, y1: 1 }
        : { yref: yaxis, y0: limit, y1: limit, xref: `${xaxis} domain`, x0: 0, x1: 1 }),
    }));
}

// Each rule's name at the nearest place where it covers no other name or point, with a line to its own.
function namePoints(target, rules, points, ranges, height) {
  const MARGIN = margins();
  const size = [target.clientWidth - MARGIN.l - MARGIN.r, height - MARGIN.t - MARGIN.b];
  const places = points.map((point) =>
    point.map((value, k) => ((value - ranges[k][0]) / (ranges[k][1] - ranges[k][0])) * size[k]),
  );
  const known = positions(places, (place) => Number.isFinite(sum(place)));
  const taken = known.map((i) => ({ centre: places[i], half: [14, 14] }));
  const turns = Array.from({ length: 12 }, (_, k) => [Math.cos((k * Math.PI) / 6), Math.sin((k * Math.PI) / 6)]);
  return known.map((i) => {
    const half = [3.6 * data.rules[rules[i]].short.length + 3, 9];
    const centres = [15, 26, 40, 56, 80, 110, 140].flatMap((gap) =>
      turns.map((turn) => turn.map((part, k) => places[i][k] + part * (half[k] + gap))),
    );
    const costs = centres.map(
      (centre) =>
        taken.filter((box) => centre.every((value, k) => Math.abs(value - box.centre[k]) < half[k] + box.half[k]))
          .length +
        2 * centre.some((value, k) => value < half[k] || value > size[k] - half[k]),
    );
    const centre = centres[costs.indexOf(Math.min(...costs))];
    taken.push({ centre, half });
    const [x, y] = points[i];
    const pointer = {
      ax: centre[0] - places[i][0],
      ay: places[i][1] - centre[1],
      arrowhead: 0,
      arrowwidth: 1,
      standoff: 5,
    };
    return {
      text: nameOf(rules[i]),
      x,
      y,
      bgcolor: faded("#ffffff", 0.7),
      arrowcolor: data.rules[rules[i]].colour,
      ...pointer,
    };
  });
}

function meanBand(x, estimates, colour, more) {
  const [low, high] = ["lower", "upper"].map((end) => estimates.map((each) => each[end]));
  return band(x, low, high, colour, more);
}
