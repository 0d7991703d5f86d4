// Turns the sheet that report.py packs into Plotly traces.
"use strict";

const unpack = (text, Type) =>
  new Type(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
const extent = (values) =>
  values.reduce(
    ([low, high], v) => (Number.isFinite(v) ? [Math.min(low, v), Math.max(high, v)] : [low, high]),
    [Infinity, -Infinity],
  );

// Without a `field` the sheet is plain.
function drawSheet(xyz, [i, j, k], lines, field) {
  // Plotly would keep a former scale as a texture under a mere colour.
  const plain = { intensity: xyz[0].map(() => 0), cmin: 0, cmax: 1, colorscale: [[0, "#fbdc9a"], [1, "#fbdc9a"]], showscale: false };
  const colouring = !field ? plain : {
    intensity: field.values,
    intensitymode: field.mode,
    cmin: field.limits[0],
    cmax: field.limits[1],
    colorscale: field.colours.map((colour, n, all) => [n / (all.length - 1), colour]),
    colorbar: {
      title: { text: field.title, side: "right" },
      thickness: 12, len: 0.6, outlinewidth: 0, exponentformat: "e",
    },
  };
  const sheet = {
    type: "mesh3d",
    x: xyz[0], y: xyz[1], z: xyz[2], i, j, k,
    ...colouring,
    flatshading: true,
    // With Plotly's own thresholds, small triangles lose their normals and turn dark.
    lighting: {
      ambient: 0.68, diffuse: 0.4, specular: 0.06, fresnel: 0,
      facenormalsepsilon: 0, vertexnormalsepsilon: 0,
    },
    hovertemplate: "x %{x:.4g}<br>y %{y:.4g}<br>z %{z:.4g}<extra></extra>",
  };
  const edges = lines.map(({ name, ends, color, width }) => {
    const [x, y, z] = xyz.map((values) =>
      Array.from(ends).flatMap((n, m) => (m % 2 ? [values[n], null] : [values[n]])));
    const line = { color, width };
    return { type: "scatter3d", mode: "lines", name, x, y, z, line, hoverinfo: "skip" };
  });
  return [sheet, ...edges];
}
