// out[r, c] is the field of cell c at station r. A closed form cancels in float32 as the station recedes, so the distance picks
// one of four forms. Each works in units of the cell's longest side.
// @param order: 1 | 2 — of the potential's derivative
// @param stations: number — for each thread

struct Job {
  firstGroup: u32, columns: u32, stride: u32, firstOut: u32, rows: u32, edges: u32, nx: u32, ny: u32,
  w0: f32, w1: f32, w2: f32, w3: f32, w4: f32, w5: f32,
}
@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage> places: array<u32>;
@group(0) @binding(3) var<storage> widths: array<f32>;
@group(0) @binding(4) var<storage> offsets: array<f32>;

${entryShader({ threads: 64 })}
${mathsShader()}
${order === 1 ? firstDerivativeShader() : secondDerivativesShader()}

fn integral(lower: vec3f, upper: vec3f, size: vec3f) -> f32 {
  let centre = (lower + upper) / 2;
  if (dot(centre, centre) >= 144) { return far(centre, size); }
  let toFace = vec3f(centre.xy, verticalGap(lower.z, upper.z));
  let across = max(size.x, size.y);
  // Thick, deep layers are far by their width long before they are by their height. Beside a needle, `column` cancels.
  let narrow = max(12 * across, size.z / 16);
  if (dot(toFace, toFace) >= narrow * narrow) { return column(centre, size, lower.z, upper.z); }
  if (dot(toFace, toFace) >= 9 * across * across) { return middle(centre, size, lower.z, upper.z); }
  return near(lower, upper, size);
}

fn offsetsAt(at: vec3u) -> vec3f { return vec3f(offsets[at.x], offsets[at.y], offsets[at.z]); }

fn run(group: u32, thread: u32) {
  let index = group * THREADS + thread;
  let cell = index % job.columns;
  let firstRow = index / job.columns * ${stations};
  let line = places[cell] / job.nx;
  let layer = line / job.ny;
  let edges = vec3u(places[cell] - line * job.nx, job.nx + 1 + line - layer * job.ny, job.nx + job.ny + 2 + layer);
  let size = vec3f(widths[edges.x], widths[edges.y], widths[edges.z]);
  let unit = max(size.x, max(size.y, size.z));
  let shrink = 1 / unit;
  for (var row = firstRow; row < min(firstRow + ${stations}, job.rows); row++) {
    let at = row * job.edges + edges;
    let value = integral(offsetsAt(at) * shrink, offsetsAt(at + 1) * shrink, size * shrink);
    out[(job.firstOut + row) * job.stride + cell] = inMetres(value, unit);
  }
}
