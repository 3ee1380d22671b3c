// Invented positions, the same on every visit.

export class Scatter {
  #seed = 12345;

  crowd([x, y], radiusM, count) {
    return this.#around([x, y], count, () => radiusM * Math.sqrt(-2 * Math.log(this.#random())));
  }

  disc([x, y], radiusM, count) {
    return this.#around([x, y], count, () => radiusM * Math.sqrt(this.#random()));
  }

  box([west, south, east, north], count) {
    const between = (low, high) => low + (high - low) * this.#random();
    return Array.from({ length: count }, () => [between(west, east), between(south, north)]);
  }

  #around([x, y], count, drawDistanceM) {
    return Array.from({ length: count }, () => {
      const [distanceM, angle] = [drawDistanceM(), 2 * Math.PI * this.#random()];
      return [x + distanceM * Math.cos(angle), y + distanceM * Math.sin(angle)];
    });
  }

  #random() {
    this.#seed = (this.#seed * 48271) % 2147483647;
    return this.#seed / 2147483647;
  }
}
