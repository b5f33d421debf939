const byId = (id) => document.getElementById(id);
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const rate = (fps) => fps.toFixed(fps > 0 && fps < 9.95 ? 1 : 0);
const tint = byId("tint");
const figures = document.querySelectorAll("figure");
const frozenAfterMs = { whole: 300, painted: 2000 }; // some cameras send one frame a second
const tints = { carried: "rgb(232 88 176 / 55%)", estimated: "rgb(74 168 240 / 35%)" };
const historyLength = 90;
const bandwidthsKbit = [200, 300, 400, 600, 800, 1000, 1500, 2000, 3000, 4000, 6000, 8000, 10000, 15000, 20000, 30000, 40000];

function show(id, text) {
  const element = byId(id);
  if (element && element.textContent !== text) element.textContent = text;
}

async function request(url, options) {
  const response = await fetch(url, options);
  if (!response.ok) throw new Error(`${url}: ${response.status}`);
  return response;
}

// chart gives each of the latest frames a bar, with the newest on the right.
function chart(figure, { history = [], estimatedHistory = [] }) {
  const bars = figure.querySelector(".history");
  while (bars.children.length < historyLength) bars.append(document.createElement("i"));
  [...bars.children].forEach((bar, i) => {
    const frame = history.length - historyLength + i;
    const fresh = history[frame] ?? 0;
    const painted = fresh + (estimatedHistory[frame] ?? 0);
    bar.classList.toggle("shown", figure.id === "whole" ? fresh === 1 : painted > 0);
    bar.style.setProperty("--fresh", `${100 * fresh}%`);
    bar.style.setProperty("--painted", `${100 * painted}%`);
  });
}

// play asks for a frame only when it has drawn the last, so a slow browser
// skips frames instead of falling behind.
async function play(figure) {
  const canvas = figure.querySelector("canvas");
  const notice = figure.querySelector(".notice");
  const context = canvas.getContext("2d", { alpha: false });
  let bitmap, info, drawnAt;

  function draw() {
    if (!bitmap) return;
    if (canvas.width !== bitmap.width || canvas.height !== bitmap.height) {
      [canvas.width, canvas.height] = [bitmap.width, bitmap.height];
    }
    context.drawImage(bitmap, 0, 0);
    for (const [tiles, colour] of tint.checked ? Object.entries(tints) : []) {
      context.fillStyle = colour;
      info[tiles].forEach((rectangle) => context.fillRect(...rectangle));
    }
    if (figure.id === "painted") show("size", `${bitmap.width}×${bitmap.height}`);
  }
  tint.addEventListener("change", draw);

  setInterval(() => {
    const age = performance.now() - drawnAt;
    if (age > frozenAfterMs[figure.id]) notice.textContent = `frozen for ${(age / 1000).toFixed(1)} s`;
  }, 100);

  for (let seen = 0; ; ) {
    try {
      const form = await (await request(`next/${figure.id}?seen=${seen}`)).formData();
      const nextInfo = JSON.parse(form.get("info"));
      seen = nextInfo.number;
      const nextBitmap = await createImageBitmap(form.get("jpeg"));
      bitmap?.close();
      [bitmap, info, drawnAt] = [nextBitmap, nextInfo, performance.now()];
      notice.textContent = "";
      draw();
      if (figure.id === "painted") figures.forEach((each) => chart(each, info));
    } catch {
      await pause(500); // followStats says when the server is gone
    }
  }
}

async function followStats() {
  for (; ; await pause(250)) {
    let state = "disconnected";
    try {
      const stats = await (await request("stats.json")).json();
      state = stats.bitrate > 0 ? "live" : "no packets";
      show("frameRate", rate(stats.frameRate));
      show("paintedRate", rate(stats.frameRate));
      show("wholeRate", rate(stats.wholeRate));
      show("bitrate", (stats.bitrate / 1e6).toFixed(stats.bitrate < 1e6 ? 2 : 1));
      show("quality", String(stats.quality ?? "–"));
      show("delay", stats.delay ? (1000 * stats.delay).toFixed(0) : "–");
      show("loss", (100 * stats.loss).toFixed(1));
      show("fresh", stats.frameRate > 0 ? (100 * stats.fresh).toFixed(1) : "–");
      show("estimated", stats.frameRate > 0 ? (100 * stats.estimated).toFixed(1) : "–");
      show("backend", stats.backend || "–");
    } catch {
      // Try again: the command may be started anew.
    }
    show("state", state);
    byId("state").classList.toggle("live", state === "live");
  }
}

// connectSlider keeps a slider's label up to date, and posts its changes to url().
function connectSlider(slider, text, url) {
  const label = () => {
    slider.nextElementSibling.textContent = slider.ariaValueText = text();
  };
  label();
  slider.addEventListener("input", label);
  postChanges(slider, url);
}

function postChanges(input, url) {
  let sent = Promise.resolve(); // one request at a time, so the last one wins
  input.addEventListener("input", () => {
    sent = sent.then(() => request(url(), { method: "POST" })).catch(() => {});
  });
}

function connectLoss(slider) {
  const percent = 100 * slider.dataset.share;
  slider.max = Math.max(slider.max, Math.ceil(percent));
  slider.value = percent;
  connectSlider(slider, () => `${slider.value}%`, () => `loss?share=${slider.value / 100}`);
}

// The slider's positions are the listed bandwidths and the one in use. The last is no limit.
function connectBandwidth(slider) {
  const current = Number(slider.dataset.bits);
  const limits = new Set([...bandwidthsKbit.map((kbit) => 1000 * kbit), current].filter(Boolean));
  const positions = [...[...limits].sort((a, b) => a - b), 0];
  slider.max = positions.length - 1;
  slider.value = positions.indexOf(current);
  const bits = () => positions[slider.value];
  const text = () => (bits() === 0 ? "no limit" : bits() < 1e6 ? `${bits() / 1e3} kbit/s` : `${bits() / 1e6} Mbit/s`);
  connectSlider(slider, text, () => `bandwidth?bits=${bits()}`);
}

figures.forEach((figure) => chart(figure, {}));
figures.forEach(play);
if (byId("slider")) connectLoss(byId("slider"));
if (byId("bandwidth")) connectBandwidth(byId("bandwidth"));
if (byId("noMarkers")) postChanges(byId("noMarkers"), () => `markers?send=${!byId("noMarkers").checked}`);
followStats();
