<template>
  <div class="abm-outcome">
    <div v-for="warning in grave" class="abm-warning abm-grave" role="alert">{{ warning.text }}</div>
    <section v-if="page.outcome" class="abm-summary">
      <div class="abm-row"><h2>Result</h2>
        <button class="abm-primary" :disabled="fetching" @click="download">Download results</button>
      </div>
      <div v-for="warning in ofRun" class="abm-warning" role="status">{{ warning.text }}</div>
      <dl>
        <template v-for="measure in page.outcome.measures"><dt :title="measure.name">{{ measure.name }}</dt><dd>{{ measure.text }}</dd></template>
      </dl>
    </section>
    <div v-for="warning in others" class="abm-warning" role="status">{{ warning.text }}</div>
    <div v-for="table in page.outcome ? page.outcome.tables : []" class="abm-rows" tabindex="0">
      <table class="abm-table">
        <caption>{{ table.title }}</caption>
        <tr><th v-for="name in table.columns" scope="col">{{ name }}</th></tr>
        <tr v-for="row in table.rows"><td v-for="text in row">{{ text }}</td></tr>
      </table>
    </div>
  </div>
</template>

<script>
// The result and the warnings. Grave ones stand above all, and those that the run itself gave stand in its result.
module.exports = {
  props: ["page", "ask"],
  data: () => ({ fetching: false }),
  computed: {
    grave() {
      return this.page.warnings.filter((warning) => warning.grave);
    },
    ofRun() {
      return this.page.warnings.filter((warning) => this.page.outcome && warning.of_run && !warning.grave);
    },
    others() {
      return this.page.warnings.filter((warning) => !warning.grave && !this.ofRun.includes(warning));
    },
  },
  methods: {
    async download() {
      this.fetching = true;
      await this.ask({ do: "results" });
      this.fetching = false;
    },
  },
};
</script>
