<template>
  <header class="wb-header">
    <h1>Watt<span>bid</span></h1>
    <div class="wb-player">
      <button class="wb-primary" :disabled="ended" @click="toggle">
        {{ playing ? "Pause" : "Play" }}
      </button>
      <button :disabled="ended || playing" @click="event_step(null)">Step</button>
      <button @click="restart">Reset</button>
    </div>
    <div class="wb-clock">
      <strong>{{ view.clock }}</strong>
      <div>
        {{ view.day }}<br />
        <span class="wb-step">{{ progress }}</span>
      </div>
    </div>
    <p v-if="view.fault" class="wb-error" role="alert">The run has stopped: {{ view.fault }}</p>
    <dl v-else class="wb-figures">
      <div v-for="[label, value, meaning] in view.figures" :key="label" :title="meaning">
        <dt>{{ label }}</dt>
        <dd>{{ value }}</dd>
      </div>
    </dl>
  </header>
</template>

<script>
const MILLISECONDS_PER_STEP = 400;

export default {
  data: () => ({ playing: false }),
  computed: {
    view() {
      return JSON.parse(this.payload);
    },
    ended() {
      return this.view.step >= this.view.steps || Boolean(this.view.fault);
    },
    progress() {
      if (this.view.step >= this.view.steps) return "Last step. Reset, or add days.";
      return `Step ${this.view.step} of ${this.view.steps}`;
    },
  },
  watch: {
    // The next step is asked for only once the last has arrived, so none can queue behind Pause.
    payload() {
      clearTimeout(this.timer);
      if (this.ended) this.playing = false;
      if (!this.playing) return;
      const wait = MILLISECONDS_PER_STEP - (performance.now() - this.askedAt);
      this.timer = setTimeout(this.advance, wait);
    },
  },
  beforeUnmount() {
    clearTimeout(this.timer);
  },
  methods: {
    advance() {
      this.askedAt = performance.now();
      this.event_step(null);
    },
    toggle() {
      clearTimeout(this.timer);
      this.playing = !this.playing;
      if (this.playing) this.advance();
    },
    restart() {
      if (this.playing) this.toggle();
      this.event_reset(null);
    },
  },
};
</script>
