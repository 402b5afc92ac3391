// Charts of statistics.

const intervals = (estimates) => ({
  type: "data",
  symmetric: false,
  array: estimates.map((each) => each.upper - each.mean || 0),
  arrayminus: estimates.map((each) => each.mean - each.lower || 0),
  thickness: 1,
  width: 0,
});

function drawSpread({ rules, view, leftOut }) {
  const statistic = data.statistics[byId("statistic").value];
  const traces = rules.flatMap((rule, row) => {
    const color = data.rules[rule].colour;
    if (statistic.probability) {
      const found = estimate(statistic, rule, view);
      const bar = { type: "bar", orientation: "h", width: 0.6, marker: { color }, error_x: intervals([found]) };
      return [{ x: [found.mean], y: [row], ...bar, ...hovers(hoverText(statistic, found)) }];
    }
    const at = bands(statistic.spread, rule, view).flat();
    return [
      line([at[0], at[4]], [row, row], { color, width: 2 }),
      line([at[1], at[3]], [row, row], { color, width: em(0.55) }),
      {
        x: [at[2]],
        y: [row],
        mode: "markers",
        marker: { color: "white", size: em(0.7), line: { color, width: 2 } },
        ...hovers(describeBands((i) => at[i], valueText(statistic))),
      },
    ];
  });
  const missing = positions(rules, (rule) => Number.isNaN(estimate(statistic, rule, view).mean));
  const how = statistic.probability
    ? "Bars show the chance, and thin lines its 95% interval."
    : "The dot is the median. Half of the replicates lie on the thick line, and 95% on the thin one.";
  const range = padded(
    traces.flatMap(({ x }) => x),
    0.03,
  );
  const [target, shapes] = [byId("spread"), statistic.probability ? limitLines(statistic, view, "x") : []];
  draw(target, titleOf(statistic), `${how} ${basis(view, { quantiles: !statistic.probability })}${leftOut}`, traces, {
    height: em(3 + 1.7 * rules.length),
    margin: { ...margins(), t: em(0.8), b: em(2.2) },
    xaxis: axis("", { ...(statistic.probability ? { rangemode: "nonnegative" } : { range }), ...scaleOf(statistic) }),
    yaxis: axis("", {
      tickvals: rules.map((_, row) => row),
      ticktext: rules.map(nameOf),
      ticklabelstandoff: 6,
      range: [rules.length - 0.5, -0.5],
    }),
    annotations: missing.map((y) => ({ text: "n/a", xref: "x domain", x: 0.01, y, showarrow: false })),
    shapes,
  });
  addKey(target, objectiveKey(shapes));
}

