// Wires the controls. The address may end in #frame=N&color=MODE&yaw=R&pitch=R&distance=D.
const byId = id => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const {summary, frames} = data;
const bodies = decode(data.bodies, Uint32Array);
const [scrub, colorBy, play] = ["scrub", "color", "play"].map(byId);

const css = rgb => `rgb(${rgb.map(Math.round)})`;
const hue = turn => [0, 1, 2].map(k => 165 + 85 * Math.cos(2 * Math.PI * (turn - k / 3)));
const bodyColor = body => hue(0.58 + 0.382 * body);
const UNITS = {speed: "m/s", force: "N", stress: "Pa"};
const HEAT = [[205, 215, 230], [70, 150, 210], [250, 210, 70], [215, 50, 40]];
const heat = t => {
  const k = Math.min(2, Math.floor(3 * t));
  return HEAT[k].map((x, c) => x + (3 * t - k) * (HEAT[k + 1][c] - x));
};
const AGGREGATE_COLORS = Array.from({length: 256}, (_, k) => k > 1 ? hue(k / 254) : k ? [235, 235, 235] : [90, 90, 90]);

// Returns each vertex's index into a palette, the palette, and the legend.
function coloring(mode, frame) {
  if (mode === "body") {
    const legend = data.names.slice(0, 24).map((name, b) => [name, css(bodyColor(b))]);
    if (data.body_count > 24) legend.push([`and ${data.body_count - 24} more`]);
    return [bodies, Array.from({length: data.body_count}, (_, b) => bodyColor(b)), legend];
  }
  if (mode === "aggregate") {
    const legend = [["scripted", 0], ["a node of its own", 1], ["one colour for each aggregate", 150]];
    return [decode(frame.aggregate, Uint8Array), AGGREGATE_COLORS, legend.map(([label, k]) => [label, css(AGGREGATE_COLORS[k])])];
  }
  const top = frames.reduce((most, f) => Math.max(most, f[mode].largest), 0) || 1;
  const palette = Array.from({length: 256}, (_, k) => heat(k / 255 * Math.sqrt(frame[mode].largest / top)));
  const legend = HEAT.map((rgb, k) => [`${brief(top * (k / 3) ** 2)} ${UNITS[mode]}`, css(rgb)]);
  return [decode(frame[mode].values, Uint8Array), palette, legend];
}

document.title = byId("title").textContent = data.title;
byId("facts").textContent =
  `${summary.steps} steps (${summary.status}), ${summary.vertices} vertices, method ${summary.settings.solver.method} ` +
  `on ${summary.backend}: ${summary.newton_iterations} Newton and ${summary.pcg_iterations} PCG iterations ` +
  `in ${brief(summary.seconds.total)} s. Drag to orbit, shift-drag to pan, scroll to zoom.`;
if (data.thinned.length) {
  byId("notice").textContent = `Thinned to stay under 50 MB: this page shows ${data.thinned.join(", and ")}. The VTU files and steps.csv are complete.`;
}
const gl = byId("view").getContext("webgl2", {alpha: false, preserveDrawingBuffer: true});
if (!gl) byId("notice").append(" This browser has no WebGL 2, so only the plots are shown.");
const viewer = gl && frames.length ? new Viewer(byId("view"), gl, data) : null;
const cursors = addPlots(byId("plots"), data.columns);

function update() {
  const frame = frames[scrub.value];
  if (!frame) return;
  const [indices, palette, legend] = coloring(colorBy.value, frame);
  const colors = new Uint8Array(3 * indices.length);
  indices.forEach((index, v) => colors.set(palette[index], 3 * v));
  viewer?.show(frame, colors, colorBy.value !== "aggregate", colorBy.value === "body");
  fillLegend(byId("legend"), legend);
  byId("clock").textContent = `step ${frame.step}, ${brief(frame.step * summary.settings.dt)} s`;
  cursors.forEach(move => move(frame.step));
}

let timer = null;
play.onclick = () => {
  const advance = () => {
    scrub.value = (Number(scrub.value) + 1) % frames.length;
    update();
  };
  timer = timer ? clearInterval(timer) : setInterval(advance, 40);
  play.textContent = timer ? "Pause" : "Play";
};
scrub.max = frames.length - 1;
scrub.oninput = colorBy.onchange = update;

const wanted = new URLSearchParams(location.hash.slice(1));
scrub.value = wanted.get("frame") ?? 0;
colorBy.value = wanted.get("color");
colorBy.value ||= "body";
for (const key of ["yaw", "pitch", "distance"]) {
  if (viewer && wanted.has(key)) viewer[key] = Number(wanted.get(key));
}
update();
