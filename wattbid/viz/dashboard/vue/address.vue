<template>
  <p v-show="lost" class="wb-lost" role="status">
    The server does not answer. Once it does, this page comes back where it was.
  </p>
</template>

<script>
// Keeps the browser's address and the page in step, and returns to that address after an outage.
const MILLISECONDS_PER_CHECK = 1000;

export default {
  data: () => ({ lost: false }),
  computed: {
    view() {
      return JSON.parse(this.payload);
    },
  },
  watch: {
    payload: "write",
  },
  mounted() {
    this.asked = this.view.opened;
    if (location.hash.length > 1) this.read();
    else this.write();
    addEventListener("hashchange", this.read);
    this.timer = setInterval(this.check, MILLISECONDS_PER_CHECK);
  },
  beforeUnmount() {
    removeEventListener("hashchange", this.read);
    clearInterval(this.timer);
  },
  methods: {
    read() {
      this.asked += 1;
      this.place = null;
      this.event_act(["open", location.hash.slice(1, 30_000)]);
    },
    write() {
      const { link, place, opened, busy } = this.view;
      if (busy || opened < this.asked) return;
      // Back should undo a choice, and not each step of Play.
      const method = this.place && place !== this.place ? "pushState" : "replaceState";
      this.place = place;
      try {
        history[method](null, "", "#" + link);
      } catch {
        // Safari limits how often this may be done. The next change writes it again.
      }
    },
    // Solara's `app` knows of a lost connection, but stops trying, and cannot restore our session.
    async check() {
      const wasLost = this.lost;
      this.lost = app.$data.needsRefresh || app.$data.connectionStatus !== "connected";
      if (!wasLost || !this.lost) return;
      const answer = await fetch("/readyz", { cache: "no-store" }).catch(() => null);
      if (!answer?.ok || !this.timer) return;
      this.timer = clearInterval(this.timer);
      location.reload();
    },
  },
};
</script>
