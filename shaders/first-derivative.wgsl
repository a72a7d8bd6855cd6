// The vertical pull ∭ −z / |x|³ dV times the job's first weight, for prisms.wgsl and slivers.wgsl.

fn inMetres(value: f32, unit: f32) -> f32 { return job.w0 * unit * value; }

// Four vertical lines from z₁ to z₁ + height, each of unit cross-section: 1/r₂ − 1/r₁, in a form that does not cancel.
fn lines(x: vec4f, y: vec4f, across: vec4f, z1: f32, height: vec4f) -> vec4f {
  let r1 = sqrt(across + z1 * z1);
  let r2 = sqrt(across + (z1 + height) * (z1 + height));
  return -height * (2 * z1 + height) / (r1 * r2 * (r1 + r2));
}

// A point mass, and the second-order term of the cell's extent.
fn far(centre: vec3f, size: vec3f) -> f32 {
  let inverse = 1 / length(centre);
  let direction = centre * inverse;
  let seen = size * inverse;
  let correction = dot(seen * seen, 5 * direction * direction - vec3f(1, 1, 3)) / 8;
  return -seen.x * seen.y * size.z * direction.z * (1 + correction);
}

// A vertical line, and the second-order term of the cell's width. `second` and `fourth` are 1/r₁ⁿ − 1/r₂ⁿ for n = 3
// and 5, over the same for n = 1.
fn column(centre: vec3f, size: vec3f, bottom: f32, top: f32) -> f32 {
  let squares = dot(centre.xy, centre.xy) + vec2f(bottom * bottom, top * top);
  let r = sqrt(squares);
  let inverse = 1 / (r.x * r.y);
  let both = (squares.x + squares.y) * inverse * inverse;
  let second = both + inverse;
  let fourth = both * second - inverse * inverse;
  let width = dot(size.xy * size.xy, 3 * fourth * centre.xy * centre.xy - second) / 24;
  return -2 * centre.z * size.x * size.y * size.z * inverse / (r.x + r.y) * (1 + width);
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
fn near(lower: vec3f, upper: vec3f, size: vec3f) -> f32 {
  let a = min(abs(lower.z), abs(upper.z));
  let b = max(abs(lower.z), abs(upper.z));
  let gap = min(size.z, abs(lower.z + upper.z));
  var sum = 0.0;
  for (var n = 0u; n < 4; n++) {
    let at = select(-lower.xy, upper.xy, vec2((n & 1) == 0, n < 2));
    let reach = max(abs(at), vec2f(1e-8));
    sum += sign(at.x) * sign(at.y) * corner(reach.x, reach.y, a, b, gap);
  }
  return -sign(lower.z + upper.z) * sum;
}

fn verticalGap(lower: f32, upper: f32) -> f32 { return min(abs(lower), abs(upper)); }
