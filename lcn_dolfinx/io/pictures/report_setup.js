// Turns the set-up that report_setup.py packs into Plotly traces and annotations.
"use strict";

// Plotly reads tags and entities in any label, and its WebGL text knows no escapes.
// A space of no width breaks them up, and shows as nothing.
const literal = (text) => text.replace(/[<&]/g, "$&\u200b");

// `t` runs from flat to actuated, and `extents` are those of the sheet there.
function drawSetup({ fixtures, plates, obstacles }, t, extents) {
  const SYMBOLS = { pinned: "circle", clamped: "square", spring: "circle-open", force: "circle" };
  const size = Math.max(...extents.map(([low, high]) => high - low));
  const blend = (row) => [0, 1, 2].map((d) => (1 - t) * row[d] + t * row[d + 3]);
  const step = (point, way, length) => point.map((v, d) => v + length * way[d]);
  const cross = (a, b) => [1, 2, 0].map((p) => a[p] * b[(p + 1) % 3] - a[(p + 1) % 3] * b[p]);
  const columns = (points) =>
    Object.fromEntries([..."xyz"].map((name, d) => [name, points.map((p) => p?.[d] ?? null)]));
  const scatter = (points, options) =>
    ({ type: "scatter3d", hoverinfo: "skip", ...columns(points), ...options });

  // A shaft and four barbs, as pieces of a line.
  function arrow(tail, way) {
    const tip = step(tail, way, 0.16 * size);
    const length = Math.hypot(...way);
    const normal = cross(way, Math.abs(way[2]) > 0.9 * length ? [1, 0, 0] : [0, 0, 1]);
    const base = step(tip, way, -0.04 * size);
    const barbs = [normal, cross(way, normal)].flatMap((side) => {
      const reach = (0.015 * size * length) / Math.hypot(...side);
      return [step(base, side, reach), tip, step(base, side, -reach), null];
    });
    return [tail, tip, null, ...barbs];
  }

  const annotations = [];
  // A force's size stands beyond its arrow, and names at one place above each other.
  function annotate(text, [x, y, z], color, way) {
    const near = annotations.filter((a) => Math.hypot(a.x - x, a.y - y, a.z - z) < 0.12 * size);
    const offset = way.some(Boolean)
      ? { ax: 44, ay: 0 }
      : { ax: 0, ay: -24 - 19 * near.filter((a) => !a.ax).length };
    annotations.push({
      x, y, z, text: literal(text), font: { color }, bgcolor: "rgba(255,255,255,0.8)",
      ...offset, arrowhead: 0, arrowwidth: 0.7, arrowcolor: color,
    });
  }

  const groups = new Map();
  for (const fixture of fixtures) {
    if (!groups.has(fixture.legend)) groups.set(fixture.legend, { ...fixture, marks: [], path: [] });
    const { marks, path } = groups.get(fixture.legend);
    const spots = fixture.spots.map(blend);
    marks.push(...spots);
    for (const [n, row] of fixture.ends.entries()) path.push(blend(row), ...(n % 2 ? [null] : []));
    // An arrow that points down ends on its spot, or the sheet would hide it from above.
    const way = fixture.arrow;
    const pushes = way[2] < 0;
    for (const spot of way.some(Boolean) ? spots : []) {
      path.push(...arrow(pushes ? step(spot, way, -0.16 * size) : spot, way));
    }
    const at = fixture.kind === "distance"
      ? spots[0].map((v, d) => (v + spots[1][d]) / 2)
      : step(spots[0], way, (pushes ? -0.16 : 0.16) * size);
    if (fixture.tag) annotate(fixture.tag, at, fixture.colour, way);
  }
  const traces = [...groups].flatMap(([name, { kind, colour: color, marks, path }]) => {
    const symbol = SYMBOLS[kind] ?? "diamond";
    const marker = { color, symbol, size: { force: 3, spring: 9 }[kind] ?? 5.5 };
    const line = { color, width: { clamped: 10, pinned: 6, force: 5 }[kind] ?? 2 };
    return [
      scatter(marks, { mode: "markers", name, legendgroup: name, marker }),
      scatter(path, { mode: "lines", legendgroup: name, showlegend: false, line }),
    ].filter((trace) => trace.x.length);
  });

  const [[x0, x1], [y0, y1]] = extents.map(([low, high]) => [low - 0.02 * size, high + 0.02 * size]);
  for (const { name, label, z: fixed } of plates) {
    const z = name === "weight" ? extents[2][1] : fixed;
    const color = name === "weight" ? "#d01c78" : "#6b7583";
    const corners = [[x0, y0, z], [x1, y0, z], [x1, y1, z], [x0, y1, z]];
    // A little off the sheet, or the two would flicker where they touch.
    const face = corners.map((c) => step(c, [0, 0, name === "floor" ? -1 : 1], 0.003 * size));
    traces.push(
      { type: "mesh3d", ...columns(face), i: [0, 0], j: [1, 2], k: [2, 3], color,
        opacity: name === "floor" ? 0.18 : 0.07, hoverinfo: "skip", legendgroup: name },
      scatter([...corners, corners[0]],
        { mode: "lines", name: literal(label), legendgroup: name, line: { color, width: 2 } }),
    );
  }
  obstacles.forEach(({ tag, at, colour: color, opacity, points, triangles: [i, j, k] }, n) => {
    traces.push({
      type: "mesh3d", ...columns(points), i, j, k, color, opacity, hoverinfo: "skip",
      name: "obstacle", legendgroup: "obstacle", showlegend: !n,
      lighting: { ambient: 0.7, diffuse: 0.7, facenormalsepsilon: 0, vertexnormalsepsilon: 0 },
    });
    if (tag) annotate(tag, at, color, [0, 0, 0]);
  });
  return { traces, annotations };
}
