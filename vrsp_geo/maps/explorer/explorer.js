// The explorer's page. It asks one question at a time, so that a drag never builds up a queue in the kernel.
const ORANGE = "#e69f00", BLUE = "#0072b2", GREEN = "#009e73", PINK = "#f0b3c8", PATIENCE = 5000;
const DRAGGED = { draggable: true, autoPan: true };
const LAYOUT = `
  <div class="vrsp-tools">
    <label>A click <select data-is="tool">
      <option value="ends">sets the destination</option><option value="origin">sets the start</option>
      <option value="close">closes a street</option><option value="delay">adds a delay</option></select></label>
    <span data-is="delay" hidden><label>on <input type="number" data-is="percent" value="15" min="0.1" max="100" step="any" required>% of trips,</label>
      <label>for <input type="number" data-is="wait" value="3" min="0.1" max="1440" step="any" required> min</label></span>
    <label>Times <select data-is="times"></select></label>
    <span data-is="week"><label><input type="checkbox" data-is="hourly"> At</label>
      <input type="range" data-is="hour" min="0" max="167.5" step="0.5" value="113.5" aria-label="Hour of the week">
      <output data-is="moment"></output></span>
    <span><label><input type="checkbox" data-is="chances"> Chance of arriving within</label>
      <label><input type="number" data-is="minutes" min="0.5" step="0.5"> min</label></span>
  </div>
  <div class="vrsp-body">
    <div class="vrsp-map" data-is="map"></div>
    <aside class="vrsp-panel">
      <div class="vrsp-problems" data-is="problems" role="alert"></div><div data-is="summary"></div>
      <div class="vrsp-avoided" data-is="avoided"></div><div data-is="key"></div><div data-is="charts"></div><div data-is="details"></div>
      <label class="vrsp-front" data-is="limit"><b data-is="words"></b>
        <input type="range" data-is="share" min="0" max="1" step="0.01">
        <span class="ends"><span>Steadiest</span><span>Fastest</span></span></label>
    </aside>
  </div>`;

function momentWords(hour) {
  const minutes = Math.round(60 * hour), twoDigits = (number) => String(Math.floor(number)).padStart(2, "0");
  const day = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"][Math.floor(minutes / 1440) % 7];
  return `${day} ${twoDigits((minutes / 60) % 24)}:${twoDigits(minutes % 60)}`;
}

