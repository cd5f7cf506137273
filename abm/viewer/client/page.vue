<template>
  <div class="abm-page" :aria-busy="String(waiting)">
    <abm-gallery v-if="showsGallery" :page="page" @choose="choose"></abm-gallery>
    <div v-if="page.scenario" v-show="!showsGallery" class="abm-model" :class="'abm-showing-' + page.scenario">
      <div class="abm-head abm-row">
        <button @click="openGallery(true)">Gallery</button>
        <select aria-label="Scenario" :value="page.scenario" @change="chooseFromList">
          <option v-for="name in page.scenarios" :key="name" :value="name">{{ name }}</option>
        </select>
      </div>
      <div class="abm-transport abm-row">
        <button class="abm-primary abm-play" :disabled="!page.playable" @click="ask({ do: 'play', value: !page.playing })">
          {{ page.playing ? "Pause" : "Play" }}
        </button>
        <button :disabled="!page.playable || page.playing" @click="ask({ do: 'step' })">Step</button>
        <button :disabled="!page.playable" @click="ask({ do: 'hurry' })">Run to the end</button>
        <button @click="ask({ do: 'reset' })">{{ page.view ? "Reset" : "Try again" }}</button>
      </div>
      <div class="abm-messages" role="alert">
        <div v-if="page.unloaded" class="abm-error">{{ page.unloaded + "\nThe saved file does not load, so this is the code from before." }}</div>
        <div v-if="page.fault" class="abm-error">{{ page.fault }}</div>
        <div v-if="page.error" class="abm-error">{{ page.error }}</div>
        <div v-for="notice in page.notices" class="abm-notice">{{ notice }}</div>
        <div v-if="!page.address" class="abm-notice">This run has too many strokes and changes for an address. Its results hold them all.</div>
      </div>
      <abm-stage ref="stage" :connection="connection()" :page="page" :tool="tool" :following.sync="following" @agent="showAgent"></abm-stage>
      <div class="abm-pane">
        <div v-show="hasSide" ref="side" class="abm-side" :class="{ 'abm-wide': panels.Rule && page.rules }">
          <abm-card v-if="agent" :agent="agent" :following="following" :ask="ask" @follow="$refs.stage.follow()"></abm-card>
          <abm-outcome :page="page" :ask="ask"></abm-outcome>
          <section v-if="panels.Rule && page.rules" ref="rule" class="abm-rule" tabindex="0">
            <p class="abm-hint">{{ page.rules.note }} {{ page.watched ? "Save the file, and it starts again." : "" }}</p>
            <div v-for="piece in page.rules.pieces" :key="piece.title"><b>{{ piece.title }}</b><div v-html="piece.html"></div></div>
          </section>
          <abm-plan v-if="page.plan.file || page.plan.others.length" :page="page" :ask="ask"></abm-plan>
        </div>
        <abm-tools :page="page" :panels="panels" :ask="ask" @tool="tool = $event" @rule="revealRule"></abm-tools>
        <abm-settings :key="page.scenario" :page="page" :ask="ask"></abm-settings>
      </div>
    </div>
    <div v-else-if="page.error && !showsGallery" class="abm-error">{{ page.error }}</div>
    <div v-if="progress" class="abm-wait" role="status">{{ progress }} {{ waited ? waited + " s" : "" }}<progress></progress></div>
  </div>
</template>

