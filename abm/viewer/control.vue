<template>
  <div class="abm-control" :data-name="item.name">
    <div class="abm-row">
      <span class="abm-name">{{ item.name }} <i>{{ item.symbol }}</i>
        <span v-if="item.live" class="abm-live" title="Changes the run as it plays">live</span></span>
      <select v-if="item.options.length" :aria-label="item.name" :value="item.text" @change="choose($event.target.value)">
        <option v-for="option in item.options" :key="option" :value="option">{{ option }}</option>
      </select>
      <input v-else-if="!item.most_bytes" type="text" :aria-label="item.name" :title="item.allowed"
             :value="draft === null ? item.text : draft" @input="type" @change="enter($event.target.value)"
             @blur="editing = false" />
      <span class="abm-unit">{{ item.unit }}</span>
    </div>
    <input v-if="item.stops.length > 1" type="range" min="0" :max="item.stops.length - 1"
           :aria-label="item.name + ' slider'" :value="dragged === null ? item.stop : dragged"
           @input="drag" @change="enter(item.stops[$event.target.value])" @blur="editing = false" />
    <div v-if="item.most_bytes" class="abm-row">
      <label class="abm-button">Upload a file<input type="file" :aria-label="item.name" @change="send" /></label>
      <span class="abm-file">{{ item.text }}</span>
      <button v-if="item.text" class="abm-button" @click="choose(null)">Remove</button>
    </div>
    <div class="abm-doc">{{ item.doc }}</div>
  </div>
</template>

<script>
module.exports = {
  // Any change renews every control, which must not wipe a value that is half typed or half dragged.
  data: () => ({ draft: null, dragged: null, editing: false }),
  watch: {
    item() {
      if (!this.editing) this.draft = this.dragged = null;
    },
  },
  methods: {
    type(event) {
      this.draft = event.target.value;
      this.editing = true;
    },
    drag(event) {
      this.dragged = event.target.value;
      this.editing = true;
    },
    enter(value) {
      this.editing = false;
      this.choose(value);
    },
    send(event) {
      const file = event.target.files[0];
      if (!file) return;
      if (file.size > this.item.most_bytes) {
        this.upload([file.name, null]);
      } else {
        const reader = new FileReader();
        reader.onload = () => this.upload([file.name, reader.result.split(",")[1] || ""]);
        reader.readAsDataURL(file);
      }
      event.target.value = "";
    },
  },
};
</script>

<style>
.abm-control { padding: 6px 0; border-top: 1px solid #e6e6e6; }
.abm-row { display: flex; align-items: center; gap: 6px; }
.abm-name { flex: 1; font-weight: 600; }
.abm-name i { font-weight: 400; color: #555; }
.abm-live { font-size: 11px; padding: 0 6px; border-radius: 8px; background: #c8ecdf; }
.abm-unit { min-width: 52px; font-size: 12px; color: #555; }
.abm-file { flex: 1; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.abm-doc { font-size: 12px; line-height: 1.3; color: #555; }
.abm-control input[type="text"], .abm-control select {
  width: 96px; padding: 0 4px; border: 1px solid #aaa; border-radius: 4px; text-align: right; appearance: auto;
}
.abm-control select { width: auto; min-width: 96px; }
.abm-control input[type="range"] { display: block; width: 100%; margin: 3px 0; accent-color: #0072b2; }
.abm-control input[type="file"] { position: absolute; width: 1px; opacity: 0; }
.abm-button { margin: 3px 0; padding: 1px 10px; border: 1px solid #0072b2; border-radius: 4px; color: #0072b2; cursor: pointer; }
</style>
