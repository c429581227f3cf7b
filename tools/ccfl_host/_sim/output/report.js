loadPlotly().then(() => {
  const { envelope: e, sweep: s, waveform: w, black_box: b, marks } =
    JSON.parse(document.getElementById("data").textContent);
  const color = (name) => (name === "lit" ? GREEN : RED);
  const averaged = e.ms.length > 1 && e.ms[e.ms.length - 1] / e.ms.length > 0.5;
  const [one] = e.lamps;
  const each = (key, showlegend) =>
    e.lamps.map((lamp, i) => ({ ...line(e.ms, lamp[key], `lamp ${i + 1}`, COLORS[i]), showlegend }));
  // A mark too close to the one before keeps its line, but not its words. The events list them all.
  const end = e.ms.at(-1), labelled = [];
  for (const mark of marks.sort((a, b) => a[0] - b[0])) {
    const [x, text] = labelled.at(-1) ?? [-Infinity, ""];
    const apart = (mark[0] - x) / end * (document.body.clientWidth - 90);
    if (apart > 7 * (text.length / 2 + mark[1].length)) labelled.push(mark);
  }
  draw("envelope", "ms", e.lamps.length > 1 ? [["mA", each("ma", true)], ["V", each("v", false)]] : [
    ["mA", [line(e.ms, one.ma, "current, RMS", BLUE), ...(averaged ? [line(e.ms, e.mean_ma, "mean", GREEN)] : [])]],
    ["V", [line(e.ms, one.peak_v, "voltage, peak", GREY), line(e.ms, one.v, "voltage, RMS", ORANGE)]],
  ], {
    shapes: marks.map(([x, name]) => ({
      type: "line", x0: x, x1: x, y0: 0, y1: 0.95, yref: "paper", line: { color: color(name), width: 1, dash: "dot" },
    })),
    annotations: labelled.map(([x, text]) => ({
      x, y: 1, yref: "paper", text, showarrow: false, font: { color: color(text) },
      xanchor: x > 0.8 * end ? "right" : "center",
    })),
  });
  if (s.ms.length) {
    draw("sweep", "ms", [
      ["kHz", [line(s.ms, s.khz, "drive frequency", BLUE)]],
      ["V", [line(s.ms, s.v, "voltage, RMS", ORANGE)]],
    ]);
  }
  if (w.t_us.length) {
    const { names } = w, bit = (name) => ["a_hi", "a_lo", "b_hi", "b_lo"].indexOf(name);
    const gates = names.map((name, i) => ({
      x: w.t_us, y: w.gates.map((g) => 3 - i + 0.7 * ((g >> bit(name)) & 1)), name, showlegend: false,
      mode: "lines", line: { shape: "vh", color: "#1d2330", width: 1 }, hoverinfo: "x+name",
    }));
    draw("waveform", `µs from ${w.from_ms} ms`, [
      ["", gates, { tickvals: names.map((_, i) => 3.35 - i), ticktext: names, showgrid: false, zeroline: false }],
      ["V", [line(w.t_us, w.v, "lamp voltage", ORANGE)]],
      ["mA", [line(w.t_us, w.ma, "lamp current", BLUE), line(w.t_us, w.winding_ma, "winding current", GREY)]],
    ]);
  }
  if (b.length) {
    const x = b.map((r) => -r.before_ms), column = (name) => b.map((r) => r[name]);
    draw("black_box", "ms from the fault", [
      ["mA", [line(x, column("winding_ma"), "winding current (OC_SNS)", GREY), line(x, column("ma"), "lamp current (ISNS)", BLUE)]],
      ["V", [line(x, column("peak_v"), "voltage, peak", GREY), line(x, column("v"), "voltage, RMS (OV_SNS)", ORANGE)]],
    ]);
  }
});
