// The numbers for any choice of OMs and weights. payload.py says what the data hold.

const Z95 = 1.959963984540054;
const SIGN = { higher: 1, lower: -1, neither: 0 };

function unpack({ shape, size, base64 }) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const nest = (flat, [length, ...rest]) => {
    const step = flat.length / length;
    return rest.length ? Array.from({ length }, (_, i) => nest(flat.subarray(i * step, (i + 1) * step), rest)) : flat;
  };
  return nest(new (size === 8 ? Float64Array : Float32Array)(bytes.buffer), shape);
}

const data = JSON.parse(document.getElementById("data").textContent, (_, value) =>
  value?.base64 ? unpack(value) : value,
);

const REFERENCE = positions(data.oms, (om) => om.set === "reference");
const ROBUSTNESS = positions(data.oms, (om) => om.set !== "reference");

// A view is the OMs with weight, and their weights. Its `column` is where the data hold its results ready-made:
// at an OM's position, after the last OM for the study's weights, or nowhere.
function weighted(given) {
  const oms = positions(given, (weight) => weight > 0);
  const shares = given.map((weight) => weight / sum(given));
  const original = shares.every((share, om) => Math.abs(share - data.oms[om].weight) < 1e-12);
  const column = oms.length === 1 ? oms[0] : original ? data.oms.length : null;
  return { oms, weights: oms.map((om) => shares[om]), shares, original, column };
}

const alone = (position) => weighted(data.oms.map((_, om) => Number(om === position)));
const over = (view, value) => sum(view.oms.map((om, i) => view.weights[i] * value(om)));
const anyHas = (view, { has }) => view.oms.some((om) => has[om]);

// A view narrowed to the OMs that have the stock or quota of a statistic or trajectory, if any of them has.
function among(view, shown) {
  if (!anyHas(view, shown) || view.oms.every((om) => shown.has[om])) return view;
  const narrowed = weighted(view.shares.map((share, om) => (shown.has[om] ? share : 0)));
  return { ...narrowed, original: view.original, column: narrowed.oms.length > 1 ? view.column : narrowed.column };
}

// The 95% interval of a probability, as intervals.py has it. It keeps a width at 0 and 1.
function ofProbability({ mean, error }, view, z = Z95) {
  const size = Math.min(...view.oms.map((om) => data.oms[om].size ?? Infinity));
  const added = z ** 2 / (size + z ** 2);
  const centre = (1 - added) * mean + added / 2;
  const between = (1 - added) * (mean - centre) ** 2 + (added * (centre ** 2 + (1 - centre) ** 2)) / 2;
  const half = z * Math.sqrt(((1 - added) * error) ** 2 + between / (size + z ** 2));
  const [lower, upper] = [Math.min(centre - half, mean - z * error), Math.max(centre + half, mean + z * error)];
  return { lower: Math.max(lower, 0), upper: Math.min(upper, 1) };
}

function meanAndError(statistic, rule, slot, view) {
  const means = statistic.mean[rule][slot];
  if (view.column !== null) return { mean: means[view.column], error: statistic.error[rule][slot][view.column] };
  const counts = view.oms.map((om) => data.oms[om].batches).filter(Boolean);
  const covariance = statistic.covariance[counts.length ? Math.min(...counts) : 0][rule][slot];
  const variance = over(view, (a) => over(view, (b) => covariance[REFERENCE.indexOf(a)][REFERENCE.indexOf(b)]));
  return { mean: over(view, (om) => means[om]), error: Math.sqrt(Math.max(variance, 0)) };
}

// The mean, its Monte Carlo error and its 95% interval in each slot: each of the OMs' own years for a yearly
// statistic, or the one of any other.
function slots(statistic, rule, view) {
  const probability = statistic.yearly || (statistic.unitless && view.oms.every((om) => statistic.binary[rule][om]));
  return statistic.mean[rule].map((_, slot) => {
    const found = meanAndError(statistic, rule, slot, view);
    if (probability) return { ...found, ...ofProbability(found, view) };
    return { ...found, lower: found.mean - Z95 * found.error, upper: found.mean + Z95 * found.error };
  });
}

