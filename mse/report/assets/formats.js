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
  return upper - lower > 1e-6 * Math.abs(upper) ? `${digits(lower)} to ${digits(upper)}` : "";
}

const scientific = (value, decimals) => value.toExponential(decimals).replace(/-(\d)$/, "-0$1");
const firstPlace = (value) => Math.floor(Math.log10(Math.abs(value)) + 1e-12);

// Rounded at a power of ten. An exact half goes to the even digit, as it does in Python.
function roundAt(value, place) {
  const scaled = place < 0 ? value * 10 ** -place : value / 10 ** place;
  const isHalf = place < 0 ? Math.abs(value * 2 ** (1 - place)) % 2 === 1 : Math.abs(scaled) % 1 === 0.5;
  if (place < 0 && !isHalf) return Number(value.toFixed(Math.min(-place, 100)));
  const whole = isHalf ? 2 * Math.round(scaled / 2) : Math.round(scaled);
  return place < 0 ? whole / 10 ** -place : whole * 10 ** place;
}

// With more digits where fewer would reach or cross a limit that the value does not.
function toPlace(value, first, limit) {
  if (Math.abs(value - limit) <= 1e-12 * Math.abs(limit))
    return limit && Math.abs(limit) < 1e-4
      ? scientific(Number(limit.toPrecision(12)))
      : limit.toLocaleString("en-US", { maximumSignificantDigits: 12 });
  let place = first;
  while ((roundAt(value, place) - limit) * Math.sign(value - limit) <= 1e-13 * Math.abs(limit)) place -= 1;
  const decimals = Math.min(Math.max(-place, 0), 20);
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return (roundAt(value, place) + 0).toLocaleString("en-US", digits);
}

function rounded(value, error, limit) {
  if (value === 0) return "0";
  if (Math.abs(value) < 1e-6 && Number.isNaN(limit)) return scientific(value, 1);
  const second = firstPlace(value) - 1;
  return toPlace(value, error >= 10 ** second ? second : second - 1, limit);
}

function percentShown(share, error, limitShare, unseen) {
  const [value, limit] = [100 * share, 100 * limitShare];
  for (const [end, sign, inwards] of [
    [0, "<", 1],
    [100, ">", -1],
  ]) {
    const gap = inwards * (value - end);
    const within = (distance) => `${sign}${Number((end + inwards * distance).toPrecision(6))}%`;
    if (Math.abs(gap) < 1e-9) {
      const bound = Math.max(100 * unseen, 0.1);
      const step = 10 ** firstPlace(bound);
      return unseen ? within(Math.ceil(bound / step - 1e-9) * step) : `${end}%`;
    }
    if (gap > 0 && gap < 0.1 && !(inwards * (limit - end) < 0.1)) return within(0.1);
  }
  const tenths = Math.abs(value) < 1 || (value > 99 && value < 100) || (Math.abs(value) < 9.95 && !(error >= 0.01));
  let place = tenths ? -1 : Math.max(firstPlace(value) - 2, 0);
  while ([0, 100].includes(roundAt(value, place)) && value > 0 && value < 100) place -= 1;
  return `${toPlace(value, place, limit)}%`;
}

// A value to the digits that matter, as `shown` in plain.py writes it. `words` are a statistic's `Words`.
function shown(words, value, error = NaN, limit = NaN) {
  if (!Number.isFinite(value)) return "n/a";
  value = Number(value.toPrecision(13)); // so that an exact half rounds one way, however it was summed
  return words.percent
    ? percentShown(value, error, limit ?? NaN, words.unseen ?? 0)
    : rounded(value, error, limit ?? NaN);
}

const percent = (share) => shown({ percent: true }, share);

const titleOf = ({ title, units }) => (units ? `${title} (${units.replace("1/year", "per year")})` : title);
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