function render({ model, el }) {
  el.classList.add("vrsp-explorer", "mathjax_ignore", "tex2jax_ignore");
  el.innerHTML = LAYOUT;
  // JupyterLab would take the sliders' arrow keys for its own.
  el.addEventListener("keydown", (event) => event.key.startsWith("Arrow") && event.stopPropagation());
  const is = Object.fromEntries([...el.querySelectorAll("[data-is]")].map((node) => [node.dataset.is, node]));
  const city = model.get("_city");
  const map = (is.map.leaflet = L.map(is.map, { zoomSnap: 0.25, maxZoom: 19, keyboard: false, doubleClickZoom: false }));
  const [west, south, east, north] = city.bounds;
  map.setView([(south + north) / 2, (west + east) / 2], 12);
  map.attributionControl.addAttribution(city.credit);
  L.control.scale().addTo(map);
  vrspBase(map, L.featureGroup().addTo(map), city.base);
  vrspStreets(map, L.featureGroup().addTo(map), city.streets);
  city.times.forEach((name) => is.times.add(new Option(name, name)));
  is.times.parentNode.hidden = city.times.length < 2;

  let wanted = { ...model.get("_asked") }, fitted = false, sent = 0, waiting = false, dragging = false, timer, forgetChances;
  function ask(change) {
    wanted = { ...wanted, ...change, dragging };
    clearTimeout(timer);
    const left = sent + PATIENCE - Date.now();
    if ((waiting = left > 0)) return void (timer = setTimeout(ask, left));
    sent = Date.now();
    el.setAttribute("aria-busy", true);
    model.set("_asked", { ...wanted, turn: (wanted.turn = Math.random()) });
    model.save_changes();
  }

  const pin = (sign, title, options) =>
    L.marker([0, 0], { icon: L.divIcon({ html: sign, className: "vrsp-pin", iconSize: [26, 26] }), title, ...options });
  const spot = (point) => [+point.lat.toFixed(6), +point.wrap().lng.toFixed(6)];
  const ends = { origin: pin("A", "Start", DRAGGED), destination: pin("B", "Destination", DRAGGED) };
  for (const [end, marker] of Object.entries(ends)) {
    marker.on("drag dragend", (event) => {
      dragging = event.type === "drag";
      ask({ [end]: spot(marker.getLatLng()) });
    });
  }
  const line = (color, weight, className) =>
    L.polyline([], { color, weight, className, interactive: className.startsWith("route-"), bubblingMouseEvents: false }).addTo(map);
  const delayed = line(PINK, 20, "delayed-street"), fastest = line(ORANGE, 10, "route-fastest");
  const recommended = line(GREEN, 7, "route-recommended"), constrained = line(BLUE, 4, "route-constrained");
  const lines = [fastest, constrained, recommended], closed = line("#1d2329", 6, "closed-street");
  const edits = L.layerGroup().addTo(map), streets = L.layerGroup().addTo(map), showAvoided = vrspAvoided(map, is.avoided);

  // A click on a route means that route's street, whatever else lies under its wide line.
  function clicked(event, ...onRoute) {
    if (event.originalEvent.detail > 1) return; // A double click must not edit twice.
    if (is.tool.value === "delay") {
      if (!is.percent.reportValidity() || !is.wait.reportValidity()) return;
      return ask({ delays: [...wanted.delays, [...spot(event.latlng), is.percent.value / 100, 60 * is.wait.value, ...onRoute]] });
    }
    if (is.tool.value === "close" || (onRoute.length && is.tool.value === "ends")) {
      return ask({ closures: [...wanted.closures, [...spot(event.latlng), ...onRoute]] });
    }
    ask({ [is.tool.value === "origin" || !wanted.origin ? "origin" : "destination"]: spot(event.latlng) });
    showControls();
  }
  map.on("click", clicked);
  const CLICKING = { delay: "Click to delay this street", origin: "Click to start here" };
  lines.forEach((route, number) => {
    route.on("click", (event) => clicked(event, { route: number }));
    route.bindTooltip(() => CLICKING[is.tool.value] || "Click to close this street", { sticky: true });
  });

  const tripBounds = () => L.latLngBounds([...lines.flatMap((route) => route.getLatLngs()), ...[wanted.origin, wanted.destination].filter(Boolean)]);
  let framed = "";
  // Bring a new route into view. One that is unchanged stays where the user has panned it.
  function keepInView(view) {
    if (dragging || waiting || !fitted || !view.lines || framed === (framed = String(view.lines))) return;
    if (map.getBounds().contains(tripBounds())) return;
    map.fitBounds(tripBounds().pad(0.12), { animate: false, maxZoom: map.getZoom() });
  }

  is.tool.onchange = () => (is.delay.hidden = is.tool.value !== "delay");
  is.share.oninput = () => ask({ share: +is.share.value });
  is.times.onchange = () => {
    ask({ times: is.times.value });
    showControls();
  };
  is.hour.oninput = is.hourly.onchange = (event) => {
    ask({ hour: event.target === is.hour || is.hourly.checked ? +is.hour.value : null });
    showControls();
  };
  is.chances.onchange = is.minutes.onchange = () => ask({ chances: is.chances.checked, deadline: 60 * is.minutes.value });

  function showControls() {
    for (const [end, marker] of Object.entries(ends)) {
      if (!wanted[end]) marker.remove();
      else if (!dragging) marker.setLatLng(wanted[end]).addTo(map);
    }
    is.tool.options[0].text = wanted.origin ? "sets the destination" : "sets the start, then the destination";
    is.week.hidden = !city.weekly.includes(wanted.times);
    if ((is.hourly.checked = wanted.hour !== null)) is.hour.value = wanted.hour;
    is.moment.textContent = is.hourly.checked ? momentWords(wanted.hour) : "no particular hour";
    Object.assign(is.share, { value: wanted.share });
    [is.times.value, is.chances.checked] = [wanted.times, wanted.chances];
    if (document.activeElement !== is.minutes) is.minutes.value = +(wanted.deadline / 60).toFixed(2);
  }

  function showView() {
    const view = model.get("_view");
    lines.forEach((route, at) => route.setLatLngs(vrspPoints(view.lines?.[at] || [])));
    streets.clearLayers();
    // Later lines are named first. These carry only the names and the direction, so they have no stroke.
    [0, 2, 1].forEach((at) => (view.streets?.[at] || []).forEach(([street, steps]) => {
      const { color, weight } = lines[at].options;
      L.polyline(vrspPoints(steps), { street, color, weight, stroke: false, interactive: false }).addTo(streets);
    }));
    showAvoided((view.avoided || []).map(([steps, ...texts]) => [vrspPoints(steps), ...texts]), "The constrained route");
    keepInView(view);
    vrspLabels(map).pause(dragging);
    closed.setLatLngs((view.closed || []).map(vrspPoints));
    delayed.setLatLngs((view.delayed || []).map(vrspPoints));
    edits.clearLayers();
    const undo = (kind, edit) => () => ask({ [kind]: wanted[kind].filter((other) => String(other) !== String(edit)) });
    for (const point of view.closures) {
      pin("×", "Closed: click to open").setLatLng(point).on("click", undo("closures", point)).addTo(edits);
    }
    for (const delay of view.delays) {
      const words = `${+(100 * delay[2]).toFixed(1)}%, ${+(delay[3] / 60).toFixed(2)} min`;
      const marker = pin(`!<span class="label">${words}</span>`, `Delay (${words}): click to remove`);
      marker.setLatLng(delay.slice(0, 2)).on("click", undo("delays", delay)).addTo(edits);
    }
    is.limit.hidden = !view.lines;
    is.words.textContent = view.limit_words;
    is.problems.innerHTML = view.problems;
    const hint = `<p class="lead">Click the map to set the ${wanted.origin ? "destination" : "start"}. Both ends can be dragged.</p>`;
    is.summary.innerHTML = view.summary || (view.problems ? "" : hint);
    is.details.innerHTML = (!dragging && view.details) || "";
    is.charts.innerHTML = !view.lines ? "" :
      "<h2>The routes that are worth considering</h2>" + vrspChart("Standard deviation (s)", "Mean (s)", [
        { points: view.front || [], colour: "#8d949b", radius: 2.5 },
        { points: [view.points[0]], colour: ORANGE, radius: 7 },
        { points: view.points.slice(2), colour: GREEN, radius: 5.5 },
        { points: [view.points[1]], colour: BLUE, radius: 4 },
      ], { x: view.limit }) +
      vrspArrivals(view.curves, view.percentiles, [ORANGE, BLUE, GREEN], 90);
  }

  function answered() {
    const view = model.get("_view");
    if (view.turn === wanted.turn) sent = 0;
    if (waiting && !sent) ask();
    else if (!sent) {
      wanted = { ...model.get("_asked"), closures: view.closures, delays: view.delays };
      el.setAttribute("aria-busy", false);
      showControls();
    }
    showView();
  }

  function showChances() {
    const { streets, key } = model.get("_chances");
    if (forgetChances) forgetChances();
    forgetChances = streets && vrspStreets(map, L.featureGroup().addTo(map), streets);
    is.key.innerHTML = key || "";
  }

  // The map has no size until the notebook has laid the widget out.
  const watcher = new ResizeObserver(() => {
    map.invalidateSize();
    if (fitted || !is.map.clientWidth) return;
    map.fitBounds(model.get("_view").lines ? tripBounds().pad(0.15) : [[south, west], [north, east]], { animate: false, maxZoom: 17 });
    fitted = true;
  });
  watcher.observe(is.map);
  model.on("change:_view", answered);
  model.on("change:_chances", showChances);
  showControls();
  showView();
  showChances();
  return () => {
    clearTimeout(timer);
    watcher.disconnect();
    map.remove();
  };
}

export default { render };
