const byId = (id) => document.getElementById(id);
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const seconds = () => performance.now() / 1000;
const figures = document.querySelectorAll("figure");
const isDemo = document.body.classList.contains("demo");

// status is the server's latest stats.json, and null while it gives none.
let status = null;
let silentAfter = Infinity; // as it last said

// ---- Requests

// fetch refuses an address with a password in it, and so any relative to such a page.
const base = location.origin + location.pathname;

async function request(path, limitMs, options) {
  const response = await fetch(new URL(path, base), { signal: AbortSignal.timeout(limitMs), ...options });
  if (!response.ok) throw Object.assign(new Error(path), { status: response.status });
  return response;
}

// visible waits while the tab is hidden, which leaves the connections to the others.
async function visible() {
  while (document.hidden) await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
}

// ---- Text

function write(element, text) {
  if (element && element.textContent !== text) element.textContent = text;
}

const rate = (fps) => (fps === 0 || fps >= 9.95 ? fps.toFixed(0) : fps >= 0.1 ? fps.toFixed(1) : fps.toPrecision(1));

// percent never rounds to none or to all.
function percent(share) {
  if (share > 0 && share < 0.0005) return "<0.1";
  return share < 1 && share > 0.9995 ? ">99.9" : (100 * share).toFixed(1);
}

function duration(s) {
  if (s < 10) return `${s.toFixed(1)} s`;
  return s < 120 ? `${Math.floor(s)} s` : s < 7200 ? `${Math.floor(s / 60)} min` : `${Math.floor(s / 3600)} h`;
}

// ---- Video

// Each switch's id has the kinds of tile that it tints, and their colours.
const tints = {
  tintSent: { sent: "rgb(72 216 160 / 35%)" },
  tint: { carried: "rgb(232 88 176 / 55%)", estimated: "rgb(74 168 240 / 35%)" },
};
const historyLength = 90;

function remember(id) {
  const box = byId(id);
  try {
    box.checked = localStorage.getItem(id) === "true";
    box.addEventListener("change", () => localStorage.setItem(id, box.checked));
  } catch {
    // The browser allows no storage.
  }
}

// chart gives each of the latest frames a bar, with the newest on the right.
function chart(figure, history) {
  const bars = figure.querySelector(".history");
  while (bars.children.length < historyLength) bars.append(document.createElement("i"));
  [...bars.children].forEach((bar, i) => {
    const { fresh, estimated } = history[history.length - historyLength + i] ?? { fresh: 0, estimated: 0 };
    bar.classList.toggle("shown", figure.id === "whole" ? fresh === 1 : fresh + estimated > 0);
    bar.style.setProperty("--fresh", `${100 * fresh}%`);
    bar.style.setProperty("--painted", `${100 * (fresh + estimated)}%`);
  });
}

// notice says what is wrong with a figure's picture, which has the given age.
function notice(figure, age) {
  if (age === undefined) return figure.id === "whole" ? "waiting for a whole frame" : "waiting for a picture";
  if (status) age = Math.max(age, status.age); // our own clock stops while the machine sleeps
  let limit = silentAfter;
  if (figure.id === "whole" && status?.frameRate > 0) limit = Math.max(0.3, 3 / status.frameRate); // beside the other, a short gap shows
  return age > limit ? `frozen for ${duration(age)}` : "";
}

