// Returns a function that marks the stretches which a route avoids, and lists the first few in `box`.
// Each is [points, its label on the map, its rows in the table].
function vrspAvoided(map, box) {
  const marks = L.layerGroup().addTo(map);
  Object.assign(map.createPane("avoided").style, { zIndex: 420, pointerEvents: "none" });
  const look = { pane: "avoided", color: "#a50f15", weight: 6, dashArray: "3 6", lineCap: "butt", className: "route-avoided", interactive: false };
  return function (stretches, route) {
    marks.clearLayers();
    for (const [points, callout] of stretches) L.polyline(points, { ...look, callout }).addTo(marks);
    const more = stretches.filter((stretch) => !stretch[2]).length;
    box.innerHTML = !stretches.length ? "" :
      `<h2><i></i>${route} avoids</h2><table><tr><th></th><th>Mean</th><th>Standard deviation</th></tr>` +
      `${stretches.map((stretch) => stretch[2]).join("")}</table>` +
      (more ? `<p class="small">The map also marks ${more} lesser ${more > 1 ? "stretches" : "stretch"}.</p>` : "");
    vrspLabels(map).update();
  };
}
