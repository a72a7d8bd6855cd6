// Partial sums of a · bᵀ over one panel. Each set of job.lanes parts takes turns over its stretch of columns.
// @param tile: Parameters<typeof productShader>[0]['tile']

struct Job {
  firstGroup: u32, lefts: u32, rights: u32, parts: u32,
  firstA: u32, firstB: u32, quads: u32, firstPart: u32, quadsInPart: u32, lanes: u32, firstSlot: u32,
}
@group(0) @binding(1) var<storage, read_write> partials: array<f32>;
@group(0) @binding(2) var<storage> a: array<vec4f>;
@group(0) @binding(3) var<storage> b: array<vec4f>;

fn partAt(index: u32) -> vec3u {
  let part = job.firstPart + index;
  let stretch = job.lanes * job.quadsInPart;
  let start = part / job.lanes * stretch;
  return vec3u(start + part % job.lanes, min(start + stretch, job.quads), job.lanes);
}

fn leftAt(i: u32) -> u32 { return (job.firstA + i) * job.quads; }
fn rightAt(j: u32) -> u32 { return (job.firstB + j) * job.quads; }
fn quadAt(k: u32) -> u32 { return k; }
fn left(row: u32, k: u32) -> vec4f { return a[row + k]; }
fn right(row: u32, k: u32) -> vec4f { return b[row + k]; }

fn emit(part: u32, i: u32, j: u32, sum: f32) {
  partials[((job.firstSlot + part) * job.lefts + i) * job.rights + j] = sum;
}

${productShader({ tile, rightIsColumn: false })}
