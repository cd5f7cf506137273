<template>
  <div class="abm-stage" :aria-busy="String(Boolean(waiting))">
    <div v-if="setting.rules" class="abm-bar">
      <label class="abm-speed">Speed
        <input type="range" aria-label="Speed" :min="setting.speeds[0]" :max="setting.speeds[1]" :value="setting.speed"
               @change="ask({ do: 'speed', value: $event.target.value })" />
        <span class="abm-hint">{{ setting.pace }}</span>
      </label>
      <button v-for="name in panels" :key="name" :aria-pressed="String(open[name])" @click="toggle(name)">{{ name }}</button>
    </div>
    <div v-else-if="setting.error" class="abm-bar"><button @click="start">Try again</button></div>
    <div v-if="open.Colours && setting.rules" class="abm-bar abm-options">
      <label>Colour agents by
        <select aria-label="Colour agents by" :value="setting.colour" @change="ask({ do: 'colour', value: $event.target.value })">
          <option value="">the model's own colours</option>
          <option v-for="name in setting.columns" :key="name" :value="name">{{ name }}</option>
        </select>
      </label>
    </div>
    <div v-if="open.Curves && setting.rules" class="abm-bar abm-options">
      <label v-for="name in setting.measures" :key="name">
        <input type="checkbox" :aria-label="'curve ' + name" :checked="setting.curves.includes(name)"
               :disabled="setting.curves.join() === name" @change="chooseCurve(name)" /> {{ name }}
      </label>
    </div>
    <div v-if="drawing" class="abm-bar abm-options">
      <button v-for="(hint, name) in setting.tools" :key="name" :aria-pressed="String(tool === name)"
              @click="tool = tool === name ? null : name">{{ name }}</button>
      <button :disabled="!setting.undoable" @click="ask({ do: 'undo' })">Undo</button>
      <button @click="ask({ do: 'download' })">Download GeoJSON</button>
      <span class="abm-hint">{{ setting.tools[tool] || "Choose a tool. The address does not keep a drawing." }}</span>
    </div>
    <div class="abm-floor">
      <div class="abm-pictures">
        <canvas ref="canvas" class="abm-screen" :class="{ 'abm-tool': activeTool }" role="img" aria-label="The model"
                @pointerdown="press" @pointermove="drag" @pointerup="release" @pointercancel="pressed = null"
                @wheel.prevent="zoomBy(Math.exp(-$event.deltaY * ($event.deltaMode ? 0.06 : 0.002)), pointer($event))"></canvas>
        <canvas ref="chart" class="abm-chart" role="img" aria-label="Its curves"></canvas>
        <div v-if="setting.rules" class="abm-zoom">
          <button aria-label="Zoom in" title="Zoom in, or turn the wheel. Click an agent to inspect it." @click="zoomBy(2)">+</button>
          <button v-if="zoomed" aria-label="Zoom out" @click="zoomBy(0.5)">−</button>
          <button v-if="zoomed" aria-label="Show all" title="Show all" @click="zoomBy(0)">□</button>
          <span v-if="turnable" class="abm-hint">Drag to turn{{ zoomed ? ", with Shift to move" : "" }}</span>
        </div>
        <div v-if="busy" class="abm-wait" role="status">{{ busy }} {{ waited ? waited + " s" : "" }}<progress></progress></div>
      </div>
      <div v-if="agent || (open.Rule && setting.rules)" class="abm-side" :class="{ 'abm-wide': open.Rule }">
        <div v-if="agent" class="abm-agent">
          <div class="abm-bar"><b>{{ agent.title }}</b>
            <button :aria-pressed="String(following)" @click="follow">Follow</button>
            <button aria-label="Close the agent" @click="ask({ do: 'pick' })">×</button>
          </div>
          <div class="abm-note">{{ agent.note }}</div>
          <dl>
            <template v-for="[name, text] in agent.values">
              <dt>{{ name }}</dt>
              <dd v-if="agent.links[name]">
                <button v-for="[title, id] in agent.links[name]" class="abm-link" title="Inspect this one"
                        @pointerdown="ask({ do: 'choose', value: id })" @keydown.enter="ask({ do: 'choose', value: id })">{{ title }}</button>
                <span v-if="agent.more[name]">… {{ agent.more[name].toLocaleString("en") }} in all</span>
              </dd>
              <dd v-else>{{ text }}</dd>
            </template>
          </dl>
        </div>
        <div v-if="open.Rule && setting.rules" class="abm-rule">
          <p class="abm-hint">{{ setting.rules.note }} {{ setting.watched ? "Save the file, and it starts again." : "" }}</p>
          <div v-for="piece in setting.rules.pieces" :key="piece.title"><b>{{ piece.title }}</b><div v-html="piece.html"></div></div>
        </div>
      </div>
    </div>
  </div>
</template>

