// The network on a canvas, which stays quick where an element per item would not.
(() => {
  const root = document.getElementById("map");
  const data = JSON.parse(root.querySelector("script[type='application/json']").textContent);
  const canvas = root.querySelector("canvas");
  const pen = canvas.getContext("2d");
  const COLOURS = {{ colours | tojson }};
  const NETWORK = "#b9c0c7";
  const BAND = "#bfe6a0";
  const MARGIN = 24;
  const PICK_PIXELS = 10;
  const MOST_PICKED = 4;

  // An item's points are those from first[item] up to first[item + 1].
  const xy = Float64Array.from(data.steps);
  for (let at = 2; at < xy.length; at++) xy[at] += xy[at - 2];
  const first = [0];
  for (const count of data.pointCounts) first.push(first.at(-1) + count);
  const items = [...data.ids.keys()];
  const isPoint = (item) => data.pointCounts[item] === 1;
  const scheduleOf = (item) => data.schedules[data.schedule[item]];

  // A layer for each colour: the types that spend least share the last one.
  const layers = new Map(COLOURS.map((colour) => [colour, { colour, shown: true, items: [] }]));
  for (const item of items) layers.get(COLOURS[data.type[item]]).items.push(item);
  const used = [...layers.values()].filter((layer) => layer.items.length);
  for (const layer of used) {
    const types = new Set(layer.items.map((item) => data.types[data.type[item]].id));
    layer.id = types.size > 1 ? `${types.size} other types` : [...types][0];
    layer.points = layer.items.reduce((sum, item) => sum + data.pointCounts[item], 0) / layer.items.length;
  }
  // Items that trace a whole section go underneath, as a band, so that its spans stay visible.
  const stacked = [...used].sort((a, b) => b.points - a.points || b.items.length - a.items.length);
  if (stacked.length > 1 && stacked[1].points > 1.5 && stacked[0].points > 2 * stacked[1].points) Object.assign(stacked[0], { band: true, colour: BAND });

  const view = { x: 0, y: 0, scale: 1, fitted: 1 };
  let picked = [];
  let frame = 0;
  const screenX = (point) => (xy[2 * point] - view.x) * view.scale + canvas.clientWidth / 2;
  const screenY = (point) => (view.y - xy[2 * point + 1]) * view.scale + canvas.clientHeight / 2;

  function paint(chosen, colour, width, radius) {
    const [w, h] = [canvas.clientWidth, canvas.clientHeight];
    const [left, top] = [w / 2 - view.x * view.scale, h / 2 + view.y * view.scale];
    const dotted = new Uint8Array(w * h);
    Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth: width, lineCap: "round", lineJoin: "round" });
    const dot = (x, y, size) => {
      const pixel = (y | 0) * w + (x | 0);
      if (x < 0 || y < 0 || x >= w || y >= h || dotted[pixel]) return;
      dotted[pixel] = 1;
      pen.fillRect(x - size / 2, y - size / 2, size, size);
    };
    let segments = 0;
    pen.beginPath();
    for (const item of chosen) {
      let x = left + xy[2 * first[item]] * view.scale;
      let y = top - xy[2 * first[item] + 1] * view.scale;
      if (isPoint(item)) dot(x, y, 2 * radius);
      for (let point = first[item] + 1; point < first[item + 1]; point++) {
        const u = left + xy[2 * point] * view.scale;
        const v = top - xy[2 * point + 1] * view.scale;
        if (Math.abs(u - x) + Math.abs(v - y) < 2) {
          if (point + 1 < first[item + 1]) continue;
          dot(u, v, width);
        } else if (Math.max(x, u) >= 0 && Math.min(x, u) <= w && Math.max(y, v) >= 0 && Math.min(y, v) <= h) {
          pen.moveTo(x, y);
          pen.lineTo(u, v);
          // Browsers are far slower at one huge path than at many small ones.
          if (++segments % 200 === 0) { pen.stroke(); pen.beginPath(); }
        }
        x = u;
        y = v;
      }
    }
    pen.stroke();
  }

  function paintScaleBar() {
    const metresPerPixel = data.metresPerUnit / view.scale;
    const decade = 10 ** Math.floor(Math.log10(140 * metresPerPixel));
    const metres = [5, 2, 1].map((n) => n * decade).find((m) => m <= 140 * metresPerPixel);
    const bottom = canvas.clientHeight - 10;
    Object.assign(pen, { fillStyle: "#1c2127", font: "12px system-ui, sans-serif" });
    pen.fillRect(12, bottom, metres / metresPerPixel, 2);
    pen.fillText(metres < 1000 ? `${+metres.toPrecision(1)} m` : `${metres / 1000} km`, 12, bottom - 5);
  }

  function draw() {
    if (!canvas.clientWidth) return;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    const crowding = items.length / (view.scale / view.fitted) ** 2;
    const size = Math.min(2, Math.max(0.6, (1500 / crowding) ** 0.25));
    for (const { due, colour, band, shown } of stacked) {
      if (band && shown) paint(due, colour, 8 * size, 3 * size);
    }
    paint(items, NETWORK, Math.max(1, 0.8 * size), 0.9 * size);
    for (const { due, colour, band, shown } of stacked) {
      if (!band && shown) paint(due, colour, 2 * size, 2.3 * size);
    }
    if (picked.length) paint(picked.slice(0, 1), "#000000", 4, 6);
    if (data.metresPerUnit) paintScaleBar();
  }

  function redraw() {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(draw);
  }

  function fit() {
    const [width, height] = data.size;
    const room = (pixels, units) => (pixels - 2 * MARGIN) / Math.max(units, 1);
    const scale = Math.min(room(canvas.clientWidth, width), room(canvas.clientHeight, height));
    Object.assign(view, { x: width / 2, y: height / 2, scale, fitted: scale });
    draw();
  }

  // The place under (x, y) stays where it is.
  function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
    const scale = Math.min(Math.max(view.scale * factor, view.fitted / 2), view.fitted * 2e4);
    const shift = 1 / view.scale - 1 / scale;
    view.x += (x - canvas.clientWidth / 2) * shift;
    view.y -= (y - canvas.clientHeight / 2) * shift;
    view.scale = scale;
    redraw();
  }

  function showYear(button) {
    for (const other of button.parentElement.children) other.setAttribute("aria-pressed", other === button);
    const { year } = button.dataset;
    const hasWork = data.schedules.map((levels) => (year === "all" ? Math.max(...levels) : levels[year]) >= 0);
    for (const layer of used) {
      layer.due = layer.items.filter((item) => hasWork[data.schedule[item]]);
      layer.label.textContent = `${layer.id}: ${layer.due.length.toLocaleString("en")} of ${layer.items.length.toLocaleString("en")}`;
    }
  }

  function distance(item, x, y) {
    let [a, b] = [screenX(first[item]) - x, screenY(first[item]) - y];
    let least = Math.hypot(a, b);
    for (let point = first[item] + 1; point < first[item + 1]; point++) {
      const [c, d] = [screenX(point) - x, screenY(point) - y];
      const along = Math.min(1, Math.max(0, (a * (a - c) + b * (b - d)) / ((a - c) ** 2 + (b - d) ** 2 || 1)));
      least = Math.min(least, Math.hypot(a + along * (c - a), b + along * (d - b)));
      [a, b] = [c, d];
    }
    return least;
  }

  function describe(item) {
    const type = data.types[data.type[item]];
    const work = scheduleOf(item).flatMap((level, year) => (level < 0 ? [] : `${data.years[year]} ${type.levels[level]}`));
    const [section, feeder] = [data.sections, data.feeders].map((names) => names[data.section[item]]);
    const place = feeder === section ? section : `${section} of feeder ${feeder}`;
    return `${data.ids[item]} (${type.id}, section ${place}): ${work.join(", ") || "no work"}`;
  }

  // Items lie on top of one another, so the nearest few are listed, the smallest first.
  function pick(x, y) {
    const near = items.map((item) => [Math.round(distance(item, x, y) / 3), item]).filter(([far]) => 3 * far <= PICK_PIXELS);
    near.sort(([p, a], [q, b]) => p - q || data.pointCounts[a] - data.pointCounts[b]);
    picked = near.slice(0, MOST_PICKED).map(([, item]) => item);
    root.querySelector(".picked").textContent = picked.map(describe).join("\n");
    redraw();
  }

  for (const layer of used) {
    const entry = root.querySelector(".legend").appendChild(document.createElement("label"));
    const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: true });
    box.style.accentColor = layer.colour;
    box.addEventListener("change", () => { layer.shown = box.checked; redraw(); });
    entry.append(box, (layer.label = document.createElement("span")));
  }
  for (const button of root.querySelectorAll("[data-year]")) {
    button.addEventListener("click", () => { showYear(button); draw(); });
  }
  for (const button of root.querySelectorAll("[data-zoom]")) {
    button.addEventListener("click", () => (+button.dataset.zoom ? zoom(+button.dataset.zoom) : fit()));
  }

  let grip = null;
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    grip = { x: event.clientX, y: event.clientY, viewX: view.x, viewY: view.y, moved: false };
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!grip) return;
    const [dx, dy] = [event.clientX - grip.x, event.clientY - grip.y];
    grip.moved ||= Math.hypot(dx, dy) > 3;
    Object.assign(view, { x: grip.viewX - dx / view.scale, y: grip.viewY + dy / view.scale });
    redraw();
  });
  canvas.addEventListener("pointerup", (event) => {
    if (grip && !grip.moved) pick(event.offsetX, event.offsetY);
    grip = null;
  });
  canvas.addEventListener("pointercancel", () => { grip = null; });
  canvas.addEventListener("dblclick", (event) => zoom(2, event.offsetX, event.offsetY));
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(2 ** (-Math.sign(event.deltaY) / 3), event.offsetX, event.offsetY);
  }, { passive: false });

  showYear(root.querySelector(`[data-year="${data.firstYearOfWork}"]`));
  fit();
  new ResizeObserver(fit).observe(canvas);
})();
