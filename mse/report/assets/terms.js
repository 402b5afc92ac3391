// Terms are explained at the foot of the section in which they first appear, and at a pointer's touch in any other.

const TERMS = data.terms.map(({ pattern, ...term }) => ({ ...term, pattern: new RegExp(`\\b(?:${pattern})\\b`) }));
const UNMARKED = "abbr, code, pre, select, button, h1, h2, .name, .chart, .terms, .shaded";

function textNodes(section) {
  const [walker, found] = [document.createTreeWalker(section, NodeFilter.SHOW_TEXT), []];
  while (walker.nextNode()) found.push(walker.currentNode);
  return found.filter((node) => !node.parentElement.closest(UNMARKED));
}

function markFirst(section, { pattern, name, meaning }) {
  const title = `${name}: ${meaning}`.replaceAll("_", " ");
  if ([...section.querySelectorAll("abbr")].some((each) => each.title === title)) return;
  const node = textNodes(section).find((each) => pattern.test(each.data));
  if (!node) return;
  const { index, 0: word } = pattern.exec(node.data);
  const marked = element("abbr", { title }, ...prose(word));
  node.replaceWith(node.data.slice(0, index), marked, node.data.slice(index + word.length));
}

// What a reader sees of a section without a click.
function seenText(section) {
  const parts = [...section.querySelectorAll("h2, h3, p, li, dd, th, td, .caption")];
  const seen = parts.filter((each) => each.offsetParent && !each.closest("details:not([open]), .terms"));
  const menus = [...section.querySelectorAll("select")].map((each) => each.selectedOptions[0]?.text);
  return [...seen.map((each) => each.innerText), ...menus].join("\n");
}

function explainTerms() {
  const unexplained = new Set(TERMS);
  for (const section of document.querySelectorAll("main section")) {
    const text = seenText(section);
    const used = TERMS.filter(({ pattern }) => pattern.test(text));
    const fresh = used.filter((term) => unexplained.delete(term));
    const entry = ({ name, meaning }) => element("li", {}, element("b", {}, ...prose(name)), ": ", ...prose(meaning));
    section.querySelector(".terms")?.remove();
    if (fresh.length) section.append(element("ul", { className: "terms" }, ...fresh.map(entry)));
    used.forEach((term) => markFirst(section, term));
    for (const node of textNodes(section).filter((each) => each.data.match(SYMBOLS)))
      node.replaceWith(...prose(node.data));
  }
}
