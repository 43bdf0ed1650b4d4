/** The `index`th from the north, in degrees, of the `count` Gaussian latitudes: a root of a Legendre polynomial. */
export function gaussianLatitude(index: number, count: number): number {
  let sine = Math.cos((Math.PI * (index + 0.75)) / (count + 0.5));
  for (let round = 0, change = 1; round < 20 && Math.abs(change) > 1e-15; round++) {
    let [value, below] = [sine, 1];
    for (let degree = 2; degree <= count; degree++) {
      const next = ((2 * degree - 1) * sine * value - (degree - 1) * below) / degree;
      below = value;
      value = next;
    }
    change = (value * (sine * sine - 1)) / (count * (sine * value - below));
    sine -= change;
  }
  return (Math.asin(sine) * 180) / Math.PI;
}
