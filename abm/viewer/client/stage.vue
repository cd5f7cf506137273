<template>
  <div class="abm-stage">
    <div class="abm-picture">
      <canvas ref="canvas" class="abm-screen" :class="{ 'abm-tool': tool }" tabindex="0" role="application" aria-label="The model"
              aria-describedby="abm-keys" @pointerdown="press" @pointermove="drag" @pointerup="release" @pointercancel="cancel"
              @keydown="key" @focus="showCursor($event.target.matches(':focus-visible'))" @blur="showCursor(false)"
              @wheel.prevent="zoomBy(Math.exp(-$event.deltaY * ($event.deltaMode ? 0.06 : 0.002)), pointer($event))"></canvas>
      <div v-if="hasFrame" class="abm-zoom">
        <button aria-label="Zoom in" title="Zoom in, or turn the wheel. Click an agent to inspect it." @click="zoomBy(2)">+</button>
        <button v-if="zoomed" aria-label="Zoom out" @click="zoomBy(0.5)">−</button>
        <button v-if="zoomed" aria-label="Show all" title="Show all" @click="zoomBy(0)">□</button>
      </div>
      <div v-show="hasCursor" id="abm-keys" class="abm-keys">
        Arrows: {{ zoomed ? "pan" : "aim" }}{{ turnable ? ", with Shift turn" : ", with Shift finely" }} · + − 0: zoom ·
        {{ tool ? "Enter: each end of a stroke · Esc: cancel" : "Enter: pick · N, P: next, previous · F: follow · Esc: close" }}
      </div>
      <div v-if="turnable && !hasCursor" class="abm-keys">Drag to turn{{ zoomed ? ", with Shift to move" : "" }}</div>
    </div>
    <div v-show="hasCurves" class="abm-curves"><canvas ref="chart" class="abm-chart" role="img" aria-label="Its curves"></canvas></div>
    <div v-if="page.view" class="abm-footer abm-hint">
      <span ref="clock" class="abm-clock"></span>
      <span v-if="hasCurves && page.view.ghost" class="abm-ghost" :title="page.view.ghost">╌ the run before: {{ page.view.ghost }}</span>
    </div>
  </div>
</template>

<script>
/* include axes.js */
/* include legend.js */
/* include paint.js */
/* include chart.js */
/* include pointer.js */
/* include keyboard.js */

const CLOCK_EVERY = 300; // Milliseconds. A text in the page has to be laid out whenever it changes.

// The picture and its curves. What changes with each frame is kept out of Vue's sight, and is painted.
module.exports = {
  mixins: [POINTER, KEYBOARD],
  props: ["connection", "page", "tool", "following"],
  data: () => ({ zoomed: false, turnable: false, hasFrame: false }),
  computed: {
    hasCurves() {
      return Boolean(this.page.view && this.page.view.curves.length);
    },
  },
  mounted() {
    Object.assign(this, { zoom: null, turned: null, frame: null, box: null, agent: null, stroke: null, clockDue: 0 });
    this.connection.viewpoint = () => {
      const turned = this.turned;
      this.turned = null;
      return { view: this.zoom && this.box ? this.box.view : null, turned };
    };
    this.connection.onFrame = this.takeFrame;
    this.sizes = new ResizeObserver(this.repaint);
    [this.$refs.canvas, this.$refs.chart].forEach((canvas) => this.sizes.observe(canvas.parentElement));
    this.takeFrame();
  },
  destroyed() {
    this.sizes.disconnect();
  },
  watch: {
    page(now, before) {
      if (now.scenario !== before.scenario || now.plan.file !== before.plan.file) {
        this.cursor = null;
        if (this.zoom) this.zoomBy(0);
      }
      this.$nextTick(this.paint);
    },
  },
  methods: {
    ask(request) {
      return this.connection.ask(request);
    },
    takeFrame() {
      const { frame, buffers } = this.connection.last;
      const marks = this.$refs.canvas.dataset;
      if (frame && (!this.frame || frame.time !== this.frame.time)) marks.moments = Number(marks.moments || 0) + 1;
      marks.frames = Number(marks.frames || 0) + 1;
      [this.frame, this.buffers, this.hasFrame, this.turnable] = [frame, buffers, Boolean(frame), Boolean(frame && frame.turnable)];
      this.agent = frame && frame.agent ? Object.freeze(frame.agent) : null;
      this.$emit("agent", this.agent);
      if (!this.agent) this.stopFollowing();
      this.paint();
    },
    repaint() {
      cancelAnimationFrame(this.wanted);
      this.wanted = requestAnimationFrame(this.paint);
    },
    paint() {
      const { canvas, chart, clock } = this.$refs;
      const frame = this.frame;
      if (!canvas || !canvas.parentElement.clientWidth) return;
      if (!frame) {
        this.box = null;
        surface(canvas);
        return;
      }
      if (this.following && this.zoom && this.agent && this.agent.position) [this.zoom.x, this.zoom.y] = this.agent.position;
      this.box = paintScene(canvas, frame, this.buffers, this.zoom, { stroke: this.stroke, cursor: this.hasCursor && this.cursorPlace() });
      const unit = (this.page.view && this.page.view.unit) || "";
      if (frame.curves && chart.parentElement.clientWidth) paintChart(chart, frame, this.buffers, unit);
      if (clock && frame.curves && (!this.page.playing || performance.now() > this.clockDue)) {
        [clock.textContent, this.clockDue] = [`now ${short(frame.time)} ${unit}`, performance.now() + CLOCK_EVERY];
      }
      const { left, top, width, height, view } = this.box;
      Object.assign(canvas.dataset, { time: frame.time, box: JSON.stringify({ left, top, width, height, view }) });
    },
    stopFollowing() {
      if (this.following) this.$emit("update:following", false);
    },
    // The position under the pointer stays there. Without a pointer, the chosen agent or the middle does.
    zoomBy(factor, pointer) {
      const box = this.box;
      if (box && box.factor * factor > 1.01) {
        factor = Math.min(factor, 5000 / box.factor);
        const middle = box.at(box.left + box.width / 2, box.top + box.height / 2);
        const fixed = pointer ? box.at(...pointer) : (this.agent && this.agent.position) || middle;
        const [x, y] = [0, 1].map((axis) => fixed[axis] + (middle[axis] - fixed[axis]) / factor);
        this.zoom = { x, y, per: box.perX * factor };
      } else {
        this.zoom = null;
        this.stopFollowing();
      }
      this.zoomed = Boolean(this.zoom);
      this.paint();
      this.ask({ do: "look" });
    },
    // By so many pixels to the right and down.
    pan(across, down) {
      this.stopFollowing();
      this.zoom.x += across / this.box.perX;
      this.zoom.y -= down / this.box.perY;
    },
    // By degrees that the server has yet to hear of.
    turn(around, up) {
      const before = this.turned || [0, 0];
      this.turned = [before[0] + around, before[1] + up];
      this.ask({ do: "look" });
    },
    async follow() {
      this.$emit("update:following", !this.following);
      await this.$nextTick();
      this.zoomBy(this.following && !this.zoom ? 4 : 1);
    },
    pick(place, pixels) {
      this.ask({ do: "pick", value: [...place, pixels / this.box.perX, pixels / this.box.perY] });
    },
    finishStroke() {
      this.ask({ do: "draw", name: this.tool, value: this.stroke, reach: 10 / this.box.perX });
      this.stroke = null;
    },
  },
};
</script>
