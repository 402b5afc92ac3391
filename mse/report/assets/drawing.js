// What all charts share. Nothing here knows of a study. Sizes follow the page's type, which is large on a projector.

// Plotly reads tags and entities in its texts, so a label's own are escaped. Only B_MSY and its kin get a subscript.
const plain = (label) =>
  label.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replace(SYMBOLS, "$1<sub>$2</sub>");
const faded = (colour, alpha) => `rgba(${[1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16))}, ${alpha})`;

// So many times the size of the page's type, in pixels.
const em = (count) => count * parseFloat(getComputedStyle(document.documentElement).fontSize);
const margins = () => ({ l: em(4.8), r: em(1.2), t: em(1.8), b: em(3.4) });

function axis(title = "", more = {}) {
  const look = { gridcolor: "#e6e6e6", zeroline: false, showline: true, linecolor: "#888", automargin: true };
  return {
    title: { text: plain(title), standoff: 8, font: { size: em(0.95) } },
    exponentformat: "none",
    separatethousands: true,
    ...look,
    ...more,
  };
}

// For an axis of shares, which are shown as percentages.
const PERCENT_TICKS = { tickformat: ",.4~%" };

// Escaped text in lines that fit a width in pixels.
function wrapped(text, width) {
  const most = Math.max(10, Math.floor(width / em(0.5)));
  return (
    text
      .match(new RegExp(`\\S.{0,${most - 1}}(?=\\s|$)|\\S+`, "g"))
      ?.map(plain)
      .join("<br>") ?? ""
  );
}

// A picture that leaves the page takes its title with it, and what it rests on.
function savePicture({ data: traces, layout }, title, subtitle) {
  const text = `<b>${wrapped(title, layout.width)}</b><br>${wrapped(subtitle, layout.width)}`;
  const room = em(1.3) * (text.split("<br>").length + 1);
  const heading = { text, font: { size: em(0.9) }, x: 0, y: 1, yanchor: "top", pad: { t: em(1.3), l: 4 } };
  const titled = { ...layout, title: heading, margin: { ...layout.margin, t: layout.margin.t + room } };
  const picture = { format: "png", filename: "chart", width: layout.width, height: layout.height + room };
  return Plotly.downloadImage({ data: traces, layout: titled }, picture);
}

// A chart under its title and subtitle, which are text of the page, so that they wrap.
function draw(target, title, subtitle, traces, layout) {
  if (!target.querySelector(".plot"))
    target.replaceChildren(element("div", { className: "caption" }), element("div", { className: "plot" }));
  const [caption, plot] = target.children;
  target.classList.add("chart");
  caption.replaceChildren(element("b", {}, ...prose(title)), element("small", {}, ...prose(subtitle)));
  const common = {
    font: { family: "system-ui, sans-serif", size: em(0.9), color: "#222" },
    hoverlabel: { font: { size: em(0.9) } },
    margin: margins(),
    showlegend: false,
    hovermode: "closest",
  };
  const save = {
    name: "Save as a picture",
    icon: Plotly.Icons.camera,
    click: () => savePicture(plot, title, subtitle),
  };
  const options = { displaylogo: false, showTips: false, typesetMath: false, modeBarButtons: [[save, "resetScale2d"]] };
  Plotly.react(plot, traces, { ...common, width: target.clientWidth, ...layout }, options);
}

// Panels in reading order, each with the axes x(i) and y(i, column). `on(i)` puts a trace in panel i.
// Lengths are in pixels: a panel's `least` width and its `height`, and the `most` height of all together, to keep to
// which a panel may shrink to its `lowest`.
function panels(target, titles, { x, y, ...sizes }) {
  const { least = em(15), height = em(11.5), gap = em(1.2), below = em(3.8), most = Infinity, lowest = 0 } = sizes;
  const margin = margins();
  margin.t += em(1.2) * Math.max(0, ...titles.map((title) => title.split("<br>").length - 1));
  const width = target.clientWidth - margin.l - margin.r;
  const rows = Math.ceil(titles.length / Math.max(1, Math.floor(width / least)));
  const columns = Math.ceil(titles.length / rows);
  const room = (most - margin.t - margin.b + below) / rows - below;
  const tall = Math.min(Math.max(room, lowest), rows === 1 ? Math.max(height, em(16)) : height);
  const total = rows * (tall + below) - below;
  const suffix = (i) => (i ? i + 1 : "");
  const layout = { height: total + margin.t + margin.b, margin, annotations: [], shapes: [] };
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
  const known = positions(x, (_, i) => Number.isFinite(low[i]) && Number.isFinite(high[i]));
  const back = [...known].reverse();
  const outline = [...known.map((i) => low[i]), ...back.map((i) => high[i])];
  return line(
    [...known, ...back].map((i) => x[i]),
    outline,
    { width: 0 },
    { fill: "toself", fillcolor, showlegend: false, ...more },
  );
}

