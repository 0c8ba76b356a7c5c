// The names on a map, and the arrows on its routes. They are laid out anew for each view, the most important first, and
// one that would touch an earlier one, a route, a pin or a control is left out.
// A line of a route has the option `street`, which is its name as HTML. One with a `callout` gets that beside it.
const VRSP_STREET_ZOOM = [14.75, 13.5, 12.25, 10]; // from which names are written, by the road's tier
const VRSP_PLACE_ZOOMS = { town: [0, 14.5], district: [11, 16.5], neighbourhood: [13.75, 17.5] };
const VRSP_SPOTS = [0.5, 0.35, 0.65, 0.2, 0.8, 0.1, 0.9]; // the shares of a line at which a name is tried
const VRSP_MOST_LABELS = 260, VRSP_REPEAT = 320, VRSP_ARROW_GAP = 110;

function vrspLabels(map) {
  if (map.vrspLabels) return map.vrspLabels;
  const pane = map.createPane("labels");
  pane.classList.add("leaflet-zoom-hide");
  Object.assign(pane.style, { zIndex: 450, pointerEvents: "none" });
  let frame, paused;
  const labels = (map.vrspLabels = {
    draw: () => vrspDrawLabels(new VrspLayout(map, pane), labels),
    update() {
      cancelAnimationFrame(frame);
      if (!paused) frame = requestAnimationFrame(labels.draw);
    },
    pause(state) {
      pane.hidden = paused = state;
      labels.update();
    },
  });
  map.on("moveend overlayadd overlayremove", labels.update).on("unload", () => labels.pause(true));
  labels.update();
  return labels;
}

// The room that is taken in one view.
class VrspLayout {
  static sizes = new Map();

  constructor(map, pane) {
    Object.assign(this, { map, pane, size: map.getSize(), taken: [], boxes: [], written: new Map() });
    pane.replaceChildren();
  }

  boxOf(element) {
    const own = element.getBoundingClientRect(), all = this.map.getContainer().getBoundingClientRect();
    return { x: own.x + own.width / 2 - all.x, y: own.y + own.height / 2 - all.y, width: own.width, height: own.height, angle: 0 };
  }

  // Measures all new texts in one go, since each look at the layout makes the browser redo it.
  measure(texts, style) {
    const fresh = [...new Set(texts)].filter((html) => !VrspLayout.sizes.get(style + html)?.width);
    const elements = fresh.map((html) => this.put(html, style, { x: 0, y: 0, angle: 0 }));
    fresh.forEach((html, at) => VrspLayout.sizes.set(style + html, { width: elements[at].offsetWidth, height: elements[at].offsetHeight }));
    elements.forEach((element) => element.remove());
    return (html) => VrspLayout.sizes.get(style + html);
  }

  put(html, style, { x, y, angle }) {
    const element = L.DomUtil.create("div", style, this.pane), spot = this.map.containerPointToLayerPoint([x, y]);
    element.innerHTML = html;
    element.style.transform = `translate(${spot.x.toFixed(1)}px, ${spot.y.toFixed(1)}px) translate(-50%, -50%) rotate(${angle}rad)`;
    return element;
  }

  isFree(box) {
    const [cos, sin] = [Math.abs(Math.cos(box.angle)), Math.abs(Math.sin(box.angle))];
    const [across, down] = [(box.width * cos + box.height * sin) / 2, (box.width * sin + box.height * cos) / 2];
    const inView = box.x > across && box.x < this.size.x - across && box.y > down && box.y < this.size.y - down;
    const padded = { ...box, width: box.width + 6, height: box.height + 2 };
    const leader = box.from && vrspBoxBetween(box.from, box.to, 1);
    if (leader && this.boxes.some((other) => vrspOverlap(leader, other))) return false;
    return inView && !this.taken.some((other) => vrspOverlap(padded, other));
  }

