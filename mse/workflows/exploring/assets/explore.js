// What has been chosen, and asking again when that changes. It outlasts a reload of the page.

const PATIENCE = 600; // milliseconds that a change waits for the run in hand, so that a dragged slider shows its way
const STORE = `mse explore${location.search}`;

const asItIs = (rule) => ({ rule, values: {}, settings: {} });
const state = JSON.parse(sessionStorage.getItem(STORE)) ?? {
  baseline: asItIs(study.first),
  candidate: asItIs(study.first),
  pinned: false, // until then, the baseline is the rule chosen, as the study has it
  objectives: [],
  kept: [],
  seeds: 0,
};
const remember = () => sessionStorage.setItem(STORE, JSON.stringify(state));

let latest = null; // the answer that is shown
let deferred = null;

const question = () =>
  structuredClone({
    baseline: state.baseline,
    candidate: state.candidate,
    om: byId("view").value || null,
    charts: study.menus.map((_, i) => byId(`menu-${i}`).value),
    objectives: state.objectives,
  });

// Numbers that are not those of the controls are faint, and cannot be kept or pinned.
function setFresh(fresh, faint = !fresh) {
  byId("answer").classList.toggle("stale", faint);
  byId("pin").disabled = byId("keep").disabled = !fresh;
  byId("keep").textContent = "Keep";
}

function refresh() {
  remember();
  byId("answer").ariaBusy = "true";
  byId("tuned").hidden = true;
  setFresh(false, byId("answer").classList.contains("stale"));
  const waited = inHand?.question === "answer" ? performance.now() - inHand.began : PATIENCE;
  clearTimeout(deferred);
  deferred = waited < PATIENCE ? setTimeout(run, PATIENCE - waited) : null;
  if (!deferred) run();
}

async function run() {
  clearTimeout(deferred);
  deferred = null;
  const sent = question();
  const fade = setTimeout(() => setFresh(false), PATIENCE);
  let arrived = false;
  const take = ({ answer }) => {
    clearTimeout(fade);
    arrived = true;
    latest = { ...answer, added: sent.objectives.length };
    showProblem("");
    setFresh(!deferred, false);
    showAnswer(latest, objectiveButtons);
    byId("tuning").hidden = !latest.objectives.length || !tunable().length;
    return answer.replicates === study.replicates;
  };
  const outcome = await ask("answer", sent, take);
  clearTimeout(fade);
  if (outcome === null) return;
  if (deferred) return run();
  byId("answer").ariaBusy = "false";
  if (!outcome) return;
  setFresh(arrived);
  const rest = arrived ? `The numbers are from the first ${number(latest.replicates)} futures.` : "The faint numbers are those of earlier values.";
  showProblem(`${outcome}${/[.?!]$/.test(outcome) ? "" : "."} ${latest ? rest : ""}`);
}

// After tuning or confirming, which may have cut a run short.
function afterwards(outcome) {
  if (outcome === null) return;
  if (byId("answer").ariaBusy === "true") run();
  else if (outcome) showProblem(outcome);
}

function showInputs() {
  const { controls, fixed } = ruleOf(state.candidate);
  const changed = () => {
    showTunable();
    refresh();
  };
  byId("rule").value = state.candidate.rule;
  showControls(byId("parameters"), controls, state.candidate.values, changed);
  showControls(byId("settings"), study.settings, state.candidate.settings, refresh);
  const none = controls.length ? "" : "This rule has no parameters that can be set here. ";
  byId("fixed").textContent = none + (fixed.length ? `Set in the script: ${fixed.join(", ")}.` : "");
  byId("robustness").open ||= Object.keys(state.candidate.settings).length > 0;
  showTunable();
}

function choose(candidate) {
  state.candidate = structuredClone(candidate);
  if (!state.pinned) state.baseline = asItIs(candidate.rule);
  showInputs();
  refresh();
}

function pin(candidate) {
  Object.assign(state, { baseline: structuredClone(candidate), pinned: true });
  refresh();
}

function build() {
  const group = (label, oms) =>
    oms.length ? element("optgroup", { label }, ...oms.map((om) => new Option(om.label, om.label))) : "";
  byId("view").append(
    REFERENCE.length > 1 ? new Option("All reference models, weighted", "") : "",
    group("One reference model", REFERENCE),
    group("One robustness model", study.oms.filter((om) => om.set !== "reference")),
  );
  byId("view").onchange = refresh;
  study.menus.forEach(({ first, titles }, i) => {
    byId(`menu-${i}`).append(...titles.map(([name, words]) => new Option(titleOf(words), name, false, name === first)));
    byId(`menu-${i}`).onchange = refresh;
  });
  byId("rule").append(...study.rules.map(({ label }) => new Option(label, label)));
  byId("rule").onchange = () => choose({ ...asItIs(byId("rule").value), settings: state.candidate.settings });
  byId("reset").onclick = () => choose(asItIs(state.candidate.rule));
  byId("pin").onclick = () => pin(latest.sides[1].candidate);
  byId("keep").onclick = keep;
  byId("cancel").onclick = cancel;
  let resizing;
  window.onresize = () => {
    clearTimeout(resizing);
    resizing = setTimeout(() => latest && drawCharts(latest), 200);
  };
  buildObjectives();
}

build();
choose(state.candidate);
showKept();
