// A weighted sum of T, the second derivatives of ∭ dV / r, for prisms.wgsl and slivers.wgsl. The job's weights are
// those of xx, yy, zz, xy, xz and yz. Outside a body the trace of T is 0, so zz is always folded into xx and yy.

fn inMetres(value: f32, unit: f32) -> f32 { return value; }

// Four vertical lines from z₁ to z₁ + height, each of unit cross-section.
fn lines(x: vec4f, y: vec4f, across: vec4f, z1: f32, height: vec4f) -> vec4f {
  let z2 = z1 + height;
  let r1 = sqrt(across + z1 * z1);
  let r2 = sqrt(across + z2 * z2);
  let squares = height * (z1 + z2);
  let sameSide = z1 * z2 > vec4f();
  let inverse = 1 / (r1 * r2);
  // These are ∫ dz / r³, 3 ∫ dz / r⁵ and 3 ∫ z dz / r⁵, in forms that do not cancel.
  let cubes = inverse * select(z2 * r1 - z1 * r2, squares, sameSide) / select(across, z2 * r1 + z1 * r2, sameSide);
  let both = (r1 * r1 + r2 * r2) * inverse * inverse;
  let fifths = cubes * (1.5 * both + 0.5 * across * cubes * cubes);
  let ends = squares * inverse / (r1 + r2) * (both + inverse);
  let xx = job.w0 - job.w2;
  let yy = job.w1 - job.w2;
  return (xx * x * x + yy * y * y + job.w3 * x * y) * fifths - (xx + yy) * cubes + (job.w4 * x + job.w5 * y) * ends;
}

// A dipole, and the second-order term of the cell's extent.
fn far(centre: vec3f, size: vec3f) -> f32 {
  let inverse = 1 / length(centre);
  let u = centre * inverse;
  let seen = size * inverse;
  let a = seen * seen;
  let diagonal = vec3f(job.w0, job.w1, job.w2) - (job.w0 + job.w1 + job.w2) / 3;
  let turned = diagonal * u + 0.5 * vec3f(job.w3 * u.y + job.w4 * u.z, job.w3 * u.x + job.w5 * u.z, job.w4 * u.x + job.w5 * u.y);
  let q = dot(u, turned);
  let extent = dot(a, q * (35 * u * u - 5) - 20 * u * turned + 2 * diagonal) / 8;
  return seen.x * seen.y * seen.z * (3 * q + extent);
}

// A vertical line, and the second-order term of the cell's width. A derivative along x turns each integral of `lines`
// into −x times the next one.
fn column(centre: vec3f, size: vec3f, bottom: f32, top: f32) -> f32 {
  let at = centre.xy;
  let across = dot(at, at);
  let r = sqrt(across + vec2f(bottom * bottom, top * top));
  let inverse = 1 / (r.x * r.y);
  let product = inverse * inverse;
  let both = dot(r, r) * product;
  // ∫ dz / r³, and over it 3 ∫ dz / r⁵, 15 ∫ dz / r⁷ and 105 ∫ dz / r⁹.
  let cubes = size.z * inverse * (r.x + r.y) / (r.x * r.y + bottom * top + across);
  let bulge = across * cubes * cubes;
  let rest = both * both - product;
  let fifths = 1.5 * both + 0.5 * bulge;
  let sevenths = 5 * rest + bulge * (fifths + both);
  let ninths = 5.25 * (5 * both * (rest - product) + bulge * (3 * rest + product + bulge * (both + bulge / 7)));
  // 1/r₁ − 1/r₂, and over it the same for the powers 3, 5 and 7.
  let ends = 2 * centre.z * size.z * inverse / (r.x + r.y);
  let second = both + inverse;
  let fourth = both * second - product;
  let sixth = both * fourth - product * second;

  let diagonal = vec2f(job.w0, job.w1) - job.w2;
  let levels = diagonal * at * at + 0.5 * job.w3 * at.x * at.y;
  let tilts = vec2f(job.w4, job.w5) * at;
  let trace = diagonal.x + diagonal.y;
  let level = levels.x + levels.y;
  let tilt = tilts.x + tilts.y;
  let line = cubes * (level * fifths - trace) + ends * tilt * second;
  let even = (2 * diagonal + trace) * fifths - (4 * levels + level + trace * at * at) * sevenths + level * at * at * ninths;
  let odd = 15 * tilt * at * at * sixth - 3 * (2 * tilts + tilt) * fourth;
  return size.x * size.y * (line + dot(size.xy * size.xy, cubes * even + ends * odd) / 24);
}