// play asks for a frame only when it has drawn the last, so a slow browser
// skips frames instead of falling behind.
async function play(figure) {
  const canvas = figure.querySelector("canvas");
  const context = canvas.getContext("2d", { alpha: false });
  let bitmap, info, arrival;

  function draw() {
    if (!bitmap) return;
    if (canvas.width !== bitmap.width || canvas.height !== bitmap.height) {
      [canvas.width, canvas.height] = [bitmap.width, bitmap.height];
      figure.style.setProperty("--aspect", bitmap.width / bitmap.height);
    }
    context.drawImage(bitmap, 0, 0);
    byId("tintSent").parentElement.hidden = !isDemo && !info.changes;
    for (const [id, colours] of Object.entries(tints)) {
      if (!byId(id).checked || byId(id).parentElement.hidden) continue;
      for (const [tiles, colour] of Object.entries(colours)) {
        context.fillStyle = colour;
        info[tiles]?.forEach((rectangle) => context.fillRect(...rectangle));
      }
    }
    if (figure.id === "painted") write(byId("size"), `${bitmap.width}×${bitmap.height}`);
  }
  const showNotice = () => write(figure.querySelector(".notice"), notice(figure, bitmap && seconds() - arrival));
  for (const id in tints) byId(id).addEventListener("change", draw);
  setInterval(showNotice, 100);

  for (let seen = 0; ; await visible()) {
    try {
      const response = await request(`next/${figure.id}?seen=${seen}`, 30000);
      if (response.status === 204) {
        if (status?.state !== "live") await pause(500);
        continue;
      }
      const answered = seconds();
      const form = await response.formData();
      const nextInfo = JSON.parse(form.get("info"));
      seen = nextInfo.number;
      const nextBitmap = await createImageBitmap(form.get("jpeg"));
      bitmap?.close();
      [bitmap, info, arrival] = [nextBitmap, nextInfo, answered - form.get("age")];
      draw();
      showNotice();
      if (figure.id === "painted") figures.forEach((each) => chart(each, info.history));
    } catch {
      await pause(500); // followStatus says when the server is gone
    }
  }
}

// ---- Full screen

function toggleFullScreen(screen) {
  if (document.fullscreenElement) document.exitFullscreen();
  else if (document.fullscreenEnabled) screen.requestFullscreen();
  else screen.classList.toggle("filling"); // an iPhone allows no more than the window
}

function connectFullScreen() {
  for (const screen of document.querySelectorAll(".screen")) {
    screen.querySelector(".expand").addEventListener("click", () => toggleFullScreen(screen));
    screen.querySelector("canvas").addEventListener("dblclick", () => toggleFullScreen(screen));
  }
  addEventListener("keydown", (key) => {
    if (key.key.toLowerCase() !== "f" || key.ctrlKey || key.metaKey || key.altKey || key.repeat) return;
    toggleFullScreen(document.querySelector("#painted .screen"));
  });
}

// ---- The demo's controls

const usualBandwidths = [200, 300, 400, 600, 800, 1000, 1500, 2000, 3000, 4000, 6000, 8000, 10000, 15000, 20000, 30000, 40000].map((kbit) => 1000 * kbit);
let bandwidths = []; // the slider's positions

function label(slider, text) {
  write(slider.nextElementSibling, text);
  slider.ariaValueText = text;
}

const explanations = {
  markers: "Restart markers let decoding resume after a loss. Without them, tiles are estimated: placed by their look.",
  changes: "What stands still costs nothing, and sharpens while there is bandwidth to spare. Lost tiles come again, and no markers are needed.",
};

// Each control has the id of its setting in stats.json. read gives the input's
// value as that setting, show does the reverse, and path is where to post it.
const controls = {
  linkLoss: {
    read: (slider) => slider.value / 100,
    show(slider, share) {
      slider.max = Math.max(slider.max, Math.ceil(100 * share));
      slider.value = 100 * share;
      label(slider, `${Number((100 * share).toPrecision(4))}%`);
    },
    path: (share) => `loss?share=${share}`,
  },
  bandwidth: {
    read: (slider) => bandwidths[slider.value],
    show(slider, bits) {
      if (!bandwidths.includes(bits)) bandwidths = [...[...new Set([...usualBandwidths, bits])].filter(Boolean).sort((a, b) => a - b), 0];
      slider.max = bandwidths.length - 1;
      slider.value = bandwidths.indexOf(bits);
      label(slider, bits === 0 ? "no limit" : bits < 1e6 ? `${bits / 1e3} kbit/s` : `${bits / 1e6} Mbit/s`);
    },
    path: (bits) => `bandwidth?bits=${bits}`,
  },
  noMarkers: {
    read: (box) => box.checked,
    show: (box, on) => (box.checked = on),
    path: (on) => `markers?send=${!on}`,
  },
  changes: {
    read: (box) => box.checked,
    show(box, on) {
      box.checked = on;
      write(byId("explanation"), on ? explanations.changes : explanations.markers);
    },
    path: (on) => `changes?send=${on}`,
  },
  scene: {
    read: (select) => select.value,
    show(select, name) {
      if (select.value !== name) select.value = name; // setting it would disturb an open list
    },
    path: (name) => `scene?name=${name}`,
  },
};

