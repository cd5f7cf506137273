<template>
  <div class="abm-settings">
    <div class="abm-start abm-row">
      <label v-if="page.presets.length" class="abm-row abm-preset">Preset
        <select aria-label="Preset" :value="page.preset" @change="choosePreset">
          <option value="">{{ page.plan.title ? "none" : "small case" }}</option>
          <option v-for="name in page.presets" :key="name" :value="name">{{ name }}</option>
        </select>
      </label>
      <label class="abm-row">Seed
        <abm-field aria-label="Seed" :text="page.seed" :send="(value) => ask({ do: 'seed', value })"></abm-field>
      </label>
    </div>
    <div class="abm-controls">
      <abm-control v-for="item in shown" :key="item.name" :item="item" :ask="ask"></abm-control>
    </div>
    <section v-if="page.changes.length" class="abm-changes">
      <b>Changes in this run</b>
      <div v-for="change in page.changes">{{ change }}</div>
      <div class="abm-row">
        <button title="Start again, and make the same changes at the same times" @click="ask({ do: 'replay' })">Replay</button>
        <button title="Start again without them" @click="ask({ do: 'forget' })">Forget them</button>
      </div>
    </section>
    <button v-if="page.controls.some((item) => !item.main)" class="abm-more" @click="everything = !everything">
      {{ everything ? "Fewer parameters" : `All ${page.controls.length} parameters` }}
    </button>
  </div>
</template>

<script>
module.exports = {
  props: ["page", "ask"],
  data: () => ({ everything: false }),
  computed: {
    shown() {
      return this.page.controls.filter((item) => item.main || this.everything);
    },
  },
  methods: {
    async choosePreset({ target }) {
      await this.ask({ do: "preset", value: target.value });
      await this.$nextTick();
      target.value = this.page.preset;
    },
  },
};
</script>