<script>
module.exports = {
  data: () => ({
    open: { Colours: false, Curves: false, Rule: false, Draw: false },
    tool: null, agent: null, following: false, zoomed: false, busy: "", waited: 0, waiting: null, turnable: false,
  }),
  computed: {
    panels() {
      const hidden = { Draw: !Object.keys(this.setting.tools).length, Colours: !this.setting.columns.length };
      return Object.keys(this.open).filter((name) => !hidden[name]);
    },
    drawing() {
      return this.open.Draw && this.setting.rules && this.panels.includes("Draw");
    },
    activeTool() {
      return this.drawing && this.setting.tools[this.tool] ? this.tool : null;
    },
  },
  mounted() {
    this.draw = (() => {
      /* scripts */
      return { scene: paintScene, chart: paintChart };
    })();
    Object.assign(this, { queue: [], askedAt: 0, zoom: null, turned: null });
    this.sizes = new ResizeObserver(() => this.repaint());
    this.sizes.observe(this.$refs.canvas);
    this.clock = setInterval(this.everySecond, 1000);
    this.start();
  },
  destroyed() {
    this.sizes.disconnect();
    clearInterval(this.clock);
    clearTimeout(this.timer);
  },
  watch: {
    setting(now, before) {
      if (now.scenario !== before.scenario) this.setZoom(null);
      if (now.address && (now.address !== before.address || !now.error)) history.replaceState(history.state, "", now.address);
      this.ask({ do: "look" });
    },
  },
  methods: {
    start() {
      this.ask({ do: "open", value: location.search });
    },
    // One request at a time. Every answer is a frame, so a look need not wait behind another request.
    ask(request) {
      if (request.do !== "look" || !this.queue.length) this.queue.push(request);
      this.proceed();
    },
    proceed() {
      if (this.waiting) return;
      clearTimeout(this.timer);
      const due = this.frame && this.frame.playing ? this.askedAt + this.frame.interval - performance.now() : Infinity;
      if (!this.queue.length && due > 2) {
        if (due < Infinity) this.timer = setTimeout(this.proceed, due);
        return;
      }
      if (due <= 2 && this.queue.length && this.queue[0].do === "look") this.queue.shift();
      const request = this.queue.shift() || { do: "next" };
      if (request.do === "next") this.askedAt = performance.now() + Math.max(due, -this.frame.interval / 2);
      this.waiting = request.do;
      this.request({ ...request, view: this.zoom && this.box ? this.box.view : null, turned: this.turned });
      this.turned = null;
    },
    jupyter_frame(frame, data) {
      if (this.waiting === "open" && !frame) this.frame = null;
      [this.waiting, this.busy, this.waited] = [null, "", 0];
      if (frame) [this.frame, this.buffers, this.agent] = [frame, data, frame.agent ? Object.freeze(frame.agent) : null];
      else if (this.frame) this.frame.playing = false;
      if (frame) this.turnable = frame.turnable;
      if (!this.agent) this.following = false;
      this.proceed(); // The server works on the next frame while this one is painted.
      this.paint();
      const marks = this.$refs.canvas.dataset;
      if (frame && frame.time !== this.lastTime) marks.moments = Number(marks.moments || 0) + 1;
      if (frame) [marks.frames, this.lastTime] = [Number(marks.frames || 0) + 1, frame.time];
    },
    jupyter_progress(text) {
      this.busy = text;
    },
    jupyter_save(text) {
      if (!text) return;
      const link = document.createElement("a");
      link.href = URL.createObjectURL(new Blob([text], { type: "application/geo+json" }));
      link.download = `${this.setting.scenario}.geojson`;
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    },
    everySecond() {
      if (this.busy) this.waited += 1;
      else if (this.setting.watched && !this.queue.length) this.ask({ do: "check" });
    },
    repaint() {
      cancelAnimationFrame(this.wanted);
      this.wanted = requestAnimationFrame(this.paint);
    },
    paint() {
      const { canvas, chart } = this.$refs;
      if (!this.frame || !canvas) return;
      if (this.following && this.zoom && this.agent.position) [this.zoom.x, this.zoom.y] = this.agent.position;
      const stroke = this.activeTool && this.pressed ? [...this.pressed.from, ...this.pressed.to] : null;
      this.box = this.draw.scene(canvas, this.frame, this.buffers, this.zoom, stroke);
      this.draw.chart(chart, this.frame, this.buffers, this.setting.unit || "");
      const { left, top, width, height, view } = this.box;
      Object.assign(canvas.dataset, { time: this.frame.time, box: JSON.stringify({ left, top, width, height, view }) });
    },
    toggle(name) {
      this.open[name] = !this.open[name];
    },
    chooseCurve(name) {
      const { curves } = this.setting;
      this.ask({ do: "curves", value: (curves.includes(name) ? curves.filter((each) => each !== name) : [...curves, name]).join() });
    },
    pointer(event) {
      const edge = this.$refs.canvas.getBoundingClientRect();
      return [event.clientX - edge.left, event.clientY - edge.top];
    },
    setZoom(zoom) {
      [this.zoom, this.zoomed] = [zoom, Boolean(zoom)];
      if (!zoom) this.following = false;
    },
    // The position under the pointer stays there. Without a pointer, the chosen agent or the middle does.
    zoomBy(factor, pointer) {
      const box = this.box;
      if (!box) return;
      factor = Math.min(factor, 5000 / box.factor);
      const middle = box.at(box.left + box.width / 2, box.top + box.height / 2);
      const fixed = pointer ? box.at(...pointer) : (this.agent && this.agent.position) || middle;
      const [x, y] = [0, 1].map((axis) => fixed[axis] + (middle[axis] - fixed[axis]) / factor);
      this.setZoom(box.factor * factor > 1.01 ? { x, y, per: box.perX * factor } : null);
      this.paint();
      this.ask({ do: "look" });
    },
    follow() {
      this.following = !this.following;
      this.zoomBy(this.following && !this.zoom ? 4 : 1);
    },
    press(event) {
      if (!this.box || event.button) return;
      this.$refs.canvas.setPointerCapture(event.pointerId);
      this.pressed = { from: this.pointer(event), to: this.pointer(event), moved: false };
    },
    drag(event) {
      if (!this.pressed) return;
      const [{ from, to }, now] = [this.pressed, this.pointer(event)];
      this.pressed.moved ||= Math.hypot(now[0] - from[0], now[1] - from[1]) > 4;
      if (!this.pressed.moved) return;
      this.pressed.to = now;
      if (!this.activeTool && this.turnable && !event.shiftKey) {
        const [around, up] = this.turned || [0, 0]; // Degrees that the server has yet to hear of.
        this.turned = [around - 0.4 * (now[0] - to[0]), up + 0.4 * (now[1] - to[1])];
        this.ask({ do: "look" });
      } else if (!this.activeTool && this.zoom) {
        this.following = false;
        this.zoom.x -= (now[0] - to[0]) / this.box.perX;
        this.zoom.y += (now[1] - to[1]) / this.box.perY;
      }
      this.repaint();
    },
    release() {
      const { pressed, box } = this;
      if (!pressed) return;
      this.pressed = null;
      this.paint();
      const [from, to] = [box.at(...pressed.from), box.at(...pressed.to)];
      if (this.activeTool) this.ask({ do: "draw", tool: this.tool, value: [...from, ...to], reach: 10 / box.perX });
      else this.ask(pressed.moved ? { do: "look" } : { do: "pick", value: [...from, 24 / box.perX, 24 / box.perY] });
    },
  },
};
</script>

