<template>
  <canvas ref="canvas" class="abm-screen" width="960" height="720" role="img"
          aria-label="The model and its order parameter"></canvas>
</template>

<script>
module.exports = {
  mounted() {
    this.paint();
  },
  watch: {
    frame() {
      this.paint();
    },
  },
  methods: {
    paint() {
      if (!this.frame) return;
      const bytes = Uint8Array.from(atob(this.frame.split(",")[1]), (letter) => letter.charCodeAt(0));
      const turn = (this.turn = (this.turn || 0) + 1);
      createImageBitmap(new Blob([bytes], { type: "image/jpeg" })).then((image) => {
        const canvas = this.$refs.canvas;
        if (canvas && turn > (this.painted || 0)) {
          canvas.getContext("2d").drawImage(image, 0, 0);
          this.painted = turn;
          canvas.dataset.frames = Number(canvas.dataset.frames || 0) + 1;
        }
        image.close();
      });
    },
  },
};
</script>

<style>
.abm-screen { display: block; margin: 0 auto; max-width: 100%; max-height: calc(100vh - 170px); }
</style>
