// What all charts share.

// Plotly reads tags and entities in its texts.
const plain = (label) => label.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const nameOf = (rule) => plain(data.rules[rule].short);
const faded = (colour, alpha) => `rgba(${[1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16))}, ${alpha})`;
const MARGIN = { l: 75, r: 20, t: 88, b: 50 };

function axis(title = "", more = {}) {
  const look = { gridcolor: "#ececec", zeroline: false, showline: true, linecolor: "#888", automargin: true };
  return {
    title: { text: plain(title), standoff: 8 },
    exponentformat: "none",
    separatethousands: true,
    ...look,
    ...more,
  };
}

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

function draw(target, title, subtitle, traces, layout) {
  const heading = {
    text: `<b>${plain(title)}</b>`,
    subtitle: { text: plain(subtitle).replace("\n", "<br>"), font: { size: 12, color: "#505050" } },
    font: { size: 15 },
    x: 0,
    xanchor: "left",
    y: 1,
    yanchor: "top",
    pad: { t: 10, l: 4 },
  };
  const common = {
    title: heading,
    font: { family: "system-ui, sans-serif", size: 12, color: "#222" },
    margin: MARGIN,
    showlegend: false,
    hovermode: "closest",
  };
  const options = { displaylogo: false, typesetMath: false, modeBarButtons: [["toImage", "resetScale2d"]] };
  Plotly.react(target, traces, { ...common, width: target.clientWidth, ...layout }, options);
}

// Panels in reading order. `on(i)` puts a trace in panel i.
function panels(target, titles, { least = 230, height = 190, gap = 18, below = 56, x, y }) {
  const width = target.clientWidth - MARGIN.l - MARGIN.r;
  const rows = Math.ceil(titles.length / Math.max(1, Math.floor(width / least)));
  const columns = Math.ceil(titles.length / rows);
  const tall = rows === 1 ? Math.max(height, 280) : height;
  const total = rows * (tall + below) - below;
  const suffix = (i) => (i ? i + 1 : "");
  const layout = { height: total + MARGIN.t + MARGIN.b, annotations: [], shapes: [] };
  titles.forEach((text, i) => {
    const [column, top] = [i % columns, 1 - (Math.floor(i / columns) * (tall + below)) / total];
    const across = [column, column + 1].map((edge, end) =>
      Math.min(1, (edge * (width + gap)) / columns / width - (end * gap) / width),
    );
    layout[`xaxis${suffix(i)}`] = { ...x(i), domain: across, anchor: `y${suffix(i)}`, automargin: false };
    layout[`yaxis${suffix(i)}`] = {
      ...y(i, column),
      domain: [Math.max(0, top - tall / total), top],
      anchor: `x${suffix(i)}`,
      automargin: false,
    };
    layout.annotations.push({
      text,
      xref: "paper",
      yref: "paper",
      x: sum(across) / 2,
      y: top,
      xanchor: "center",
      yanchor: "bottom",
      showarrow: false,
    });
  });
  const on = (i) => ({ xaxis: `x${suffix(i)}`, yaxis: `y${suffix(i)}` });
  const sayEmpty = (i) =>
    layout.annotations.push({
      text: "no values",
      xref: `${on(i).xaxis} domain`,
      yref: `${on(i).yaxis} domain`,
      x: 0.5,
      y: 0.5,
      showarrow: false,
    });
  return { layout, on, sayEmpty };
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

const line = (x, y, style, more = {}) => ({
  x,
  y: Array.from(y),
  mode: x.length > 1 ? "lines" : "markers",
  line: style,
  marker: { color: style.color },
  hoverinfo: "skip",
  ...more,
});
const hovers = (text) => ({ hoverinfo: "text", hovertext: text });

function band(x, low, high, fillcolor, more = {}) {
  const known = positions(x, (_, i) => Number.isFinite(low[i] + high[i]));
  const back = [...known].reverse();
  const outline = [...known.map((i) => low[i]), ...back.map((i) => high[i])];
  return line(
    [...known, ...back].map((i) => x[i]),
    outline,
    { width: 0 },
    { fill: "toself", fillcolor, showlegend: false, ...more },
  );
}

function meanBand(x, estimates, colour, more) {
  const [low, high] = ["lower", "upper"].map((end) => estimates.map((each) => each[end]));
  return band(x, low, high, colour, more);
}

const describeBands = (at) => `median ${number(at(2))}<br>95%: ${number(at(0))} to ${number(at(4))}`;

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

function padded(values, share) {
  const known = finite(values);
  if (!known.length) return [0, 1];
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const pad = share * (high - low > 1e-9 * Math.abs(high) ? high - low : Math.abs(high) || 1);
  return [low - pad, high + pad];
}

// Each rule's name at the nearest place where it covers no other name or point, with a line to its own.
function namePoints(target, rules, points, ranges, height) {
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
