// A row of inputs for each control. controls.py says what a control holds.

const tidy = (value) => Number(value.toPrecision(15));
const factorOf = (control) => (control.percent ? 100 : 1);
const isNumber = (control) => ["number", "whole"].includes(control.kind);

// A value as people read it.
function spoken(control, value) {
  if (value === null) return "unset";
  if (!isNumber(control)) return control.kind === "switch" ? (value ? "on" : "off") : value;
  const year = control.kind === "whole" && value < 10_000;
  const digits = { maximumSignificantDigits: 15, useGrouping: !year };
  return tidy(value * factorOf(control)).toLocaleString("en-US", digits) + (control.percent ? "%" : "");
}

// The ends of a slider, stretched to hold a value that lies beyond them.
function spanFor(control, value) {
  const [low, high] = control.span ?? [0, 0];
  if (value === null || (low <= value && value <= high && low < high)) return control.span;
  const reach = Number((2 * value).toPrecision(1)) || 1;
  return [Math.min(low, reach), Math.max(high, reach)];
}

function stepOf(control, [low, high]) {
  const step = 10 ** Math.floor(Math.log10(high - low) - 1.69);
  return control.kind === "whole" ? Math.max(1, Math.round(step)) : tidy(step);
}

// An empty box is an unset number. Text that is no number goes as it is, for the server to refuse.
function numberInputs(control, changed) {
  const box = element("input", { type: "number", step: "any", placeholder: control.optional ? "unset" : "" });
  const slider = element("input", { type: "range", ariaLabel: `${control.title}, by sliding` });
  const place = (value) => {
    const span = spanFor(control, value);
    slider.hidden = !span;
    if (span) Object.assign(slider, { min: span[0], max: span[1], step: stepOf(control, span), value: value ?? span[1] });
  };
  const write = (value) => (box.value = value === null ? "" : tidy(value * factorOf(control)));
  slider.oninput = () => {
    write(slider.valueAsNumber);
    changed(slider.valueAsNumber);
  };
  box.onchange = () => {
    const typed = control.percent ? tidy(box.valueAsNumber / 100) : box.valueAsNumber;
    const value = box.validity.badInput ? "not a number" : box.value === "" ? null : typed;
    if (!box.validity.badInput) place(value);
    changed(value);
  };
  const set = (value) => [write, place].forEach((each) => each(typeof value === "number" ? value : null));
  return { first: box, parts: [element("span", {}, box, control.percent ? " %" : ""), slider], set };
}

function otherInput(control, changed) {
  const isSwitch = control.kind === "switch";
  const input = isSwitch
    ? element("input", { type: "checkbox" })
    : element("select", {}, ...control.choices.map((name) => new Option(name, name)));
  const property = isSwitch ? "checked" : "value";
  input.onchange = () => changed(input[property]);
  return { first: input, parts: [input], set: (value) => (input[property] = value) };
}

// Fills `target` with the controls under their groups' names. `values` holds those that are not the study's own,
// and is kept so.
function showControls(target, controls, values, onchange) {
  const rows = controls.flatMap((control, i) => {
    const row = element("div", { className: "control" });
    const mark = () => row.classList.toggle("changed", Object.hasOwn(values, control.key));
    const { first, parts, set } = (isNumber(control) ? numberInputs : otherInput)(control, (value) => {
      if (value === control.value) delete values[control.key];
      else values[control.key] = value;
      mark();
      onchange();
    });
    first.id = `${target.id}-${i}`;
    row.dataset.key = control.key;
    row.append(element("label", { htmlFor: first.id }, wrapping(control.title)), ...parts);
    if (control.help) row.append(element("small", {}, control.help));
    set(valueOf(control, values));
    mark();
    return control.group === (controls[i - 1]?.group ?? "") ? [row] : [element("h3", {}, control.group), row];
  });
  target.replaceChildren(...rows);
}

const valueOf = (control, values) => (Object.hasOwn(values, control.key) ? values[control.key] : control.value);
const ruleOf = (candidate) => study.rules.find((rule) => rule.label === candidate.rule);

// The rule's label, and all that is not as the study has it.
function nameOf(candidate) {
  const changes = (controls, values, name) =>
    controls.filter((each) => Object.hasOwn(values, each.key)).map((each) => `${name(each)} ${spoken(each, values[each.key])}`);
  const own = changes(ruleOf(candidate).controls, candidate.values, (each) => each.key);
  const world = changes(study.settings, candidate.settings, (each) => `${each.title.toLowerCase()}:`);
  return [candidate.rule + (own.length ? ` with ${own.join(", ")}` : ""), ...world].join("; ");
}