<script>
module.exports = {
  data: () => ({
    page: {}, // As tab.py describes it.
    panels: { Colours: false, Curves: false, Rule: false, Draw: false },
    wantsGallery: false, tool: null, agent: null, following: false, waiting: false, progress: "", waited: 0,
  }),
  computed: {
    showsGallery() {
      return Boolean(this.page.gallery && this.page.gallery.length && (this.wantsGallery || !this.page.scenario));
    },
    hasSide() {
      const { outcome, warnings, plan, rules } = this.page;
      return this.agent || outcome || warnings.length || plan.file || plan.others.length || (this.panels.Rule && rules);
    },
  },
  mounted() {
    /* include connection.js */
    this.line = new Connection((request) => this.request(request), this.noteWait);
    this.clock = setInterval(this.onClock, 250);
    this.$watch(() => window.app && window.app.connectionStatus, (status) => status === "connected" && this.line.askAgain());
    window.addEventListener("popstate", this.followHistory);
    this.ask({ do: "open", value: location.search });
  },
  destroyed() {
    clearInterval(this.clock);
    window.removeEventListener("popstate", this.followHistory);
    this.line.close();
  },
  methods: {
    connection() {
      return this.line;
    },
    ask(request) {
      return this.line.ask(request);
    },
    jupyter_answer(answer, buffers) {
      this.line.receive(answer, buffers, () => {
        if (answer.page) this.showPage(answer.page);
        if (answer.file) this.save(answer.file, buffers[buffers.length - 1]);
      });
    },
    jupyter_progress(text) {
      if (this.line.waiting) this.progress = text;
    },
    // Frames come and go many times a second, and leave the page alone.
    noteWait(kind) {
      this.since = kind && performance.now();
      [this.waiting, this.progress, this.waited] = [Boolean(kind) && kind !== "next", "", 0];
    },
    onClock() {
      this.waited = this.since ? Math.floor((performance.now() - this.since) / 1000) : 0;
      if (this.waited >= 2) this.progress ||= "Working. The server may be compiling for another tab.";
      if (this.page.watched && this.line.isIdle) this.ask({ do: "check" });
    },
    showPage(changes) {
      this.page = Object.freeze({ ...this.page, ...changes });
      if (changes.outcome) this.revealSide();
      if (changes.scenario) this.panels.Draw = false;
      if (this.page.scenario && !this.page.view && Object.keys(this.page.plan.tools).length) this.panels.Draw = true;
      if (!this.wantsGallery) this.writeAddress();
    },
    writeAddress() {
      const { scenario, address } = this.page;
      if (scenario) history.replaceState({ scenario }, "", address || `?scenario=${encodeURIComponent(scenario)}`);
    },
    async openGallery(isNewEntry) {
      if (isNewEntry) history.pushState(null, "", location.pathname);
      this.wantsGallery = true;
      await this.ask({ do: "gallery" });
    },
    // The browser's Back and Forward go between the gallery and a model, which keeps its run.
    followHistory({ state }) {
      if (state && state.scenario) this.choose(state.scenario, false);
      else this.openGallery(false);
    },
    async choose(scenario, isNewEntry = true) {
      if (isNewEntry) history.pushState({ scenario }, "", location.href);
      if (scenario !== this.page.scenario) await this.ask({ do: "scenario", value: scenario });
      this.wantsGallery = scenario !== this.page.scenario;
      if (!this.wantsGallery) this.writeAddress();
    },
    async chooseFromList({ target }) {
      await this.ask({ do: "scenario", value: target.value });
      if (this.line.isIdle) target.value = this.page.scenario;
    },
    showAgent(agent) {
      if (agent && (!this.agent || agent.title !== this.agent.title)) this.revealSide();
      this.agent = agent;
    },
    // On a narrow screen the card and the result lie at the top of a pane that may have been scrolled past them.
    revealSide() {
      this.$nextTick(() => {
        if (this.$refs.side) this.$refs.side.scrollTop = this.$refs.side.parentElement.scrollTop = 0;
      });
    },
    async revealRule() {
      await this.$nextTick();
      const { rule } = this.$refs;
      if (rule && rule.getBoundingClientRect().top > innerHeight - 200) rule.scrollIntoView({ block: "nearest" });
    },
    save(name, bytes) {
      const link = document.createElement("a");
      [link.href, link.download] = [URL.createObjectURL(new Blob([bytes])), name];
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    },
  },
};
</script>
