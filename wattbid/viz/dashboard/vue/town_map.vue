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
    <small v-else-if="overview">Each market, by the share of its demand that it buys locally. Zoom in for homes.</small>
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
        @wheel.exact.prevent="zoomBy(Math.exp(-$event.deltaY / 400), $event)"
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
const SHAPES = {
  wedge: "M-1.5 0L1.5 -0.6V0.6Z",
  bar: "M-1.5 -0.5H1.5V0.5H-1.5Z",
  arrow: "M-1.6 0H1.2M0.3 -0.8L1.3 0L0.3 0.8",
};
const SELLER = 1;
const MOST_ZOOM = 40;
const MOST_AGENTS_IN_VIEW = 1500;

export default {
  data: () => ({
    painting: null,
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
    overview() {
      return this.showsTrades && this.town.market.length > MOST_AGENTS_IN_VIEW * this.zoom ** 2;
    },
    legend() {
      if (!this.painting) return [];
      const outlines = Object.entries(this.painting.CORNERS).map(([name, all]) => [name, `M${all.join("L")}Z`]);
      const shapes = { ...SHAPES, ...Object.fromEntries(outlines) };
      shapes.dotted = `${shapes.circle}M.4 0a.4 .4 0 1 0 0 .01Z`;
      if (this.overview) {
        const key = (share) => [`${100 * share}%`, shapes.square, this.painting.shadeOf(share, this.town.colours)];
        return [0, 0.25, 0.5, 0.75, 1].map(key);
      }
      const { seller, buyer, idle, ink, local, liar, grid, line } = this.town.colours;
      if (this.view.clustering) {
        return [
          ["Home, in its market's colour", shapes.circle, buyer],
          ["Generator", shapes.square, buyer],
          ["Exchange, and its way so far", shapes.diamond, ink],
        ];
      }
      if (this.view.voltages) {
        const colours = [...this.town.colours.voltages, ink];
        return this.view.voltages.keys.map((label, n) => [label, shapes.circle, colours[n], n === 3]);
      }
      const wires = [
        ["Line, as wide as its loading", shapes.wedge, line],
        ["Overloaded", shapes.bar, grid],
      ];
      return [
        ["Seller", shapes.triangle, seller],
        ["Buyer", shapes.circle, buyer],
        ["Idle", shapes.circle, idle],
        ["Generator", shapes.square, seller],
        ["Exchange", shapes.diamond, ink],
        ["Trade", shapes.arrow, local, true],
        ["Liar", shapes.circle, liar, true],
        ...(this.town.planners.length ? [["Devices plan", shapes.dotted, buyer]] : []),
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
      return [this.painting, this.points, this.view, this.hovered, this.hoveredTrade];
    },
  },
  watch: {
    picture: "draw",
  },
  mounted() {
    import(`${location.origin}/wattbid/map_painter.js`).then((module) => (this.painting = Object.freeze({ ...module })));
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
        const bend = this.painting.bendOf(start, end, this.view.pooled);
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
      this.hoveredTrade = this.hovered === null && this.showsTrades && !this.overview && this.painting ? this.tradeAt(event) : null;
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
      if (!this.painting || this.projection.scale <= 0 || this.view.roles.length !== this.town.firstExchange) return;
      if (!this.view.matches.every(known)) return;
      const { canvas } = this.$refs;
      canvas.width = this.width * devicePixelRatio;
      canvas.height = this.height * devicePixelRatio;
      const pen = canvas.getContext("2d");
      pen.scale(devicePixelRatio, devicePixelRatio);
      this.paint(pen);
    },
    scene() {
      const { town, view, points, busPoints, projection, width, height, em, radius, zoom, overview } = this;
      const pointer = { hovered: this.hovered, hoveredTrade: this.hoveredTrade };
      return { town, view, points, busPoints, projection, width, height, em, radius, zoom, overview, ...pointer };
    },
    paint(pen) {
      return new this.painting.Painter(pen, this.scene()).paint();
    },
  },
};
</script>
