import { expect, it } from 'vitest';
import { coordinateSystem, localUtm, projectPoints, transformBetween, WGS84 } from '../../src/formats/projection.ts';

// Longitude, latitude, x and y from PROJ, through pyproj 3.7.
it.each([
  [2056, 8.325, 46.915, 2667519.460801, 1196369.510829],
  [2154, 0.36, 46.455, 497409.718336, 6598389.493811],
  [2193, 172.6, -40.615, 1566164.359923, 5503903.273203],
  [3004, 15.595, 41.03, 2570026.278452, 4542265.482557],
  [3035, 4.725, 54.765, 3981695.375357, 3530090.243972],
  [3057, -18.11, 64.875, 542177.423791, 486361.623789],
  [3857, 0.1, 0.1, 11131.949079, 11131.954731],
  [7855, 147.105, -29.96, 510131.068727, 6685642.322173],
  [25833, 15.105, 59.5, 505944.802267, 6595734.152995],
  [26910, -122.895, 56.27, 506502.890627, 6236135.472867],
  [27700, -3.4, 55.48, 311615.112022, 621578.285465],
  [28992, 5.31, 52.325, 149736.716299, 481898.168854],
  [31467, 9.105, 51.28, 3507399.61302, 5682801.470226],
  [32719, -68.9, -39.9, 508548.409383, 5583336.921958],
])('EPSG:%i agrees with PROJ both ways', async (code, lon, lat, x, y) => {
  const { forward, inverse } = await transformBetween(WGS84, coordinateSystem(`epsg:${code}`));
  expect(forward(lon, lat)).toEqual([expect.closeTo(x, 2), expect.closeTo(y, 2)]);
  expect(inverse(x, y)).toEqual([expect.closeTo(lon, 6), expect.closeTo(lat, 6)]);
});

it.each([
  [[15.2, 38.8, 0], 32633],
  [[-70.5, -36, 0], 32719],
  [[237.1, 38.4, 0], 32610],
  [[178, -17, 0, -179.5, -17, 0], 32760],
  [[0, -85, 0], 32761],
])('the local zone of %j is %i', (positions, code) => expect(localUtm(positions).name).toBe(`EPSG:${code}`));

it('projects longitudes from 0 to 360, and keeps heights', async () => {
  const projected = await projectPoints([291.1, -39.9, 7], WGS84, coordinateSystem(32719));
  expect([...projected]).toEqual([expect.closeTo(508548.409, 2), expect.closeTo(5583336.922, 2), 7]);
});

it('knows the unit of a PROJ string, and refuses what it cannot use', async () => {
  const units = ['+proj=longlat', '+proj=utm +zone=3 +units=m', '+proj=utm +zone=3 +units=us-ft'];
  expect(units.map((text) => coordinateSystem(text).unit)).toEqual(['degrees', 'metres', 'other']);
  expect(() => coordinateSystem(99999)).toThrow(/EPSG:99999.*PROJ string/);
  await expect(transformBetween(WGS84, coordinateSystem('+proj=nonsense'))).rejects.toThrow(/cannot be used/);
  await expect(projectPoints([105, 0, 0], WGS84, coordinateSystem(32633))).rejects.toThrow(/no place in EPSG:32633/);
});
