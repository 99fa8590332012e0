// Draws one frame with WebGL, and orbits under the pointer.
function decode(text, Type) {
  const raw = atob(text);
  const bytes = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; ++i) bytes[i] = raw.charCodeAt(i);
  return new Type(bytes.buffer);
}

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [0, 1, 2].map(k => a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]);
const unit = a => a.map(x => x / Math.hypot(...a));

const VERTEX_SHADER = `#version 300 es
  layout(location = 0) in vec3 position;
  layout(location = 1) in vec3 color;
  layout(location = 2) in vec3 normal;
  layout(location = 3) in vec2 place;
  uniform vec3 low, size, lens;
  uniform mat3 turn;
  uniform vec2 nudge;
  out vec3 eye, facing, blend;
  out vec2 uv;
  flat out vec3 tint;
  void main() {
    eye = turn * (low + size * position) - vec3(0, 0, lens.z);
    facing = turn * normal;
    tint = blend = color;
    uv = place;
    gl_Position = vec4(lens.xy * eye.xy - nudge * eye.z, -1.001 * eye.z - 0.04 * lens.z, -eye.z);
  }`;

const FRAGMENT_SHADER = `#version 300 es
  precision highp float;
  uniform float shading, opacity, blending;
  uniform vec4 paint;
  uniform sampler2D image;
  in vec3 eye, facing, blend;
  in vec2 uv;
  flat in vec3 tint;
  out vec4 pixel;
  void main() {
    vec3 color = mix(mix(tint, blend, blending), paint.rgb * texture(image, uv).rgb, paint.a);
    if (shading > 0.0) {
      vec3 view = normalize(-eye), sun = normalize(vec3(-0.35, 0.7, 0.6)), normal = normalize(facing + 1e-6 * view);
      if (dot(cross(dFdx(eye), dFdy(eye)), normal) < 0.0) normal = -normal;
      float light = 0.16 + 0.1 * normal.y + 0.2 * abs(dot(normal, view)) + 0.68 * max(dot(normal, sun), 0.0);
      float gloss = 0.15 * pow(max(dot(normal, normalize(sun + view)), 0.0), 40.0);
      color = sqrt(light * color * color + gloss);
    }
    pixel = vec4(color, opacity);
  }`;

const ball = ([low, high]) => ({center: low.map((x, k) => (x + high[k]) / 2), radius: Math.hypot(...low.map((x, k) => high[k] - x)) / 2 || 1});

// At each vertex, the direction of the sum of its triangles' areas. Those that a seam of the UVs
// has split share one, by `shading`.
function normalsOf(points, size, lists, shading) {
  const shared = v => shading.length ? shading[v] : v;
  const sums = new Float32Array(points.length), scale = Math.max(...size);
  const edge = (a, b) => size.map((s, k) => s / scale * (points[3 * b + k] - points[3 * a + k]));
  for (const corners of lists) {
    for (let t = 0; t < corners.length; t += 3) {
      const area = cross(edge(corners[t], corners[t + 1]), edge(corners[t], corners[t + 2]));
      for (let i = 0; i < 9; ++i) sums[3 * shared(corners[t + Math.floor(i / 3)]) + i % 3] += area[i % 3];
    }
  }
  for (let v = 0; v < sums.length; v += 3) {
    for (let k = 0; k < 3; ++k) sums[v + k] = sums[3 * shared(v / 3) + k];
    const length = Math.hypot(sums[v], sums[v + 1], sums[v + 2]) || 1;
    for (let k = 0; k < 3; ++k) sums[v + k] /= length;
  }
  return sums;
}

