// The stock's status against B_MSY and F_MSY.

// In the order of `data.quadrants`.
const STATES = ["Neither overfished nor overfishing", "Overfished", "Overfishing", "Overfished, and overfishing"];

function drawKobeYears(target, kobe, { rules, view, leftOut }) {
  const years = yearAxis(data.years.length, { range: [data.years[0] - 0.5, data.years.at(-1) + 0.5] });
  const { layout, on, sayEmpty } = rulePanels(target, rules, years, axis("", { range: [0, 1], ...PERCENT_TICKS }));
  const traces = rules.flatMap((rule, i) =>
    data.quadrants.map((color, quadrant) => {
      const y = data.years.map((_, t) => over(view, (om) => kobe.shares[rule][om][t][quadrant]));
      if (!quadrant && !finite(y).length) sayEmpty(i);
      const text = y.map((share, t) => `${data.years[t]}. ${STATES[quadrant]}: ${plain(percent(share))} of replicates`);
      return { type: "bar", x: data.years, y, marker: { color }, ...on(i), ...hovers(text) };
    }),
  );
  const title = `Chance of each state, year by year${kobe.whose}${kobe.basis}`;
  draw(target, title, basis(view, { sampled: true }) + leftOut, traces, { ...layout, barmode: "stack", bargap: 0 });
  addKey(
    target,
    data.quadrants.map((colour, i) => ({ text: STATES[i], style: boxSample(colour) })),
  );
}

// The years in which both axes have a value, as [across, up, years].
function knownTrack([x, y], years) {
  const known = positions(years, (_, t) => Number.isFinite(x[t] + y[t]));
  return [x, y, years].map((values) => known.map((t) => values[t]));
}

function trackLine(name, [x, y, years], style, more = {}) {
  const status = (t) => plain(`Biomass ${shown({}, x[t])} times B_MSY, fishing ${shown({}, y[t])} times F_MSY`);
  return line(x, y, style, { ...hovers(years.map((year, t) => `${name}, ${year}<br>${status(t)}`)), ...more });
}

const trackEnd = ([x, y], at, marker) => ({ x: [x.at(at)], y: [y.at(at)], mode: "markers", marker, hoverinfo: "skip" });

function drawKobeTrack(target, kobe, { rules, view, leftOut }) {
  const [height, axes] = [fitted(em(isPrinting() ? 26 : 34)), kobe.axes.map((each) => data.trajectories[each])];
  const tracks = rules.map((rule) =>
    knownTrack(
      axes.map(({ spread }) => bands(spread, rule, view)[2]),
      data.years,
    ),
  );
  const past = knownTrack(
    axes.map(({ history }) => data.historyYears.map((_, t) => medianOver(view, (om) => history[om][t]))),
    data.historyYears,
  );
  const [right, top] = [0, 1].map((k) => Math.max(2, ...[past, ...tracks].map((track) => 1.1 * Math.max(...track[k]))));
  const ranges = [
    [0, right],
    [-0.03 * top, top],
  ];
  const traces = tracks.flatMap((track, i) => {
    const { colour, dash, marker } = data.rules[rules[i]];
    return [
      trackLine(nameOf(rules[i]), track, { color: colour, dash, width: 2 }),
      trackEnd(track, 0, { color: colour, size: em(0.4) }),
      trackEnd(track, -1, { color: colour, symbol: marker, size: em(0.85), line: { color: "white", width: 1 } }),
    ];
  });
  const marks = tracks.map(([x, y], i) => ruleMark(rules[i], [x.at(-1), y.at(-1)]));
  const hasPast = past[2].length > 0;
  if (hasPast) {
    const dots = { name: "past", mode: "lines+markers", marker: { color: "#444", size: em(0.28) }, opacity: 0.6 };
    const now = { color: "white", size: em(0.75), line: { color: "black", width: 2.5 } };
    traces.unshift(trackLine("The past", past, { color: "#444", width: 1 }, dots));
    const link = (track, i) => {
      const [x, y] = [0, 1].map((k) => [past[k].at(-1), track[k][0]]);
      return line(x, y, { color: data.rules[rules[i]].colour, dash: "dot", width: 1 });
    };
    traces.push(...tracks.map(link), trackEnd(past, -1, now));
    marks.unshift(
      ...[-1, 0].map((at) => ({ text: `${past[2].at(at)}`, colour: "#444", point: [past[0].at(at), past[1].at(at)] })),
    );
  }
  const shapes = data.quadrants.map((colour, i) => ({
    type: "rect",
    layer: "below",
    line: { width: 0 },
    fillcolor: faded(colour, 0.2),
    x0: 1,
    x1: i % 2 ? 0 : right,
    y0: 1,
    y1: i > 1 ? top : 0,
  }));
  const titles = ["Biomass, as a multiple of B_MSY", "Fishing mortality, as a multiple of F_MSY"];
  const [xaxis, yaxis] = titles.map((title, k) => axis(title, { range: ranges[k], showgrid: false }));
  const layout = { height, xaxis, yaxis, shapes, annotations: namePoints(target, marks, ranges, height) };
  const how = `Each rule's median runs from its small dot to its large mark, in ${data.years.at(-1)}.`;
  const absent = hasPast ? "" : `\n${data.noKobePast}`;
  const subtitle = `${how} ${basis(view, { sampled: true, quantiles: true })}${leftOut}${absent}`;
  draw(target, `Kobe plot${kobe.whose}${kobe.basis}`, subtitle, traces, layout);
  const whose = view.oms.length > 1 ? ", as the median of the models" : "";
  addKey(
    target,
    hasPast ? [{ text: `The past, ${past[2][0]} to ${past[2].at(-1)}${whose}`, style: lineSample("#444") }] : [],
  );
}
