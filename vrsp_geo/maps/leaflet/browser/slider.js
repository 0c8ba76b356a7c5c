// A saved comparison. Its slider puts any route of the front in place of the chosen one: on the map, in the key, in the
// table, in the list of what is avoided, and among the curves.
function vrspSlider(map, chosenLayer, front) {
  const part = (selector) => document.querySelector(`.vrsp-panel ${selector}`);
  const slider = part(".vrsp-front input"), key = part(".vrsp-routes li:nth-child(2) bdi");
  const [heading, ...cells] = document.querySelectorAll(".vrsp-routes tr > :nth-child(3)");
  const own = { key: key.textContent, heading: heading.textContent }, last = front.routes.length - 1;
  const showAvoided = vrspAvoided(map, part(".vrsp-avoided")), slid = L.layerGroup();
  const pointsOf = (pieces) => pieces.flatMap((piece) => vrspPoints(front.pieces[piece][1]));
  const look = { color: front.colours[1], weight: 4.5, interactive: false };

  function draw(route) {
    const streets = [];
    for (const piece of route.pieces) {
      if (streets.at(-1)?.street !== front.pieces[piece][0]) streets.push({ street: front.pieces[piece][0], pieces: [] });
      streets.at(-1).pieces.push(piece);
    }
    L.polyline(pointsOf(route.pieces), { ...look, className: "route-slid" }).addTo(slid);
    for (const { street, pieces } of streets) L.polyline(pointsOf(pieces), { ...look, street, stroke: false }).addTo(slid);
  }

  function show() {
    const number = last - slider.value, route = front.routes[number], isChosen = number === front.chosen;
    const short = `Route ${last - number + 1}`, name = `${short} of ${last + 1}`;
    slid.clearLayers().addTo(map);
    if (isChosen) chosenLayer.addTo(map);
    else chosenLayer.remove(), draw(route);
    part(".vrsp-front output").textContent = name;
    slider.setAttribute("aria-valuetext", `${name}: mean ${route.figures[0]}, standard deviation ${route.figures[1]}`);
    key.textContent = isChosen ? own.key : name;
    heading.textContent = isChosen ? own.heading : short;
    cells.forEach((cell, at) => (cell.textContent = route.figures[at]));
    part(".vrsp-chosen").hidden = !isChosen;
    part(".vrsp-front .small").textContent = isChosen ? "" :
      `${number ? "" : "This is the fastest route itself. "}The advice at the top is about the ${own.key.toLowerCase()}, which is route ${last - front.chosen + 1}.`;
    const avoided = route.avoided.map(([start, stop, ...texts]) =>
      [pointsOf(front.routes[0].pieces.slice(start, stop)), ...texts.map((text) => front.texts[text])]);
    showAvoided(avoided, isChosen ? `The ${own.key.toLowerCase()}` : short);
    const curves = [front.curves[0], route.curve, front.curves[2]];
    part(".vrsp-curves").innerHTML = vrspArrivals(curves, front.percentiles, front.colours, front.percentile);
  }
  slider.value = last - front.chosen;
  slider.addEventListener("input", show);
  show();
}
