<template>
  <header class="wb-header">
    <nav aria-label="Pages">
      <h1>Watt<span>bid</span></h1>
      <button
        v-for="[page, label] in view.pages"
        :key="page"
        :aria-current="page === view.page ? 'page' : null"
        @click="event_act(['page', page])"
      >
        {{ label }}
      </button>
    </nav>
    <div class="wb-player">
      <button class="wb-primary" :disabled="ended" @click="toggle">
        {{ playing ? "Pause" : "Play" }}
      </button>
      <button :disabled="ended || playing" @click="event_act(['step', null])">Step</button>
      <button @click="restart">Reset</button>
    </div>
    <div class="wb-clock">
      <strong>{{ view.clock }}</strong>
      <div>
        {{ view.day }}<br />
        <span class="wb-step">{{ progress }}</span>
      </div>
    </div>
    <input
      class="wb-time"
      type="range"
      aria-label="Time"
      :min="view.earliest"
      :max="view.latest"
      :value="dragged ?? view.step"
      @input="scrub"
    />
    <div v-if="view.job" class="wb-status" role="status">
      {{ view.job.label }}… <progress :value="view.job.share" />
      <button @click="event_act(['cancel', null])">Cancel</button>
    </div>
    <p v-else-if="message" class="wb-status wb-error" role="alert">{{ message }}</p>
    <dl v-else class="wb-figures">
      <div v-for="[label, value, meaning, beside] in view.figures" :key="label" :title="meaning">
        <dt>{{ label }}</dt>
        <dd>{{ value }} <small>{{ beside }}</small></dd>
      </div>
    </dl>
  </header>
</template>

<script>
const MILLISECONDS_PER_STEP = 400;
const MILLISECONDS_PER_POLL = 150;

export default {
  data: () => ({ playing: false, dragged: null, showing: null }),
  computed: {
    view() {
      return JSON.parse(this.payload);
    },
    ended() {
      return this.view.step >= this.view.steps || Boolean(this.view.fault);
    },
    message() {
      return this.view.fault ? `The run has stopped: ${this.view.fault}` : this.view.notice;
    },
    progress() {
      if (this.view.step >= this.view.steps) return "Last step. Reset, or add days.";
      return `Step ${this.view.step} of ${this.view.steps}`;
    },
  },
  watch: {
    // Each request waits for the last answer, so that none can queue behind Pause or Cancel.
    payload() {
      clearTimeout(this.timer);
      if (this.dragged === this.showing) this.dragged = this.showing = null;
      else this.show();
      if (this.ended) this.playing = false;
      if (this.view.job) {
        this.timer = setTimeout(() => this.event_act(["poll", null]), MILLISECONDS_PER_POLL);
      } else if (this.playing) {
        const wait = MILLISECONDS_PER_STEP - (performance.now() - this.askedAt);
        this.timer = setTimeout(this.advance, wait);
      }
    },
  },
  beforeUnmount() {
    clearTimeout(this.timer);
  },
  methods: {
    advance() {
      this.askedAt = performance.now();
      this.event_act(["step", null]);
    },
    toggle() {
      this.playing = !this.playing;
      if (this.view.job) return;
      clearTimeout(this.timer);
      if (this.playing) this.advance();
    },
    restart() {
      if (this.playing) this.toggle();
      this.event_act(["reset", null]);
    },
    scrub({ target }) {
      if (this.playing) this.toggle();
      this.dragged = Number(target.value);
      if (this.showing === null) this.show();
    },
    show() {
      this.showing = this.dragged;
      this.event_act(["show", this.dragged]);
    },
  },
};
</script>
