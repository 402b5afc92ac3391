// The report's statistics, choices and estimates in words.

const direction = ({ better }) => (SIGN[better] ? `${better} is better` : "");
const namesOf = (rules) => rules.map((rule) => data.rules[rule].name).join(", ");

// Which OMs are shown, after a comma. With only one there is nothing to say.
const scopeClause = (view) => (data.oms.length > 1 ? `, ${scope(view)}` : "");

function scope(view) {
  if (view.oms.length > 1)
    return `over ${view.oms.length} operating models, at ${view.original ? "the study's" : "your"} weights`;
  const om = data.oms[view.oms[0]];
  return `in ${om.set === "reference" ? "operating model" : "robustness test"} “${om.label}”`;
}

// The reader's choice in full, for a page on which the side panel is not seen.
function stated({ rules, view }) {
  const weights = view.oms.map((om, i) => `${data.oms[om].label} ${percent(view.weights[i])}`).join(", ");
  const which = rules.length < data.rules.length ? `${rules.length} of ${data.rules.length} rules` : "every rule";
  return `${which}${scopeClause(view)}${view.oms.length > 1 ? ` (${weights})` : ""}`;
}

// A mean to the digits that matter, and never rounded on to or over the nearest limit of an objective.
function meanText(statistic, { mean, error }) {
  const limits = data.aims
    .flatMap((aim) => [aim.whole, ...aim.stocks])
    .filter((each) => each.statistic === statistic.name);
  const [nearest] = limits.map((each) => each.limit).sort((a, b) => Math.abs(a - mean) - Math.abs(b - mean));
  return shown(statistic, mean, error, nearest);
}

// An estimate's Monte Carlo error and 95% interval, as two texts in the units in which its mean is shown.
function errorTexts(statistic, found) {
  const [scale, unit] = statistic.percent ? [100, "%"] : [1, ""];
  const scaled = Object.fromEntries(Object.entries(found).map(([name, value]) => [name, scale * value]));
  const [[mean, error], range] = [withError(scaled), interval(scaled)];
  return [error && mean + error + unit, range && range + unit];
}

function hoverText(statistic, found) {
  const [, range] = errorTexts(statistic, found);
  return plain(meanText(statistic, found)) + (range ? ` (95% interval: ${range})` : "");
}