  // Writes a name in the first of some boxes that is free, unless it stands nearby already. Tells whether that is settled.
  write(html, style, boxes, repeat = VRSP_REPEAT) {
    const earlier = this.written.get(html) || [];
    const fresh = boxes.filter((box) => earlier.every((other) => Math.hypot(box.x - other.x, box.y - other.y) > repeat));
    const box = fresh.find((one) => this.isFree(one));
    if (!box) return fresh.length < boxes.length;
    if (box.from) this.lead(box);
    this.put(html, style, box);
    this.taken.push(box);
    this.written.set(html, [...earlier, box]);
    this.boxes.push(box);
    return true;
  }

  // Ties a label that stands apart to its spot.
  lead({ from, to }) {
    const line = vrspBoxBetween(from, to, 1);
    this.put("", "vrsp-leader", line).style.width = `${line.width}px`;
    this.taken.push(line);
  }
}

// Level boxes all around some spots of a line, the nearest first.
function vrspBoxesAround(line, { width, height }, gaps) {
  return gaps.flatMap((gap) => VRSP_SPOTS.slice(0, 5).flatMap(function (share) {
    const from = line.at(share * line.length);
    return [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, 1], [1, 1], [-1, -1]].map(function ([dx, dy]) {
      const to = from.add(L.point(dx, dy).multiplyBy(gap / Math.hypot(dx, dy)));
      return { x: to.x + (dx * width) / 2, y: to.y + (dy * height) / 2, width, height, angle: 0, from, to };
    });
  }));
}

// Boxes on either side of a line, parallel to it.
function vrspBoxesBeside(line, { width, height }) {
  const boxes = VRSP_SPOTS.map((share) => vrspBoxAlong(line, share * line.length, width, height));
  return boxes.filter((box) => box.stray < 8).flatMap((box) => [-1, 1].map(function (side) {
    const away = side * (8 + box.stray + height / 2);
    return { ...box, x: box.x - away * Math.sin(box.angle), y: box.y + away * Math.cos(box.angle) };
  }));
}

function vrspDrawLabels(layout, { streets, places }) {
  const map = layout.map, lines = [];
  if (!layout.size.x) return;
  map.eachLayer(function (layer) {
    if (layer.options.street === undefined && !layer.options.callout) return;
    lines.push(...vrspVisibleParts(map, layer.getLatLngs()).map((part) => ({ ...part, ...layer.options })));
  });
  const routes = lines.filter((line) => line.street !== undefined);
  vrspPlacePins(layout);
  vrspDrawArrows(layout, routes);
  for (const { points, weight } of routes) {
    layout.taken.push(...points.slice(1).map((point, i) => vrspBoxBetween(points[i], point, weight)));
  }
  const callouts = lines.filter((line) => line.callout), calloutSize = layout.measure(callouts.map((line) => line.callout), "vrsp-callout");
  for (const line of callouts) layout.write(line.callout, "vrsp-callout", vrspBoxesAround(line, calloutSize(line.callout), [34, 60, 100]), Infinity);
  vrspNameRoutes(layout, routes);
  if (places && map.hasLayer(places.group)) vrspNamePlaces(layout, places.names);
  if (streets && map.hasLayer(streets.group)) vrspNameStreets(layout, streets.names);
}

// Pins and controls stay where they are. A pin's own label goes to its right or its left, if there is room.
function vrspPlacePins(layout) {
  const container = layout.map.getContainer();
  layout.taken.push(...[...container.querySelectorAll(".leaflet-control, .leaflet-marker-icon")].map((one) => layout.boxOf(one)));
  const labels = [...container.querySelectorAll(".vrsp-pin .label")];
  labels.map((label) => [label, layout.boxOf(label.parentNode), layout.boxOf(label)]).forEach(function ([label, pin, box]) {
    const sides = [1, -1].map((side) => ({ ...box, y: pin.y, x: pin.x + side * (17 + box.width / 2) }));
    const free = sides.find((side) => layout.isFree(side));
    label.style.visibility = free ? "" : "hidden";
    label.classList.toggle("left", free === sides[1]);
    if (free) layout.taken.push(free);
  });
}

