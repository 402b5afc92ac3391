// The objectives that the page adds, and tuning a parameter to any objective.

const tunable = () => ruleOf(state.candidate).controls.filter(isNumber);
const toTune = () => tunable().find((each) => each.key === byId("tune-parameter").value);

function showRange() {
  const value = toTune() && valueOf(toTune(), state.candidate.values);
  const span = toTune() && spanFor(toTune(), typeof value === "number" ? value : null);
  [byId("tune-low").value, byId("tune-high").value] = span ?? ["", ""];
}

// The parameter that was last moved is the likeliest one to tune.
function showTunable() {
  const [menu, keys] = [byId("tune-parameter"), tunable().map((each) => each.key)];
  const chosen = Object.keys(state.candidate.values).findLast((key) => keys.includes(key)) ?? menu.value;
  if (menu.dataset.rule === state.candidate.rule && chosen === menu.value && byId("tune-high").value) return;
  menu.replaceChildren(...keys.map((key) => new Option(key, key, false, key === chosen)));
  menu.dataset.rule = state.candidate.rule;
  showRange();
}

async function tune(objective) {
  const control = toTune();
  const between = ["tune-low", "tune-high"].map((id) => byId(id).valueAsNumber);
  const tell = (text) => Object.assign(byId("tuned"), { textContent: text, hidden: !text });
  if (!between.every(Number.isFinite)) return tell(`Give the range in which to look for ${control.key}.`);
  tell("");
  const { candidate, om, objectives } = question();
  let value = null;
  const take = (event) => {
    value = event.trying ?? event.tuned;
    return "tuned" in event;
  };
  const doing = () => (value === null ? "Tuning" : `Trying ${control.key} ${spoken(control, value)}`);
  const outcome = await ask("tune", { candidate, om, objectives, objective, parameter: control.key, between }, take, doing);
  if (outcome === null) return;
  if (outcome) afterwards("");
  else choose({ ...candidate, values: { ...candidate.values, [control.key]: value } });
  tell(outcome || `With ${control.key} ${spoken(control, value)} the objective is just met, on these futures. Keep it, and confirm it on fresh ones.`);
}

// The study's own objectives come first, and stay.
function objectiveButtons(i) {
  const added = i - (latest.objectives.length - latest.added);
  const remove = () => {
    state.objectives.splice(added, 1);
    objectivesChanged();
  };
  return [...(tunable().length ? [button("Tune to this objective", () => tune(i))] : []), " ", added < 0 ? "" : button("Remove", remove)];
}

function objectivesChanged() {
  byId("objectives").replaceChildren();
  showKept();
  refresh();
}

function buildObjectives() {
  const [menu, side] = [byId("add-statistic"), byId("add-side")];
  menu.append(...study.statistics.map((each) => new Option(each.title, each.name)));
  menu.onchange = () => {
    const { percent, units, better } = named(study.statistics, menu.value);
    byId("add-unit").textContent = percent ? "%" : units;
    side.value = better === "lower" ? "at_most" : "at_least";
  };
  menu.onchange();
  byId("add").onsubmit = (event) => {
    event.preventDefault();
    const limit = tidy(byId("add-limit").valueAsNumber / factorOf(named(study.statistics, menu.value)));
    state.objectives.push([menu.value, side.value, limit]);
    objectivesChanged();
  };
  byId("tune-parameter").onchange = showRange;
}