// A yearly statistic is the probability in the worst year, which is found after weighting. Its interval allows
// for any year being the worst by chance.
function estimate(statistic, rule, chosen) {
  const view = among(chosen, statistic);
  const known = slots(statistic, rule, view).filter((each) => Number.isFinite(each.mean));
  if (!known.length) return { mean: NaN, error: NaN, lower: NaN, upper: NaN };
  if (!statistic.yearly) return known[0];
  return {
    ...known.reduce((worst, each) => (each.mean > worst.mean ? each : worst)),
    lower: Math.max(...known.map((each) => ofProbability(each, view, data.reach[known.length]).lower)),
    upper: Math.max(...known.map((each) => each.upper)),
  };
}

// `met` is null where the mean is missing. A mean on the limit meets it, whatever the rounding of its last digit.
function verdict(objective, rule, view) {
  const { mean, lower, upper } = estimate(
    named(data.statistics, objective.statistic),
    rule,
    objective.om === null ? view : alone(objective.om),
  );
  const margin = objective.sign * (mean - objective.limit);
  const met = Number.isNaN(margin) ? null : margin >= -1e-12 * Math.abs(objective.limit);
  return { met, close: lower < upper && lower <= objective.limit && objective.limit <= upper };
}

const judgedIn = (aim, view) => (aim.whole.om === null ? view : alone(aim.whole.om));
const stocksIn = (aim, view) =>
  aim.stocks.filter((each) => anyHas(judgedIn(aim, view), named(data.statistics, each.statistic)));

// All that must be met in a view, as aims.py has it. The total is the only stock that an OM without several has.
function limitsOf(aim, view) {
  if (!aim.everyStock) return [aim.whole];
  const single = judgedIn(aim, view).oms.some((om) => data.singleStock[om]);
  return [...stocksIn(aim, view), ...(single ? [aim.whole] : [])];
}

// The verdict on several aims at once, as verdicts.py has it. One clear miss settles it.
function verdictOnAll(aims, rule, view) {
  const verdicts = aims.flatMap((aim) => limitsOf(aim, view)).map((each) => verdict(each, rule, view));
  if (verdicts.some((each) => each.met === false && !each.close)) return { met: false, close: false };
  if (verdicts.some((each) => each.met === null)) return { met: null, close: false };
  return { met: verdicts.every((each) => each.met), close: verdicts.some((each) => each.close) };
}

// The share of an OM's replicates at or below a value, interpolated between its quantiles.
function shareBelow(quantiles, value) {
  const above = quantiles.findIndex((each) => each > value);
  if (above <= 0) return above ? 1 : 0;
  const part = (value - quantiles[above - 1]) / (quantiles[above] - quantiles[above - 1]);
  return data.grid[above - 1] + part * (data.grid[above] - data.grid[above - 1]);
}

function mixedQuantile(own, view, probability) {
  const ends = view.oms.flatMap((om) => [own(om)[0], own(om).at(-1)]);
  const reached = (value) => over(view, (om) => shareBelow(own(om), value)) >= probability - 1e-12;
  let [low, high] = [Math.min(...ends), Math.max(...ends)];
  if (!Number.isFinite(low + high)) return NaN;
  if (reached(low)) return low;
  for (let step = 0; step < 40; step++) {
    const middle = (low + high) / 2;
    [low, high] = reached(middle) ? [low, middle] : [middle, high];
  }
  return high;
}

// (band, slot) quantiles. They are approximate only for a view that is not ready-made.
function bands(spread, rule, view) {
  return data.bands.map((probability, band) =>
    spread.weighted[rule].map((ready, slot) => {
      const own = (om) => spread.own[rule][om][slot];
      if (view.column === null) return mixedQuantile(own, view, probability);
      return view.oms.length === 1 ? own(view.column)[data.grid.indexOf(probability)] : ready[band];
    }),
  );
}

// The median of one value from each OM, by weight.
function medianOver(view, value) {
  const ordered = view.oms.map((om, i) => [value(om), view.weights[i]]).sort(([a], [b]) => a - b);
  if (!ordered.every(([each]) => Number.isFinite(each))) return NaN;
  let reached = 0;
  return ordered.find(([, weight]) => (reached += weight) >= 0.5 - 1e-10)[0];
}

// A limit or target over the OMs of a view, as levels.py has it. `low` is NaN unless each of them has it.
function spanOf({ title, kind, values, since }, view) {
  const own = view.oms.map((om) => values[om]);
  const latest = Math.max(...view.oms.map((om) => since[om]));
  return { title, kind, low: Math.min(...own), high: Math.max(...own), since: latest };
}