function connectControl([id, control]) {
  const input = byId(id);
  let wanted;
  control.settledAt = 0;
  input.addEventListener("input", async () => {
    wanted = control.read(input);
    control.show(input, wanted);
    if (control.settledAt === Infinity) return; // one request at a time, so the last one wins
    control.settledAt = Infinity;
    for (let sent; sent !== wanted; ) {
      sent = wanted;
      await request(control.path(sent), 3000, { method: "POST" }).catch(() => {}); // showSettings then takes it back
    }
    control.settledAt = seconds();
  });
}

// showSettings leaves a control alone if this page has changed it since it asked.
function showSettings(askedAt) {
  for (const [id, control] of Object.entries(controls)) {
    byId(id).disabled = !status;
    if (status && askedAt > control.settledAt) control.show(byId(id), status.settings[id]);
  }
}

// ---- State and figures

function describeState({ state, age, bitrate }) {
  if (state === "live") return "live";
  if (state === "silent") return `no picture for ${duration(age)}`;
  return bitrate > 0 ? "packets, but no picture" : "waiting for the source";
}

function describeFailure(error) {
  if (error.name === "TimeoutError") return "server not answering";
  return error.status === 401 || error.status === 403 ? "access refused" : "disconnected";
}

// Each of these gives the text of the element with its name, if there is any to give.
const readouts = {
  frameRate: (s) => rate(s.frameRate),
  paintedRate: (s) => rate(s.frameRate),
  wholeRate: (s) => rate(s.wholeRate),
  bitrate: (s) => (s.bitrate > 0 && s.bitrate < 1e4 ? "<0.01" : (s.bitrate / 1e6).toFixed(s.bitrate < 1e6 ? 2 : 1)),
  quality: (s) => s.quality && `${s.qualityEstimated ? "≈" : ""}${s.quality}`,
  delay: (s) => s.delay && (1000 * s.delay).toFixed(0),
  loss: (s) => s.bitrate > 0 && percent(s.loss),
  fresh: (s) => s.frameRate > 0 && percent(s.fresh),
  estimated: (s) => s.frameRate > 0 && percent(s.estimated),
  backend: (s) => s.backend,
};

async function followStatus() {
  for (; ; await pause(250), await visible()) {
    const askedAt = seconds();
    try {
      status = await (await request("stats.json", 3000)).json();
      if (isDemo !== "settings" in status) return location.reload(); // another command has the port now
      silentAfter = status.silentAfter;
      write(byId("state"), describeState(status));
      write(byId("caption"), status.caption);
    } catch (error) {
      status = null; // and try again: the command may be started anew
      write(byId("state"), describeFailure(error));
    }
    document.body.dataset.state = status?.state ?? "gone";
    for (const [id, text] of Object.entries(readouts)) write(byId(id), (status && text(status)) || "–");
    if (isDemo) showSettings(askedAt);
  }
}

Object.keys(tints).forEach(remember);
connectFullScreen();
if (isDemo) Object.entries(controls).forEach(connectControl);
figures.forEach((figure) => chart(figure, []));
figures.forEach(play);
followStatus();
