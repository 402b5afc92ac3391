// The shaded tables, and the verdicts on the objectives.

const sortings = new Map();

// Cells for the estimates of one statistic. Differences that Monte Carlo error could explain get no shade.
function shader(statistic, estimates) {
  const means = finite(estimates.map((each) => each.mean));
  const [low, high] = [Math.min(...means), Math.max(...means)];
  const noise = Math.max(1e-9 * Math.abs(high), ...finite(estimates.map((each) => (each.upper - each.lower) / 2)));
  return (found) => {
    const [mean, error] = withError(found);
    const range = interval(found);
    const cell = element("td", { title: range && `95% interval: ${range}` }, mean, element("small", {}, error));
    if (statistic.yearly && range) cell.append(element("small", { className: "interval" }, ` (${range})`));
    if (SIGN[statistic.better] && high - low > noise && Number.isFinite(found.mean)) {
      const merit = (statistic.better === "higher" ? found.mean - low : high - found.mean) / (high - low);
      cell.style.background = `rgba(0, 114, 178, ${0.03 + 0.42 * merit})`;
    }
    return { cell, key: found.mean };
  };
}

// A column has a `name`, a `note`, its `cells` by rule, and the `sign` of its better direction.
function fillTable(table, rules, columns, ...headings) {
  const alphabetical = rules
    .map((rule) => data.rules[rule].label)
    .sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const names = rules
    .map((rule) => data.rules[rule])
    .map((rule) => ({
      cell: element("th", { scope: "row", title: rule.label }, swatch(rule), rule.short),
      key: alphabetical.indexOf(rule.label),
    }));
  const all = [{ name: "rule", note: "", cells: names, sign: -1 }, ...columns];
  const sorting = sortings.get(table);
  const header = all.map((column, position) => {
    const active = sorting?.position === position;
    const onclick = () => {
      sortings.set(table, { position, sign: active ? -sorting.sign : column.sign || 1 });
      fillTable(table, rules, columns, ...headings);
      table.querySelectorAll("button")[position].focus();
    };
    const button = element("button", { onclick }, wrapping(column.name), element("small", {}, column.note));
    const heading = element("th", { scope: "col", title: column.title ?? "" }, button);
    if (active) heading.ariaSort = sorting.sign > 0 ? "descending" : "ascending";
    if (column.apart)
      [heading, ...column.cells.map((each) => each.cell)].forEach((each) => each.classList.add("apart"));
    return heading;
  });
  const merit = (row) => {
    const key = sorting ? sorting.sign * all[sorting.position]?.cells[row].key : 0;
    return Number.isNaN(key) ? -Number.MAX_VALUE : key;
  };
  const order = rules.map((_, row) => row).sort((a, b) => merit(b) - merit(a));
  table.replaceChildren(
    element("thead", {}, ...headings, element("tr", {}, ...header)),
    element("tbody", {}, ...order.map((row) => element("tr", {}, ...all.map((column) => column.cells[row].cell)))),
  );
}

function objectiveColumn(aim, i, { rules, view }) {
  const cells = rules.map((rule) => {
    const { met, close } = verdictOnAll([aim], rule, view);
    if (met === null) return { cell: element("td", {}, "n/a"), key: NaN };
    return {
      cell: element("td", { className: met ? "met" : "missed" }, (met ? "✓" : "✗") + (close ? "?" : "")),
      key: Number(met),
    };
  });
  return { name: `objective ${i + 1}`, note: "", title: aim.text, cells, sign: 1 };
}

const percent = (share) => (share < 0.001 ? "<0.1%" : `${(100 * share).toFixed(1)}%`);

function flagColumns({ rules, view }) {
  return data.flags.flatMap((name, flag) => {
    const shares = rules.map((rule) => over(view, (om) => data.flagged[om][rule][flag]) / data.replicates);
    const cells = shares.map((key) => ({
      cell: element("td", { className: "flagged" }, key ? percent(key) : ""),
      key,
    }));
    return sum(shares) ? [{ name, note: "replicates flagged", cells, sign: -1, apart: true }] : [];
  });
}

