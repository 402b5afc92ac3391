// Charts over the years.

// Each OM's past, up to the first year of its own projected median, as one line with gaps.
function historyLine(trajectory, rule, view, panel) {
  const points = view.oms.flatMap((om) => {
    const past = data.historyYears
      .map((year, i) => ({ om, year, value: trajectory.history[om][i] }))
      .filter(({ year, value }) => year >= data.firstYearShown && Number.isFinite(value));
    const median = bands(trajectory.spread, rule, alone(om))[2];
    const first = past.length ? positions(median, Number.isFinite).slice(0, 1) : [];
    return [
      ...past,
      ...first.map((t) => ({ om, year: data.years[t], value: median[t] })),
      { om, year: null, value: NaN },
    ];
  });
  const text = points.map(
    ({ om, year, value }) => `${plain(data.oms[om].label)}, ${year}: ${valueText(trajectory)(value)}`,
  );
  const [years, values] = ["year", "value"].map((name) => points.map((each) => each[name]));
  return line(years, values, { color: "black", width: 1.2 }, { ...panel, mode: "lines", ...hovers(text) });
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
  const isDrawn = (year, t) =>
    year >= data.firstYearShown && view.oms.some((om) => Number.isFinite(trajectory.history[om][t]));
  const past = data.historyYears.find(isDrawn);
  const { layout, on, sayEmpty } = rulePanels(
    target,
    rules,
    yearAxis(data.years.at(-1) - (past ?? data.years[0])),
    axis("", { rangemode: "tozero", ...scaleOf(trajectory) }),
  );
  const levels = trajectory.levels.filter(({ values }) => view.oms.some((om) => Number.isFinite(values[om])));
  const spans = levels.map((level) => spanOf(level, view));
  const traces = rules.flatMap((rule, i) => {
    const at = bands(trajectory.spread, rule, view);
    if (!finite(at[2]).length) sayEmpty(i);
    layout.shapes.push(...levelLines(spans, on(i), data.years.at(-1)));
    const [outer, inner, median] = fan(data.years, at, data.rules[rule].colour, on(i), valueText(trajectory));
    return [
      outer,
      inner,
      ...singleRuns(trajectory, rule, view, on(i)),
      historyLine(trajectory, rule, view, on(i)),
      median,
    ];
  });
  const undrawn = spans.filter(({ low }) => Number.isNaN(low)).map(({ title }) => title);
  const partial = undrawn.length ? `\nNot drawn, as only some of these models have it: ${undrawn.join("; ")}.` : "";
  draw(
    target,
    titleOf(trajectory),
    basis(view, { sampled: true, quantiles: true }) + leftOut + partial,
    traces,
    layout,
  );
  addKey(target, [
    ...(past !== undefined
      ? [{ text: view.oms.length > 1 ? "The past in each model" : "The past", style: lineSample("black") }]
      : []),
    ...spans.filter(({ low }) => Number.isFinite(low)).map((span) => levelKey(trajectory, span)),
  ]);
}

function drawYearly(target, statistic, { rules, view, leftOut }) {
  const delays = view.oms.map((om) => statistic.delays[om]);
  const staggered = delays.some((delay) => delay !== delays[0]);
  const years = data.years.map((year, t) => (staggered ? t + 1 : year + delays[0]));
  const traces = rules.flatMap((rule) => {
    const [{ colour, dash, marker }, estimates] = [data.rules[rule], slots(statistic, rule, view)];
    const text = estimates.map((each, t) => `${nameOf(rule)}, ${years[t]}: ${hoverText(statistic, each)}`);
    const look = { mode: "lines+markers", marker: { symbol: marker, size: em(0.5) }, name: nameOf(rule) };
    return [
      meanBand(years, estimates, faded(colour, Math.min(0.1, 0.4 / rules.length))),
      line(
        years,
        estimates.map((each) => each.mean),
        { color: colour, dash },
        { ...look, ...hovers(text) },
      ),
    ];
  });
  const shapes = limitLines(statistic, view, "y");
  const how = "The chance in each year, with its 95% interval. The table gives each line's peak.";
  draw(
    target,
    `Year by year: ${statistic.title.replace(/^Worst year's /, "")}`,
    `${how} ${basis(view)}${leftOut}`,
    traces,
    {
      height: em(Math.max(isPrinting() ? 20 : 24, 6 + 1.5 * rules.length)),
      xaxis: yearAxis(years.length, staggered ? { title: { text: "Year of each model's own projection" } } : {}, 10),
      yaxis: axis("Chance", { rangemode: "tozero", minallowed: 0, ...PERCENT_TICKS }),
      showlegend: true,
      legend: { itemclick: false, itemdoubleclick: false },
      shapes,
    },
  );
  addKey(target, objectiveKey(shapes));
}
