<template>
  <section class="wb-card wb-map">
    <div class="wb-title">
      <h2>{{ view.caption }}</h2>
      <label><input v-model="showTrades" type="checkbox" /> Show trades</label>
    </div>
    <small>{{ view.note && view.note + "." }} Click an agent.</small>
    <div ref="area" class="wb-area">
      <canvas
        ref="canvas"
        role="img"
        :aria-label="'Map of the town: ' + view.caption"
        :class="{ 'wb-clickable': hovered !== null }"
        @mousemove="hovered = agentAt($event)"
        @mouseleave="hovered = null"
        @click="pick"
      />
    </div>
    <ul class="wb-legend">
      <li v-for="[label, shape, colour, hollow] in legend" :key="label">
        <svg viewBox="-1.7 -1.7 3.4 3.4">
          <path :d="shape" :fill="hollow ? 'none' : colour" :stroke="colour" stroke-width="0.45" />
        </svg>
        {{ label }}
      </li>
    </ul>
  </section>
</template>

<script>
const SHAPES = {
  circle: "M-1 0A1 1 0 0 0 1 0A1 1 0 0 0 -1 0Z",
  triangle: "M0 -1.35L1.3 0.95H-1.3Z",
  square: "M-1 -1H1V1H-1Z",
  diamond: "M0 -1.3L1.3 0L0 1.3L-1.3 0Z",
  wedge: "M-1.5 0L1.5 -0.6V0.6Z",
  bar: "M-1.5 -0.5H1.5V0.5H-1.5Z",
  arrow: "M-1.6 0H1.2M0.3 -0.8L1.3 0L0.3 0.8",
};
const PATHS = Object.fromEntries(Object.entries(SHAPES).map(([name, d]) => [name, new Path2D(d)]));
const SELLER = 1;

