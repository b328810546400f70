<template>
  <section :class="['wb-card wb-panel', view.style && 'wb-' + view.style]" :aria-label="view.title">
    <div class="wb-title">
      <h2 v-if="view.title">{{ view.title }}</h2>
      <small>{{ view.hint }}</small>
      <div class="wb-tools">
        <button v-for="tool in view.tools" :key="tool.label" v-bind="pressable(tool)">
          {{ tool.label }}
        </button>
        <button v-if="view.downloads" data-download="csv">CSV</button>
      </div>
    </div>
    <template v-for="(block, place) in view.blocks" :key="place">
      <div v-if="block.inputs" :class="['wb-inputs', styled(block)]">
        <template v-for="input in block.inputs" :key="input.label">
          <button v-if="input.kind === 'button'" v-bind="pressable(input)">{{ input.label }}</button>
          <a v-else-if="input.kind === 'link'" :href="input.href" target="_blank" class="wb-primary">
            {{ input.label }}
          </a>
          <label v-else-if="input.kind === 'files'">
            {{ sending || input.label }} <input type="file" multiple @change="upload(input, $event)" />
          </label>
          <label v-else-if="input.kind === 'text'">
            {{ input.label }}
            <input :value="input.value" @change="event_act([input.key, $event.target.value])" />
          </label>
          <div v-else :class="'wb-' + input.kind">
            <label :for="'wb-pick-' + input.key">{{ input.label }}</label>
            <select
              v-if="input.options"
              :id="'wb-pick-' + input.key"
              :value="input.value"
              @change="event_act([input.key, $event.target.value])"
            >
              <optgroup v-for="[heading, options] in input.groups" :key="heading" :label="heading">
                <option v-for="[value, label] in options" :key="value" :value="value">{{ label }}</option>
              </optgroup>
              <option v-for="[value, label] in input.groups ? [] : input.options" :key="value" :value="value">
                {{ label }}
              </option>
            </select>
            <input
              v-else
              :id="'wb-pick-' + input.key"
              type="range"
              :min="input.min"
              :max="input.max"
              :value="input.value"
              :aria-valuetext="input.reads"
              @input="event_act([input.key, $event.target.value])"
            />
            <output>{{ input.reads }}</output>
          </div>
        </template>
      </div>
      <table v-else-if="block.rows" :class="styled(block)">
        <colgroup>
          <col v-for="cell in block.rows[0]" />
        </colgroup>
        <tbody>
          <tr>
            <th v-for="name in block.head" :colspan="block.head.length === 1 ? block.rows[0].length : 1">{{ name }}</th>
          </tr>
          <tr v-for="row in block.rows">
            <td v-for="cell in row" :class="styled(cell)" :style="{ '--indent': cell.indent }">
              <select
                v-if="cell.options"
                :aria-label="cell.label"
                :value="cell.value"
                @change="event_act([cell.key, $event.target.value])"
              >
                <option v-for="[value, label] in cell.options" :value="value">{{ label }}</option>
              </select>
              <button v-else-if="cell.kind" v-bind="pressable(cell)">{{ cell.label }}</button>
              <template v-else>{{ cell.text ?? cell }}</template>
            </td>
          </tr>
        </tbody>
      </table>
      <p v-else :class="styled(block)">{{ block.text }}</p>
    </template>
  </section>
</template>

<script>
export default {
  data: () => ({ sending: "" }),
  computed: {
    view() {
      return JSON.parse(this.payload);
    },
  },
  mounted() {
    const cells = (row) => row.map((cell) => cell.text ?? cell);
    this.$el.figure = {
      title: () => this.view.title,
      rows: () => this.view.blocks.flatMap((b) => (b.rows ? [b.head, ...b.rows.map(cells)] : [])),
    };
  },
  methods: {
    async upload({ key, url }, { target }) {
      let error = "";
      for (const file of Array.from(target.files)) {
        this.sending = `Sending ${file.name}…`;
        const sent = fetch(`${url}?name=${encodeURIComponent(file.name)}`, { method: "PUT", body: file });
        const answer = await sent.then((r) => r.json()).catch(() => ({ error: `${file.name} could not be sent.` }));
        if ((error = answer.error ?? "")) break;
      }
      this.sending = target.value = "";
      this.event_act([key, { error, zone: Intl.DateTimeFormat().resolvedOptions().timeZone }]);
    },
    styled({ style }) {
      return style ? style.split(" ").map((name) => "wb-" + name) : null;
    },
    pressable({ key, value, primary, pressed }) {
      const onClick = () => this.event_act([key, value]);
      return { class: { "wb-primary": primary }, "aria-pressed": pressed, onClick };
    },
  },
};
</script>
