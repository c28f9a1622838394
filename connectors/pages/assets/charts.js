// The charts of a trial's scores, and of the spectrum.

const methodClass = (index) => `method-${index}`;
const describeScore = (score) => [
  ["hidden readings", formatCount(score.readings)],
  ...Object.entries(score.error).map(([method, error]) => [method, formatNumber(error)]),
  ["coverage", formatShare(score.coverage)],
];

function drawMethods(node, score) {
  const ranked = Object.entries(score.error).map(([method, error], index) => ({ method, error, index })).sort((a, b) => a.error - b.error);
  const bar = ({ method, error, index }) =>
    html(
      "div",
      { class: `bar ${methodClass(index)}` },
      html("span", {}, method),
      html("b", {}, formatNumber(error)),
      html("i", { style: `width:${(100 * error) / (ranked.at(-1).error || 1)}%` }),
    );
  setChildren(node, ranked.map(bar));
}

function drawGapLengths(node, groups) {
  const methods = Object.keys(groups[0][1].error);
  const [least, most] = extent(groups.flatMap(([, score]) => Object.values(score.error)));
  // Carrying forward can be ten times worse than the rest, which a linear scale would press flat.
  const logarithmic = least > 0 && most > 5 * least;
  const warp = logarithmic ? Math.log10 : (error) => error;
  const { x, y, add, ...frame } = drawFrame(node, {
    label: "Error against gap length",
    height: 250,
    xRange: [-0.4, groups.length - 0.6],
    xTicks: groups.map(([label], index) => [index, node.clientWidth < 480 ? label.replace(/.*-/, "") : label]),
    yTicks: logarithmic ? logTicks([least, most], [1, 2, 5]) : labelled(numberTicks([0, most])),
    xTitle: `length of the gap${logarithmic ? " (errors on a logarithmic scale)" : ""}`,
  });
  const drawMethod = (method, index) => {
    const points = groups.map(([, score], group) => [x(group), y(warp(score.error[method]))]);
    const dots = points.map(([cx, cy]) => svg("circle", { class: "dot", cx, cy, r: index ? 2.5 : 4 }));
    return svg("g", { class: methodClass(index) }, svg("path", { class: "line", d: pathThrough(points) }), dots);
  };
  add(methods.map(drawMethod).reverse());
  const groupAt = (position) => clamp(Math.round(x.invert(position)), 0, groups.length - 1);
  followPointer({ ...frame, add }, groupAt, x, (group) => [`Gaps of ${groups[group][0]}`, describeScore(groups[group][1])]);
}

// Ticks at these multiples of the powers of ten, placed by their logarithm, that enclose the values.
function logTicks([least, most], multiples) {
  const powers = slotsBetween(Math.floor(Math.log10(least)) - 1, Math.ceil(Math.log10(most)) + 2);
  const ticks = powers.flatMap((power) => multiples.map((multiple) => multiple * 10 ** power));
  const kept = ticks.slice(ticks.findLastIndex((tick) => tick <= least), ticks.findIndex((tick) => tick > most) + 1);
  const every = Math.ceil(kept.length / 9);
  return kept.map((tick, index) => [Math.log10(tick), index % every ? "" : formatNumber(tick, 1)]);
}

function drawCoverage(node, breakdown, level) {
  const rows = [
    ["all hidden readings", breakdown.overall],
    ...breakdown.byGapLength.map(([label, score]) => [`gaps of ${label}`, score]),
    ...breakdown.byLevel.filter(([label]) => label !== "middle").map(([label, score]) => [`${label} of slots`, score]),
  ];
  const ticks = numberTicks([100 * Math.min(level - 0.2, ...rows.map(([, score]) => score.coverage)), 100], node.clientWidth < 440 ? 3 : 6);
  const { x, y, box, add } = drawFrame(node, {
    label: "Coverage of the intervals",
    height: 250,
    xRange: [ticks[0] / 100, 1],
    xTicks: ticks.map((tick) => [tick / 100, `${tick}%`]),
    yTicks: rows.map(([label], index) => [index, label]),
    yRange: [rows.length - 0.4, -0.5],
    left: 134,
    right: 62,
  });
  add(
    svg("line", { class: "target", x1: x(level), x2: x(level), y1: box.top, y2: box.bottom }),
    rows.map(([label, { coverage, readings }], index) =>
      svg(
        "g",
        { class: methodClass(0), ...withTooltip(label, [["hidden readings", formatCount(readings)], ["inside", formatShare(coverage)]]) },
        svg("path", { class: "area", d: `M${x(level)},${y(index) - 2}H${x(coverage)}v4H${x(level)}` }),
        svg("circle", { class: readings < 100 ? "ring" : "dot", cx: x(coverage), cy: y(index), r: 4.5 }),
        svg("text", { class: "strong", x: box.right + 56, y: y(index) + 4, "text-anchor": "end" }, formatShare(coverage)),
      ),
    ),
  );
}

