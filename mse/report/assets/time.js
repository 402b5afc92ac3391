// Charts over the years.

// One OM's past, up to the first year of its own projected median.
function historyLine(trajectory, rule, om, panel) {
  const known = positions(
    data.historyYears,
    (year, i) => year >= data.firstYearShown && Number.isFinite(trajectory.history[om][i]),
  );
  const median = bands(trajectory.spread, rule, alone(om))[2];
  const first = known.length ? positions(median, Number.isFinite).slice(0, 1) : [];
  const years = [...known.map((i) => data.historyYears[i]), ...first.map((i) => data.years[i])];
  const values = [...known.map((i) => trajectory.history[om][i]), ...first.map((i) => median[i])];
  const text = years.map((year, i) => `${plain(data.oms[om].label)}, ${year}: ${number(values[i])}`);
  return line(years, values, { color: "black", width: 1.1 }, { ...panel, ...hovers(text) });
}

// Single runs are shared among the OMs by weight.
function singleRuns(trajectory, rule, view, panel) {
  return trajectory.runs[rule][0].map((_, run, all) => {
    const om = view.oms.find((_, i) => sum(view.weights.slice(0, i + 1)) >= (run + 0.5) / all.length);
    return line(data.years, trajectory.runs[rule][om][run], { color: "#555", width: 0.7 }, panel);
  });
}

function drawFans(position, choice) {
  const target = byId(`fans-${position}`);
  const trajectory = data.trajectories[byId(`variable-${position}`).value];
  const { rules, view, leftOut } = readable(choice, trajectory);
  const past = view.oms.some((om) => trajectory.history[om].some(Number.isFinite));
  const { layout, on, sayEmpty } = rulePanels(
    target,
    rules,
    yearAxis(past ? { dtick: undefined } : {}),
    axis("", { rangemode: "tozero" }),
  );
  const traces = rules.flatMap((rule, i) => {
    const [at, color] = [bands(trajectory.spread, rule, view), data.rules[rule].colour];
    if (!finite(at[2]).length) sayEmpty(i);
    const text = data.years.map((year, t) => `${year}: ${describeBands((level) => at[level][t])}`);
    return [
      band(data.years, at[0], at[4], faded(color, 0.22), on(i)),
      band(data.years, at[1], at[3], faded(color, 0.35), on(i)),
      ...singleRuns(trajectory, rule, view, on(i)),
      ...view.oms.map((om) => historyLine(trajectory, rule, om, on(i))),
      line(data.years, at[2], { color, width: 2.5 }, { ...on(i), ...hovers(text) }),
    ];
  });
  draw(target, trajectory.title, basis(view, { sampled: true, quantiles: true }) + leftOut, traces, layout);
}

function drawYearly(target, statistic, { rules, view, leftOut }) {
  const delays = view.oms.map((om) => statistic.delays[om]);
  const staggered = delays.some((delay) => delay !== delays[0]);
  const years = data.years.map((year, t) => (staggered ? t + 1 : year + delays[0]));
  const traces = rules.flatMap((rule) => {
    const [{ colour, dash, marker }, estimates] = [data.rules[rule], slots(statistic, rule, view)];
    const text = estimates.map((each, t) => `${nameOf(rule)}, ${years[t]}: ${withError(each).join("")}`);
    const look = { mode: "lines+markers", marker: { symbol: marker, size: 7 }, name: nameOf(rule), ...hovers(text) };
    return [
      meanBand(years, estimates, faded(colour, 0.1)),
      line(
        years,
        estimates.map((each) => each.mean),
        { color: colour, dash },
        look,
      ),
    ];
  });
  draw(target, `${statistic.name} by year`, basis(view) + leftOut, traces, {
    height: Math.max(420, 150 + 20 * rules.length),
    xaxis: yearAxis(staggered ? { title: { text: "Year of each OM's own projection" } } : {}),
    yaxis: axis("Probability", { rangemode: "tozero", minallowed: 0 }),
    showlegend: true,
    legend: { itemclick: false, itemdoubleclick: false },
    shapes: limitLines(statistic, view, "y"),
  });
}

