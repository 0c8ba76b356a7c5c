// Draws the example. The routes were found in Python, and are listed by rising mean. All figures are in minutes.
const part = (id) => document.getElementById(id);
const nameOf = (path) => path.nodes.join("→");
const drives = (route, road) => Boolean(route) && route.nodes.some((node, at) => node === road.nodes[0] && route.nodes[at + 1] === road.nodes[1]);
const cell = (text, style = "", tag = "td") => `<${tag} class="${style}">${text}</${tag}>`;
const row = (cells, style = "") => `<tr class="${style}">${cells.join("")}</tr>`;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const [fastest] = EXAMPLE.routes;

// On a narrow screen the network runs from top to bottom.
function drawNetwork(constrained) {
  const isUpright = part("network").clientWidth < 560;
  const spot = (node) => {
    const [along, across] = EXAMPLE.nodes[node];
    return isUpright ? [165 + 125 * across, 25 + 120 * along] : [30 + 145 * along, 140 - 115 * across];
  };
  const line = (route, style) => (route ? `<polyline class="${style}" points="${route.nodes.map(spot).join(" ")}"/>` : "");
  const roads = EXAMPLE.roads.map((road) => ({ ...road, ends: road.nodes.map(spot) }));
  part("network").setAttribute("viewBox", isUpright ? "0 0 330 770" : "0 0 930 280");
  part("network").innerHTML = [
    '<marker id="arrow" markerUnits="userSpaceOnUse" markerWidth="14" markerHeight="12" refX="31" refY="6" orient="auto"><path d="M0 0L13 6L0 12Z" fill="#1d2329"/></marker>',
    line(fastest, "fastest"),
    ...roads.map(({ ends }) => `<path class="road" d="M${ends[0]}L${ends[1]}"/>`),
    line(constrained, "constrained"),
    ...roads.map(({ ends, mean, variance }) => `<g transform="translate(${[0, 1].map((axis) => 0.54 * ends[0][axis] + 0.46 * ends[1][axis])})">
      <rect x="-23" y="-17" width="46" height="34" rx="4"/><text y="-3">${mean.toFixed(2)}</text><text y="12" fill="#4a535c">${variance.toFixed(2)}</text></g>`),
    ...Object.keys(EXAMPLE.nodes).map((node) => `<g transform="translate(${spot(node)})"><circle r="17"/><text class="node" y="5">${node}</text></g>`),
  ].join("");
}

function verdict(constrained) {
  const figures = (route) => `a mean of ${route.mean.toFixed(2)} min and a variance of ${route.variance.toFixed(2)} min²`;
  if (!constrained) {
    const least = Math.min(...EXAMPLE.routes.map((route) => route.variance));
    return `No route meets this limit. Even the steadiest has a variance of ${least.toFixed(3)} min².`;
  }
  if (constrained === fastest) return `The fastest route, ${nameOf(fastest)}, already meets this limit. It has ${figures(fastest)}.`;
  return `Take ${nameOf(constrained)}, which has ${figures(constrained)}. The fastest route has ${figures(fastest)}, which is over the limit.`;
}

function listRoutes(constrained, limit) {
  const heading = ["Route", "Mean (min)", "Variance (min²)", ""].map((text) => cell(text, "", "th"));
  part("routes").innerHTML = row(heading) + EXAMPLE.routes.map(function (route) {
    const notes = [route === fastest && "fastest", route === constrained && "constrained", route.onFront && "on the front", route.variance > limit && "over the limit"];
    const style = `${route === fastest ? "fastest" : ""} ${route === constrained ? "constrained" : ""}`;
    const texts = [nameOf(route), route.mean.toFixed(3), route.variance.toFixed(4), notes.filter(Boolean).join(", ")];
    return row(texts.map((text) => cell(text, style)), route.variance > limit ? "over" : "");
  }).join("");
}

function listRuns(constrained) {
  const total = (title, route, style) => {
    const own = EXAMPLE.roads.filter((road) => drives(route, road));
    return { title, style, ...route, runs: EXAMPLE.roads[0].runs.map((_, run) => route && sum(own.map((road) => road.runs[run]))) };
  };
  const columns = [
    ...EXAMPLE.roads.map((road) => ({ ...road, title: nameOf(road), style: `${drives(fastest, road) ? "fastest" : ""} ${drives(constrained, road) ? "constrained" : ""}` })),
    total("Fastest", fastest, "fastest"),
    total("Constrained", constrained, "constrained"),
  ];
  const figures = (title, pick) => row([cell(title), ...columns.map((column) => cell(pick(column)?.toFixed(2) ?? "–", column.style))]);
  part("runs").innerHTML =
    row([cell("Run", "", "th"), ...columns.map((column) => cell(column.title, column.style, "th"))]) +
    EXAMPLE.roads[0].runs.map((_, run) => figures(run + 1, (column) => column.runs[run])).join("") +
    `<tfoot>${figures("Mean", (column) => column.mean)}${figures("Variance", (column) => column.variance)}</tfoot>`;
}

function show() {
  const limit = +part("slider").value, constrained = EXAMPLE.routes.find((route) => route.variance <= limit);
  part("limit").textContent = limit.toFixed(2);
  part("verdict").textContent = verdict(constrained);
  drawNetwork(constrained);
  listRoutes(constrained, limit);
  listRuns(constrained);
}

part("slider").value = EXAMPLE.limit;
part("slider").oninput = window.onresize = show;
part("paper").onclick = () => {
  part("slider").value = 4;
  show();
};
show();
