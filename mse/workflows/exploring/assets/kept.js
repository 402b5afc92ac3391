// The candidates that are kept: going back to one, confirming it on a fresh seed, and saving them.

const button = (text, onclick) => element("button", { type: "button", onclick }, text);

function keep() {
  const { candidate } = latest.sides[1];
  if (!state.kept.some((each) => JSON.stringify(each.candidate) === JSON.stringify(candidate))) state.kept.push({ candidate });
  showKept();
  byId("keep").textContent = "Kept below";
}

// Each confirmation takes a seed that none before it has met.
async function confirmKept(entry) {
  const sent = { ...question(), candidate: entry.candidate, charts: [], fresh: ++state.seeds };
  const take = ({ answer }) => {
    if (answer.replicates === study.replicates) entry.confirmed = answer;
    return answer.replicates === study.replicates;
  };
  const outcome = await ask("answer", sent, take, () => "Confirming");
  showKept();
  afterwards(outcome);
}

function confirmation(answer) {
  const against = `On a fresh seed, against ${nameOf(answer.sides[0].candidate)}. ${basisOf(answer)}`;
  const tables = [objectivesTable(answer), statisticsTable(answer)].filter((parts) => parts.length);
  const shown = tables.map((parts) => element("table", { className: "plain" }, ...parts));
  return element("details", { open: true }, element("summary", {}, against), ...shown);
}

function card(entry) {
  const remove = () => {
    state.kept.splice(state.kept.indexOf(entry), 1);
    showKept();
  };
  const actions = [
    button("Show", () => choose(entry.candidate)),
    button("Pin as baseline", () => pin(entry.candidate)),
    button("Confirm on a fresh seed", () => confirmKept(entry)),
    button("Remove", remove),
  ];
  return element(
    "div",
    { className: "card" },
    element("b", {}, nameOf(entry.candidate)),
    element("p", {}, ...actions.flatMap((each) => [each, " "])),
    entry.confirmed ? confirmation(entry.confirmed) : "",
  );
}

// The browser saves the file. The server writes none.
function scriptBlock(text, i) {
  const save = () => {
    const href = URL.createObjectURL(new Blob([text], { type: "text/x-python" }));
    element("a", { href, download: `candidates${i ? `_${i + 1}` : ""}.py` }).click();
  };
  const copy = () => navigator.clipboard.writeText(text);
  return element("div", {}, element("pre", {}, text), button("Copy", copy), " ", button("Save as a file", save));
}

let scriptsAsked = 0;

async function showKept() {
  remember();
  byId("kept").hidden = !state.kept.length;
  byId("kept-list").replaceChildren(...state.kept.map(card));
  const [own, sent] = [++scriptsAsked, { kept: state.kept.map((each) => each.candidate), objectives: state.objectives }];
  try {
    for await (const { scripts, error } of eventsOf("lines", sent))
      if (own === scriptsAsked) byId("scripts").replaceChildren(...(error ? [error] : scripts.map(scriptBlock)));
  } catch {
    showProblem(GONE);
  }
}
