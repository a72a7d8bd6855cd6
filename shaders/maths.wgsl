// WGSL promises little for atan, log near 1 and cos, so these are series over a reduced range.

const PI = 3.141592653589793;

// ln((1 + s) / (1 − s)), for |s| ≤ 0.18
fn logRatio(s: f32) -> f32 {
  let q = s * s;
  return 2 * s * (1 + q * (1.0 / 3 + q * (1.0 / 5 + q * (1.0 / 7 + q * (1.0 / 9)))));
}

fn preciseLog(x: f32) -> f32 {
  // x = 2^exponent · mantissa, with the mantissa between √½ and √2.
  let exponent = (bitcast<i32>(x) - 0x3f3504f3) >> 23;
  let mantissa = bitcast<f32>(bitcast<i32>(x) - exponent * 0x800000);
  return f32(exponent) * 0.6931471805599453 + logRatio((mantissa - 1) / (mantissa + 1));
}

// For x ≥ 0.
fn preciseAsinh(x: f32) -> f32 {
  let root = sqrt(1 + x * x);
  return select(preciseLog(x + root), logRatio(x / (1 + root)), x < 0.35);
}

// atan(rise / run), for rise ≥ 0 and run ≥ 0, not both 0.
fn preciseAtan(rise: f32, run: f32) -> f32 {
  let low = min(rise, run);
  let high = max(rise, run);
  let turned = low > 0.41421356 * high;
  let t = select(low, low - high, turned) / select(high, low + high, turned);
  let q = t * t;
  let tail = 1.0 / 9 - q * (1.0 / 11 - q * (1.0 / 13 - q * (1.0 / 15 - q * (1.0 / 17))));
  let angle = select(0, PI / 4, turned) + t * (1 - q * (1.0 / 3 - q * (1.0 / 5 - q * (1.0 / 7 - q * tail))));
  return select(angle, PI / 2 - angle, rise > run);
}

// cos(2π phase / 2³²)
fn cosOfPhase(phase: vec4i) -> vec4f {
  let x = (0x1p30 - abs(vec4f(phase))) * (PI * 0x1p-31);
  let q = x * x;
  let tail = 1.0 / 5040 - q * (1.0 / 362880 - q * (1.0 / 39916800));
  return x * (1 - q * (1.0 / 6 - q * (1.0 / 120 - q * tail)));
}

// e^−x for x ≥ 0. Drivers differ on arguments whose result underflows.
fn decay(x: vec4f) -> vec4f {
  return select(exp(-min(x, vec4f(87))), vec4f(), x > vec4f(87));
}
