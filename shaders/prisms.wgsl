// out[r, c] = scale ∭ −z / |x|³ dV. The closed form cancels in float32 as the station recedes, so the distance picks
// one of three forms. Each works in units of the cell's longest side.
// @param stations: number — for each thread

struct Job { firstGroup: u32, columns: u32, stride: u32, firstOut: u32, rows: u32, edges: u32, scale: f32 }
@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage> lowerEdges: array<u32>;
@group(0) @binding(3) var<storage> widths: array<f32>;
@group(0) @binding(4) var<storage> offsets: array<f32>;

${entryShader()}
${mathsShader()}

// A point mass, and the second-order term of the cell's extent.
fn far(centre: vec3f, size: vec3f) -> f32 {
  let inverse = 1 / length(centre);
  let direction = centre * inverse;
  let seen = size * inverse;
  let correction = dot(seen * seen, 5 * direction * direction - vec3f(1, 1, 3)) / 8;
  return -seen.x * seen.y * size.z * direction.z * (1 + correction);
}

// Exact in z, as 1/r₂ − 1/r₁ = (z₁² − z₂²) / (r₁ r₂ (r₁ + r₂)), with 3 × 3 Gauss points across.
fn middle(centre: vec3f, size: vec3f, bottom: f32, top: f32) -> f32 {
  const NODES = vec3f(-0.5, 0, 0.5) * sqrt(0.6);
  const WEIGHTS = vec3f(5, 8, 5) / 18;
  let x = centre.x + size.x * NODES;
  let y = centre.y + size.y * NODES;
  var sums = vec3f();
  ${repeat(3, (n) => `{
    let across = x * x + y[${n}] * y[${n}];
    let r1 = sqrt(across + bottom * bottom);
    let r2 = sqrt(across + top * top);
    sums += WEIGHTS[${n}] / (r1 * r2 * (r1 + r2));
  }`)}
  return -2 * centre.z * size.x * size.y * size.z * dot(sums, WEIGHTS);
}

// ∫₀ˣ ∫₀ʸ (1/r(a) − 1/r(b)) for x, y > 0 and heights 0 ≤ a ≤ b, gap = b − a. This is the closed form of Banerjee and
// Das Gupta (1977), with each difference between the two heights taken inside its asinh or atan.
fn corner(x: f32, y: f32, a: f32, b: f32, gap: f32) -> f32 {
  let squares = vec2f(a * a, b * b);
  let r = sqrt(x * x + y * y + squares);
  let besideX = sqrt(x * x + squares);
  let besideY = sqrt(y * y + squares);
  let growth = gap * (a + b) / (r.x + r.y);
  let area = x * y;
  return x * preciseAsinh(y * growth / (besideX.x * besideX.y))
    + y * preciseAsinh(x * growth / (besideY.x * besideY.y))
    + gap * preciseAtan(area, b * r.y)
    - a * preciseAtan(area * (gap * r.y + a * growth), a * r.x * b * r.y + area * area);
}

// The part of the cell that straddles the station's height cancels, so only the faces' distances from it count.
fn near(lower: vec3f, upper: vec3f, height: f32) -> f32 {
  let a = min(abs(lower.z), abs(upper.z));
  let b = max(abs(lower.z), abs(upper.z));
  let gap = min(height, abs(lower.z + upper.z));
  var sum = 0.0;
  for (var n = 0u; n < 4; n++) {
    let at = select(-lower.xy, upper.xy, vec2((n & 1) == 0, n < 2));
    let reach = max(abs(at), vec2f(1e-8));
    sum += sign(at.x) * sign(at.y) * corner(reach.x, reach.y, a, b, gap);
  }
  return -sign(lower.z + upper.z) * sum;
}

fn integral(lower: vec3f, upper: vec3f, size: vec3f) -> f32 {
  let centre = (lower + upper) / 2;
  if (dot(centre, centre) >= 144) { return far(centre, size); }
  let toFace = vec3f(centre.xy, min(abs(lower.z), abs(upper.z)));
  let across = max(size.x, size.y);
  if (dot(toFace, toFace) >= 9 * across * across) { return middle(centre, size, lower.z, upper.z); }
  return near(lower, upper, size.z);
}

fn offsetsAt(at: vec3u) -> vec3f { return vec3f(offsets[at.x], offsets[at.y], offsets[at.z]); }

fn run(group: u32, thread: u32) {
  let index = group * THREADS + thread;
  let column = index % job.columns;
  let firstRow = index / job.columns * ${stations};
  let edges = vec3u(lowerEdges[3 * column], lowerEdges[3 * column + 1], lowerEdges[3 * column + 2]);
  let size = vec3f(widths[edges.x], widths[edges.y], widths[edges.z]);
  let unit = max(size.x, max(size.y, size.z));
  let shrink = 1 / unit;
  for (var row = firstRow; row < min(firstRow + ${stations}, job.rows); row++) {
    let at = row * job.edges + edges;
    let value = integral(offsetsAt(at) * shrink, offsetsAt(at + 1) * shrink, size * shrink);
    out[(job.firstOut + row) * job.stride + column] = job.scale * unit * value;
  }
}
