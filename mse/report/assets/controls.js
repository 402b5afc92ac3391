// The reader's choices, and what is shown again when they change.

const tickBox = () => element("input", { type: "checkbox", defaultChecked: true });
const ruleBoxes = data.rules.map(tickBox);
const weightRows = REFERENCE.map((om) => {
  const { label, weight } = data.oms[om];
  const defaultValue = String(Number(weight.toPrecision(3)));
  const input = element("input", {
    type: "number",
    min: 0,
    step: "any",
    defaultValue,
    ariaLabel: `Weight of ${label}`,
  });
  return { om, box: tickBox(), input, share: element("output") };
});
const FANS = data.trajectories.slice(0, data.fans).map((_, position) => position);

// The boxes show the study's weights rounded, so one that is untouched stands for the exact weight.
function givenWeights() {
  const given = data.oms.map(() => 0);
  for (const { om, input } of weightRows.filter((row) => row.box.checked)) {
    given[om] = input.value === input.defaultValue ? data.oms[om].weight : input.valueAsNumber;
  }
  return given;
}

// What is shown: `rules`, the `mixture` of reference OMs, and the `view`, which is that mixture or one OM.
let choice;

function choose() {
  const given = givenWeights();
  const rules = positions(ruleBoxes, (box) => box.checked);
  const problems = [
    [!given.every((weight) => weight >= 0) || !Number.isFinite(sum(given)), "Weights must be numbers, zero or more."],
    [!sum(given), "Give at least one OM some weight."],
    [!rules.length, "Choose at least one rule."],
  ];
  const problem = problems.find(([found]) => found)?.[1];
  byId("problem").textContent = problem ? `${problem} The page still shows your last valid choice.` : "";
  if (problem) return;
  const [mixture, single] = [weighted(given), byId("view").value];
  choice = { rules, mixture, view: single === "" ? mixture : alone(Number(single)) };
  byId("weights").disabled = single !== "" || !data.reweigh;
  weightRows.forEach(({ om, share }) => (share.value = mixture.shares[om] ? percent(mixture.shares[om]) : "0%"));
  const changed = !choice.view.original || rules.length < data.rules.length;
  document.body.classList.toggle("changed", changed);
  byId("scope").textContent = data.oms.length > 1 ? scope(choice.view) : "";
  byId("scope").classList.toggle("own", !choice.view.original);
  document.querySelectorAll(".stated").forEach((each) => (each.textContent = stated(choice)));
  showVerdicts(choice);
  showPerformance(choice);
  showByOm(choice);
  explainTerms();
  drawCharts();
}

function charts() {
  const yearly = data.statistics.filter((each) => each.yearly);
  const drawers = {
    spread: () => drawSpread(readable(choice, data.statistics[byId("statistic").value])),
    "trade-off": () => drawTradeOff(choice),
    ...Object.fromEntries(FANS.map((position) => [`fans-${position}`, () => drawFans(position, choice)])),
    ...Object.fromEntries(
      yearly.map((each, i) => [`yearly-${i}`, (target) => drawYearly(target, each, readable(choice, each))]),
    ),
    ...Object.fromEntries(
      data.kobe.flatMap((kobe, i) => [
        [`kobe-years${i || ""}`, (target) => drawKobeYears(target, kobe, readable(choice, kobe))],
        [`kobe-track${i || ""}`, (target) => drawKobeTrack(target, kobe, readable(choice, kobe))],
      ]),
    ),
    "fit-charts": (target) => drawFits(target, choice),
    "effort-yields": (target) =>
      drawEffort(target, "What each constant effort gives", data.effort.yields, true, choice),
    "effort-risks": (target) => drawEffort(target, "What each constant effort risks", data.effort.risks, false, choice),
  };
  return Object.entries(drawers).filter(([id]) => byId(id));
}

// One chart at a time, the nearest first, so that the page stays alive. A chart is faint until it is up to date.
const waiting = new Map();
let timer;

function drawCharts(only) {
  for (const [id, drawer] of charts().filter(([id]) => !only || id === only)) {
    waiting.set(id, drawer);
    byId(id).ariaBusy = "true";
  }
  clearTimeout(timer);
  timer = setTimeout(drawNext, 30);
}

function drawNext() {
  clearTimeout(timer);
  const distance = ([id]) => Math.abs(byId(id).getBoundingClientRect().top);
  const [[id, drawer]] = [...waiting].sort((a, b) => distance(a) - distance(b));
  waiting.delete(id);
  if (waiting.size) timer = setTimeout(drawNext);
  drawer(byId(id));
  byId(id).ariaBusy = "false";
  if (!waiting.size) explainTerms();
}

function fillMenu(id, names, selected, onchange) {
  byId(id)?.append(
    ...names.map((name, i) => new Option(name.replace(SYMBOLS, "$1$2"), i, i === selected, i === selected)),
  );
  byId(id)?.addEventListener("change", onchange);
}

function buildControls() {
  const group = (label, oms) =>
    oms.length ? [element("optgroup", { label }, ...oms.map((om) => new Option(data.oms[om].label, om)))] : [];
  const several = REFERENCE.length > 1;
  byId("view").append(
    ...(several ? [new Option("Reference set, by weight", "")] : []),
    ...group("One model alone", REFERENCE),
    ...group("A robustness test", ROBUSTNESS),
  );
  for (const { om, box, input, share } of several ? weightRows : []) {
    byId("weights").append(
      element("div", { className: "weight" }, element("label", {}, box, wrapping(data.oms[om].label)), input, share),
    );
  }
  byId("rules").append(
    ...data.rules.map((rule, i) =>
      element("label", { title: rule.description }, ruleBoxes[i], swatch(rule), wrapping(rule.name)),
    ),
  );
  byId("choices").addEventListener("input", choose);
  byId("detailed").addEventListener("input", ({ target }) => {
    document.body.classList.toggle("detailed", target.checked);
    fitTables();
  });
  document.addEventListener("toggle", explainTerms, true);
  byId("no-rules")?.addEventListener("click", () => {
    ruleBoxes.forEach((box) => (box.checked = false));
    choose();
  });
  byId("reset").addEventListener("click", () => {
    [...ruleBoxes, ...weightRows.map((row) => row.box)].forEach((box) => (box.checked = true));
    weightRows.forEach(({ input }) => (input.value = input.defaultValue));
    byId("view").selectedIndex = 0;
    choose();
  });
  const names = data.statistics.map((each) => each.name);
  const titles = data.statistics.map(titleOf);
  fillMenu("statistic", titles, names.indexOf(data.pair.at(-1)), () => {
    showByOm(choice);
    drawCharts("spread");
  });
  ["across", "up"].forEach((id, k) => fillMenu(id, titles, names.indexOf(data.pair[k]), () => drawCharts("trade-off")));
  const paths = data.trajectories.map(titleOf);
  FANS.forEach((position) => fillMenu(`variable-${position}`, paths, position, () => drawCharts(`fans-${position}`)));
  const main = document.querySelector("main");
  let [width, resizing] = [main.clientWidth, null];
  const refit = () => {
    if (isPrinting()) return;
    if (width !== main.clientWidth) drawCharts();
    fitTables();
    width = main.clientWidth;
  };
  window.addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(refit, 500);
  });
}

buildControls();
choose();
fitTables();
