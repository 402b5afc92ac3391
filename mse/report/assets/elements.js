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

const SYMBOLS = /\b(B|F|SSB)_(MSY|lim|pa|trigger)\b/g;

// Text as nodes, with the subscripts of B_MSY and its kin.
function prose(text) {
  const parts = text.split(SYMBOLS);
  return parts.map((part, i) => (i % 3 === 2 ? element("sub", {}, part) : part));
}
