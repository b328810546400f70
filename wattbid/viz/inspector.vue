<template>
  <section class="wb-card wb-inspector" aria-label="Selected agent">
    <div class="wb-title">
      <select aria-label="Agent" :value="view.selected" @change="choose">
        <option v-for="(name, agent) in names" v-memo="[name]" :key="agent" :value="agent">
          {{ name }}
        </option>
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
      <button v-if="view.action" @click="event_act(null)">{{ view.action }}</button>
    </div>
  </section>
</template>

<script>
export default {
  computed: {
    view() {
      return JSON.parse(this.payload);
    },
    names() {
      return JSON.parse(this.names_json);
    },
  },
  methods: {
    choose({ target }) {
      this.event_select(Number(target.value));
    },
  },
};
</script>
