// Draws the plots of report.html from the arrays that report.py packs into it.
"use strict";

(() => {
  const element = (id) => document.getElementById(id);
  const data = JSON.parse(element("data").textContent);

  const FONT = { family: "system-ui, sans-serif", size: 12, color: "#5d6775" };
  const GRID = "#e0e3e8";

  const flat = data.flat.map((text) => unpack(text, Float32Array));
  const shapes = data.shapes.map((xyz) => xyz.map((text) => unpack(text, Float32Array)));
  const reach = [0, 1, 2].map((d) => extent(shapes.flatMap((xyz) => extent(xyz[d]))));
  // Each frame lists only what has changed in the set-up.
  for (const [n, changed] of data.setups.entries()) data.setups[n] = { ...data.setups[n - 1], ...changed };
  const { units, marked } = data.setups[0];
  const moves = data.times.length > 0;
  const frame = () => (moves ? element("time").valueAsNumber : 0);
  const [i, j, k] = data.triangles.map((text) => unpack(text, Uint32Array));
  const lines = data.lines.map((line) => ({ ...line, ends: unpack(line.ends, Uint32Array) }));
  for (const [name, field] of Object.entries(data.fields)) {
    field.values = field.values.map((text) => unpack(text, Float32Array));
    element("field").add(new Option(field.label, name));
  }
  // The colours of the signs and the creases would be lost on those of a field.
  if (marked) element("field").add(new Option("None", "", true, true), 0);
  const stimulus = ["light", "temperature"].find((name) => name in data.fields);
  if (moves && stimulus) element("field").value = stimulus;

  function shifted(name, axis) {
    const origin = data.origin[axis];
    return origin ? `${name} ${origin > 0 ? "−" : "+"} ${Math.abs(origin)}` : name;
  }

  const titled = (name, unit) => literal(unit ? `${name} (${unit})` : name);

  // The box fits every actuated shape, and grows only as far as the slider unrolls one.
  function scene(traces) {
    const extents = [..."xyz"].map((name, d) =>
      extent([...reach[d], ...traces.flatMap((trace) => extent(trace[name]))]));
    const size = Math.hypot(...extents.map(([low, high]) => high - low));
    // Plotly's field of view goes by the height, so a narrow window would cut the sides off.
    const { clientWidth, clientHeight } = element("view");
    const zoom = Math.min(1.6, (1.25 * clientWidth) / clientHeight) || 1.6;
    const scene = {
      aspectmode: "manual",
      aspectratio: {},
      dragmode: "turntable",
      camera: { eye: { x: 0.95, y: -1.8, z: 1.1 }, center: { x: 0, y: 0, z: -0.12 } },
    };
    ["x", "y", "z"].forEach((name, d) => {
      const range = [extents[d][0] - 0.02 * size, extents[d][1] + 0.02 * size];
      const share = (range[1] - range[0]) / size;
      scene.aspectratio[name] = zoom * share;
      scene[`${name}axis`] = {
        range,
        title: { text: titled(shifted(name, d), units.length) },
        nticks: share < 0.08 ? 1 : Math.max(3, Math.round(9 * share)),
        exponentformat: "e",
        gridcolor: GRID,
        zeroline: false,
        showspikes: false,
      };
    });
    return scene;
  }

  function sheetTraces(xyz) {
    const name = element("field").value;
    const field = data.fields[name];
    const title = name === "height"
      ? titled(shifted("Height", 2), units.length)
      : field && literal(field.label);
    return drawSheet(xyz, [i, j, k], lines, field && { ...field, title, values: field.values[frame()] });
  }

  function drawEnergy() {
    const y = unpack(data.energies, Float64Array);
    element("history").hidden = !y.length;
    if (!y.length) return;
    const [low, high] = extent(y);
    const axis = { gridcolor: GRID, zeroline: false, automargin: true };
    Plotly.newPlot(
      "energy",
      [{
        x: moves ? data.times : undefined,
        y,
        mode: y.length > 30 ? "lines" : "lines+markers",
        line: { color: "#2f7f9b" },
        hovertemplate: `${moves ? "time" : "step"} %{x}: %{y:.6g}<extra></extra>`,
      }],
      {
        font: FONT,
        margin: { l: 10, r: 10, t: 6, b: 10 },
        xaxis: moves
          ? { ...axis, title: { text: titled("Time", units.time) } }
          : { ...axis, title: { text: "Step" }, dtick: y.length < 8 ? 1 : undefined },
        yaxis: {
          ...axis,
          title: { text: literal(units.energy) },
          type: !moves && low > 0 && high > 100 * low ? "log" : "linear",
          exponentformat: "e",
        },
      },
      { responsive: true, displayModeBar: false },
    );
  }

  const layout = {
    font: FONT,
    margin: { l: 0, r: 0, t: 0, b: 0 },
    legend: { orientation: "h", x: 0, y: 0, yanchor: "bottom" },
  };
  const config = {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["toImage", "pan3d", "tableRotation", "orbitRotation", "resetCameraLastSave3d"]],
  };

  function drawView() {
    // Plotly records the camera when the mouse is let go, but it glides on: ask where it is now.
    const camera = element("view")._fullLayout?.scene?._scene?.getCamera?.();
    const t = moves ? 1 : element("blend").valueAsNumber;
    const actuated = shapes[frame()];
    const xyz = flat.map((from, d) => from.map((v, n) => (1 - t) * v + t * actuated[d][n]));
    const setup = drawSetup(data.setups[frame()], t, moves ? reach : xyz.map(extent));
    if (moves) element("clock").value = `${+data.times[frame()].toPrecision(5)} ${units.time}`;
    const traces = [...sheetTraces(xyz), ...setup.traces];
    const dragmode = layout.scene?.dragmode;
    layout.scene = { ...scene(traces), annotations: setup.annotations };
    if (camera) Object.assign(layout.scene, { camera, dragmode });
    Plotly.react("view", traces, layout, config);
  }

  // A drag fires events faster than a large mesh is drawn.
  let waiting = false;
  function redraw() {
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      drawView();
    });
  }

  let timer = 0;
  function play(wanted) {
    clearInterval(timer);
    element("play").textContent = wanted ? "Pause" : "Play";
    timer = wanted && setInterval(() => {
      if (waiting) return;
      element("time").value = (frame() + 1) % shapes.length;
      redraw();
    }, 60);
  }

  element("field").addEventListener("change", redraw);
  element(moves ? "time" : "blend").addEventListener("input", redraw);
  if (moves) {
    element("time").max = shapes.length - 1;
    element("time").addEventListener("input", () => play(false));
    element("play").addEventListener("click", () => play(!timer));
  }
  drawEnergy();
  drawView();
})();
