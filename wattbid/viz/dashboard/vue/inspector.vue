<template>
  <section class="wb-card wb-inspector" aria-label="Selected agent">
    <div class="wb-title">
      <select aria-label="Agent" :value="view.selected" @change="choose">
        <option v-for="agent in listed" :key="agent" :value="agent">{{ names[agent] }}</option>
      </select>
      <h2>{{ view.about }}</h2>
    </div>
    <p class="wb-story">{{ view.story }}</p>
    <dl class="wb-figures">
      <div v-for="[label, value, unit] in view.figures" :key="label">
        <dt>{{ label }}</dt>
        <dd>
          {{ value }} <small>{{ unit }}</small>
        </dd>
      </div>
    </dl>
    <div class="wb-verdict">
      <span>{{ view.verdict }}</span>
      <button v-if="view.action" @click="event_act(['lie', null])">{{ view.action }}</button>
    </div>
  </section>
</template>

<script>
const LISTED = 200;

export default {
  computed: {
    view() {
      return JSON.parse(this.payload);
    },
    names() {
      return JSON.parse(this.town_json).names;
    },
    // Thousands of options would slow every step; the arrow keys and the map reach the rest.
    listed() {
      const first = Math.max(Math.min(this.view.selected - LISTED / 2, this.names.length - LISTED), 0);
      return Array.from({ length: Math.min(LISTED, this.names.length) }, (_, n) => first + n);
    },
  },
  methods: {
    choose({ target }) {
      this.event_act(["select", target.value]);
    },
  },
};
</script>
