// The tables of performance, and the verdicts on the objectives.

function verdictCell({ met, close }) {
  if (met === null) return { cell: element("td", {}, element("span", {}, "n/a")), key: NaN };
  const mark = element("span", {}, (met ? "✓" : "✗") + (close ? "?" : ""));
  const word = element("small", {}, close ? "too close to call" : met ? "met" : "missed");
  return {
    cell: element("td", { className: `verdict ${close ? "close" : met ? "met" : "missed"}` }, mark, word),
    key: Number(met),
  };
}

const objectiveName = (i) => (data.aims.length > 1 ? `Objective ${i + 1}` : "Objective");

function objectiveMeasures({ rules, view }) {
  return data.aims.map((aim, i) => {
    const cells = rules.map((rule) => verdictCell(verdictOnAll([aim], rule, view)));
    return { name: objectiveName(i), note: `${capital(aim.text)}.`, code: aim.code, kind: "objective", cells, sign: 1 };
  });
}

function flagMeasures({ rules, view }) {
  return data.flags.flatMap(({ name, title, description }, flag) => {
    const shares = rules.map((rule) => over(view, (om) => data.flagged[om][rule][flag]) / data.replicates);
    const cells = shares.map((key) => ({
      cell: element("td", { className: key ? "flagged" : "" }, element("span", {}, key ? percent(key) : "none")),
      key,
    }));
    const note = `The share of replicates in which, at least once, ${description}.`;
    return sum(shares) ? [{ name: title, note, code: name, cells, sign: -1 }] : [];
  });
}

const noteOn = (statistic) =>
  statistic.description + (direction(statistic) ? ` ${capital(direction(statistic))}.` : "");

// A statistic's row; or, if it is given by stock or quota, one for each that the OMs shown have, and for the total.
function statisticMeasures({ title, description, members }, { rules, view }) {
  const statistics = members.map(({ name }) => named(data.statistics, name));
  const whole = { name: titleOf({ ...statistics[0], title }), note: noteOn({ ...statistics[0], description }) };
  const held = positions(statistics, (statistic) => anyHas(view, statistic));
  const estimates = statistics.map((statistic) => rules.map((rule) => estimate(statistic, rule, view)));
  return held.map((i) => {
    const statistic = statistics[i];
    // Percentages share one scale of shades, or one stock's slight risk would look like another's collapse.
    const shade = shader(statistic, statistic.percent ? held.flatMap((k) => estimates[k]) : estimates[i]);
    const words = members[i].part ? { name: capital(members[i].part), group: whole } : whole;
    return { ...words, code: statistic.name, cells: estimates[i].map(shade), sign: SIGN[statistic.better] };
  });
}

function showPerformance(choice, table = byId("performance")) {
  const statistics = data.families.flatMap((family) => statisticMeasures(family, choice));
  const measures = [...statistics, ...flagMeasures(choice)];
  fillTable(table, choice.rules, [...objectiveMeasures(choice), ...measures]);
  const described = new Set(measures.map((each) => each.group ?? each));
  const entry = ({ name, note }) => element("li", {}, element("b", {}, ...prose(name)), ". ", ...prose(note));
  byId("meanings").replaceChildren(...(RULES_ACROSS ? [] : [...described].map(entry)));
}

// The table's own rows say who meets each objective, unless the rules go down it.
function showVerdicts({ rules, view }) {
  const those = (test) => namesOf(rules.filter(test));
  const line = (title, aims) => {
    const [met, close] = ["met", "close"].map((name) => those((rule) => verdictOnAll(aims, rule, view)[name]));
    const none = rules.length < data.rules.length ? "no rule shown" : "no rule";
    const doubt = close ? `. Too close to call: ${close}.` : ".";
    return element("li", {}, ...prose(`${title} met by: `), element("b", { className: "name" }, met || none), doubt);
  };
  const each = RULES_ACROSS ? [] : data.aims.map((aim, i) => line(`${objectiveName(i)}, ${aim.text}, is`, [aim]));
  const all = data.aims.length > 1 ? [line("All objectives are", data.aims)] : [];
  const hidden = data.aims.flatMap((aim, i) =>
    stocksIn(aim, view).flatMap((limit) => {
      const under = those((rule) => verdict(aim.whole, rule, view).met && verdict(limit, rule, view).met === false);
      const which = data.aims.length > 1 ? `objective ${i + 1}` : "the objective";
      const text = `Stock ${limit.stock} misses ${which}, though the total meets it, under: ${under}.`;
      return under ? [element("li", { className: "hidden-failure" }, text)] : [];
    }),
  );
  byId("verdicts").replaceChildren(...each, ...all, ...hidden);
}

function showByOm({ rules, mixture }) {
  const statistic = data.statistics[byId("statistic").value];
  byId("definition").replaceChildren(element("b", {}, ...prose(titleOf(statistic))), ". ", ...prose(noteOn(statistic)));
  if (!byId("by-om")) return;
  const [reference, robustness] = ["Reference set", "Robustness tests, which carry no weight"].map((name) => ({
    name,
  }));
  const several = mixture.oms.length > 1;
  const together = `Together, at ${mixture.original ? "the study's" : "your"} weights`;
  const measures = [
    ...(several ? [{ name: together, view: mixture, group: reference }] : []),
    ...mixture.oms.map((om, i) => {
      const name = data.oms[om].label + (several ? ` (weight ${percent(mixture.weights[i])})` : "");
      return { name, view: alone(om), group: reference };
    }),
    ...ROBUSTNESS.map((om) => ({ name: data.oms[om].label, view: alone(om), group: robustness })),
  ];
  const estimates = measures.map(({ view }) => rules.map((rule) => estimate(statistic, rule, view)));
  const shade = shader(statistic, estimates.flat());
  const filled = measures.map((each, i) => ({ ...each, cells: estimates[i].map(shade), sign: SIGN[statistic.better] }));
  fillTable(byId("by-om"), rules, filled);
}
