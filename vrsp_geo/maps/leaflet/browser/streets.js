// Draws streets into a layer group, one canvas path for each style, and names the one under the pointer.
// Returns a function that takes them away again.
// A line is [label, figure, dlat, dlon, dlat, dlon, ...], in steps of 1e-5 degrees that run on from line to line.
function vrspStreets(map, group, data) {
  // A canvas that takes pointer events throttles them, and can drop the move on which the pointer comes to rest.
  if (!map.getPane("streets")) Object.assign(map.createPane("streets").style, { zIndex: 350, pointerEvents: "none" });
  const renderer = L.canvas({ pane: "streets", padding: 0.3 });
  const streets = [];
  const paths = data.styles.map(function (style) {
    let lat = 0, lon = 0;
    const lines = style.lines.map(function (line) {
      const points = [];
      for (let i = 2; i < line.length; i += 2) points.push(L.latLng((lat += line[i]) / 1e5, (lon += line[i + 1]) / 1e5));
      streets.push({ points: points, box: L.latLngBounds(points), label: line[0], figure: line[1] });
      return points;
    });
    return L.polyline(lines, { renderer: renderer, color: style.colour, interactive: false }).addTo(group);
  });

  function scale() {
    const factor = Math.min(2.4, Math.max(0.45, Math.pow(1.4, map.getZoom() - 14.5)));
    paths.forEach(function (path, i) { path.setStyle({ weight: data.styles[i].width * factor }); });
  }
  map.on("zoomend", scale);
  map.whenReady(scale);

  function nearest(point) {
    const around = L.latLngBounds(map.layerPointToLatLng(point.add([8, 8])), map.layerPointToLatLng(point.subtract([8, 8])));
    let best = null, least = 8;
    for (const street of streets) {
      if (!around.intersects(street.box)) continue;
      const pixels = street.points.map(map.latLngToLayerPoint, map);
      for (let i = 1; i < pixels.length; i++) {
        const distance = L.LineUtil.pointToSegmentDistance(point, pixels[i - 1], pixels[i]);
        if (distance < least) { best = street; least = distance; }
      }
    }
    return best && "<b>" + data.labels[best.label] + "</b><br>" + data.figures[best.figure];
  }

  if (!map.vrspFinders) vrspTooltip(map);
  vrspLabels(map).streets ??= { group, names: vrspStreetsByName(streets, data) };
  const find = (point) => map.hasLayer(group) && nearest(point);
  map.vrspFinders.unshift(find);
  return function () {
    map.vrspFinders.splice(map.vrspFinders.indexOf(find), 1);
    map.off("zoomend", scale).removeLayer(group).removeLayer(renderer);
  };
}

// Lists the streets that have names, the greater roads first. Their blocks are joined into lines when first asked for.
function vrspStreetsByName(streets, data) {
  const names = data.labels.map((html, at) => ({ html, tier: data.tiers[at], box: L.latLngBounds([]), blocks: [] }));
  for (const { label, points, box } of streets) {
    names[label].blocks.push(points);
    names[label].box.extend(box);
  }
  const named = names.filter((name) => name.tier >= 0 && name.blocks.length);
  for (const name of named) name.lines = () => (name.joined ??= vrspJoined(name.blocks));
  return named.sort((one, other) => other.tier - one.tier || other.blocks.length - one.blocks.length);
}

// Joins lines end to end, for as long as another goes on.
function vrspJoined(blocks) {
  const left = new Set(blocks), ending = new Map(), lines = [];
  const spot = (point) => `${point.lat},${point.lng}`;
  for (const block of blocks) {
    for (const end of [spot(block[0]), spot(block.at(-1))]) ending.set(end, [...(ending.get(end) || []), block]);
  }
  for (const block of left) {
    const line = [...block];
    left.delete(block);
    for (let side = 0; side < 2; side++) {
      for (let next; (next = ending.get(spot(line.at(-1))).find((other) => left.has(other))); left.delete(next)) {
        line.push(...(spot(next[0]) === spot(line.at(-1)) ? next : [...next].reverse()).slice(1));
      }
      line.reverse();
    }
    lines.push(line);
  }
  return lines;
}

// One tooltip for all the layers of streets. The one that was added last speaks first.
function vrspTooltip(map) {
  const tip = L.tooltip({ direction: "top", offset: [0, -6] });
  map.vrspFinders = [];
  map.on("mousemove click", function (event) {
    const target = event.originalEvent.target;
    const covered = target.closest && target.closest(".leaflet-interactive, .leaflet-control");
    const text = !covered && map.vrspFinders.reduce((found, find) => found || find(event.layerPoint), null);
    if (text) map.openTooltip(tip.setLatLng(event.latlng).setContent(text));
    else map.closeTooltip(tip);
  });
  map.on("mouseout", function () { map.closeTooltip(tip); });
}
