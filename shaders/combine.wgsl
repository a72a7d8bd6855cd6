// out = coefficients · input, or out += that, over one panel. Each row of coefficients is padded with zeros to quads.
// @param tile: Parameters<typeof productShader>[0]['tile']

struct Job {
  firstGroup: u32, lefts: u32, rights: u32, parts: u32,
  firstOut: u32, firstInput: u32, inputs: u32, stride: u32, adds: u32,
}
@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage> coefficients: array<vec4f>;
@group(0) @binding(3) var<storage> input: array<f32>;

struct Quad { k: u32, rows: vec4u }

fn partAt(part: u32) -> vec3u { return vec3u(0, (job.inputs + 3) / 4, 1); }
fn leftAt(i: u32) -> u32 { return i * partAt(0).y; }
fn rightAt(j: u32) -> u32 { return j; }

fn quadAt(k: u32) -> Quad {
  return Quad(k, (job.firstInput + min(4 * k + vec4u(0, 1, 2, 3), vec4u(job.inputs - 1))) * job.stride);
}

fn left(row: u32, quad: Quad) -> vec4f { return coefficients[row + quad.k]; }

fn right(column: u32, quad: Quad) -> vec4f {
  let at = quad.rows + column;
  return vec4f(input[at.x], input[at.y], input[at.z], input[at.w]);
}

fn emit(part: u32, i: u32, j: u32, sum: f32) {
  let at = (job.firstOut + i) * job.stride + j;
  out[at] = select(sum, out[at] + sum, job.adds != 0);
}

${productShader({ tile, rightIsColumn: true })}
