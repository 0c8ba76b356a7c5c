// A small chart as SVG. Each series is {points, colour} with a `width` for a line or a `radius` for dots.
function vrspChart(xTitle, yTitle, series, rules) {
  const [width, height, left, bottom] = [320, 135, 52, 32];
  const every = series.flatMap((one) => one.points);

  function axis(values, from, to) {
    let low = Math.min(...values), high = Math.max(...values);
    const pad = Math.max(0.07 * (high - low), 0.005 * high, 0.01);
    [low, high] = [low - pad, high + pad];
    const power = 10 ** Math.floor(Math.log10((high - low) / 5));
    const step = power * [1, 2, 5, 10].find((lead) => (high - low) / (lead * power) <= 5);
    const ticks = [];
    for (let at = Math.ceil(low / step); at * step <= high; at++) ticks.push(+(at * step).toPrecision(8));
    return { ticks, at: (value) => +(from + ((value - low) / (high - low)) * (to - from)).toFixed(1) };
  }
  const x = axis(every.map((point) => point[0]), left, width - 14), y = axis(every.map((point) => point[1]), height - bottom, 4);
  const upright = (value, look) => `<path d="M${x.at(value)} 4V${height - bottom}" ${look}/>`;
  const level = (value, look) => `<path d="M${left} ${y.at(value)}H${width - 14}" ${look}/>`;
  const grid = 'stroke="#e6e8eb"', rule = 'stroke="#1d2329" stroke-dasharray="4 3"';
  const parts = [
    ...x.ticks.map((at) => upright(at, grid) + `<text x="${x.at(at)}" y="${height - bottom + 13}" text-anchor="middle">${at}</text>`),
    ...y.ticks.map((at) => level(at, grid) + `<text x="${left - 4}" y="${y.at(at) + 4}" text-anchor="end">${at}</text>`),
    "x" in rules ? upright(rules.x, rule) : level(rules.y, rule),
    ...series.map(({ points, colour, width, radius }) =>
      radius
        ? points.map((point) => `<circle cx="${x.at(point[0])}" cy="${y.at(point[1])}" r="${radius}" fill="${colour}"/>`).join("")
        : `<polyline points="${points.map((point) => [x.at(point[0]), y.at(point[1])]).join(" ")}" fill="none" stroke="${colour}" stroke-width="${width}"/>`),
    `<text x="${(width + left) / 2}" y="${height - 3}" text-anchor="middle">${xTitle}</text>`,
    `<text transform="translate(10 ${(height - bottom) / 2}) rotate(-90)" text-anchor="middle">${yTitle}</text>`,
  ];
  return `<svg viewBox="0 0 ${width} ${height}" role="img" aria-label="${yTitle} against ${xTitle}">${parts.join("")}</svg>`;
}

// The arrival curves of the fastest route, the one beside it, and any third. Each is the minutes at some percentiles.
function vrspArrivals(curves, percentiles, colours, marked) {
  // A long tail would squeeze all the rest.
  const [median, late] = [50, 90].map((percentile) => Math.max(...curves.map((curve) => curve?.[percentiles.indexOf(percentile)] ?? 0)));
  const edge = Math.max(late + (late - median), ...curves.map((curve) => curve?.[percentiles.findIndex((one) => one >= marked)] ?? 0));
  function curve(at, width) {
    const points = (curves[at] || []).map((minutes, i) => [minutes, percentiles[i]]), beyond = points.findIndex(([minutes]) => minutes > edge);
    if (beyond > 0) {
      const [[x0, y0], [x1, y1]] = points.slice(beyond - 1);
      points.splice(beyond, Infinity, [edge, y0 + ((y1 - y0) * (edge - x0)) / (x1 - x0)]);
    }
    return { points, colour: colours[at], width };
  }
  const lines = [curve(0, 5), curve(2, 3.5), curve(1, 2)];
  const crossings = lines.map(({ points, colour, width }) => ({ points: points.filter((point) => point[1] === marked), colour, radius: 1.5 + width / 1.5 }));
  const chart = vrspChart("Travel time (min)", "Arrived (%)", [...lines, ...crossings], { y: marked });
  return `<h2>How many trips have arrived by when</h2>${chart}`;
}
