<template>
  <section class="wb-card wb-chart" :aria-label="view.title">
    <div class="wb-title">
      <h2>
        {{ view.title }} <small>{{ view.unit }}</small>
      </h2>
      <div v-if="view.options" class="wb-toggle">
        <button
          v-for="(label, option) in view.options"
          :key="label"
          :aria-pressed="option === view.option"
          @click="event_option(option)"
        >
          {{ label }}
        </button>
      </div>
      <ul class="wb-legend">
        <li v-for="series in view.series" :key="series.name">
          <svg viewBox="0 0 16 16"><path d="M0 8H16" v-bind="stroke(series, 8)" /></svg>
          {{ series.name }}
        </li>
      </ul>
    </div>
    <div ref="area" class="wb-area">
      <svg :class="{ 'wb-clickable': view.agents }" role="img" @click="pick">
        <g v-for="value in yTicks" :key="value">
          <path :d="`M${left} ${y(value)}H${width}`" :class="value ? 'wb-rule' : 'wb-zero'" />
          <text :x="left - 6" :y="y(value)" dy="0.35em" text-anchor="end">{{ value }}</text>
        </g>
        <text v-for="[at, label] in view.ticks" :x="x(at)" :y="height - 4" text-anchor="middle">
          {{ label }}
        </text>
        <g v-for="[at, label] in view.marks" class="wb-mark">
          <path :d="`M${x(at)} 0V${height - bottom}`" />
          <text :x="x(at)" dy="1.5em" v-bind="beside(at)">{{ label }}</text>
        </g>
        <path
          v-for="series in view.series"
          :key="series.name"
          :d="view.bars ? bars(series.values) : line(series.values)"
          v-bind="stroke(series, Math.max(slot * 0.8, 1))"
        />
      </svg>
    </div>
  </section>
</template>

<script>
export default {
  data: () => ({ width: 400, height: 100, em: 14 }),
  computed: {
    view() {
      return JSON.parse(this.payload);
    },
    left() {
      return this.em * 3;
    },
    bottom() {
      return this.em * 1.4;
    },
    slot() {
      return (this.width - this.left) / this.view.length;
    },
    // Round values that cover the data and zero.
    yTicks() {
      const values = this.view.series.flatMap((series) => series.values);
      const low = values.reduce((a, b) => Math.min(a, b), 0);
      const high = values.reduce((a, b) => Math.max(a, b), 0) || Number(low === 0);
      const least = (high - low) / Math.max(2, Math.floor(this.height / (this.em * 1.9)));
      const power = 10 ** Math.floor(Math.log10(least));
      const gap = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
      const first = Math.floor(low / gap);
      const length = Math.ceil(high / gap) - first + 1;
      return Array.from({ length }, (_, n) => Number(((first + n) * gap).toPrecision(6)));
    },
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
    x(at) {
      return this.left + (at + 0.5) * this.slot;
    },
    y(value) {
      const [low, high, top] = [this.yTicks[0], this.yTicks.at(-1), this.em * 0.6];
      return top + ((high - value) / (high - low)) * (this.height - this.bottom - top);
    },
    // Each stretch opens with a dot, so that a value between two gaps still shows.
    line(values) {
      const part = (value, at) => {
        const point = `${this.x(at)} ${this.y(value)}`;
        return (values[at - 1] ?? null) === null ? `M${point}h0` : `L${point}`;
      };
      return values.map((value, at) => (value === null ? "" : part(value, at))).join("");
    },
    bars(values) {
      const bar = (value, at) => `M${this.x(at)} ${this.y(0)}V${this.y(value)}`;
      return values.map((value, at) => (value ? bar(value, at) : "")).join("");
    },
    stroke(series, barWidth) {
      return {
        fill: "none",
        stroke: series.colour,
        "stroke-width": this.view.bars ? barWidth : this.em / 7,
        "stroke-linecap": this.view.bars ? "butt" : "round",
        "stroke-linejoin": "round",
        "stroke-dasharray": series.dashed ? "4 4" : null,
      };
    },
    beside(at) {
      return at < this.view.length / 2 ? { dx: "0.5em" } : { dx: "-0.5em", "text-anchor": "end" };
    },
    pick({ clientX }) {
      const offset = clientX - this.$refs.area.getBoundingClientRect().left - this.left;
      const agent = this.view.agents?.[Math.floor(offset / this.slot)];
      if (agent !== undefined) this.event_select(agent);
    },
  },
};
</script>
