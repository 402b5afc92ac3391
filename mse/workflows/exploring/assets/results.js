// An answer on the page: the two rules, their fans, the table and the objectives. answers.py says what it holds.

const COLOURS = ["#666666", "#0072b2"]; // of the baseline and the candidate
const SIDES = ["Baseline", "Candidate"];
const REFERENCE = study.oms.filter((om) => om.set === "reference");

const heading = (...names) => element("thead", {}, element("tr", {}, ...names.map((name) => element("th", {}, name))));
const rowHead = (text, more = {}) => element("th", { scope: "row", ...more }, ...prose(text));

function basisOf({ replicates, om, seed }) {
  const first = replicates < study.replicates ? `the first ${number(replicates)} of ` : "";
  const one = om ?? (REFERENCE.length === 1 ? REFERENCE[0].label : null);
  const where = one === null ? `each of ${REFERENCE.length} operating models, weighted` : `operating model ${one}`;
  return `Averages over ${first}${number(study.replicates)} simulated futures in ${where} (seed ${seed}).`;
}

const detail = (...text) => element("small", { className: "detail" }, ...text);

function statisticsTable({ statistics, flags }) {
  const cell = ({ mean, text, interval }, className, ...more) => {
    const made = element("td", { className, title: interval && `95% interval: ${interval}` }, text, ...more, detail(interval));
    made.dataset.mean = mean;
    return made;
  };
  const rows = statistics.map(({ name, cells, difference }) => {
    const { call } = difference;
    const words = named(study.statistics, name);
    const change = cell(difference, ["better", "worse"].includes(call) ? call : "", element("small", {}, call));
    const head = rowHead(titleOf(words), { title: words.description });
    head.append(detail(...prose(words.description)));
    const row = element("tr", {}, head, cell(cells[0], ""), cell(cells[1], "own"), change);
    row.dataset.statistic = name;
    return row;
  });
  const flagged = flags.map(({ text, cells }) => {
    const shares = [...cells, ""].map((share) => element("td", {}, share));
    return element("tr", { className: "flagged" }, rowHead(`Futures in which ${text}`), ...shares);
  });
  return [heading("", ...SIDES, "Difference"), element("tbody", {}, ...rows, ...flagged)];
}

function verdictCell({ met, close }) {
  if (met === null) return element("td", {}, "n/a");
  const doubt = element("small", {}, close ? "too close to call" : "");
  return element("td", { className: met ? "met" : "missed" }, met ? "✓ met" : "✗ missed", doubt);
}

// `buttons(i)` go at the end of objective i's row.
function objectivesTable({ objectives }, buttons = () => []) {
  if (!objectives.length) return [];
  const rows = objectives.map(({ text, verdicts }, i) =>
    element("tr", {}, rowHead(capital(text)), ...verdicts.map(verdictCell), element("td", {}, ...buttons(i))),
  );
  return [heading("Objective", ...SIDES, ""), element("tbody", {}, ...rows)];
}

function panelTraces({ bands: [base, own], past, pastYears }, panel, describe) {
  const grey = { color: COLOURS[0], width: 1.2, dash: "dot" };
  const text = study.years.map((year, t) => `Baseline, ${year}: ${describeBands((i) => base[i][t], describe)}`);
  return [
    ...past.map((values) => line(pastYears, values, { color: "black", width: 1.1 }, panel)),
    ...[0, 4].map((edge) => line(study.years, base[edge], grey, panel)),
    line(study.years, base[2], { color: COLOURS[0], width: 2.5, dash: "dash" }, { ...panel, ...hovers(text) }),
    ...fan(study.years, own, COLOURS[1], panel, describe),
  ];
}

// Each panel has its own scale, so that a small stock shows. The scale holds the baseline too, which steadies it.
function drawChart(target, chart, replicates) {
  const { layout, on, sayEmpty } = panels(
    target,
    chart.panels.map((each) => plain(each.title)),
    {
      x: () => axis("", { tickformat: "d", showgrid: false, dtick: study.years.length < 4 ? 1 : undefined }),
      y: () => axis("", { rangemode: "tozero", ...scaleOf(chart.words) }),
      gap: em(4.2),
      least: em(13),
      below: em(3.4),
      most: chart.panels.length > 1 ? Infinity : Math.max(em(13), (window.innerHeight - em(20)) / 2),
    },
  );
  const traces = chart.panels.flatMap((each, i) => {
    layout.shapes.push(...levelLines(each.levels, on(i), study.years.at(-1)));
    if (!finite(each.bands[1][2]).length) sayEmpty(i);
    return panelTraces(each, on(i), valueText(chart.words));
  });
  const subtitle = chart.sampled < replicates ? `From the first ${number(chart.sampled)} futures.` : "";
  draw(target, "", subtitle, traces, layout);
  const levels = chart.panels.flatMap(({ title, levels }) =>
    levels.map((each) => levelKey(chart.words, each)).map((key) => ({ ...key, text: key.text + (title && ` (${title})`) })),
  );
  const sides = SIDES.map((text, i) => ({ text, style: lineSample(COLOURS[i], i ? "solid" : "dashed") }));
  addKey(target, [...sides, ...levels]);
}

const drawCharts = ({ charts, replicates }) => charts.forEach((each, i) => drawChart(byId(`chart-${i}`), each, replicates));

function showAnswer(answer, buttons) {
  answer.sides.forEach(({ candidate, description, first, notes }, i) => {
    const texts = [element("p", {}, ...prose(description + (first ? ` First advice: ${first}.` : "")))];
    const summary = element("summary", {}, "What these settings do to the models");
    if (notes.length) texts.push(element("details", {}, summary, ...notes.map((text) => element("p", {}, ...prose(text)))));
    byId(SIDES[i].toLowerCase()).lastElementChild.replaceChildren(element("b", {}, nameOf(candidate)), ...texts);
  });
  const warnings = answer.sides.flatMap((side, i) => side.warnings.map((text) => element("div", {}, `${SIDES[i]}: ${text}`)));
  byId("warnings").replaceChildren(...warnings);
  byId("warnings").hidden = !warnings.length;
  byId("statistics").replaceChildren(...statisticsTable(answer));
  byId("objectives").replaceChildren(...objectivesTable(answer, buttons));
  byId("basis").textContent = basisOf(answer);
  drawCharts(answer);
}
