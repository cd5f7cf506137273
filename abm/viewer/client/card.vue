<template>
  <section class="abm-agent">
    <div class="abm-row"><b aria-live="polite">{{ agent.title }}</b>
      <button :aria-pressed="String(following)" :disabled="!agent.position && !following" @click="$emit('follow')">Follow</button>
      <button aria-label="Close the agent" @click="ask({ do: 'pick' })">×</button>
    </div>
    <div class="abm-note">{{ agent.note }}</div>
    <dl>
      <template v-for="[name, text] in agent.values">
        <dt :title="name">{{ name }}</dt>
        <dd v-if="agent.links[name]">
          <!-- The list may change between a press and its release, so the press counts. A key makes a click with no detail. -->
          <button v-for="[title, id] in agent.links[name]" class="abm-link" title="Inspect this one"
                  @pointerdown="inspect(id)" @click="$event.detail || inspect(id)">{{ title }}</button>
          <span v-if="agent.more[name]">… {{ agent.more[name].toLocaleString("en") }} in all</span>
        </dd>
        <dd v-else>{{ text }}</dd>
      </template>
    </dl>
  </section>
</template>

<script>
module.exports = {
  props: ["agent", "following", "ask"],
  methods: {
    inspect(id) {
      this.ask({ do: "choose", value: id });
    },
  },
};
</script>
