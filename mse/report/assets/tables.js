// Tables of rules against measures. A measure has a `name`, a `note`, its `cells` by rule, and the `sign` of its
// better direction. It may have a `code` name, and a `group` {name, note} that it shares with its neighbours.

// A few rules go across, which leaves each measure a row in which to say what it is. Many go down.
const RULES_ACROSS = data.rules.length <= 12;
const sortings = new Map();

// Cells for the estimates of one statistic. Differences that Monte Carlo error could explain get no shade, and
// those under ten percentage points, or under a tenth of any other value, get a paler one.
function shader(statistic, estimates) {
  const means = finite(estimates.map((each) => each.mean));
  const [low, high] = [Math.min(...means), Math.max(...means)];
  const noise = Math.max(1e-9 * Math.abs(high), ...finite(estimates.map((each) => (each.upper - each.lower) / 2)));
  const depth = Math.min(1, (high - low) / (0.1 * (statistic.percent ? 1 : Math.max(high, -low))));
  return (found) => {
    const [exact, range] = errorTexts(statistic, found);
    const details = [exact, range && `(${range})`].map((text) => element("small", { className: "detail" }, text));
    const title = range && `95% interval: ${range}`;
    const cell = element("td", { title }, element("span", {}, meanText(statistic, found)), ...details);
    if (SIGN[statistic.better] && high - low > noise && Number.isFinite(found.mean)) {
      const merit = (statistic.better === "higher" ? found.mean - low : high - found.mean) / (high - low);
      cell.style.background = `rgba(0, 114, 178, ${0.03 + 0.42 * merit * depth})`;
    }
    return { cell, key: found.mean };
  };
}

function ruleHeading(position) {
  const rule = data.rules[position];
  const properties = {
    scope: RULES_ACROSS ? "col" : "row",
    className: "rule",
    title: `${rule.title}. ${rule.description}`,
  };
  const heading = element("th", properties, wrapping(RULES_ACROSS ? rule.name : rule.short));
  heading.style.setProperty("--colour", rule.colour);
  return heading;
}

const headingWords = ({ name, code = "" }) => [
  element("span", {}, ...prose(name)),
  element("code", { className: "detail" }, code),
];

// A table that is a little too wide gets smaller type, which reads better than one that must be scrolled or split.
function shrinkToFit(table) {
  const room = table.parentElement.clientWidth;
  table.style.fontSize = "";
  const full = parseFloat(getComputedStyle(table).fontSize);
  if (table.offsetWidth > room) table.style.fontSize = `${Math.max(0.8, room / (table.offsetWidth + 12)) * full}px`;
  table.parentElement.classList.toggle("wide", table.offsetWidth > room);
}

const fitTables = () => document.querySelectorAll("main table").forEach(shrinkToFit);

function measureHeading(measure, sign, sort) {
  const button = element("button", { onclick: sort }, ...headingWords(measure));
  const heading = element("th", { scope: RULES_ACROSS ? "row" : "col", title: measure.note ?? "" }, button);
  if (!RULES_ACROSS && measure.group) button.prepend(element("small", {}, ...prose(measure.group.name)));
  if (sign) heading.ariaSort = sign > 0 ? "descending" : "ascending";
  heading.classList.toggle("member", Boolean(measure.group));
  return heading;
}

function fillTable(table, rules, measures) {
  const sorting = sortings.get(table);
  const idOf = (measure) => `${measure.group?.name} ${measure.name}`;
  const sorted = measures.find((measure) => idOf(measure) === sorting?.id);
  const headings = measures.map((measure, position) =>
    measureHeading(measure, measure === sorted && sorting.sign, () => {
      sortings.set(table, { id: idOf(measure), sign: measure === sorted ? -sorting.sign : measure.sign || 1 });
      fillTable(table, rules, measures);
      table.querySelectorAll("button")[position].focus();
    }),
  );
  const merit = (i) => {
    const key = sorted ? sorting.sign * sorted.cells[i].key : 0;
    return Number.isNaN(key) ? -Number.MAX_VALUE : key;
  };
  const order = rules.map((_, i) => i).sort((a, b) => merit(b) - merit(a));
  const row = (...cells) => element("tr", {}, ...cells);
  const ruleRow = (i) => row(ruleHeading(rules[i]), ...measures.map(({ cells }) => cells[i].cell));
  const wide = (className, tag, ...children) =>
    element("tr", { className }, element(tag, { colSpan: rules.length + 1 }, ...children));
  const noteRow = ({ note }) => (note ? [wide("meaning", "td", ...prose(note))] : []);
  // A measure is a body of its own, so that no page parts it from its note.
  const measureBody = (measure, k) => {
    const { group, cells } = measure;
    const opens = group && group !== measures[k - 1]?.group;
    const above = opens ? [wide("group", "th", ...headingWords(group)), ...noteRow(group)] : [];
    const own = element("tr", { className: "values" }, headings[k], ...order.map((i) => cells[i].cell));
    return element("tbody", { className: measure.kind ?? "" }, ...above, own, ...noteRow(measure));
  };
  const top = RULES_ACROSS ? order.map((i) => ruleHeading(rules[i])) : headings;
  const bodies = RULES_ACROSS ? measures.map(measureBody) : [element("tbody", {}, ...order.map(ruleRow))];
  table.classList.add(RULES_ACROSS ? "across" : "down");
  table.replaceChildren(element("thead", {}, row(element("td"), ...top)), ...bodies);
  shrinkToFit(table);
}
