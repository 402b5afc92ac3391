// How the OMs shown fit their data: a panel for each series, with the data as dots and each OM as a line.

const FIT_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"];
const FIT_PANELS = 15; // in one chart, so that it fits on a sheet

// Each OM has its own colour, unless there are too many to tell apart. Every other one is dashed, as two may coincide.
function fitLook(oms, om) {
  const position = oms.length > FIT_COLOURS.length ? 0 : oms.indexOf(om);
  return { color: FIT_COLOURS[position], dash: position % 2 ? "5px,3px" : "solid", width: 1.8 };
}

function fitTraces(fits, oms, panel) {
  const years = ({ first, observed }) => Array.from(observed, (_, t) => first + t);
  const describe = (name, fit, values) =>
    hovers(years(fit).map((year, t) => `${name}, ${year}: ${shown({}, values[t])}`));
  const distinct = new Map(fits.map((fit) => [`${fit.first} ${fit.observed}`, fit]));
  const dots = [...distinct.values()].map((fit) => {
    const colour = distinct.size > 1 ? fitLook(oms, fit.om).color : "#222";
    const look = { mode: "markers", marker: { color: colour, size: em(0.35) } };
    return line(years(fit), fit.observed, {}, { ...look, ...panel, ...describe("Observed", fit, fit.observed) });
  });
  const lines = fits.map((fit) => {
    const more = { ...panel, connectgaps: true, ...describe(plain(data.oms[fit.om].label), fit, fit.predicted) };
    return line(years(fit), fit.predicted, fitLook(oms, fit.om), more);
  });
  return [...dots, ...lines];
}

function drawFitChart(target, series, oms) {
  const least = em(isPrinting() ? 15 : 17);
  const span = ({ fits }) => Math.max(...fits.map((fit) => fit.observed.length));
  const { layout, on } = fittedPanels(
    target,
    series.map(({ title }) => `<b>${wrapped(title, least - em(2))}</b>`),
    {
      least,
      height: em(isPrinting() ? 6.5 : 8.5),
      gap: em(3.8),
      below: em(4.4),
      x: (i) => yearAxis(span(series[i])),
      y: () => axis("", { rangemode: "tozero", exponentformat: "SI", minexponent: 4 }),
    },
  );
  const traces = series.flatMap(({ fits }, i) => fitTraces(fits, oms, on(i)));
  const crowded = oms.length > FIT_COLOURS.length;
  const notes = [
    series.some(({ title }) => title.startsWith("Mean length")) && "Lengths are in cm.",
    !isPrinting() && data.oms.length > 1 && "The side panel picks the models shown.",
  ];
  draw(target, "The data, and what each model makes of them", notes.filter(Boolean).join(" "), traces, layout);
  const names = crowded ? [`Each of ${oms.length} models`] : oms.map((om) => data.oms[om].label);
  addKey(target, [
    { text: "Observed", style: "width: 0.45em; height: 0.45em; border-radius: 50%; background: #222" },
    ...names.map((text, i) => ({ text, style: lineSample(FIT_COLOURS[i], i % 2 ? "dashed" : "solid") })),
  ]);
}

function drawFits(target, { view }) {
  const series = data.fits
    .map(({ title, fits }) => ({ title, fits: fits.filter(({ om }) => view.oms.includes(om)) }))
    .filter(({ fits }) => fits.length);
  const oms = view.oms.filter((om) => series.some(({ fits }) => fits.some((fit) => fit.om === om)));
  target.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  target.replaceChildren(series.length ? "" : element("p", {}, `There is no fit to show ${scope(view)}.`));
  const each = Math.ceil(series.length / Math.ceil(series.length / FIT_PANELS));
  for (let start = 0; start < series.length; start += each)
    drawFitChart(target.appendChild(element("div")), series.slice(start, start + each), oms);
}