class Viewer {
  constructor(canvas, gl, data) {
    Object.assign(this, {canvas, gl, yaw: 0.5, pitch: 0.35, pan: [0, 0, 0]});
    // The camera frames all the places of the simulated bodies, or follows them if they go far.
    const boxes = data.frames.map(frame => frame.bodies);
    const all = [Math.min, Math.max].map((pick, end) => [0, 1, 2].map(k => boxes.reduce((m, box) => pick(m, box[end][k]), boxes[0][end][k])));
    const largest = boxes.reduce((most, box) => ball(box).radius > ball(most).radius ? box : most);
    this.whole = ball(all);
    this.follows = this.whole.radius > 3 * ball(largest).radius;
    this.radius = this.follows ? 1.5 * ball(largest).radius : this.whole.radius;
    this.distance = this.follows ? 2.6 : this.distanceToFit(all);
    this.program = gl.createProgram();
    for (const [type, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]]) {
      const shader = gl.createShader(type);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    }
    gl.linkProgram(this.program);
    gl.useProgram(this.program);
    this.cells = {};
    for (const kind of ["triangles", "glass", "segments"]) {
      const indices = decode(data[kind], Uint32Array);
      this.cells[kind] = {buffer: this.upload(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer(), indices), indices};
    }
    const grid = data.summary.settings.planes.flatMap(plane => this.gridLines(plane));
    this.grid = {buffer: this.upload(gl.ARRAY_BUFFER, gl.createBuffer(), new Float32Array(grid)), count: grid.length / 3};
    this.coats = data.coats;
    this.shading = decode(data.shading, Uint32Array);
    this.uvs = data.uvs && this.upload(gl.ARRAY_BUFFER, gl.createBuffer(), decode(data.uvs, Float32Array));
    this.white = this.textureOf();
    this.textures = data.images.map(address => this.textureOf(address));
    this.positions = gl.createBuffer();
    this.colors = gl.createBuffer();
    this.normals = gl.createBuffer();
    canvas.onpointerdown = event => canvas.setPointerCapture(event.pointerId);
    canvas.onpointermove = event => event.buttons && this.drag(event);
    canvas.onwheel = event => {
      event.preventDefault();
      this.distance *= Math.exp(event.deltaY / 800);
      this.draw();
    };
    // In a notebook's frame the canvas gets its size after the scripts have run.
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  distanceToFit(box) {
    const [right, up, back] = this.axes(), shape = this.canvas.clientWidth / this.canvas.clientHeight || 1;
    return 1.05 * Math.max(...Array.from({length: 8}, (_, corner) => {
      const p = [0, 1, 2].map(k => (box[corner >> k & 1][k] - this.whole.center[k]) / this.radius);
      return dot(p, back) + 2.6 * Math.max(Math.abs(dot(p, right)) / Math.max(shape, 1), Math.abs(dot(p, up)) * Math.min(shape, 1));
    }));
  }

  upload(target, buffer, values) {
    this.gl.bindBuffer(target, buffer);
    this.gl.bufferData(target, values, this.gl.DYNAMIC_DRAW);
    return buffer;
  }

