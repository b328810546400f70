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
      :min="1"
      :max="view.steps"
      :value="held ?? dragged ?? view.step"
      @input="scrub"
      @change="release"
      @pointerup="letGo"
      @pointercancel="letGo"
    />
    <p v-if="message" class="wb-status wb-error" role="alert">{{ message }}</p>
    <div v-if="view.job" class="wb-status" role="status">
      {{ view.job.label }}… <progress :value="view.job.share" />
      <button @click="event_act(['cancel', null])">Cancel</button>
    </div>
    <p v-else-if="view.remark && !message" class="wb-status wb-muted">{{ view.remark }}</p>
    <dl v-else-if="!message" class="wb-figures">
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
  data: () => ({ playing: false, held: null, dragged: null, showing: null }),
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
      if (this.ended || this.view.notice) this.playing = false;
      this.askLater();
    },
  },
  beforeUnmount() {
    clearTimeout(this.timer);
  },
  methods: {
    askLater() {
      if (this.playing && !this.view.waits) {
        const wait = MILLISECONDS_PER_STEP - (performance.now() - this.askedAt);
        this.timer = setTimeout(this.advance, wait);
      } else if (this.view.job) {
        this.timer = setTimeout(() => this.event_act(["poll", null]), MILLISECONDS_PER_POLL);
      }
    },
    advance() {
      this.askedAt = performance.now();
      this.event_act(["step", null]);
    },
    toggle() {
      this.playing = !this.playing;
      if (this.view.waits) return;
      clearTimeout(this.timer);
      if (this.playing) this.advance();
      else this.askLater();
    },
    restart() {
      if (this.playing) this.toggle();
      this.event_act(["reset", null]);
    },
    scrub({ target }) {
      if (this.playing) this.toggle();
      this.held = Number(target.value);
      this.dragged = Math.min(Math.max(this.held, this.view.earliest), this.view.latest);
      if (this.showing === null) this.show();
    },
    // A step that has not been run is worked out only once the slider is let go there.
    release({ target }) {
      const step = Number(target.value);
      this.held = null;
      if (step >= this.view.earliest && step <= this.view.latest) return;
      this.dragged = this.showing = null;
      this.event_act(["go to", step]);
    },
    // There is no change event if it is let go where it began.
    letGo() {
      setTimeout(() => (this.held = null));
    },
    show() {
      this.showing = this.dragged;
      this.event_act(["show", this.dragged]);
    },
  },
};
</script>