// The bins run from −3 to 3, where the interval runs from −1 to 1.
function drawPlaces(node, counts) {
  const [total, step] = [sum(counts), 6 / counts.length];
  const { x, y, add } = drawFrame(node, {
    label: "Where the hidden readings lie in their intervals",
    height: 250,
    xRange: [-3, 3],
    xTicks: [[-1, "lower"], [0, "estimate"], [1, "upper"]],
    yTicks: numberTicks([0, (100 * Math.max(...counts)) / total], 4).map((tick) => [tick / 100, `${formatNumber(tick)}%`]),
  });
  const third = counts.length / 3;
  const note = (at, part, words) => svg("text", { class: "strong", x: x(at), y: y(0) - 56, "text-anchor": "middle" }, `${formatShare(sum(part) / total)} ${words}`);
  add(
    counts.map((count, bin) => {
      const kind = bin >= third && bin < 2 * third ? "filled" : "outside";
      return svg("rect", { class: `solid ${kind}`, x: x(bin * step - 3) + 1, width: x(step) - x(0) - 2, y: y(count / total), height: y(0) - y(count / total) });
    }),
    note(-2.1, counts.slice(0, third), "below"),
    note(2.1, counts.slice(2 * third), "above"),
  );
}

function drawSpectrum(node, { frequencies, modes }) {
  const total = sum(modes.map((mode) => sum(mode.power))) || 1;
  const share = (power) => Math.max((100 * power) / total, 1e-9);
  const { x, y, add, ...frame } = drawFrame(node, {
    label: "The joint power spectral density",
    height: 250,
    xRange: [-0.5, frequencies.length - 0.5],
    xTicks: labelled(numberTicks([0, frequencies.length], 6).filter((tick) => Number.isInteger(tick) && tick < frequencies.length)),
    yTicks: logTicks(extent(modes.flatMap((mode) => mode.power.map(share))), [1]).map(([at, label]) => [at, label && `${label}%`]),
    xTitle: "graph frequency, by rank: from smooth to rough",
  });
  const drawMode = ({ power }, index) => {
    const points = power.map((each, rank) => [x(rank), y(Math.log10(share(each)))]);
    const dots = points.length <= 80 && points.map(([cx, cy]) => svg("circle", { class: "dot", cx, cy, r: 2.5 }));
    return svg("g", { class: methodClass(index % 6) }, svg("path", { class: "line thin", d: pathThrough(points) }), dots);
  };
  add(modes.map(drawMode).reverse());
  followPointer({ ...frame, add }, (position) => clamp(Math.round(x.invert(position)), 0, frequencies.length - 1), x, (rank) => [
    `Graph frequency ${formatNumber(Math.abs(frequencies[rank]) < 1e-9 ? 0 : frequencies[rank])}`,
    modes.slice(0, 6).map(({ power }, index) => [`mode ${index + 1}`, `${formatNumber(share(power[rank]))}%`]),
  ]);
}

// A channel mode by its largest parts, such as "0.71 pm25 − 0.70 pm10".
function describeMode({ loadings }, channels) {
  const parts = [...loadings.keys()].sort((a, b) => Math.abs(loadings[b]) - Math.abs(loadings[a])).slice(0, 3);
  const term = (column, index) => {
    const sign = index ? (loadings[column] * loadings[parts[0]] < 0 ? " − " : " + ") : "";
    return `${sign}${Math.abs(loadings[column]).toFixed(2)} ${channels[column]}`;
  };
  return channels.length === 1 ? channels[0] : parts.filter((column) => Math.abs(loadings[column]) >= 0.1).map(term).join("");
}
