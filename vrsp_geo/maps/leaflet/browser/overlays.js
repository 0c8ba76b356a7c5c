// Reads [dlat, dlon, dlat, dlon, ...], in steps of 1e-5 degrees.
function vrspPoints(steps) {
  const points = [];
  for (let i = 0, lat = 0, lon = 0; i < steps.length; i += 2) points.push([(lat += steps[i]) / 1e5, (lon += steps[i + 1]) / 1e5]);
  return points;
}

// Draws the base map beneath the streets, one canvas path for each kind of feature, and hands its names to the labels.
function vrspBase(map, group, data) {
  Object.assign(map.createPane("base").style, { zIndex: 300, pointerEvents: "none" });
  const renderer = L.canvas({ pane: "base", padding: 0.3 });
  for (const { colour, width, is_dashed, lines } of data.layers) {
    const look = { renderer, color: colour, interactive: false };
    const points = lines.map(vrspPoints);
    if (width) L.polyline(points, { ...look, weight: width, dashArray: is_dashed ? "6 3" : null, lineCap: "butt" }).addTo(group);
    else L.polygon(points, { ...look, stroke: false, fillOpacity: 1, fillRule: "nonzero" }).addTo(group);
  }
  vrspLabels(map).places = { group, names: data.places };
}

// Draws [options, rings] for each polygon. Filled ones go under the streets, and fade as one.
function vrspShapes(map, group, shapes) {
  for (const [options, rings] of shapes) {
    const pane = options.fill === false ? "borders" : "fills";
    if (!map.getPane(pane)) {
      const look = pane === "fills" ? { zIndex: 340, opacity: 0.5 } : { zIndex: 360, opacity: 0.7 };
      Object.assign(map.createPane(pane).style, look, { pointerEvents: "none" });
    }
    if (rings.length) L.polygon(rings.map(vrspPoints), { ...options, pane: pane, interactive: false }).addTo(group);
  }
}

// A click on the map shows its coordinates, selected, in the form that the toolkit reads.
function vrspCoordinates(map) {
  const box = L.DomUtil.create("label", "vrsp-spot leaflet-control");
  const field = Object.assign(document.createElement("input"), { readOnly: true, size: 21 });
  box.append("Lat, lon ", field);
  L.DomEvent.disableClickPropagation(box);
  field.addEventListener("focus", () => field.select());
  const control = Object.assign(L.control({ position: "bottomright" }), { onAdd: () => box });
  const dot = L.circleMarker([0, 0], { radius: 4, color: "#1d2329", weight: 2, fillColor: "#fff", fillOpacity: 1, interactive: false });
  map.on("click", function (event) {
    const spot = event.latlng.wrap();
    field.value = spot.lat.toFixed(5) + ", " + spot.lng.toFixed(5);
    dot.setLatLng(event.latlng).addTo(map);
    control.addTo(map);
    field.focus({ preventScroll: true });
  });
}

// Paper has another shape than the screen, so the map is fitted to it anew. Nobody can unfold the caveats there.
function vrspPrinting(map) {
  let view;
  window.addEventListener("beforeprint", function () {
    view = [map.getCenter(), map.getZoom(), map.getBounds()];
    document.querySelectorAll(".vrsp-caveats details").forEach((fold) => (fold.open = true));
  });
  matchMedia("print").addEventListener("change", function (event) {
    if (!view) return;
    map.invalidateSize({ animate: false });
    if (event.matches) map.fitBounds(view[2], { animate: false });
    else map.setView(view[0], view[1], { animate: false });
    vrspLabels(map).draw();
  });
}
