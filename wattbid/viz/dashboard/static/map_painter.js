// Draws the town's map with a canvas's pen, or with one that writes SVG.
const around = (count, radius, turn) =>
  Array.from({ length: count }, (_, n) => (2 * Math.PI * n) / count + turn).map((angle) => [
    radius * Math.sin(angle),
    -radius * Math.cos(angle),
  ]);
export const CORNERS = {
  circle: around(16, 1, 0),
  triangle: around(3, 1.5, 0),
  square: around(4, Math.SQRT2, Math.PI / 4),
  diamond: around(4, 1.3, 0),
};
const SELLER = 1;

function blend(from, to, share) {
  const channel = (colour, at) => parseInt(colour.slice(at, at + 2), 16);
  return `rgb(${[1, 3, 5].map((at) => Math.round(channel(from, at) * (1 - share) + channel(to, at) * share))})`;
}

export const shadeOf = (share, colours) => blend("#EEF1F4", colours.local, 0.85 * share);

// Arrows are curved, because homes stand in rows and straight lines would hide each other.
export function bendOf([x0, y0], [x1, y1], pooled) {
  const curve = pooled ? 0.08 : 0.22;
  return [(x0 + x1) / 2 + (y1 - y0) * curve, (y0 + y1) / 2 - (x1 - x0) * curve];
}

export class Painter {
  // `scene` is what town_map.vue's method of that name gives.
  constructor(pen, scene) {
    Object.assign(this, scene, { pen });
  }

  paint() {
    this.pen.lineJoin = this.pen.lineCap = "round";
    this.pen.font = `600 ${this.em * 0.9}px system-ui, sans-serif`;
    if (this.view.clustering) {
      this.drawClustering();
    } else if (this.view.voltages) {
      this.drawLines([], []);
      this.drawVoltages();
    } else if (this.overview) {
      this.drawOverview();
    } else {
      this.drawMarkets();
      this.drawLines(this.view.loading, this.view.overloaded);
      this.drawMatches();
      this.drawAgents();
    }
    this.drawScale();
    return this.pen;
  }

  drawClustering() {
    const [{ colours, firstGenerator, firstExchange }, { labels, paths }] = [this.town, this.view.clustering];
    const colourOf = (market) => colours.series[market % colours.series.length];
    const large = Math.max(this.radius * 1.3, this.em * 0.33);
    paths.forEach((path, market) => {
      const members = labels.flatMap((label, agent) => (label === market ? [agent] : []));
      const [homes, generators] = [true, false].map((home) => members.filter((a) => a < firstGenerator === home));
      this.stamp(homes, "circle", this.radius, colourOf(market), "white");
      this.stamp(generators, "square", large, colourOf(market), colours.ink);
      Object.assign(this.pen, { lineWidth: 2, strokeStyle: colours.ink });
      this.pen.beginPath();
      for (const place of path) this.pen.lineTo(...this.projection.toPixels(place));
      this.pen.stroke();
      this.stamp([firstExchange + market], "diamond", large * 2, colourOf(market), colours.ink);
    });
  }

  // Thousands of homes and arrows would be a blot, so each market is one shade.
  drawOverview() {
    const [{ outlines, colours, firstExchange }, { served, selected, trade }] = [this.town, this.view];
    Object.assign(this.pen, { lineWidth: 1.5, strokeStyle: "white" });
    outlines.forEach((outline, market) => this.area(outline, shadeOf(served[market], colours)));
    this.pen.fillStyle = colours.ink;
    const written = [];
    served.forEach((share, market) => {
      const [[x, y], words] = [this.points[firstExchange + market], `${Math.round(100 * share)}%`];
      if (written.some(([u, v]) => Math.abs(x - u) < 3 * this.em && Math.abs(y - v) < 1.3 * this.em)) return;
      written.push([x, y]);
      this.pen.fillText(words, x - this.pen.measureText(words).width / 2, y + this.em * 0.3);
    });
    this.drawMatches(true);
    for (const agent of [selected, ...(trade ?? [])]) {
      this.stamp([agent], "circle", 6, null, colours.ink);
      this.label(agent, 10);
    }
  }

  area(outline, colour) {
    this.pen.fillStyle = colour;
    this.pen.beginPath();
    for (const corner of outline) this.pen.lineTo(...this.projection.toPixels(corner));
    this.pen.closePath();
    this.pen.fill();
    this.pen.stroke();
  }

  drawMarkets() {
    const { outlines, colours, market, firstGenerator, firstExchange } = this.town;
    this.pen.lineWidth = this.radius * 5;
    outlines.forEach((outline, number) => {
      this.pen.strokeStyle = colours.markets[number % colours.markets.length];
      this.area(outline, this.pen.strokeStyle);
    });
    // The balance factor can put a generator in a market that it does not stand in.
    Object.assign(this.pen, { lineWidth: 1, strokeStyle: colours.idle });
    this.pen.setLineDash([2, 4]);
    this.pen.beginPath();
    for (let agent = firstGenerator; agent < firstExchange; agent++) {
      this.pen.moveTo(...this.points[agent]);
      this.pen.lineTo(...this.points[firstExchange + market[agent]]);
    }
    this.pen.stroke();
    this.pen.setLineDash([]);
  }

  drawLines(loading, overloaded) {
    const { lines, colours } = this.town;
    lines.forEach((ends, line) => {
      this.pen.strokeStyle = overloaded[line] ? colours.grid : colours.line;
      this.pen.lineWidth = 1 + this.radius * 1.2 * Math.min(loading[line] ?? 0, 1.5);
      this.pen.beginPath();
      for (const end of ends) this.pen.lineTo(...this.projection.toPixels(end));
      this.pen.stroke();
    });
  }

