// The line to tab.py. One request is under way at a time, and while the model plays the next frame is asked for when due.

class Connection {
  // `send` posts a request, and `onWait` hears which kind is under way, or null.
  constructor(send, onWait) {
    Object.assign(this, { send, onWait, queue: [], waiting: null, askedAt: 0, interval: undefined, count: 0 });
    this.name = Math.random().toString(36).slice(2);
    this.viewpoint = () => ({}); // The stage says here what it has zoomed and turned to.
    this.onFrame = () => {};
    this.last = null;
  }

  // The promise is kept once the answer is on the page. Every answer has a frame, so a look need not wait its turn.
  ask(request) {
    return new Promise((done) => {
      if (request.do === "look" && this.queue.length) done();
      else this.queue.push({ request, done });
      this.proceed();
    });
  }

  get isIdle() {
    return !this.queue.length && (!this.waiting || this.waiting.request.do === "next");
  }

  proceed() {
    if (this.waiting) return;
    clearTimeout(this.timer);
    const due = this.interval === undefined ? Infinity : this.askedAt + this.interval - performance.now();
    if (!this.queue.length && due > 2) {
      if (due < Infinity) this.timer = setTimeout(() => this.proceed(), due);
      return;
    }
    if (due <= 2 && this.queue.length && this.queue[0].request.do === "look") this.queue.shift().done();
    const { request, done } = this.queue.shift() || { request: { do: "next" }, done() {} };
    if (request.do === "next") this.askedAt = performance.now() + Math.max(due, -this.interval / 2);
    this.waiting = { request: { ...request, ...this.viewpoint(), id: `${this.name}-${++this.count}` }, done };
    this.onWait(request.do);
    this.send(this.waiting.request);
  }

  // The request or its answer may have been lost with the connection.
  askAgain() {
    if (this.waiting) this.send(this.waiting.request);
  }

  // `show` puts the answer's page on the screen. An answer that comes twice is dropped.
  receive(answer, buffers, show) {
    if (!this.waiting || answer.id !== this.waiting.request.id) return;
    const { done } = this.waiting;
    [this.waiting, this.interval, this.last] = [null, answer.interval, { frame: answer.frame || null, buffers }];
    this.onWait(null);
    show();
    this.proceed(); // The server works on the next frame while this one is painted.
    this.onFrame();
    done();
  }

  close() {
    clearTimeout(this.timer);
  }
}
