// Line plots of the columns of steps.csv, with a cursor at the frame on show.
const PLOT_COLORS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#666666"];

const brief = x => String(Number(x.toPrecision(3)));

function fillLegend(element, entries) {
  element.replaceChildren(...entries.map(([label, color]) => {
    const item = document.createElement("span");
    if (color) item.appendChild(document.createElement("i")).style.background = color;
    item.append(label);
    return item;
  }));
}

// Returns a function that moves the cursor to a step.
function addPlot(parent, title, steps, series) {
  const box = parent.appendChild(document.createElement("div"));
  box.appendChild(document.createElement("h2")).textContent = title;
  const svg = box.appendChild(document.createElementNS("http://www.w3.org/2000/svg", "svg"));
  svg.setAttribute("viewBox", "0 0 340 150");
  const add = (tag, attributes, text = "") => {
    const node = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
    node.textContent = text;
    return node;
  };
  const all = Object.values(series).flat();
  const low = Math.min(0, ...all), high = Math.max(0, ...all) || (low < 0 ? 0 : 1), last = Math.max(1, ...steps);
  const x = step => 55 + 275 * step / last, y = value => 130 - 122 * (value - low) / (high - low);
  for (const value of [low, (low + high) / 2, high]) {
    add("line", {x1: x(0), x2: x(last), y1: y(value), y2: y(value), stroke: "#ddd"});
    add("text", {x: 50, y: y(value) + 3, "text-anchor": "end"}, brief(value));
  }
  add("text", {x: x(0), y: 144}, "0");
  add("text", {x: x(last), y: 144, "text-anchor": "end"}, `step ${last}`);
  Object.values(series).forEach((values, k) => add("polyline", {
    points: values.map((value, i) => `${x(steps[i])},${y(value)}`).join(" "),
    fill: "none", stroke: PLOT_COLORS[k], "stroke-width": 1.5}));
  const legend = box.appendChild(document.createElement("p"));
  legend.className = "legend";
  fillLegend(legend, Object.keys(series).map((name, k) => [name, PLOT_COLORS[k]]));
  const cursor = add("line", {y1: 5, y2: 132, stroke: "#222"});
  return step => ["x1", "x2"].forEach(key => cursor.setAttribute(key, x(step)));
}

function addPlots(parent, c) {
  return Object.entries({
    "Energy (J)": {kinetic: c.kinetic_energy, elastic: c.elastic_energy, gravitational: c.gravitational_energy, barrier: c.barrier_energy},
    "Newton iterations": {"per step": c.newton_iterations},
    "PCG iterations": {"per step": c.pcg_iterations},
    "Active ratio": {"DoF solved over fine DoF": c.active_ratio},
    "Contacts": {pairs: c.contacts},
    "Stage times (s)": {assemble: c.seconds_assemble, solve: c.seconds_solve, CCD: c.seconds_ccd, "line search": c.seconds_line_search, other: c.seconds_other},
  }).map(([title, series]) => addPlot(parent, title, c.step, series));
}