// Exact in z, with 3 × 3 Gauss points across. A software adapter runs every branch, but only one turn of a loop in it.
fn middle(centre: vec3f, size: vec3f, bottom: f32, top: f32) -> f32 {
  let step = size.xy * sqrt(0.15);
  let x = centre.x + step.x * vec4f(-1, 0, 1, 0);
  var sum = 0.0;
  for (var row = -1; row <= 1; row++) {
    let y = vec4f(centre.y + step.y * f32(row));
    sum += select(5.0, 8.0, row == 0) * dot(lines(x, y, x * x + y * y, bottom, vec4f(size.z)).xyz, vec3f(5, 8, 5));
  }
  return sum * size.x * size.y / 324;
}

// ln(1 + x) for x ≥ 0.
fn logOnePlus(x: f32) -> f32 { return select(preciseLog(1 + x), logRatio(x / (2 + x)), x < 0.4); }

// atan2(rise, run), which may be in any quadrant.
fn angle(rise: f32, run: f32) -> f32 {
  let acute = preciseAtan(abs(rise), max(abs(run), 1e-36));
  return select(1.0, -1.0, rise < 0) * select(acute, PI - acute, run < 0);
}

// The closed form of Nagy, Papp and Benedek (2000), for a cell whose centre has no negative coordinate. Each
// difference along z is taken inside its logarithm or angle, so z should be the cell's thinnest axis.
// `diagonal` weighs xx, yy and zz, and `mixed` weighs yz, xz and xy.
fn closedForm(lower: vec3f, upper: vec3f, height: f32, diagonal: vec3f, mixed: vec3f) -> f32 {
  let z1 = lower.z;
  let z2 = upper.z;
  let squares = height * (z1 + z2);
  var sum = 0.0;
  for (var n = 0u; n < 4; n++) {
    let at = select(lower.xy, upper.xy, vec2((n & 1) == 1, n >= 2));
    let across = dot(at, at);
    let r1 = sqrt(across + z1 * z1);
    let r2 = sqrt(across + z2 * z2);
    let sinh = select((z2 * r1 - z1 * r2) / across, squares / (z2 * r1 + z1 * r2), z1 > 0);
    let rise = at.x * at.y * (across * sinh);
    let runs = at * at * r1 * r2 + at.yx * at.yx * z1 * z2;
    // This is x + r₁ and y + r₁, which cancel where x or y is negative.
    let reach = select(at + r1, (at.yx * at.yx + z1 * z1) / (r1 + abs(at)), at < vec2f());
    let growth = squares / (r1 + r2) / reach;
    let term = (diagonal.z - diagonal.x) * angle(rise, runs.x) + (diagonal.z - diagonal.y) * angle(rise, runs.y)
      + mixed.z * preciseAsinh(sinh) + mixed.x * logOnePlus(growth.x) + mixed.y * logOnePlus(growth.y);
    sum += select(-term, term, n == 0 || n == 3);
  }
  return sum - select(0, 4 * PI * diagonal.z, all(lower < vec3f()));
}

fn near(givenLower: vec3f, givenUpper: vec3f, size: vec3f) -> f32 {
  let mirrored = givenLower + givenUpper < vec3f();
  let signs = select(vec3f(1), vec3f(-1), mirrored);
  let nearest = select(givenLower, -givenUpper, mirrored);
  // No term may be 0 / 0, even for a station in the plane of a face.
  let lower = select(nearest, vec3f(1e-9), abs(nearest) < vec3f(1e-9));
  let upper = select(givenUpper, -givenLower, mirrored);
  let diagonal = vec3f(job.w0, job.w1, job.w2);
  let mixed = vec3f(job.w5, job.w4, job.w3) * signs.yzx * signs.zxy;
  let thinnest = min(size.x, min(size.y, size.z));
  let first = vec2(size.z == thinnest, size.x == thinnest);
  return closedForm(turn(lower, first), turn(upper, first), thinnest, turn(diagonal, first), turn(mixed, first));
}

// Brings z, or else x, or else y to the last place, as `first` says.
fn turn(v: vec3f, first: vec2<bool>) -> vec3f { return select(select(v.zxy, v.yzx, first.y), v, first.x); }

// Unlike gravity, T does not cancel over the part of a cell that straddles the station's height.
fn verticalGap(lower: f32, upper: f32) -> f32 { return max(0, max(lower, -upper)); }
