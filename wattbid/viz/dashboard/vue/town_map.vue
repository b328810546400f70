<template>
  <section class="wb-card wb-map">
    <div class="wb-title">
      <h2>{{ title }}</h2>
      <div class="wb-tools">
        <div class="wb-toggle">
          <button :aria-pressed="showsTrades" @click="iterate(0)">Trades</button>
          <button v-if="town.hasVoltages" :aria-pressed="Boolean(view.voltages)" @click="showVoltages(1)">
            Voltages
          </button>
          <button :aria-pressed="Boolean(view.clustering)" @click="iterate(1)">Clustering</button>
        </div>
        <select data-download aria-label="Save the map">
          <option value="" hidden>Save</option>
          <option v-for="form in ['png', 'svg', 'csv']" :value="form">{{ form.toUpperCase() }}</option>
        </select>
      </div>
    </div>
    <div v-if="view.clustering" class="wb-range">
      <label for="wb-iteration">Iteration</label>
      <input
        id="wb-iteration"
        type="range"
        min="1"
        :max="view.clustering.last"
        :value="view.clustering.iteration"
        @input="iterate($event.target.value)"
      />
    </div>
    <div v-else-if="view.voltages" class="wb-toggle">
      <button :aria-pressed="view.voltages.case === 1" @click="showVoltages(1)">With the market</button>
      <button :aria-pressed="view.voltages.case === 2" @click="showVoltages(2)">With no market</button>
    </div>
    <small v-else>{{ view.note && view.note + "." }} Click an agent or a trade.</small>
    <div ref="area" class="wb-area">
      <canvas
        ref="canvas"
        role="img"
        :aria-label="'Map of the town: ' + title"
        :class="{ 'wb-clickable': hovered !== null || hoveredTrade !== null }"
        @pointerdown="panned = 0"
        @pointermove="move"
        @pointerleave="hovered = hoveredTrade = hoveredBus = null"
        @wheel.prevent="zoomBy(Math.exp(-$event.deltaY / 400), $event)"
        @click="pick"
      />
      <div class="wb-zoom">
        <button aria-label="Zoom in" @click="zoomBy(1.6)">+</button>
        <button aria-label="Zoom out" @click="zoomBy(1 / 1.6)">−</button>
      </div>
      <div v-if="tip" class="wb-tip" role="tooltip">{{ tip }}</div>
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
const around = (count, radius, turn) =>
  Array.from({ length: count }, (_, n) => (2 * Math.PI * n) / count + turn).map((angle) => [
    radius * Math.sin(angle),
    -radius * Math.cos(angle),
  ]);
const CORNERS = {
  circle: around(16, 1, 0),
  triangle: around(3, 1.5, 0),
  square: around(4, Math.SQRT2, Math.PI / 4),
  diamond: around(4, 1.3, 0),
};
const SHAPES = {
  ...Object.fromEntries(Object.entries(CORNERS).map(([name, all]) => [name, `M${all.join("L")}Z`])),
  wedge: "M-1.5 0L1.5 -0.6V0.6Z",
  bar: "M-1.5 -0.5H1.5V0.5H-1.5Z",
  arrow: "M-1.6 0H1.2M0.3 -0.8L1.3 0L0.3 0.8",
};
const SELLER = 1;

const MOST_ZOOM = 40;

function blend(from, to, share) {
  const channel = (colour, at) => parseInt(colour.slice(at, at + 2), 16);
  return `rgb(${[1, 3, 5].map((at) => Math.round(channel(from, at) * (1 - share) + channel(to, at) * share))})`;
}

