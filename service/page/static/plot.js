// The latent path over the region of normal walking.

const TRAIL_S = 4;
// The path arrives in pieces. Drawing this far behind lets it move smoothly.
const LAG_S = 0.8;
const FRAME_MS = 50;
const [USUAL, UNUSUAL] = ["#123f8c", "#b34700"];

export class Plot {
  #canvas;
  #points = [];
  #receivedAt = 0;
  #shownS = -Infinity;
  #sensor = null;
  #region = null;

  constructor(canvas) {
    this.#canvas = canvas;
    const still = matchMedia("(prefers-reduced-motion: reduce)").matches;
    setInterval(() => this.#draw(still ? 0 : LAG_S), still ? 2000 : FRAME_MS);
  }

  // Each point is [time_s, latent_1, latent_2, novelty].
  async update(path, fetchRegion) {
    const points = path?.points ?? [];
    if (points.at(-1)?.[0] !== this.#points.at(-1)?.[0]) this.#receivedAt = performance.now();
    this.#points = points;
    if (!path) this.#sensor = null;
    if (!path || path.sensor === this.#sensor) return;
    this.#sensor = path.sensor;
    const { status, body } = await fetchRegion(path.sensor);
    if (status !== 200) this.#sensor = null;
    this.#region = status === 200 && body ? this.#paintRegion(body) : null;
  }

  // Interpolates the grid of scores into a picture, and frames the part of it that is normal.
  #paintRegion({ x, y, score, level }) {
    const last = score.length - 1;
    const cells = score.flatMap((row, j) => row.flatMap((value, i) => (value >= level ? [[i, j]] : [])));
    const extent = ([low, high], axis) => {
      const indices = cells.length ? cells.map((cell) => cell[axis]) : [0, last];
      return [Math.min(...indices) - 3, Math.max(...indices) + 3].map((i) => low + ((high - low) * i) / last);
    };
    const [[left, right], [bottom, top]] = [extent(x, 0), extent(y, 1)];
    const { width, height } = this.#canvas;
    const picture = new ImageData(width, height);
    for (let row = 0; row < height; row++) {
      const v = ((top - ((top - bottom) * row) / height - y[0]) / (y[1] - y[0])) * last;
      for (let column = 0; column < width; column++) {
        const u = ((left + ((right - left) * column) / width - x[0]) / (x[1] - x[0])) * last;
        const [i, j] = [Math.floor(u), Math.floor(v)];
        if (i < 0 || j < 0 || i >= last || j >= last) continue;
        const along = (cells) => cells[i] + (u - i) * (cells[i + 1] - cells[i]);
        const value = along(score[j]) + (v - j) * (along(score[j + 1]) - along(score[j]));
        picture.data.set([178, 222, 195, Math.min(Math.max((value - level) * 40, 0), 1) * 255], 4 * (row * width + column));
      }
    }
    const clamp = (fraction, size) => Math.min(Math.max(fraction * size, 14), size - 14);
    const place = (point) => [clamp((point[1] - left) / (right - left), width), clamp((top - point[2]) / (top - bottom), height)];
    const isGreen = ([column, row]) => picture.data[4 * (Math.round(row) * width + Math.round(column)) + 3] > 0;
    return { picture, place, isGreen };
  }

  #draw(lagS) {
    if (!this.#region || !this.#points.length || document.hidden || !this.#canvas.offsetParent) return;
    const newestS = this.#points.at(-1)[0];
    const dueS = Math.min(newestS - lagS + (performance.now() - this.#receivedAt) / 1000, newestS);
    this.#shownS = this.#shownS > newestS ? dueS : Math.max(dueS, this.#shownS);
    const trail = this.#points.filter(([timeS]) => timeS <= this.#shownS && timeS > this.#shownS - TRAIL_S);
    const { picture, place, isGreen } = this.#region;
    // The encoder puts what it does not know in the middle of the map, where it would pass for walking.
    const isShown = (point) => point[3] <= 1 || !isGreen(place(point));
    const pen = this.#canvas.getContext("2d");
    pen.putImageData(picture, 0, 0);
    pen.lineCap = "round";
    trail.forEach((point, index) => {
      if (!isShown(point) || !isShown(trail[index - 1] ?? point)) return;
      const freshness = 1 - (this.#shownS - point[0]) / TRAIL_S;
      pen.globalAlpha = 0.15 + 0.85 * freshness ** 2;
      pen.lineWidth = 2 + 4 * freshness;
      pen.strokeStyle = pen.fillStyle = point[3] > 1 ? UNUSUAL : USUAL;
      pen.beginPath();
      pen.moveTo(...place(trail[index - 1] ?? point));
      pen.lineTo(...place(point));
      pen.stroke();
    });
    if (!trail.length) return;
    pen.beginPath();
    if (isShown(trail.at(-1))) pen.arc(...place(trail.at(-1)), 12, 0, 2 * Math.PI);
    pen.fill();
    const usual = trail.filter((point) => point[3] <= 1).length > trail.length / 2;
    const label = `Plot of recent movement. It is mostly ${usual ? "like" : "unlike"} normal walking.`;
    if (this.#canvas.getAttribute("aria-label") !== label) this.#canvas.setAttribute("aria-label", label);
  }
}