function drawKobeYears(target, kobe, { rules, view, leftOut }) {
  const years = yearAxis({ range: [data.years[0] - 0.5, data.years.at(-1) + 0.5] });
  const { layout, on, sayEmpty } = rulePanels(target, rules, years, axis("", { range: [0, 1], tickformat: ".0%" }));
  const traces = rules.flatMap((rule, i) =>
    data.quadrants.map(([name, color], quadrant) => {
      const y = data.years.map((_, t) => over(view, (om) => kobe.shares[rule][om][t][quadrant]));
      if (!quadrant && !finite(y).length) sayEmpty(i);
      const text = y.map((share, t) => `${data.years[t]}, ${plain(name)}: ${number(100 * share)}%`);
      return {
        type: "bar",
        x: data.years,
        y,
        name: plain(name),
        marker: { color },
        showlegend: i === 0,
        ...on(i),
        ...hovers(text),
      };
    }),
  );
  const legend = {
    orientation: "h",
    traceorder: "normal",
    yref: "container",
    y: 0,
    yanchor: "bottom",
    itemclick: false,
    itemdoubleclick: false,
  };
  const more = {
    barmode: "stack",
    bargap: 0,
    showlegend: true,
    legend,
    height: layout.height + 20,
    margin: { ...margins(), b: margins().b + 20 },
  };
  const title = `Probability of each Kobe quadrant${kobe.whose}${kobe.basis}`;
  draw(target, title, basis(view, { sampled: true }) + leftOut, traces, { ...layout, ...more });
}

function drawKobeTrack(target, kobe, { rules, view, leftOut }) {
  const height = 520;
  const tracks = rules.map((rule) => {
    const [x, y] = kobe.axes.map((position) => bands(data.trajectories[position].spread, rule, view)[2]);
    const known = positions(x, (value, t) => Number.isFinite(value + y[t]));
    return [x, y, data.years].map((values) => known.map((t) => values[t]));
  });
  const [right, top] = [0, 1].map((k) => Math.max(2, ...tracks.map((track) => 1.1 * Math.max(...track[k]))));
  const ranges = [
    [0, right],
    [-0.03 * top, top],
  ];
  const traces = tracks.flatMap(([x, y, years], i) => {
    const { colour, dash, marker } = data.rules[rules[i]];
    const text = years.map(
      (year, t) => `${nameOf(rules[i])}, ${year}<br>B / B_MSY ${number(x[t])}<br>F / F_MSY ${number(y[t])}`,
    );
    const point = (end, look) => ({
      x: x.slice(...end),
      y: y.slice(...end),
      mode: "markers",
      marker: look,
      hoverinfo: "skip",
    });
    const last = { color: colour, symbol: marker, size: 12, line: { color: "white", width: 1 } };
    return [
      line(x, y, { color: colour, dash, width: 1.6 }, hovers(text)),
      point([0, 1], { color: "black" }),
      point([-1], last),
    ];
  });
  const shapes = data.quadrants.map(([, colour], i) => ({
    type: "rect",
    layer: "below",
    line: { width: 0 },
    fillcolor: faded(colour, 0.2),
    x0: 1,
    x1: i % 2 ? 0 : right,
    y0: 1,
    y1: i > 1 ? top : 0,
  }));
  const ends = tracks.map(([x, y]) => [x.at(-1), y.at(-1)]);
  const [xaxis, yaxis] = kobe.titles.map((title, k) =>
    axis(title, { range: ranges[k], showgrid: false }),
  );
  const layout = { height, xaxis, yaxis, shapes, annotations: namePoints(target, rules, ends, ranges, height) };
  const title = `Median track on the Kobe plot${kobe.whose}`;
  draw(target, title, basis(view, { sampled: true, quantiles: true }) + leftOut, traces, layout);
}
