// Parts of the page. Labels only ever become text nodes.

const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const swatch = (rule) => element("span", { className: "swatch", style: `background: ${rule.colour}` });

// A label that may break after its underscores.
const wrapping = (label) => element("span", {}, ...label.split(/(?<=_)/).flatMap((part) => [part, element("wbr")]));

const titleOf = ({ name, units }) => (units === "1" ? name : `${name} (${units})`);
const direction = ({ better }) => (SIGN[better] ? `${better} is better` : "");

function scope(view) {
  if (view.oms.length > 1)
    return `over ${view.oms.length} reference OMs, at ${view.original ? "the study's" : "your"} weights`;
  const om = data.oms[view.oms[0]];
  return `in ${om.set === "reference" ? "" : "robustness "}OM ${om.label}`;
}
