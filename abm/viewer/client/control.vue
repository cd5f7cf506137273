<template>
  <div class="abm-control" :data-name="item.name">
    <div class="abm-row">
      <span class="abm-name">{{ item.name }} <i>{{ item.symbol }}</i>
        <span v-if="item.live" class="abm-live" title="Changes the run as it plays">live</span></span>
      <button v-if="item.given && !item.most_bytes" class="abm-link" :aria-label="'Take back ' + item.name" title="Take this value back"
              @click="ask({ do: 'unset', name: item.name })">↺</button>
      <select v-if="item.options.length" :aria-label="item.name" :value="item.text" @change="select">
        <option v-for="option in item.options" :key="option" :value="option">{{ option }}</option>
      </select>
      <abm-field v-else-if="!item.most_bytes" :class="{ 'abm-long': item.is_long }" :aria-label="item.name" :title="item.allowed"
                 :placeholder="item.is_long ? 'none' : ''" :text="item.text" :send="choose"></abm-field>
      <span v-if="item.unit || !item.is_long" class="abm-unit">{{ item.unit }}</span>
    </div>
    <input v-if="item.stops.length > 1" type="range" min="0" :max="item.stops.length - 1" :aria-label="item.name + ' slider'"
           :aria-valuetext="item.text" :value="dragged === null ? item.stop : dragged" @input="dragged = $event.target.value" @change="drop" />
    <div v-if="item.most_bytes" class="abm-row">
      <label class="abm-button">Upload a file<input type="file" :aria-label="item.name" @change="upload" /></label>
      <span class="abm-file">{{ item.text }}</span>
      <button v-if="item.text" @click="choose(null)">Remove</button>
    </div>
    <div class="abm-doc">{{ item.doc }}</div>
  </div>
</template>

<script>
// One parameter: a slider with a text field, a list of options, or a file. A refused value gives way to the one in force.
module.exports = {
  props: ["item", "ask"],
  data: () => ({ dragged: null }),
  methods: {
    choose(value) {
      return this.ask({ do: "set", name: this.item.name, value });
    },
    async select({ target }) {
      await this.choose(target.value);
      await this.$nextTick();
      target.value = this.item.text;
    },
    async drop({ target }) {
      const stop = (this.dragged = target.value);
      await this.choose(this.item.stops[stop]);
      if (this.dragged === stop) this.dragged = null;
    },
    upload({ target }) {
      const file = target.files[0];
      if (!file) return;
      const send = (value) => this.ask({ do: "upload", name: this.item.name, file: file.name, value });
      if (file.size > this.item.most_bytes) {
        send(null);
      } else {
        const reader = new FileReader();
        reader.onload = () => send(reader.result.split(",")[1] || "");
        reader.onerror = () => send("?"); // The server then says that it did not arrive.
        reader.readAsDataURL(file);
      }
      target.value = "";
    },
  },
};
</script>