// `at(i)` is the 2.5%, 25%, 50%, 75% or 97.5% point.
const describeBands = (at, describe = number) =>
  `median ${describe(at(2))}<br>95% of replicates: ${describe(at(0))} to ${describe(at(4))}`;

// The outer band, the inner band and the median, from those five points by year.
function fan(years, bands, colour, panel = {}, describe = number) {
  const text = years.map((year, t) => `${year}: ${describeBands((i) => bands[i][t], describe)}`);
  return [
    band(years, bands[0], bands[4], faded(colour, 0.22), panel),
    band(years, bands[1], bands[3], faded(colour, 0.35), panel),
    line(years, bands[2], { color: colour, width: 2.5 }, { ...panel, ...hovers(text) }),
  ];
}

const LEVEL_LOOKS = { limit: { color: "#b3261e", dash: "dash" }, target: { color: "#00614d", dash: "dot" } };

// Limits and targets across a panel. A level that differs among the OMs is a strip from its `low` to its `high`.
// One that holds only `since` a year runs from then to `lastYear`.
function levelLines(levels, { xaxis = "x", yaxis = "y" } = {}, lastYear = undefined) {
  const known = levels.filter(({ low }) => Number.isFinite(low));
  const across = { xref: `${xaxis} domain`, yref: yaxis };
  return known.flatMap(({ kind, low, high, since }) => {
    const { color, dash } = LEVEL_LOOKS[kind];
    const ends = Number.isFinite(since)
      ? { ...across, xref: xaxis, x0: since, x1: lastYear }
      : { ...across, x0: 0, x1: 1 };
    const edge = (y) => ({ type: "line", ...ends, y0: y, y1: y, line: { color, dash, width: 1.4 } });
    const strip = { ...edge(low), type: "rect", y1: high, fillcolor: faded(color, 0.1), line: { width: 0 } };
    return high > low ? [strip, edge(low), edge(high)] : [edge(low)];
  });
}

function padded(values, share) {
  const known = finite(values);
  if (!known.length) return [0, 1];
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const pad = share * (high - low > 1e-9 * Math.abs(high) ? high - low : Math.abs(high) || 1);
  return [low - pad, high + pad];
}

const scaleOf = ({ percent }) => (percent ? PERCENT_TICKS : {});
const valueText = (words) => (value) => plain(shown(words, value));

// A key under a chart's caption. Each entry has a `text`, and the CSS `style` of its sample.
function addKey(target, entries) {
  const entry = ({ text, style }) =>
    element("span", {}, element("span", { className: "sample", style }), ...prose(text));
  target.querySelector(".caption").append(element("div", { className: "legend" }, ...entries.map(entry)));
}

const lineSample = (colour, dash = "solid") => `border-top: 2px ${dash} ${colour}`;
const boxSample = (colour) => `height: 0.8em; background: ${colour}`;

// Names a limit or target, with its value or its range over the OMs.
function levelKey(words, { title, kind, low, high, since }) {
  const { color } = LEVEL_LOOKS[kind];
  const unit = words.units === "t" ? " t" : "";
  const values = [...new Set([low, high].map((each) => shown(words, each)))].join(" to ") + unit;
  const amount = title.startsWith(`${number(100 * low)}%`) || title === values || low === 1 ? "" : `, ${values}`;
  const from = Number.isFinite(since) ? `, from ${since}` : "";
  const text = `${capital(kind)}: ${title}${amount}${high > low ? " by model" : ""}${from}`;
  const edge = lineSample(color, kind === "limit" ? "dashed" : "dotted");
  const strip = `${edge}; ${edge.replace("top", "bottom")}; ${boxSample(faded(color, 0.1))}`;
  return { text, style: high > low ? strip : edge };
}