<style>
.abm-stage { display: flex; flex-direction: column; gap: 4px; height: calc(100vh - 132px); min-height: 440px; }
.abm-bar { display: flex; flex-wrap: wrap; align-items: center; gap: 4px 10px; }
.abm-options { padding: 4px 8px; border-radius: 4px; background: #f1f5f8; font-size: 14px; }
.abm-stage button { padding: 1px 10px; border: 1px solid #c5ccd1; border-radius: 4px; color: #234; background: white; }
.abm-stage button[aria-pressed="true"] { color: white; background: #0072b2; border-color: #0072b2; }
.abm-stage button:disabled { color: #aaa; }
.abm-stage select { padding: 0 4px; border: 1px solid #aaa; border-radius: 4px; background: white; appearance: auto; }
.abm-speed { flex: 1; display: flex; align-items: center; gap: 8px; white-space: nowrap; }
.abm-stage input { accent-color: #0072b2; }
.abm-hint { font-size: 13px; color: #555; }
.abm-floor { flex: 1; display: flex; gap: 10px; min-height: 0; }
.abm-pictures { flex: 1; position: relative; display: flex; flex-direction: column; min-width: 0; }
.abm-stage canvas.abm-screen { flex: 1 1 0; width: 100%; min-height: 0; max-height: none; touch-action: none; cursor: pointer; }
.abm-stage canvas.abm-tool { cursor: crosshair; }
.abm-chart { flex: none; width: 100%; height: clamp(130px, 21vh, 230px); }
.abm-zoom { position: absolute; left: 0; top: 0; display: flex; gap: 3px; }
.abm-stage .abm-zoom button { width: 24px; padding: 0; line-height: 18px; }
.abm-wait { position: absolute; left: 50%; top: 30%; transform: translateX(-50%); width: 420px; max-width: 90%; padding: 12px 16px;
  border-radius: 6px; background: white; box-shadow: 0 2px 12px #0004; animation: abm-late 0.4s step-end; }
.abm-wait progress { display: block; width: 100%; accent-color: #0072b2; }
@keyframes abm-late { from { opacity: 0; } }
.abm-side { flex: none; width: 230px; overflow: auto; font-size: 14px; }
.abm-wide { width: 48%; }
.abm-agent { padding: 6px 8px; margin-bottom: 8px; border-left: 3px solid #c2185b; background: #fafafa; }
.abm-agent b { flex: 1; }
.abm-note { min-height: 3em; margin: 4px 0; }
.abm-agent dl { display: grid; grid-template-columns: repeat(auto-fill, 82px 118px); font-variant-numeric: tabular-nums; }
.abm-agent dt { color: #555; overflow: hidden; text-overflow: ellipsis; }
.abm-stage button.abm-link { display: block; padding: 0; border: none; color: #0072b2; background: none; text-decoration: underline; }
.abm-rule pre { margin: 2px 0 12px; font-size: clamp(12px, 0.78vw, 15px); white-space: pre-wrap; }
</style>