  // It is white until the browser has decoded the image.
  textureOf(address) {
    const {gl} = this, texture = gl.createTexture(), image = new Image();
    const fill = (...source) => {
      gl.bindTexture(gl.TEXTURE_2D, texture);
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, ...source);
      gl.generateMipmap(gl.TEXTURE_2D);
    };
    fill(1, 1, 0, gl.RGBA, gl.UNSIGNED_BYTE, new Uint8Array(4).fill(255));
    image.onload = () => {
      fill(gl.RGBA, gl.UNSIGNED_BYTE, image);
      this.draw();
    };
    if (address) image.src = address;
    return texture;
  }

  // Relative to the centre, in units of the radius.
  gridLines(plane) {
    const normal = unit(plane.normal);
    const u = unit(cross(normal, Math.abs(normal[0]) < 0.9 ? [1, 0, 0] : [0, 0, 1])), v = cross(normal, u);
    const height = dot(normal, plane.point.map((x, k) => x - this.whole.center[k])) / this.whole.radius;
    const at = (a, b) => normal.map((n, k) => n * height + a * u[k] + b * v[k]);
    return Array.from({length: 21}, (_, i) => i / 10 - 1).flatMap(t => [...at(t, -1), ...at(t, 1), ...at(-1, t), ...at(1, t)]);
  }

  axes() {
    const back = [Math.sin(this.yaw) * Math.cos(this.pitch), Math.sin(this.pitch), Math.cos(this.yaw) * Math.cos(this.pitch)];
    const right = [Math.cos(this.yaw), 0, -Math.sin(this.yaw)];
    return [right, cross(back, right), back];
  }

  drag({movementX, movementY, shiftKey}) {
    if (shiftKey) {
      const [right, up] = this.axes(), scale = this.radius * this.distance / 700;
      this.pan = this.pan.map((x, k) => x + scale * (movementY * up[k] - movementX * right[k]));
    } else {
      this.yaw -= movementX / 150;
      this.pitch = Math.max(-1.57, Math.min(1.57, this.pitch + movementY / 150));
    }
    this.draw();
  }

  show(frame, colors, blends, isPainted) {
    Object.assign(this, {frame, blends, isPainted});
    const points = decode(frame.positions, Uint16Array);
    this.upload(this.gl.ARRAY_BUFFER, this.positions, points);
    this.upload(this.gl.ARRAY_BUFFER, this.normals, normalsOf(points, frame.size, [this.cells.triangles.indices, this.cells.glass.indices], this.shading));
    this.upload(this.gl.ARRAY_BUFFER, this.colors, colors);
    this.draw();
  }

  // Over the triangles that have just been drawn.
  drawCoats() {
    const {gl} = this, paint = gl.getUniformLocation(this.program, "paint");
    if (this.uvs) {
      gl.bindBuffer(gl.ARRAY_BUFFER, this.uvs);
      gl.vertexAttribPointer(3, 2, gl.FLOAT, false, 0, 0);
      gl.enableVertexAttribArray(3);
    }
    gl.depthFunc(gl.LEQUAL);
    for (const [first, count, color, image] of this.coats) {
      gl.uniform4f(paint, ...color.slice(0, 3).map(linear => linear ** (1 / 2.2)), 1);
      gl.bindTexture(gl.TEXTURE_2D, this.textures[image] ?? this.white);
      gl.drawElements(gl.TRIANGLES, count, gl.UNSIGNED_INT, 4 * first);
    }
    gl.uniform4f(paint, 0, 0, 0, 0);
  }

  draw() {
    const {gl, canvas} = this, at = name => gl.getUniformLocation(this.program, name);
    if (!canvas.clientWidth) return;
    const center = (this.follows ? ball(this.frame.bodies) : this.whole).center.map((x, k) => x + this.pan[k]);
    const place = (low, size) => {
      gl.uniform3fv(at("low"), low.map((x, k) => (x - center[k]) / this.radius));
      gl.uniform3fv(at("size"), size.map(x => x / this.radius));
    };
    const attribute = (index, buffer, type) => {
      gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
      gl.vertexAttribPointer(index, 3, type, type !== gl.FLOAT, 0, 0);
      gl.enableVertexAttribArray(index);
    };
    const cells = (kind, mode, opacity) => {
      gl.uniform1f(at("shading"), mode === gl.TRIANGLES ? 1 : 0);
      gl.uniform1f(at("opacity"), opacity);
      gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, this.cells[kind].buffer);
      gl.drawElements(mode, this.cells[kind].indices.length, gl.UNSIGNED_INT, 0);
    };
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    gl.viewport(0, 0, canvas.width, canvas.height);
    gl.depthMask(true);
    gl.clearColor(1, 1, 1, 1);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.enable(gl.DEPTH_TEST);
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA);
    gl.uniformMatrix3fv(at("turn"), true, this.axes().flat());
    const focal = 2.6 * Math.min(canvas.width, canvas.height);
    gl.uniform3f(at("lens"), focal / canvas.width, focal / canvas.height, this.distance);

    place(this.whole.center, Array(3).fill(this.whole.radius));
    attribute(0, this.grid.buffer, gl.FLOAT);
    gl.disableVertexAttribArray(1);
    gl.disableVertexAttribArray(2);
    gl.disableVertexAttribArray(3);
    gl.vertexAttrib3f(1, 0.8, 0.8, 0.8);
    gl.uniform1f(at("shading"), 0);
    gl.uniform1f(at("opacity"), 1);
    gl.drawArrays(gl.LINES, 0, this.grid.count);

    place(this.frame.low, this.frame.size);
    attribute(0, this.positions, gl.UNSIGNED_SHORT);
    attribute(1, this.colors, gl.UNSIGNED_BYTE);
    attribute(2, this.normals, gl.FLOAT);
    gl.uniform1f(at("blending"), this.blends ? 1 : 0);
    cells("triangles", gl.TRIANGLES, 1);
    if (this.isPainted) this.drawCoats();
    // WebGL draws lines one pixel wide, so rods are drawn several times over.
    for (const [x, y] of [[2, 0], [-2, 0], [0, 2], [0, -2], [0, 0]]) {
      gl.uniform2f(at("nudge"), x / canvas.width, y / canvas.height);
      cells("segments", gl.LINES, 1);
    }
    gl.depthMask(false);
    cells("glass", gl.TRIANGLES, 0.3);
  }
}
