<template>
  <input type="text" :value="draft === null ? text : draft" @input="draft = $event.target.value" @change="enter" @keydown.esc="draft = null" />
</template>

<script>
// A text field that shows the server's value, except while another is being typed or is on its way.
module.exports = {
  props: ["text", "send"],
  data: () => ({ draft: null }),
  methods: {
    async enter({ target }) {
      const sent = target.value;
      await this.send(sent);
      if (this.draft === sent) this.draft = null;
    },
  },
};
</script>
