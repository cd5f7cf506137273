<template>
  <div class="abm-tools">
    <p v-if="page.look_for" class="abm-look">{{ page.look_for }}</p>
    <div class="abm-bar abm-panels">
      <label v-if="view" class="abm-speed">Speed
        <input type="range" aria-label="Speed" :min="view.speeds[0]" :max="view.speeds[1]" :value="view.speed" :aria-valuetext="view.pace"
               @change="set('speed', $event.target.value)" />
        <span class="abm-hint">{{ view.pace }}</span>
      </label>
      <button v-for="name in offered" :key="name" :aria-pressed="String(panels[name])" @click="toggle(name)">{{ name }}</button>
    </div>
    <div v-if="isOpen('Colours')" class="abm-bar abm-options">
      <label>Colour agents by
        <select aria-label="Colour agents by" :value="view.colour" @change="set('colour', $event.target.value)">
          <option value="">the model's own colours</option>
          <option v-for="name in view.columns" :key="name" :value="name">{{ name }}</option>
        </select>
      </label>
    </div>
    <div v-if="isOpen('Curves')" class="abm-bar abm-options">
      <label v-for="name in view.measures" :key="name">
        <input type="checkbox" :aria-label="'curve ' + name" :checked="view.curves.includes(name)"
               :disabled="view.curves.join() === name" @change="chooseCurve(name)" /> {{ name }}
      </label>
    </div>
    <div v-if="isOpen('Draw')" class="abm-bar abm-options">
      <button v-for="(hint, name) in page.plan.tools" :key="name" :aria-pressed="String(tool === name)"
              @click="chosen = tool === name ? null : name">{{ name }}</button>
      <button :disabled="!page.plan.strokes" @click="ask({ do: 'undo' })">Undo</button>
      <button :disabled="!view" @click="ask({ do: 'geojson' })">Download GeoJSON</button>
      <span class="abm-hint">{{ page.plan.tools[tool] || "Choose a tool." }}</span>
    </div>
  </div>
</template>

<script>
// The ways of looking at a run, and of drawing on its plan. `panels` says which are open.
module.exports = {
  props: ["page", "panels", "ask"],
  data: () => ({ chosen: null }),
  computed: {
    view() {
      return this.page.view;
    },
    offered() {
      const { view, rules, plan } = this.page;
      const has = { Colours: view && view.columns.length, Curves: view && view.measures.length, Rule: rules, Draw: Object.keys(plan.tools).length };
      return Object.keys(this.panels).filter((name) => has[name]);
    },
    tool() {
      return this.isOpen("Draw") && this.chosen in this.page.plan.tools ? this.chosen : null;
    },
  },
  watch: {
    tool(name) {
      this.$emit("tool", name);
    },
  },
  methods: {
    isOpen(name) {
      return this.panels[name] && this.offered.includes(name);
    },
    toggle(name) {
      this.panels[name] = !this.panels[name];
      if (name === "Rule") this.$emit("rule");
    },
    set(name, value) {
      this.ask({ do: "view", name, value });
    },
    chooseCurve(name) {
      const { curves } = this.view;
      this.set("curves", (curves.includes(name) ? curves.filter((each) => each !== name) : [...curves, name]).join());
    },
  },
};
</script>
