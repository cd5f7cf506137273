<template>
  <section class="abm-plan">
    <h2 v-if="plan.title">{{ plan.title }}</h2>
    <div v-if="plan.has_picture && page.view" class="abm-row">
      <button :aria-pressed="String(page.reading)" @click="ask({ do: 'reading', value: !page.reading })">Show what was read</button>
    </div>
    <details v-if="plan.layers.length" :key="plan.file" :open="wasRefused" class="abm-layers">
      <summary>Layers</summary>
      <label v-for="layer in plan.layers" :key="layer.name" class="abm-row">
        <span class="abm-swatch" :style="{ background: layer.colour }"></span>
        <span class="abm-layer" :title="layer.name">{{ layer.name }} <span class="abm-hint">({{ layer.count.toLocaleString("en") }} {{ layer.count === 1 ? "shape" : "shapes" }})</span></span>
        <select :aria-label="'role of ' + layer.name" :value="plan.roles.includes(layer.role) ? layer.role : ''" @change="giveRole(layer, $event)">
          <option value="">{{ plan.roles.includes(layer.role) ? "as in the file" : layer.role || "no role" }}</option>
          <option v-for="role in plan.roles" :key="role" :value="role">{{ role }}</option>
        </select>
      </label>
    </details>
    <details v-if="plan.others.length" :open="!page.view || !plan.title">
      <summary>Your earlier plans</summary>
      <button v-for="(title, number) in plan.others" class="abm-link" @click="ask({ do: 'plan', value: String(number) })">{{ title }}</button>
    </details>
    <details v-if="plan.read" open>
      <summary>What was read from your file</summary>
      <div class="abm-findings"><div v-for="line in plan.read.split('\n')">{{ line || " " }}</div></div>
    </details>
  </section>
</template>

<script>
// The visitor's own plan: its layers, what was read of it, and the plans before it.
module.exports = {
  props: ["page", "ask"],
  data: () => ({ refused: null }),
  computed: {
    plan() {
      return this.page.plan;
    },
    // The layers stay open once a role has mended the file, since more may need one.
    wasRefused() {
      return this.refused === this.plan.file;
    },
  },
  watch: {
    page: {
      immediate: true,
      handler() {
        if (!this.page.view) this.refused = this.plan.file;
      },
    },
  },
  methods: {
    async giveRole(layer, { target }) {
      await this.ask({ do: "role", name: layer.name, value: target.value });
      this.$forceUpdate(); // The list shows the role in force, even if that is the one from before.
    },
  },
};
</script>