function drawTradeOff({ rules, view }) {
  const [target, height] = [byId("trade-off"), fitted(em(isPrinting() ? 24 : 32))];
  const pair = ["across", "up"].map((id) => data.statistics[byId(id).value]);
  const estimates = rules.map((rule) => pair.map((statistic) => estimate(statistic, rule, view)));
  const points = estimates.map((both) => both.map((each) => each.mean));
  const beats = (a, b) => {
    const gains = pair.map((statistic, k) => SIGN[statistic.better] * (a[k] - b[k]));
    return (
      pair.every((statistic) => SIGN[statistic.better]) &&
      gains.every((gain) => gain >= 0) &&
      gains.some((gain) => gain > 0)
    );
  };
  const beaten = points.map((point) => points.some((other) => beats(other, point)));
  const crowded = rules.length > data.mostRules;
  const size = em(crowded ? 0.4 : 0.85);
  const traces = rules.map((rule, i) => {
    const { colour, marker } = data.rules[rule];
    const [error_x, error_y] = estimates[i].map((each) => ({ ...intervals([each]), color: colour }));
    const fill = beaten[i] ? "white" : colour;
    const text = [
      nameOf(rule),
      ...pair.map((statistic, k) => `${plain(titleOf(statistic))}: ${hoverText(statistic, estimates[i][k])}`),
    ];
    const look = { symbol: marker, size, color: fill, line: { color: colour, width: size / 6 } };
    return {
      x: [points[i][0]],
      y: [points[i][1]],
      mode: "markers",
      marker: look,
      error_x,
      error_y,
      ...hovers(text.join("<br>")),
    };
  });
  const limits = pair.map((statistic, k) => limitLines(statistic, view, "xy"[k]));
  const ranges = ["x0", "y0"].map((end, k) => {
    const reach = estimates.flatMap((both) => [both[k].lower, both[k].mean, both[k].upper]);
    return padded([...reach, ...limits[k].map((shape) => shape[end])], 0.08);
  });
  const [xaxis, yaxis] = pair.map((statistic, k) => {
    const title = [titleOf(statistic), direction(statistic)].filter(Boolean).join(": ");
    return longAxis(title, (k ? height : target.clientWidth) - em(6), { range: ranges[k], ...scaleOf(statistic) });
  });
  const best = positions(points, (point, i) => !beaten[i] && Number.isFinite(sum(point)));
  best.sort((a, b) => points[a][0] - points[b][0]);
  const labelled = crowded ? spreadOut(best, data.namedPoints) : rules.map((_, i) => i);
  const unnamed = crowded
    ? `\nOnly ${labelled.length} of the ${rules.length} rules are named. Point at a mark for its name.`
    : "";
  const marks = labelled.map((i) => ruleMark(rules[i], points[i]));
  const layout = {
    height,
    xaxis,
    yaxis,
    shapes: limits.flat(),
    annotations: namePoints(target, marks, ranges, height),
  };
  draw(target, "What each rule gains, and what it gives up", basis(view) + unnamed, traces, layout);
  addKey(target, objectiveKey(layout.shapes));
}

// A panel for each statistic against constant effort: its spread among replicates, or else its mean.
function drawEffort(target, title, names, spread, { rules, view }) {
  const chosen = rules
    .filter((rule) => data.rules[rule].effort !== null)
    .sort((a, b) => data.rules[a].effort - data.rules[b].effort);
  const efforts = chosen.map((rule) => data.rules[rule].effort);
  const statistics = names.map((name) => named(data.statistics, name));
  const least = em(15);
  const width = Math.max(least, (target.clientWidth - em(6)) / statistics.length) - em(4);
  const { layout, on } = fittedPanels(
    target,
    statistics.map((each) => `<b>${wrapped(titleOf(each), width)}</b>`),
    {
      least,
      height: em(isPrinting() ? 10 : 14),
      gap: em(4.5),
      below: em(8),
      x: () => longAxis(data.effort.title, width),
      y: (i) => axis("", { rangemode: "tozero", ...scaleOf(statistics[i]) }),
    },
  );
  layout.margin.b += em(1.4); // for a second line of the axes' titles
  const traces = statistics.flatMap((statistic, i) => {
    const marker = {
      size: chosen.length > data.mostRules ? 4 : em(0.6),
      color: chosen.map((rule) => data.rules[rule].colour),
    };
    const curve = (values, text) =>
      line(
        efforts,
        values,
        { color: "#333", width: 1.5 },
        {
          mode: "lines+markers",
          marker,
          ...on(i),
          ...hovers(chosen.map((rule, k) => `${nameOf(rule)}<br>${text(k)}`)),
        },
      );
    if (spread && statistic.spread) {
      const byRule = chosen.map((rule) => bands(statistic.spread, rule, among(view, statistic)).flat());
      const at = (level) => byRule.map((each) => each[level]);
      const shades = [
        [0, 4],
        [1, 3],
      ].map(([low, high]) => band(efforts, at(low), at(high), faded("#666666", 0.2), on(i)));
      return [...shades, curve(at(2), (k) => describeBands((level) => byRule[k][level], valueText(statistic)))];
    }
    const estimates = chosen.map((rule) => estimate(statistic, rule, view));
    layout.shapes.push(...limitLines(statistic, view, "y", on(i)));
    return [
      meanBand(efforts, estimates, faded("#666666", 0.3), on(i)),
      curve(
        estimates.map((each) => each.mean),
        (k) => hoverText(statistic, estimates[k]),
      ),
    ];
  });
  draw(target, title, basis(view, { quantiles: spread }), traces, layout);
  addKey(target, objectiveKey(layout.shapes));
}
