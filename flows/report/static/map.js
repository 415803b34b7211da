// Loads the map data that map_data.py writes, and draws it on a canvas.
"use strict";

const maps = (() => {
  const loaded = new Map();

  function load(address, prepare) {
    if (!loaded.has(address)) {
      const script = Object.assign(document.createElement("script"), { src: address });
      const payload = new Promise((resolve, reject) => {
        script.onload = () => resolve(script.payload);
        script.onerror = () => {
          loaded.delete(address);
          reject(new Error("The map could not be loaded. Reload the page."));
        };
      });
      loaded.set(address, payload.then(prepare));
      document.head.append(script);
    }
    return loaded.get(address);
  }

  async function unpack(text) {
    const packed = new Blob([Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))]);
    const inflated = packed.stream().pipeThrough(new DecompressionStream("deflate"));
    const planes = new Uint8Array(await new Response(inflated).arrayBuffer());
    const count = planes.length / 4;
    return new Float32Array(planes.map((_, i) => planes[(i % 4) * count + (i >> 2)]).buffer);
  }

  async function unpackModel(model) {
    const values = await unpack(model.values);
    const hotspot = model.hotspot && (await unpack(model.hotspot));
    const rates = {};
    for (const [months, packed] of Object.entries(model.factors ?? {})) {
      rates[months] = (await unpack(packed)).map((factor, cell) => factor * values[cell]);
    }
    const top = values.reduce((most, value) => (value > most ? value : most), 0);
    // The scale is the same for every horizon, so that a longer one looks darker.
    return { ...model, values, hotspot, rates, high: (hotspot ? top : chance(top)) || 1 };
  }

  const chance = (expected) => -Math.expm1(-expected);

  // What the element with these data attributes shows: its backdrop, and one model over one horizon.
  async function open({ backdrop, folder }, name, months) {
    const [view, model] = await Promise.all([load(backdrop), load(`${folder}/${name}.js`, unpackModel)]);
    const level = model.hotspot
      ? (cell) => model.values[cell] * model.hotspot[cell]
      : (cell) => chance(model.rates[months][cell]);
    return { view, model, months, level };
  }

  const eastOf = (view, longitude) => (((longitude - view.west) % 360) + 360) % 360;
  const trim = (degrees) => Math.abs(Number(degrees.toFixed(5)));
  const latitude = (y) => `${trim(y)}°${trim(y) === 0 ? "" : y > 0 ? "N" : "S"}`;

  function longitude(degrees) {
    const x = ((degrees + 540) % 360) - 180;
    return `${trim(x)}°${trim(x) % 180 === 0 ? "" : x > 0 ? "E" : "W"}`;
  }

  function raster({ view, model, level }) {
    const rgb = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
    const [ramp, outside] = [model.ramp.map(rgb), rgb(view.outside)];
    const colour = (value) => {
      if (!(value > 0)) return Number.isNaN(value) ? outside : [255, 255, 255];
      const at = Math.min(Math.max(1 + Math.log10(value / model.high) / model.decades, 0), 1) * (ramp.length - 1);
      const [below, above] = [ramp[Math.floor(at)], ramp[Math.ceil(at)]];
      return below.map((part, k) => part + (above[k] - part) * (at % 1));
    };
    const image = new ImageData(view.columns, view.rows);
    image.data.fill(255);
    for (let cell = 0; cell < model.values.length; cell++) {
      const fromTop = view.rows - 1 - Math.floor(cell / view.columns);
      image.data.set(colour(level(cell)), 4 * (fromTop * view.columns + (cell % view.columns)));
    }
    const canvas = Object.assign(document.createElement("canvas"), { width: view.columns, height: view.rows });
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas;
  }

  // Sizes the canvas to fit the room at the map's true aspect, and gives the ways between degrees and pixels.
  function fit(canvas, view, room, tallest, margin) {
    const [across, up] = [view.east - view.west, view.north - view.south];
    const scale = Math.min((room - margin.left - 1) / across, (tallest - margin.bottom) / (up * view.aspect));
    const [width, height] = [Math.max(Math.round(across * scale), 4), Math.max(Math.round(up * view.aspect * scale), 4)];
    const size = [width + margin.left + 1, height + margin.bottom + 1];
    const density = Math.max(devicePixelRatio, 1);
    [canvas.width, canvas.height] = size.map((length) => Math.round(length * density));
    [canvas.style.width, canvas.style.height] = size.map((length) => `${length}px`);
    const pen = canvas.getContext("2d");
    pen.scale(density, density);
    return {
      pen, width, height, left: margin.left,
      x: (degrees) => margin.left + ((degrees - view.west) / across) * width,
      y: (degrees) => ((view.north - degrees) / up) * height,
      place: (x, y) => [view.west + ((x - margin.left) / width) * across, view.north - (y / height) * up],
    };
  }

  function stroke(pen, ...inks) {
    for (const [colour, width] of inks) {
      Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
      pen.stroke();
    }
  }

  function drawOutlines({ pen, x, y, width }, view) {
    for (const [layer, ink] of [["borders", ["#3d4852", 0.6]], ["coast", ["#0b1420", width > 300 ? 1 : 0.6]]]) {
      pen.beginPath();
      for (const line of view.outlines[layer]) {
        line.forEach(([east, north], k) => pen[k ? "lineTo" : "moveTo"](x(east), y(north)));
      }
      stroke(pen, ["#ffffff38", 2.4], ink);
    }
  }

  function drawZones({ pen, x, y }, view, named) {
    for (const zone of view.zones) {
      for (const west of [0, -360].map((turn) => view.west + eastOf(view, zone.west) + turn)) {
        pen.beginPath();
        pen.rect(x(west), y(zone.north), x(west + zone.width) - x(west), y(zone.south) - y(zone.north));
        pen.setLineDash([5, 4]);
        stroke(pen, ["#1c2733", 0.6]);
        pen.setLineDash([]);
        if (!named) continue;
        Object.assign(pen, { strokeStyle: "#ffffffd0", lineWidth: 3, fillStyle: "#1c2733" });
        for (const write of ["strokeText", "fillText"]) pen[write](zone.name, x(west) + 8, y(zone.south) - 8);
      }
    }
  }

  function drawAxes({ pen, x, y, left, width, height }, view) {
    const steps = [1e-4, 1e-3, 0.01, 0.1, 1].flatMap((unit) => [unit, 2 * unit, 5 * unit]).concat(10, 20, 30, 60, 90);
    const ticks = (from, to, most) => {
      const step = steps.find((each) => (to - from) / each <= most) ?? 180;
      const first = Math.ceil(from / step + 1e-9);
      return Array.from({ length: Math.ceil(to / step - 1e-9) - first }, (_, k) => (first + k) * step);
    };
    pen.beginPath();
    Object.assign(pen, { fillStyle: "#5b6875", textAlign: "center" });
    for (const degrees of ticks(view.west, view.east, width / 75)) {
      pen.rect(x(degrees), height, 0, 4);
      pen.fillText(longitude(degrees), Math.min(x(degrees), left + width - 22), height + 17);
    }
    pen.textAlign = "right";
    for (const degrees of ticks(view.south, view.north, height / 48)) {
      pen.rect(left - 4, y(degrees), 4, 0);
      pen.fillText(latitude(degrees), left - 7, Math.max(y(degrees) + 4, 10));
    }
    pen.rect(left + 0.5, 0.5, width, height);
    stroke(pen, ["#8a96a3", 1]);
  }

  function draw(canvas, scene, { room, tallest, earthquakes = [], axes = false }) {
    const { view, model } = scene;
    const frame = fit(canvas, view, room, tallest, axes ? { left: 46, bottom: 22 } : { left: 0, bottom: 0 });
    const { pen, x, y } = frame;
    pen.font = `12px ${getComputedStyle(canvas).fontFamily}`;
    pen.save();
    pen.beginPath();
    pen.rect(frame.left, 0, frame.width, frame.height);
    pen.clip();
    const [top, right] = [y(view.south + view.rows * view.cell), x(view.west + view.columns * view.cell)];
    pen.imageSmoothingEnabled = frame.width * devicePixelRatio < view.columns;
    pen.drawImage(raster(scene), frame.left, top, right - frame.left, frame.height - top);
    drawOutlines(frame, view);
    drawZones(frame, view, axes);
    for (const [, east, north, magnitude] of earthquakes) {
      const radius = (4.5 + 3.5 * (magnitude - model.target)) * Math.min(1, 0.4 + frame.width / 900);
      pen.beginPath();
      pen.arc(x(view.west + eastOf(view, east)), y(north), radius, 0, 2 * Math.PI);
      stroke(pen, ["#fff", 3.4], ["#d55e00", 1.7]);
    }
    pen.restore();
    if (axes) drawAxes(frame, view);
    return frame;
  }

  return { open, draw, stroke, eastOf, latitude, longitude };
})();
