<template>
  <section class="wb-card wb-chart" :aria-label="view.title">
    <h2 v-if="view.label" class="wb-side">{{ view.label }}</h2>
    <div class="wb-title">
      <h2>
        {{ view.title }} <small>{{ view.unit }}</small>
      </h2>
      <div class="wb-tools">
        <div v-if="view.toggle" class="wb-toggle">
          <button
            v-for="(label, option) in view.toggle.options"
            :key="label"
            :aria-pressed="option === view.toggle.value"
            @click="event_act([view.toggle.key, option])"
          >
            {{ label }}
          </button>
        </div>
        <select v-if="view.series.length" data-download :aria-label="'Save ' + view.title">
          <option value="" hidden>Save</option>
          <option v-for="form in ['png', 'svg', 'csv']" :value="form">{{ form.toUpperCase() }}</option>
        </select>
      </div>
    </div>
    <ul v-if="view.series.length > 1 || view.remark" class="wb-legend">
      <li v-for="series in view.series" :key="series.name">
        <svg viewBox="0 0 16 16"><path d="M0 8H16" v-bind="stroke(series, 9)" /></svg>
        {{ series.name }}
      </li>
      <small v-if="view.remark">{{ view.remark }}</small>
    </ul>
    <div ref="area" class="wb-area">
      <p v-if="!view.series.length" class="wb-muted wb-empty">{{ view.empty }}</p>
      <svg
        v-else
        ref="plot"
        :class="{ 'wb-clickable': view.picks }"
        role="img"
        :aria-label="`Chart of ${view.title}`"
        @pointerdown="pick"
        @pointermove="view.picks?.drags && $event.buttons && pick($event)"
      >
        <template v-if="view.sideways">
          <template v-for="(name, at) in view.xNames">
            <text :x="left - 8" :y="across(at)" dy="0.35em" text-anchor="end">{{ name }}</text>
          </template>
          <text v-for="bar in labelled" :x="bar.x + 5" :y="bar.y" dy="0.35em">{{ bar.text }}</text>
        </template>
        <template v-else>
          <g v-for="value in valueTicks" :key="value">
            <path :d="`M${left} ${along(value)}H${width}`" :class="value ? 'wb-rule' : 'wb-zero'" />
            <text :x="left - 6" :y="along(value)" dy="0.35em" text-anchor="end">{{ value }}</text>
          </g>
          <text v-for="[at, label] in ticks" :x="across(at)" :y="height - 4" text-anchor="middle">
            {{ label }}
          </text>
          <text v-if="!view.length" :x="width" :y="height - bottom - 5" text-anchor="end">
            {{ view.xName }}
          </text>
        </template>
        <path v-for="[series, d] in paths" :key="series.name" :d="d" v-bind="stroke(series, bar)" />
        <g v-for="[at, label] in view.marks" class="wb-mark">
          <path :d="`M${across(at)} 0V${height - bottom}`" />
          <text :x="across(at)" dy="1.2em" v-bind="beside(across(at))">{{ label }}</text>
        </g>
        <circle
          v-if="view.handle"
          class="wb-handle"
          :cx="across(view.handle[0])"
          :cy="along(view.handle[1])"
          :r="em * 0.6"
        />
      </svg>
    </div>
    <p v-if="view.verdict" class="wb-strong wb-outcome">{{ view.verdict }}</p>
    <p v-if="view.footer" class="wb-footer">{{ view.footer }}</p>
  </section>
</template>

<script>
const extent = (values, low, high) =>
  values.reduce(([a, b], value) => [Math.min(a, value), Math.max(b, value)], [low, high]);

// About so many round values that cover a range.
function roundValues([low, high], count) {
  const least = (high - low || 1) / Math.max(2, Math.floor(count));
  const power = 10 ** Math.floor(Math.log10(least));
  const gap = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
  const first = Math.floor(low / gap + 1e-9);
  const length = Math.max(Math.ceil(high / gap - 5e-3) - first, 1) + 1;
  return Array.from({ length }, (_, n) => Number(((first + n) * gap).toPrecision(6)));
}

