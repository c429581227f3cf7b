import { COLORS, plot } from "./plot.js";

const NOTICES = {
  connecting: "Connecting to the Pico.",
  idle: "The controller is not running on this Pico.",
  lost: "The Pico is unplugged or does not answer. The lamp may still be on, and this page cannot switch it off. Trying again.",
  gone: "ccfl tune has ended. The lamp may still be on, and this page cannot switch it off.",
};
const READINGS = [["ma", "Current, mA RMS"], ["v", "Voltage, V RMS"]];
const INPUTS = { ISNS: "lamp current", OV_SNS: "lamp voltage", OC_SNS: "winding current" };
const STALE_S = 3;
const byId = (id) => document.getElementById(id);
const make = (tag, properties = {}, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};
let builtFor = "", trend = [];

function say(id, text) {
  byId(id).textContent = text;
  byId(id).hidden = !text;
}

async function act(name, value = null) {
  if (name === "off") say("message", "Sending off.");
  try {
    const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(value) };
    const answer = await fetch(`/${name}`, request);
    say("message", answer.ok ? (name === "save" ? "Saved." : "") : await answer.text());
  } catch {
    say("message", NOTICES.gone);
  }
}

function control(name, { ranges, choices, help }) {
  const options = choices[name];
  // Not type="number", from which some browsers drop a decimal comma
  const input = options
    ? make("select", {}, ...options.map((choice) => make("option", {}, String(choice))))
    : make("input", { inputMode: ranges[name][0] < 0 ? "text" : "decimal", autocomplete: "off" });
  input.id = `setting_${name}`;
  input.onchange = async () => {
    await act("set", { [name]: options ? options[input.selectedIndex] : input.value });
    input.blur();
  };
  const range = make("small", {}, options ? "" : ranges[name].join(" to "));
  return make("label", {}, make("span", {}, name), input, range, make("small", { className: "help" }, help[name] ?? ""));
}

function showSettings({ device, settings, status }) {
  if (builtFor !== JSON.stringify(device)) {
    builtFor = JSON.stringify(device);
    const controls = (names) => names.map((name) => control(name, device));
    byId("settings").replaceChildren(...controls(device.first.filter((name) => name in settings)));
    byId("more_settings").replaceChildren(...controls(Object.keys(settings).filter((name) => !device.first.includes(name)).sort()));
    byId("scope_lamp").replaceChildren(...status.lamps.map((_, i) => make("option", {}, `lamp ${i + 1}`)));
    byId("scope_lamp").hidden = status.lamps.length < 2;
    trend = [];
  }
  const inputs = Object.entries(settings).map(([name, value]) => [byId(`setting_${name}`), value]);
  for (const [input, value] of [...inputs, [byId("brightness"), status.brightness]]) {
    if (input !== document.activeElement) input.value = String(value);
  }
}

function lampRow(lamp, i, status, faultLamp) {
  const faulty = status.fault && faultLamp === i + 1;
  const state = faulty ? status.fault : status.state === "strike" ? "striking" : lamp.ma > 0 ? "lit" : "dark";
  const change = lamp.v_change_percent === null ? "–" : `${lamp.v_change_percent} %`;
  const cells = [i + 1, state, lamp.ma.toFixed(2), lamp.v, change].map((cell) => make("td", {}, String(cell)));
  cells[0].style.color = COLORS[i];
  cells[1].className = faulty ? "fault" : "";
  return make("tr", {}, ...cells);
}

function showLamps({ status, seconds, fault_lamp: faultLamp }) {
  byId("lamps").replaceChildren(...status.lamps.map((lamp, i) => lampRow(lamp, i, status, faultLamp)));
  byId("details").textContent = [
    `${(100 * status.brightness).toFixed(1)} % bright`, `${status.khz} kHz`,
    `bursts ${status.burst_hz} Hz (${status.burst_source})`, status.vin_v !== null && `supply ${status.vin_v} V`,
    status.lamps.length > 1 && `imbalance ${status.imbalance_percent} %`,
  ].filter(Boolean).join(" · ");
  if (trend.at(-1)?.seconds !== seconds) trend = [...trend.slice(-299), { seconds, lamps: status.lamps }];
  for (const [key, title] of READINGS) {
    const lines = status.lamps.map((_, i) => [trend.map((t) => t.seconds), trend.map((t) => t.lamps[i][key])]);
    plot(`trend_${key}`, title, "s", lines);
  }
}

