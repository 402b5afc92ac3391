// Lists of numbers, and numbers written for people. Nothing here knows of a study.

const sum = (values) => values.reduce((total, value) => total + value, 0);
const finite = (values) => values.filter(Number.isFinite);
const named = (list, name) => list.find((each) => each.name === name);
const positions = (list, test) => list.flatMap((each, i) => (test(each, i) ? [i] : []));

const FORMATS = [{ maximumSignificantDigits: 4 }, { maximumFractionDigits: 0 }].map(
  (digits) => new Intl.NumberFormat("en-US", digits),
);
const number = (value) => (Number.isFinite(value) ? FORMATS[Number(Math.abs(value) >= 1000)].format(value) : "n/a");

// A mean and its error as two texts, to the digits that the error leaves meaningful, but no more than a reader
// can use. An error smaller than the last digit is shown as one unit of it.
function withError({ mean, error }) {
  if (!(error > 1e-6 * Math.abs(mean))) return [number(mean), ""];
  const place = (value) => Math.floor(Math.log10(Math.abs(value)));
  const decimals = Math.max(0, Math.min(20, 1 - place(error), 3 - place(mean)));
  const fixed = (value) =>
    value.toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  return [fixed(mean), ` ± ${fixed(Math.max(error, 10 ** -decimals))}`];
}

function interval({ lower, upper }) {
  const digits = (value) => (Math.abs(value) < 1 && upper - lower > 0.01 ? value.toFixed(3) : number(value));
  return upper > lower ? `${digits(lower)} to ${digits(upper)}` : "";
}

// A value to the digits that matter. `words` says whether it is a `percent`.
const shown = (words, value, error = NaN) =>
  words.percent && Number.isFinite(value) ? `${number(100 * value)}%` : withError({ mean: value, error })[0];