export default {
  data: () => ({ width: 400, height: 100, em: 14 }),
  computed: {
    view() {
      return JSON.parse(this.payload);
    },
    // Where each series begins and ends, since stacked bars stand on each other.
    spans() {
      let base = [];
      return this.view.series.map(({ y }) => {
        const spans = y.map((value, at) => [base[at] ?? 0, (base[at] ?? 0) + value]);
        if (this.view.stacked) base = spans.map(([, end]) => end);
        return spans;
      });
    },
    valueRange() {
      return extent([...(this.view.span ?? []), ...this.spans.flat().map(([, end]) => end)], 0, 0);
    },
    valueTicks() {
      return roundValues(this.valueRange, Math.min(this.height / (this.em * 1.7), 9));
    },
    slots() {
      return this.view.sideways ? this.view.xNames.length : this.view.length;
    },
    xRange() {
      if (this.slots) return [-0.5, this.slots - 0.5];
      const xs = this.view.series.flatMap(({ x }) => x);
      const [low, high] = extent(xs, xs[0] ?? 0, xs[0] ?? 1);
      return [low, high + (high - low || 1) * 0.03];
    },
    ticks() {
      if (this.slots) return this.view.ticks;
      const [low, high] = this.xRange;
      const round = roundValues(this.xRange, this.width / (this.em * 5));
      return round.filter((x) => x >= low && x < high - (high - low) / 50).map((x) => [x, x]);
    },
    left() {
      const labels = this.view.sideways ? this.view.xNames : this.valueTicks.map(String);
      const longest = extent(labels.map((label) => label.length), 0, 2)[1];
      return Math.min(this.em * (0.9 + 0.52 * longest), this.width / 2);
    },
    bottom() {
      return this.view.sideways ? 0 : this.em * 1.4;
    },
    lanes() {
      return this.view.sideways && !this.view.stacked ? this.view.series.length : 1;
    },
    bar() {
      const slot = this.across(1) - this.across(0);
      return Math.max(Math.min((slot * 0.8) / this.lanes, this.em * 2.5), 1);
    },
    paths() {
      return this.view.series.map((series, number) => {
        const part = (value, at) => {
          if (value === null) return "";
          const [start, end] = this.spans[number][at].map(this.along);
          const place = this.across(series.x?.[at] ?? at) + this.lane(number);
          if (series.bars && this.view.sideways) return `M${start} ${place}H${end}`;
          if (series.bars) return `M${place} ${start}V${end}`;
          // Each stretch opens with a dot, so that a value between two gaps still shows.
          return (series.y[at - 1] ?? null) === null ? `M${place} ${end}h0` : `L${place} ${end}`;
        };
        return [series, series.y.map(part).join("")];
      });
    },
    labelled() {
      const digits = { minimumFractionDigits: this.view.decimals, maximumFractionDigits: this.view.decimals };
      const label = (number) => (value, at) => ({
        x: this.along(Math.max(value, 0)),
        y: this.across(at) + this.lane(number),
        text: value?.toLocaleString("en", digits) ?? "",
      });
      return this.view.series.flatMap(({ y }, number) => y.map(label(number)));
    },
  },
  mounted() {
    this.observer = new ResizeObserver(([{ target, contentRect }]) => {
      this.width = contentRect.width;
      this.height = contentRect.height;
      this.em = parseFloat(getComputedStyle(target).fontSize);
    });
    this.observer.observe(this.$refs.area);
    this.$el.figure = {
      title: () => `${this.view.title} (${this.view.unit})`,
      picture: () => this.$refs.plot,
      rows: this.rows,
    };
  },
  beforeUnmount() {
    this.observer.disconnect();
  },
  methods: {
    across(x) {
      const [low, high] = this.xRange;
      const share = (x - low) / (high - low);
      return this.view.sideways ? share * this.height : this.left + share * (this.width - this.left);
    },
    along(value) {
      if (this.view.sideways) {
        const [low, high] = this.valueRange;
        return this.left + ((value - low) / (high - low || 1)) * (this.width - this.left - this.em * 3.5);
      }
      const [low, high, top] = [this.valueTicks[0], this.valueTicks.at(-1), this.em * 0.7];
      return top + ((high - value) / (high - low)) * (this.height - this.bottom - top);
    },
    lane(number) {
      return this.lanes > 1 ? (number - (this.lanes - 1) / 2) * this.bar : 0;
    },
    stroke(series, barWidth) {
      return {
        fill: "none",
        stroke: series.colour,
        "stroke-width": series.bars ? barWidth : this.em / (series.thick ? 4 : 7),
        "stroke-linecap": series.bars ? "butt" : "round",
        "stroke-linejoin": "round",
        "stroke-dasharray": series.dashed ? "4 4" : null,
      };
    },
    beside(x) {
      return x < this.width / 2 ? { dx: "0.5em" } : { dx: "-0.5em", "text-anchor": "end" };
    },
    pick({ clientX, type }) {
      if (!this.view.picks) return;
      const [{ x, y }] = this.view.series;
      const pixel = clientX - this.$refs.area.getBoundingClientRect().left;
      const distances = y.map((_, at) => Math.abs(this.across(x?.[at] ?? at) - pixel));
      const nearest = distances.indexOf(Math.min(...distances));
      if (type === "pointermove" && nearest === this.picked) return;
      this.picked = nearest;
      this.event_act([this.view.picks.key, this.view.picks.values?.[nearest] ?? nearest]);
    },
    rows() {
      const { series, xName, xNames, unit } = this.view;
      const points = ({ name, x, y }) => y.map((value, at) => [name, x?.[at] ?? xNames?.[at] ?? at, value]);
      return [["Series", xName, unit], ...series.flatMap(points).filter(([, , y]) => y !== null)];
    },
  },
};
</script>