// Where routes share a street, the one on top has the arrows.
function vrspDrawArrows(layout, routes) {
  const arrows = [], pins = [...layout.taken];
  for (const colour of [...new Set(routes.map((line) => line.color))].reverse()) {
    let next = VRSP_ARROW_GAP / 2;
    for (const line of routes.filter((one) => one.color === colour)) {
      for (; next < line.length; next += VRSP_ARROW_GAP) {
        const box = vrspBoxAlong(line, next, 12, 12);
        if (arrows.some((other) => Math.hypot(box.x - other.x, box.y - other.y) < 0.45 * VRSP_ARROW_GAP)) continue;
        if (pins.some((pin) => vrspOverlap(pin, box))) continue;
        const head = `<svg viewBox="0 0 16 16"><path d="M2 2L15 8L2 14L5 8Z" fill="${line.weight > 9 ? "#6b4a00" : colour}"/></svg>`;
        layout.put(head, "vrsp-arrow", { ...box, angle: box.heading });
        arrows.push(box);
      }
      next -= line.length;
    }
  }
}

// A street of a route is named beside it. One that is too short for that gets a name apart, with a line to it.
function vrspNameRoutes(layout, routes) {
  const named = routes.filter((line) => line.street && line.length > 14).sort((one, other) => other.length - one.length);
  const style = "vrsp-name route", sizeOf = layout.measure(named.map((line) => line.street), style);
  const beside = (line) => line.length > 0.6 * sizeOf(line.street).width && layout.write(line.street, style, vrspBoxesBeside(line, sizeOf(line.street)));
  for (const line of named.filter((one) => !beside(one))) {
    layout.write(line.street, style, vrspBoxesAround(line, sizeOf(line.street), [16, 36]));
  }
}

function vrspNamePlaces(layout, places) {
  const map = layout.map, zoom = map.getZoom(), view = map.getBounds();
  const metresPerPixel = map.distance(view.getNorthWest(), view.getNorthEast()) / layout.size.x;
  const shown = places.filter(function ([, kind, lat, lon, metres]) {
    const [least, most] = VRSP_PLACE_ZOOMS[kind] || [0, 20];
    return zoom >= least && zoom <= most && view.contains([lat, lon]) && (kind in VRSP_PLACE_ZOOMS || metres > 55 * metresPerPixel);
  }).slice(0, VRSP_MOST_LABELS / 3);
  for (const kind of new Set(shown.map((place) => place[1]))) {
    const own = shown.filter((place) => place[1] === kind), sizeOf = layout.measure(own.map(([html]) => html), `vrsp-name ${kind}`);
    for (const [html, , lat, lon] of own) {
      const { x, y } = map.latLngToContainerPoint([lat, lon]), size = sizeOf(html);
      const rows = kind === "town" ? [0, -22, 22, -44, 44] : [0, -18, 18];
      const shifts = [0, size.width / 2 + 14, -size.width / 2 - 14].flatMap((dx) => rows.map((dy) => [dx, dy]));
      layout.write(html, `vrsp-name ${kind}`, shifts.map(([dx, dy]) => ({ ...size, x: x + dx, y: y + dy, angle: 0 })));
    }
  }
}

// Any other street is named on its own line, where that is straight for long enough.
function vrspNameStreets(layout, streets) {
  const map = layout.map, view = map.getBounds();
  const across = ({ box }) => map.project(box.getNorthEast()).distanceTo(map.project(box.getSouthWest()));
  const shown = streets.filter((street) => map.getZoom() >= VRSP_STREET_ZOOM[street.tier] && view.intersects(street.box) && across(street) > 30);
  const sizeOf = layout.measure(shown.slice(0, 3 * VRSP_MOST_LABELS).map((street) => street.html), "vrsp-name");
  for (const street of shown.slice(0, 3 * VRSP_MOST_LABELS)) {
    if (layout.boxes.length >= VRSP_MOST_LABELS) break;
    const { width, height } = sizeOf(street.html);
    const parts = across(street) > 0.9 * width ? street.lines().flatMap((line) => vrspVisibleParts(map, line)) : [];
    for (const line of parts.filter((part) => part.length > 0.9 * width).sort((one, other) => other.length - one.length)) {
      const boxes = VRSP_SPOTS.map((share) => vrspBoxAlong(line, width / 2 + share * (line.length - width), width, height));
      layout.write(street.html, "vrsp-name", boxes.filter((box) => box.stray < 4));
    }
  }
}