function showWarnings({ status, device }) {
  // A Pico with release 0.1.0 reports none.
  const lines = (status.warnings ?? []).map(({ code, lamp, words }) => `Warning ${code}${lamp ? ` on lamp ${lamp}` : ""}: ${words}`);
  if (device.limit_words[status.limit]) lines.push(`Limit ${status.limit}: ${device.limit_words[status.limit]}.`);
  say("warnings", lines.join("\n"));
}

function showScope({ device, scope, status }) {
  const driven = ["strike", "run"].includes(status.state);
  byId("scope").hidden = !scope;
  const why = driven ? "No waveform yet. It takes 0.4 ms of steady drive, so short bursts give none." : "The lamp is not driven.";
  say("no_scope", scope ? "" : device.rectified ? "Shared sensing gives rectified levels, so there is no waveform to show." : why);
  for (const [name, wave] of Object.entries(scope ?? {})) {
    plot(name, `${name}: ${INPUTS[name]}, ${wave.unit}`, "cycle", [[wave.phase, wave.values]]);
    const shape = wave.crest === null ? "" : `\ncrest ${wave.crest.toFixed(2)}, asymmetry ${wave.asymmetry_percent.toFixed(1)} %`;
    byId(`${name}_text`).textContent = `${wave.rms.toFixed(wave.unit === "V" ? 0 : 2)} ${wave.unit} RMS${shape}`;
  }
}

function showBlackBox({ faults = "", black_box: rows = [] }) {
  byId("faults").textContent = faults;
  byId("box").hidden = !rows.length;
  const lamps = COLORS.map((_, i) => rows.filter((row) => row.lamp === i + 1));
  for (const [key, title] of READINGS) {
    plot(`box_${key}`, title, "ms", lamps.map((own) => [own.map((r) => -r.before_ms), own.map((r) => r[key])]));
  }
}

function show(view) {
  const live = view.link === "live", { status } = view;
  const stale = live && view.silent_s > STALE_S;
  if (stale) say("notice", `No answer for ${Math.round(view.silent_s)} s: these readings are old.`);
  else say("notice", live ? status.problem ?? (status.fault ? "The controller has latched off. The cause is under Black box. Once it is mended, press LAMP OFF and then On." : "") : NOTICES[view.link]);
  say("reason", view.reason ?? "");
  byId("live").classList.toggle("stale", stale || !live);
  byId("on").disabled = !live;
  byId("start").hidden = view.link !== "idle";
  byId("live").hidden = !builtFor || view.link === "idle";
  byId("state").className = live ? status.state : "fault";
  if (!live) {
    byId("state").textContent = view.link === "idle" ? "not running" : "no connection";
    return;
  }
  byId("board").textContent = status.board;
  byId("state").textContent = status.fault ? `fault: ${status.fault}` : status.state + (status.limit ? `, limited by ${status.limit}` : "");
  for (const part of [showSettings, showWarnings, showLamps, showScope, showBlackBox]) part(view);
}

async function poll() {
  const view = await fetch("/view").then((answer) => answer.json()).catch(() => ({ link: "gone" }));
  setTimeout(poll, 300);
  show(view);
}

for (const name of ["on", "off", "save", "start"]) byId(name).onclick = () => act(name);
byId("pins").onclick = () => act("brightness", null);
byId("brightness").onchange = ({ target }) => act("brightness", target.valueAsNumber).then(() => target.blur());
byId("scope_lamp").onchange = ({ target }) => act("scope_lamp", target.selectedIndex + 1);
poll();
