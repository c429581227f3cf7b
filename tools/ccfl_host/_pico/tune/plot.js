export const COLORS = ["#1f63b5", "#d9730d", "#2b8a57", "#c0392b", "#7b4fa3", "#1d2330"];
const LEFT = 44, RIGHT = 14, TOP = 24, BOTTOM = 20;

// Multiples of a round step, from at or under `least` to at or over `most`.
function ticks(least, most, steps) {
  const rough = (most - least || 1) / steps, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 2.5, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor(least / step), last = Math.max(first + 1, Math.ceil(most / step));
  return Array.from({ length: last - first + 1 }, (_, i) => Number(((first + i) * step).toPrecision(9)));
}

// Each line is [xs, ys]. The y axis always takes in zero.
export function plot(id, title, xUnit, lines) {
  const canvas = document.getElementById(id), pen = canvas.getContext("2d");
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  const xs = lines.flatMap(([x]) => x), ys = lines.flatMap(([, y]) => y);
  if (!xs.length || !width) return;
  const xTicks = ticks(Math.min(...xs), Math.max(...xs), width / 80);
  const yTicks = ticks(1.02 * Math.min(0, ...ys), 1.02 * Math.max(0, ...ys), 6);
  const share = (value, axis) => (value - axis[0]) / (axis.at(-1) - axis[0]);
  const across = (x) => LEFT + share(x, xTicks) * (width - LEFT - RIGHT);
  const up = (y) => height - BOTTOM - share(y, yTicks) * (height - TOP - BOTTOM);
  const label = (text, x, y, align) => {
    pen.fillStyle = "#5a6272";
    pen.textAlign = align;
    pen.fillText(text, x, y);
  };

  pen.font = "12px system-ui, sans-serif";
  label(title, LEFT, 13, "left");
  for (const x of xTicks.slice(0, -1)) label(x, across(x), height - 4, "center");
  label(`${xTicks.at(-1)} ${xUnit}`, width, height - 4, "right");
  for (const y of yTicks) {
    label(y, LEFT - 5, up(y) + 4, "right");
    pen.fillStyle = y ? "#e9ecf1" : "#c3c9d4";
    pen.fillRect(LEFT, Math.round(up(y)), width - LEFT - RIGHT, 1);
  }
  lines.forEach(([x, y], i) => {
    pen.strokeStyle = COLORS[i];
    pen.lineWidth = 1.5;
    pen.beginPath();
    x.forEach((value, k) => pen.lineTo(across(value), up(y[k])));
    pen.stroke();
  });
}