export default {
  data: () => ({ width: 0, height: 0, em: 14, hovered: null, showTrades: true }),
  computed: {
    town() {
      return JSON.parse(this.layout_json);
    },
    view() {
      return JSON.parse(this.payload);
    },
    legend() {
      const { seller, buyer, idle, ink, local, liar, grid, line } = this.town.colours;
      const wires = [
        ["Line, as wide as its loading", SHAPES.wedge, line],
        ["Overloaded", SHAPES.bar, grid],
      ];
      return [
        ["Seller", SHAPES.triangle, seller],
        ["Buyer", SHAPES.circle, buyer],
        ["Idle", SHAPES.circle, idle],
        ["Generator", SHAPES.square, seller],
        ["Exchange", SHAPES.diamond, ink],
        ["Trade", SHAPES.arrow, local, true],
        ["Liar", SHAPES.circle, liar, true],
        ...(this.town.lines.length ? wires : []),
      ];
    },
    // From metres to pixels, with north up and the town centred.
    projection() {
      const extent = (axis) =>
        this.town.xy.concat(this.town.lines.flat()).reduce(
          ([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])],
          [Infinity, -Infinity],
        );
      const [[west, east], [south, north], margin] = [extent(0), extent(1), this.em * 3];
      const scale = Math.min(
        (this.width - margin) / Math.max(east - west, 1),
        (this.height - margin * 1.2) / Math.max(north - south, 1),
      );
      const toPixels = ([x, y]) => [
        this.width / 2 + (x - (west + east) / 2) * scale,
        this.height / 2 - (y - (south + north) / 2) * scale,
      ];
      return { scale, toPixels };
    },
    points() {
      return this.town.xy.map(this.projection.toPixels);
    },
    radius() {
      const spacing = Math.sqrt((this.width * this.height) / this.points.length);
      return Math.max(1.2, Math.min(this.em * 0.33, spacing / 6));
    },
    picture() {
      return [this.points, this.view, this.hovered, this.showTrades];
    },
  },
  watch: {
    picture: "draw",
  },
  mounted() {
    this.observer = new ResizeObserver(([{ target, contentRect }]) => {
      this.width = contentRect.width;
      this.height = contentRect.height;
      this.em = parseFloat(getComputedStyle(target).fontSize);
    });
    this.observer.observe(this.$refs.area);
  },
  beforeUnmount() {
    this.observer.disconnect();
  },
  methods: {
    agentAt({ offsetX, offsetY }) {
      let [nearest, reach] = [null, this.em * 1.2];
      this.points.forEach(([x, y], agent) => {
        const distance = Math.hypot(x - offsetX, y - offsetY);
        if (distance < reach) [nearest, reach] = [agent, distance];
      });
      return nearest;
    },
    pick(event) {
      const agent = this.agentAt(event);
      if (agent !== null) this.event_select(agent);
    },
    draw() {
      // The town and the step arrive one after the other, so for a moment they may not fit.
      if (this.projection.scale <= 0 || this.view.roles.length !== this.town.firstExchange) return;
      const { canvas } = this.$refs;
      canvas.width = this.width * devicePixelRatio;
      canvas.height = this.height * devicePixelRatio;
      const pen = canvas.getContext("2d");
      pen.scale(devicePixelRatio, devicePixelRatio);
      pen.lineJoin = pen.lineCap = "round";
      pen.font = `600 ${this.em * 0.9}px system-ui, sans-serif`;
      this.drawMarkets(pen);
      this.drawLines(pen);
      if (this.showTrades) this.drawMatches(pen);
      this.drawAgents(pen);
      this.drawScale(pen);
    },
    drawMarkets(pen) {
      const { outlines, colours, market, firstGenerator, firstExchange } = this.town;
      pen.lineWidth = this.radius * 5;
      outlines.forEach((outline, number) => {
        pen.fillStyle = pen.strokeStyle = colours.markets[number % colours.markets.length];
        pen.beginPath();
        for (const corner of outline) pen.lineTo(...this.projection.toPixels(corner));
        pen.closePath();
        pen.fill();
        pen.stroke();
      });
      // The balance factor can put a generator in a market that it does not stand in.
      Object.assign(pen, { lineWidth: 1, strokeStyle: colours.idle });
      pen.setLineDash([2, 4]);
      pen.beginPath();
      for (let agent = firstGenerator; agent < firstExchange; agent++) {
        pen.moveTo(...this.points[agent]);
        pen.lineTo(...this.points[firstExchange + market[agent]]);
      }
      pen.stroke();
      pen.setLineDash([]);
    },
    drawLines(pen) {
      const { lines, colours } = this.town;
      lines.forEach((ends, line) => {
        pen.strokeStyle = this.view.overloaded[line] ? colours.grid : colours.line;
        pen.lineWidth = 1 + this.radius * 1.2 * Math.min(this.view.loading[line] ?? 0, 1.5);
        pen.beginPath();
        for (const end of ends) pen.lineTo(...this.projection.toPixels(end));
        pen.stroke();
      });
    },
    drawMatches(pen) {
      const { matches, selected } = this.view;
      const largest = matches.reduce((most, match) => Math.max(most, match[2]), 1e-9);
      for (const [seller, buyer, kwh] of matches) {
        const own = seller === selected || buyer === selected;
        pen.strokeStyle = this.town.colours[own ? "ink" : "local"];
        pen.globalAlpha = own ? 1 : matches.length > 60 ? 0.45 : 0.7;
        pen.lineWidth = this.radius * (0.2 + 0.6 * Math.sqrt(kwh / largest));
        this.drawArrow(pen, this.points[seller], this.points[buyer]);
      }
      pen.globalAlpha = 1;
    },
    // Curved, because homes stand in rows and straight lines would hide each other.
    drawArrow(pen, [x0, y0], [x1, y1]) {
      const curve = this.view.pooled ? 0.08 : 0.22;
      const bend = [(x0 + x1) / 2 + (y1 - y0) * curve, (y0 + y1) / 2 - (x1 - x0) * curve];
      const back = Math.atan2(bend[1] - y1, bend[0] - x1);
      const from = ([x, y], angle, far) => [x + far * Math.cos(angle), y + far * Math.sin(angle)];
      const tip = from([x1, y1], back, this.radius * 1.6);
      pen.beginPath();
      pen.moveTo(x0, y0);
      pen.quadraticCurveTo(...bend, ...tip);
      pen.moveTo(...from(tip, back - 0.5, this.radius * 1.4));
      pen.lineTo(...tip);
      pen.lineTo(...from(tip, back + 0.5, this.radius * 1.4));
      pen.stroke();
    },
    drawAgents(pen) {
      const { colours, liars, firstGenerator, firstExchange } = this.town;
      const [radius, large] = [this.radius, Math.max(this.radius * 1.3, this.em * 0.33)];
      const byRole = [colours.idle, colours.seller, colours.buyer];
      const ring = (agent) => (agent < firstGenerator ? radius : large) * 1.9;
      // Exchanges go first, so that none hides a participant.
      for (let agent = firstExchange; agent < this.points.length; agent++) {
        this.stamp(pen, agent, "diamond", large * 1.7, colours.ink, "white");
      }
      for (const agent of liars) this.stamp(pen, agent, "circle", ring(agent), null, colours.liar);
      this.view.roles.forEach((role, agent) => {
        const shape = role === SELLER ? "triangle" : "circle";
        if (agent < firstGenerator) this.stamp(pen, agent, shape, radius, byRole[role], "white");
        else this.stamp(pen, agent, "square", large, byRole[role], colours.ink);
      });
      for (let agent = firstExchange; agent < this.points.length; agent++) {
        this.label(pen, agent, large * 2.6);
      }
      for (const agent of [this.view.selected, this.hovered]) {
        if (!this.points[agent]) continue;
        this.stamp(pen, agent, "circle", ring(agent) + 3, null, colours.ink);
        if (agent < firstExchange) this.label(pen, agent, ring(agent) + 7);
      }
    },
    stamp(pen, agent, shape, size, fill, outline) {
      pen.save();
      pen.translate(...this.points[agent]);
      pen.scale(size, size);
      pen.strokeStyle = outline;
      pen.lineWidth = (fill ? 2 : Math.min(2, size / 3)) / size;
      pen.stroke(PATHS[shape]);
      if (fill) {
        pen.fillStyle = fill;
        pen.fill(PATHS[shape]);
      }
      pen.restore();
    },
    label(pen, agent, gap) {
      const [[x, y], name] = [this.points[agent], this.town.names[agent]];
      const width = pen.measureText(name).width;
      const place = [x + gap + width < this.width ? x + gap : x - gap - width, y + this.em * 0.3];
      Object.assign(pen, { lineWidth: 4, strokeStyle: "white", fillStyle: this.town.colours.ink });
      pen.strokeText(name, ...place);
      pen.fillText(name, ...place);
    },
    drawScale(pen) {
      const { scale } = this.projection;
      const metres = 10 ** Math.floor(Math.log10(this.width / 3 / scale));
      pen.fillStyle = this.town.colours.ink;
      pen.fillRect(0, this.height - 6, metres * scale, 2);
      const text = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
      pen.fillText(text, metres * scale + 6, this.height - 1);
    },
  },
};
</script>