  drawVoltages() {
    const [{ voltages, ink, line }, size] = [this.town.colours, this.radius * 1.25];
    this.view.voltages.buses.forEach(([, tint, outside], bus) => {
      const colour = blend(voltages[1], voltages[tint < 0 ? 0 : 2], Math.abs(tint));
      this.stamp([bus], "circle", size, colour, line, this.busPoints);
      if (outside) this.stamp([bus], "circle", size * 1.6, null, ink, this.busPoints);
    });
  }

  drawMatches(onlyMarked = false) {
    const { matches, selected, trade, pooled } = this.view;
    const largest = matches.reduce((most, match) => Math.max(most, match[2]), 1e-9);
    const marked = (ends) => (trade && !pooled ? trade.every((end) => ends.includes(end)) : (trade ?? [selected]).some((end) => ends.includes(end)));
    matches.forEach(([seller, buyer, kwh], number) => {
      const own = number === this.hoveredTrade || marked([seller, buyer]);
      if (onlyMarked && !own) return;
      this.pen.strokeStyle = this.town.colours[own ? "ink" : "local"];
      this.pen.globalAlpha = own ? 1 : matches.length > 60 ? 0.45 : 0.7;
      this.pen.lineWidth = this.radius * (0.2 + 0.6 * Math.sqrt(kwh / largest));
      this.drawArrow(this.points[seller], this.points[buyer]);
    });
    this.pen.globalAlpha = 1;
  }

  drawArrow([x0, y0], [x1, y1]) {
    const bend = bendOf([x0, y0], [x1, y1], this.view.pooled);
    const back = Math.atan2(bend[1] - y1, bend[0] - x1);
    const from = ([x, y], angle, far) => [x + far * Math.cos(angle), y + far * Math.sin(angle)];
    const tip = from([x1, y1], back, this.radius * 1.6);
    this.pen.beginPath();
    this.pen.moveTo(x0, y0);
    this.pen.quadraticCurveTo(...bend, ...tip);
    this.pen.moveTo(...from(tip, back - 0.5, this.radius * 1.4));
    this.pen.lineTo(...tip);
    this.pen.lineTo(...from(tip, back + 0.5, this.radius * 1.4));
    this.pen.stroke();
  }

  drawAgents() {
    const { colours, liars, planners, firstGenerator, firstExchange } = this.town;
    const [radius, large] = [this.radius, Math.max(this.radius * 1.3, this.em * 0.33)];
    const byRole = [colours.idle, colours.seller, colours.buyer];
    const ring = (agent) => (agent < firstGenerator ? radius : large) * 1.9;
    const exchanges = Array.from(this.points.keys()).slice(firstExchange);
    // Exchanges go first, so that none hides a participant.
    this.stamp(exchanges, "diamond", large * (exchanges.length > 12 ? 1 : 1.7), colours.ink, "white");
    for (const agent of liars) this.stamp([agent], "circle", ring(agent), null, colours.liar);
    byRole.forEach((colour, role) => {
      const agents = this.view.roles.flatMap((own, agent) => (own === role ? [agent] : []));
      const shape = role === SELLER ? "triangle" : "circle";
      this.stamp(agents.filter((agent) => agent < firstGenerator), shape, radius, colour, "white");
      this.stamp(agents.filter((agent) => agent >= firstGenerator), "square", large, colour, colours.ink);
    });
    this.stamp(planners, "circle", Math.min(radius * 0.4, 1.9), "white", "transparent");
    if (exchanges.length <= 12 * this.zoom) for (const agent of exchanges) this.label(agent, large * 2.6);
    for (const agent of [this.view.selected, ...(this.view.trade ?? []), this.hovered]) {
      if (!this.points[agent]) continue;
      this.stamp([agent], "circle", ring(agent) + 3, null, colours.ink);
      if (agent < firstExchange) this.label(agent, ring(agent) + 7);
    }
  }

  stamp(agents, shape, size, fill, outline, points = this.points) {
    Object.assign(this.pen, { strokeStyle: outline, fillStyle: fill, lineWidth: fill ? 2 : Math.min(2, size / 3) });
    // A speck needs neither shape nor outline, and thousands of them must be quick.
    const speck = fill && size < 2;
    for (const agent of agents) {
      const [x, y] = points[agent];
      if (speck) {
        this.pen.fillRect(x - size, y - size, 2 * size, 2 * size);
      } else if (x > -size && y > -size && x < this.width + size && y < this.height + size) {
        this.pen.beginPath();
        for (const [right, down] of CORNERS[shape]) this.pen.lineTo(x + right * size, y + down * size);
        this.pen.closePath();
        this.pen.stroke();
        if (fill) this.pen.fill();
      }
    }
  }

  label(agent, gap) {
    const [[x, y], name] = [this.points[agent], this.town.names[agent]];
    const width = this.pen.measureText(name).width;
    const place = [x + gap + width < this.width ? x + gap : x - gap - width, y + this.em * 0.3];
    Object.assign(this.pen, { lineWidth: 4, strokeStyle: "white", fillStyle: this.town.colours.ink });
    this.pen.strokeText(name, ...place);
    this.pen.fillText(name, ...place);
  }

  drawScale() {
    const { scale } = this.projection;
    const metres = 10 ** Math.floor(Math.log10(this.width / 3 / scale));
    this.pen.fillStyle = this.town.colours.ink;
    this.pen.fillRect(0, this.height - 6, metres * scale, 2);
    const text = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
    this.pen.fillText(text, metres * scale + 6, this.height - 1);
  }
}
