<template>
  <form :class="['wb-card wb-controls', { 'wb-folded': folded }]" novalidate :aria-busy="view.busy" @submit.prevent>
    <button class="wb-fold" type="button" :aria-expanded="!folded" @click="folded = !folded">
      {{ folded ? "Show" : "Hide" }} the settings
    </button>
    <details v-for="group in view.groups" :key="group.title" :open="!group.folded">
      <summary>{{ group.title }}</summary>
      <div
        v-for="field in group.fields"
        :key="field.key"
        class="wb-field"
        :data-key="field.key"
        :title="field.tip"
      >
        <label :for="'wb-' + field.key">{{ field.label }}</label>
        <select v-if="field.options" v-bind="common(field)" @change="send(field, $event)">
          <optgroup v-for="[heading, options] in field.groups" :key="heading" :label="heading">
            <option v-for="[value, label] in options" :key="value" :value="value">{{ label }}</option>
          </optgroup>
          <option v-for="[value, label] in field.groups ? [] : field.options" :key="value" :value="value">
            {{ label }}
          </option>
        </select>
        <div v-else class="wb-input">
          <input
            v-bind="common(field)"
            :type="field.kind"
            :min="field.min"
            :max="field.max"
            :step="field.step"
            :placeholder="field.value === null ? 'not set' : null"
            @input="drafts[field.key] = $event.target.value"
            @change="send(field, $event)"
          />
          <output v-if="field.kind === 'range'">{{ Number(shown(field)).toFixed(2) }}</output>
        </div>
        <p v-if="refused(field)" :id="'wb-note-' + field.key" class="wb-error" role="alert">
          {{ view.refusal.message }} The run is unchanged.
        </p>
        <p v-else-if="field.hint" :id="'wb-note-' + field.key">{{ field.hint }}</p>
      </div>
    </details>
    <p class="wb-credit">
      <a :href="file" download="scenario.toml">Save these settings</a><br />
      <label>Open saved settings <input type="file" accept=".toml" @change="upload" /></label><br />
      Built-in towns: SimBench, ODbL 1.0
    </p>
  </form>
</template>

<script>
export default {
  data: () => ({ drafts: {}, sent: {}, folded: true }),
  computed: {
    view() {
      return JSON.parse(this.payload);
    },
    file() {
      return "data:application/toml;charset=utf-8," + encodeURIComponent(this.view.file);
    },
  },
  watch: {
    // An answer settles what was sent. Whatever has been typed since stays in its field.
    payload() {
      if (this.view.busy) return;
      for (const [key, value] of Object.entries(this.sent)) {
        if (this.drafts[key] === value) delete this.drafts[key];
      }
      this.sent = {};
    },
  },
  methods: {
    async upload({ target }) {
      const [file] = target.files;
      if (!file) return;
      const sent = fetch(`${this.view.upload}?name=${encodeURIComponent(file.name)}`, { method: "PUT", body: file });
      const answer = await sent.then((r) => r.json()).catch(() => ({ error: `${file.name} could not be sent.` }));
      target.value = "";
      this.event_act(["open settings", answer.error ?? ""]);
    },
    refused(field) {
      return this.view.refusal?.key === field.key;
    },
    shown(field) {
      return this.drafts[field.key] ?? (this.refused(field) ? this.view.refusal : field).value;
    },
    common(field) {
      return {
        id: "wb-" + field.key,
        value: this.shown(field),
        "aria-invalid": this.refused(field),
        "aria-describedby": "wb-note-" + field.key,
      };
    },
    send(field, { target }) {
      this.drafts[field.key] = this.sent[field.key] = target.value;
      this.event_act(["change", [field.key, target.value]]);
    },
  },
};
</script>