export default {
  data: () => ({
    width: 0,
    height: 0,
    em: 14,
    zoom: 1,
    shift: [0, 0],
    panned: 0,
    hovered: null,
    hoveredTrade: null,
    hoveredBus: null,
  }),
  computed: {
    town() {
      return JSON.parse(this.town_json);
    },
    view() {
      return JSON.parse(this.payload);
    },
    title() {
      return (this.view.clustering ?? this.view.voltages ?? this.view).caption;
    },
    showsTrades() {
      return !this.view.clustering && !this.view.voltages;
    },
    busPoints() {
      return (this.view.voltages?.buses ?? []).map(([place]) => this.projection.toPixels(place));
    },
    tip() {
      const [{ names, firstExchange }, { roles, wh, matches }] = [this.town, this.view];
      const [agent, trade] = [this.hovered, matches[this.hoveredTrade]];
      const bus = this.view.voltages?.buses[this.hoveredBus];
      if (bus) return `Bus ${bus[4]}: ${bus[3].toFixed(4)} p.u.`;
      if (trade) return `${names[trade[0]]} → ${names[trade[1]]}: ${trade[2].toFixed(2)} kWh`;
      if (agent === null) return null;
      if (agent >= firstExchange) return `${names[agent]}, an exchange centre`;
      const wish = roles[agent] === SELLER ? "offers" : "wants";
      return `${names[agent]} ${roles[agent] ? `${wish} ${(wh[agent] / 1000).toFixed(2)} kWh` : "is idle"}`;
    },
    legend() {
      const { seller, buyer, idle, ink, local, liar, grid, line } = this.town.colours;
      if (this.view.clustering) {
        return [
          ["Home, in its market's colour", SHAPES.circle, buyer],
          ["Generator", SHAPES.square, buyer],
          ["Exchange, and its way so far", SHAPES.diamond, ink],
        ];
      }
      if (this.view.voltages) {
        const colours = [...this.town.colours.voltages, ink];
        return this.view.voltages.keys.map((label, n) => [label, SHAPES.circle, colours[n], n === 3]);
      }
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
      const fitting = Math.min(
        (this.width - margin) / Math.max(east - west, 1),
        (this.height - margin * 1.2) / Math.max(north - south, 1),
      );
      const [scale, [right, down]] = [fitting * this.zoom, this.shift];
      const toPixels = ([x, y]) => [
        right + this.width / 2 + (x - (west + east) / 2) * scale,
        down + this.height / 2 - (y - (south + north) / 2) * scale,
      ];
      return { scale, toPixels };
    },
    points() {
      const homes = this.town.xy.slice(0, this.town.firstExchange);
      const centres = this.view.clustering?.paths.map((path) => path.at(-1));
      return (centres ? homes.concat(centres) : this.town.xy).map(this.projection.toPixels);
    },
    radius() {
      const spacing = Math.sqrt((this.width * this.height) / this.points.length);
      return Math.max(1.2, Math.min(this.em * 0.33, (spacing * this.zoom) / 6));
    },
    picture() {
      return [this.points, this.view, this.hovered, this.hoveredTrade];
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
    this.$el.figure = {
      title: () => `Map (${this.title})`,
      picture: (SvgPen) => this.paint(new SvgPen(this.$refs.canvas.getContext("2d"))).svg,
      rows: this.rows,
    };
  },
  beforeUnmount() {
    this.observer.disconnect();
  },
  methods: {
    rows() {
      const [{ names }, { voltages, matches }] = [this.town, this.view];
      if (voltages) return [["Bus", "Voltage"], ...voltages.buses.map((bus) => [bus[4], bus[3]])];
      return [["From", "To", "kWh"], ...matches.map(([from, to, kwh]) => [names[from], names[to], kwh])];
    },
    nearestOf(points, { offsetX, offsetY }) {
      let [nearest, reach] = [null, this.em * 0.7];
      points.forEach(([x, y], place) => {
        const distance = Math.hypot(x - offsetX, y - offsetY);
        if (distance < reach) [nearest, reach] = [place, distance];
      });
      return nearest;
    },
    tradeAt({ offsetX, offsetY }) {
      let [nearest, reach] = [null, this.em * 0.6];
      this.view.matches.forEach(([from, to], trade) => {
        const [start, end] = [this.points[from], this.points[to]];
        const bend = this.bend(start, end);
        const parts = Math.ceil(Math.hypot(end[0] - start[0], end[1] - start[1]) / this.em) + 1;
        for (let t = 0.5 / parts; t < 1; t += 1 / parts) {
          const on = (i) => (1 - t) ** 2 * start[i] + 2 * t * (1 - t) * bend[i] + t ** 2 * end[i];
          const distance = Math.hypot(on(0) - offsetX, on(1) - offsetY);
          if (distance < reach) [nearest, reach] = [trade, distance];
        }
      });
      return nearest;
    },
    hover(event) {
      this.hoveredBus = this.nearestOf(this.busPoints, event);
      this.hovered = this.view.voltages ? null : this.nearestOf(this.points, event);
      this.hoveredTrade = this.hovered === null && this.showsTrades ? this.tradeAt(event) : null;
    },
    move(event) {
      if (!event.buttons) return this.hover(event);
      this.panned += Math.hypot(event.movementX, event.movementY);
      this.shiftTo(this.shift[0] + event.movementX, this.shift[1] + event.movementY);
    },
    pick(event) {
      if (this.panned > 5) return;
      this.hover(event);
      const trade = this.view.matches[this.hoveredTrade];
      if (trade) this.event_act(["trade", `${trade[0]},${trade[1]}`]);
      else if (this.hovered !== null) this.event_act(["select", this.hovered]);
    },
    // About the pointer, or else about the selected agent.
    zoomBy(factor, pointer) {
      const [x, y] = pointer ? [pointer.offsetX, pointer.offsetY] : this.points[this.view.selected];
      const zoom = Math.min(Math.max(this.zoom * factor, 1), MOST_ZOOM);
      const [grown, fixed] = [zoom / this.zoom, [x - this.width / 2, y - this.height / 2]];
      this.zoom = zoom;
      this.shiftTo(...fixed.map((at, axis) => at - (at - this.shift[axis]) * grown));
    },
    shiftTo(right, down) {
      const within = (value, most) => Math.min(Math.max(value, -most), most);
      const spare = (this.zoom - 1) / 2;
      this.shift = [within(right, this.width * spare), within(down, this.height * spare)];
    },
    iterate(iteration) {
      this.event_act(["iteration", iteration]);
    },
    showVoltages(which) {
      this.event_act(["voltages", which]);
    },
    draw() {
      // The town and the step arrive one after the other, so for a moment they may not fit.
      const known = ([from, to]) => this.points[from] && this.points[to];
      if (this.projection.scale <= 0 || this.view.roles.length !== this.town.firstExchange) return;
      if (!this.view.matches.every(known)) return;
      const { canvas } = this.$refs;
      canvas.width = this.width * devicePixelRatio;
      canvas.height = this.height * devicePixelRatio;
      const pen = canvas.getContext("2d");
      pen.scale(devicePixelRatio, devicePixelRatio);
      this.paint(pen);
    },
    paint(pen) {
      pen.lineJoin = pen.lineCap = "round";
      pen.font = `600 ${this.em * 0.9}px system-ui, sans-serif`;
      if (this.view.clustering) {
        this.drawClustering(pen);
      } else if (this.view.voltages) {
        this.drawLines(pen, [], []);
        this.drawVoltages(pen);
      } else {
        this.drawMarkets(pen);
        this.drawLines(pen, this.view.loading, this.view.overloaded);
        this.drawMatches(pen);
        this.drawAgents(pen);
      }
      this.drawScale(pen);
      return pen;
    },
    drawClustering(pen) {
      const [{ colours, firstGenerator, firstExchange }, { labels, paths }] = [this.town, this.view.clustering];
      const colourOf = (market) => colours.series[market % colours.series.length];
      const large = Math.max(this.radius * 1.3, this.em * 0.33);
      paths.forEach((path, market) => {
        const members = labels.flatMap((label, agent) => (label === market ? [agent] : []));
        const [homes, generators] = [true, false].map((home) => members.filter((a) => a < firstGenerator === home));
        this.stamp(pen, homes, "circle", this.radius, colourOf(market), "white");
        this.stamp(pen, generators, "square", large, colourOf(market), colours.ink);
        Object.assign(pen, { lineWidth: 2, strokeStyle: colours.ink });
        pen.beginPath();
        for (const place of path) pen.lineTo(...this.projection.toPixels(place));
        pen.stroke();
        this.stamp(pen, [firstExchange + market], "diamond", large * 2, colourOf(market), colours.ink);
      });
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
    drawLines(pen, loading, overloaded) {
      const { lines, colours } = this.town;
      lines.forEach((ends, line) => {
        pen.strokeStyle = overloaded[line] ? colours.grid : colours.line;
        pen.lineWidth = 1 + this.radius * 1.2 * Math.min(loading[line] ?? 0, 1.5);
        pen.beginPath();
        for (const end of ends) pen.lineTo(...this.projection.toPixels(end));
        pen.stroke();
      });
    },
    drawVoltages(pen) {
      const [{ voltages, ink, line }, size] = [this.town.colours, this.radius * 1.25];
      this.view.voltages.buses.forEach(([, tint, outside], bus) => {
        const colour = blend(voltages[1], voltages[tint < 0 ? 0 : 2], Math.abs(tint));
        this.stamp(pen, [bus], "circle", size, colour, line, this.busPoints);
        if (outside) this.stamp(pen, [bus], "circle", size * 1.6, null, ink, this.busPoints);
      });
    },
    drawMatches(pen) {
      const { matches, selected, trade, pooled } = this.view;
      const largest = matches.reduce((most, match) => Math.max(most, match[2]), 1e-9);
      const marked = (ends) => (trade && !pooled ? trade.every((end) => ends.includes(end)) : (trade ?? [selected]).some((end) => ends.includes(end)));
      matches.forEach(([seller, buyer, kwh], number) => {
        const own = number === this.hoveredTrade || marked([seller, buyer]);
        pen.strokeStyle = this.town.colours[own ? "ink" : "local"];
        pen.globalAlpha = own ? 1 : matches.length > 60 ? 0.45 : 0.7;
        pen.lineWidth = this.radius * (0.2 + 0.6 * Math.sqrt(kwh / largest));
        this.drawArrow(pen, this.points[seller], this.points[buyer]);
      });
      pen.globalAlpha = 1;
    },
    // Arrows are curved, because homes stand in rows and straight lines would hide each other.
    bend([x0, y0], [x1, y1]) {
      const curve = this.view.pooled ? 0.08 : 0.22;
      return [(x0 + x1) / 2 + (y1 - y0) * curve, (y0 + y1) / 2 - (x1 - x0) * curve];
    },
    drawArrow(pen, [x0, y0], [x1, y1]) {
      const bend = this.bend([x0, y0], [x1, y1]);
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
      const exchanges = Array.from(this.points.keys()).slice(firstExchange);
      // Exchanges go first, so that none hides a participant.
      this.stamp(pen, exchanges, "diamond", large * (exchanges.length > 12 ? 1 : 1.7), colours.ink, "white");
      for (const agent of liars) this.stamp(pen, [agent], "circle", ring(agent), null, colours.liar);
      byRole.forEach((colour, role) => {
        const agents = this.view.roles.flatMap((own, agent) => (own === role ? [agent] : []));
        const shape = role === SELLER ? "triangle" : "circle";
        this.stamp(pen, agents.filter((agent) => agent < firstGenerator), shape, radius, colour, "white");
        this.stamp(pen, agents.filter((agent) => agent >= firstGenerator), "square", large, colour, colours.ink);
      });
      if (exchanges.length <= 12 * this.zoom) for (const agent of exchanges) this.label(pen, agent, large * 2.6);
      for (const agent of [this.view.selected, ...(this.view.trade ?? []), this.hovered]) {
        if (!this.points[agent]) continue;
        this.stamp(pen, [agent], "circle", ring(agent) + 3, null, colours.ink);
        if (agent < firstExchange) this.label(pen, agent, ring(agent) + 7);
      }
    },
    stamp(pen, agents, shape, size, fill, outline, points = this.points) {
      Object.assign(pen, { strokeStyle: outline, fillStyle: fill, lineWidth: fill ? 2 : Math.min(2, size / 3) });
      // A speck needs neither shape nor outline, and thousands of them must be quick.
      const speck = fill && size < 2;
      for (const agent of agents) {
        const [x, y] = points[agent];
        if (speck) {
          pen.fillRect(x - size, y - size, 2 * size, 2 * size);
        } else if (x > -size && y > -size && x < this.width + size && y < this.height + size) {
          pen.beginPath();
          for (const [right, down] of CORNERS[shape]) pen.lineTo(x + right * size, y + down * size);
          pen.closePath();
          pen.stroke();
          if (fill) pen.fill();
        }
      }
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