function statisticColumn(statistic, { rules, view }) {
  const estimates = rules.map((rule) => estimate(statistic, rule, view));
  const units = statistic.units === "1" ? "" : `(${statistic.units})`;
  const note = `${units} ${direction(statistic)}${statistic.yearly ? "; biased high (95% interval)" : ""}`;
  const cells = estimates.map(shader(statistic, estimates));
  return { name: statistic.name, note, title: statistic.definition, cells, sign: SIGN[statistic.better] };
}

// A group of columns for each stock or quota that the OMs shown have, and one for the total.
function showParts({ kind, parts }, choice) {
  const [heading, columns] = [element("tr", {}, element("th")), []];
  for (const [title, names] of parts) {
    const statistics = names.map(([, name]) => named(data.statistics, name));
    if (!anyHas(choice.view, statistics[0])) continue;
    heading.append(element("th", { colSpan: names.length, className: "apart" }, title));
    columns.push(...statistics.map((each, i) => ({ ...statisticColumn(each, choice), name: names[i][0], apart: !i })));
  }
  fillTable(byId(`by-${kind}`), choice.rules, columns, heading);
}

function showPerformance(choice) {
  const split = data.tables.flatMap(({ parts }) => parts.flatMap(([, names]) => names.map(([, name]) => name)));
  const statistics = data.statistics.filter(({ name }) => !split.includes(name));
  const columns = [
    ...data.aims.map((aim, i) => objectiveColumn(aim, i, choice)),
    ...statistics.map((each) => statisticColumn(each, choice)),
    ...flagColumns(choice),
  ];
  fillTable(byId("performance"), choice.rules, columns);
  byId("performance").hidden = !columns.length;
  data.tables.forEach((table) => showParts(table, choice));
}

function showVerdicts({ rules, view }) {
  const those = (test) =>
    rules
      .filter(test)
      .map((rule) => data.rules[rule].label)
      .join(", ");
  const hidden = (aim) =>
    stocksIn(aim, view).flatMap((limit) => {
      const under = those((rule) => verdict(aim.whole, rule, view).met && verdict(limit, rule, view).met === false);
      const text = `The total meets it, but stock ${limit.stock} does not, under: ${under}.`;
      return under ? [element("div", { className: "hidden-failure" }, text)] : [];
    });
  const line = (title, aims) => {
    const [met, close] = ["met", "close"].map((name) => those((rule) => verdictOnAll(aims, rule, view)[name]));
    const none = rules.length < data.rules.length ? "no rule shown" : "no rule";
    return element(
      "li",
      {},
      `${title} met by: `,
      element("b", {}, met || none),
      close ? `. Too close to call: ${close}.` : ".",
      ...(aims.length === 1 ? hidden(aims[0]) : []),
    );
  };
  const lines = data.aims.map((aim, i) => line(`Objective ${i + 1}, ${aim.text}, is`, [aim]));
  if (lines.length > 1) lines.push(line("All objectives are", data.aims));
  byId("verdicts").replaceChildren(...(lines.length ? lines : [element("li", {}, "The study sets no objectives.")]));
}

function showByOm({ rules, mixture }) {
  const statistic = data.statistics[byId("statistic").value];
  const own = (om) => ({ name: data.oms[om].label, note: "", view: alone(om), apart: om === ROBUSTNESS[0] });
  const reference = mixture.oms.map(own);
  if (reference.length > 1) {
    reference.forEach((column, i) => (column.note = percent(mixture.weights[i])));
    reference.unshift({ name: "weighted", note: mixture.original ? "study's weights" : "your weights", view: mixture });
  }
  const columns = [...reference, ...ROBUSTNESS.map(own)];
  const estimates = columns.map((column) => rules.map((rule) => estimate(statistic, rule, column.view)));
  const shade = shader(statistic, estimates.flat());
  columns.forEach((column, i) =>
    Object.assign(column, { cells: estimates[i].map(shade), sign: SIGN[statistic.better] }),
  );
  const sets = element("tr", {}, element("th"), element("th", { colSpan: reference.length }, "Reference"));
  if (ROBUSTNESS.length) sets.append(element("th", { colSpan: ROBUSTNESS.length, className: "apart" }, "Robustness"));
  fillTable(byId("by-om"), rules, columns, sets);
  byId("definition").textContent =
    `${[titleOf(statistic), direction(statistic)].filter(Boolean).join(", ")}. ${statistic.definition}`;
}
